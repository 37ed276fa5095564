// Command local runs a trial cluster on 127.0.0.1, without Docker: Temporal, an
// S3 server and two workers. It stops them on Ctrl-C or SIGTERM.
package main

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/ptd/ptd/internal/cli"
	"github.com/ptd/ptd/internal/fault"
	"github.com/ptd/ptd/internal/servers"
)

type cluster struct {
	folder                       string
	temporalPort, uiPort, s3Port int
	workers                      int
	processes                    []*servers.Process // later ones depend on earlier ones
}

func main() {
	var c cluster
	command := &cobra.Command{
		Use:   "local",
		Short: "Run Temporal, an S3 server and two workers on 127.0.0.1, until Ctrl-C",
		Args:  cobra.NoArgs,
		RunE:  func(command *cobra.Command, _ []string) error { return c.run(command.Context()) },
	}
	flags := command.Flags()
	flags.StringVar(&c.folder, "dir", ".cluster",
		"the `folder` for objects, histories, logs and programs; a later start resumes from it")
	flags.IntVar(&c.temporalPort, "temporal-port", 7233, "Temporal's `port`; 0 picks a free one")
	flags.IntVar(&c.uiPort, "ui-port", 8233, "the `port` of Temporal's web interface; 0 turns it off")
	flags.IntVar(&c.s3Port, "s3-port", 9000, "the S3 server's `port`; 0 picks a free one")
	flags.IntVar(&c.workers, "workers", 2, "the `number` of workers, which share the cores")
	cli.Main(command)
}

func (c *cluster) run(ctx context.Context) error {
	folder, err := filepath.Abs(c.folder)
	if err != nil {
		return err
	}
	c.folder = folder
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	go followGoRun(ctx, cancel)
	defer c.stop()
	if err := c.start(ctx); err != nil {
		return err
	}
	failed := make(chan string, len(c.processes))
	for _, process := range c.processes {
		go func() {
			<-process.Ended()
			failed <- process.Log
		}()
	}
	for { // the others go on, since killing a worker is a thing to try
		select {
		case <-ctx.Done():
			return nil
		case log := <-failed:
			fmt.Printf("A process has ended; see %s\n", cli.Shorten(log))
		}
	}
}

// followGoRun stops the cluster when the go run that started it ends, since go run passes no signal on.
func followGoRun(ctx context.Context, stop func()) {
	program, err := os.Executable()
	if err != nil || !strings.Contains(program, "go-build") {
		return
	}
	parent := os.Getppid()
	for ctx.Err() == nil && os.Getppid() == parent {
		time.Sleep(200 * time.Millisecond)
	}
	stop()
}

func (c *cluster) start(ctx context.Context) error {
	temporalAddress, err := freeAddress("--temporal-port", c.temporalPort)
	if err != nil {
		return err
	}
	s3Address, err := freeAddress("--s3-port", c.s3Port)
	if err != nil {
		return err
	}
	if _, err := freeAddress("--ui-port", c.uiPort); err != nil {
		return err
	}
	s3Program := c.chooseS3()
	if err := c.install(ctx, s3Program); err != nil {
		return err
	}
	temporal, err := servers.StartTemporal(ctx, c.folder, temporalAddress, c.uiPort, "matching.enableFairness=true")
	if err != nil {
		return err
	}
	c.processes = append(c.processes, temporal.Process)
	s3, err := servers.StartS3(ctx, s3Program, c.folder, s3Address)
	if err != nil {
		return err
	}
	c.processes = append(c.processes, s3.Process)
	settings := append(temporal.Settings(), s3.Settings()...)
	if err := c.startWorkers(settings); err != nil {
		return err
	}
	if err := c.writeEnvFile(settings); err != nil {
		return err
	}
	c.announce(temporal, s3, s3Program)
	return nil
}

func (c *cluster) startWorkers(settings []string) error {
	program := filepath.Join(c.binFolder(), servers.Executable("worker"))
	for n := range c.workers {
		log := filepath.Join(c.folder, fmt.Sprintf("worker-%d.log", n+1))
		cores := max(1, runtime.GOMAXPROCS(0)/c.workers)
		worker, err := servers.Start(log, settings, program, "--cores", strconv.Itoa(cores))
		if err != nil {
			return err
		}
		c.processes = append(c.processes, worker)
	}
	return nil
}

func freeAddress(flag string, port int) (string, error) {
	address, err := servers.Address(port)
	if err != nil {
		return "", fault.Inputf("%w; stop what uses that port, or choose another with %s", err, flag)
	}
	return address, nil
}

// chooseS3 returns the server whose objects the folder holds, or else MinIO if it is installed.
func (c *cluster) chooseS3() servers.Program {
	if _, err := os.Stat(filepath.Join(c.folder, servers.Versity.Name)); err == nil {
		return servers.Versity
	}
	if _, err := servers.MinIO.Find(); err == nil {
		return servers.MinIO
	}
	return servers.Versity
}

func (c *cluster) install(ctx context.Context, s3Program servers.Program) error {
	for _, program := range []servers.Program{s3Program, servers.TemporalProgram} {
		if err := program.Install(ctx, os.Stderr); err != nil {
			return err
		}
	}
	if err := os.MkdirAll(c.folder, 0o700); err != nil {
		return err
	}
	fmt.Fprintln(os.Stderr, "Building ptd, starter and worker.")
	return servers.Build(ctx, c.binFolder())
}

func (c *cluster) binFolder() string { return filepath.Join(c.folder, "bin") }
func (c *cluster) envFile() string   { return filepath.Join(c.folder, "env") }

func quoted(text string) string { return "'" + strings.ReplaceAll(text, "'", `'\''`) + "'" }

// writeEnvFile writes the settings, which hold the secret, to a file that only this user can read.
func (c *cluster) writeEnvFile(settings []string) error {
	script := "unset AWS_SESSION_TOKEN AWS_PROFILE AWS_ENDPOINT_URL_S3\n"
	script += fmt.Sprintf("export PATH=%s:\"$PATH\"\n", quoted(c.binFolder()))
	for _, setting := range settings {
		script += "export " + setting + "\n"
	}
	return os.WriteFile(c.envFile(), []byte(script), 0o600)
}

func (c *cluster) announce(temporal *servers.Temporal, s3 *servers.S3, s3Program servers.Program) {
	fmt.Printf("Temporal  %s\n", temporal.Address)
	if c.uiPort != 0 {
		fmt.Printf("          web interface at http://127.0.0.1:%d\n", c.uiPort)
	}
	fmt.Printf(`S3        %s (%s), with the bucket %s
Workers   %d

The cluster is ready. In another terminal:

  . %s
  starter tune --spec examples/clinics/job.yaml --out s3://%[3]s/runs/clinics

Ctrl-C stops it.
`, s3.Endpoint, s3Program.Name, servers.Bucket, c.workers, quoted(cli.Shorten(c.envFile())))
}

func (c *cluster) stop() {
	if len(c.processes) == 0 {
		return
	}
	for _, process := range slices.Backward(c.processes) {
		process.Stop()
	}
	_ = os.Remove(c.envFile()) // it may not have been written
	fmt.Println("The cluster has stopped.")
}
