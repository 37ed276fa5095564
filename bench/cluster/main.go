// Command cluster measures what running on Temporal and S3 costs, and how many workers
// one workflow keeps busy. It starts real servers on 127.0.0.1. Run it from the source tree.
package main

import (
	"context"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"time"

	"github.com/spf13/cobra"

	"github.com/ptd/ptd/internal/cli"
	"github.com/ptd/ptd/internal/servers"
)

type benchmark struct {
	grid     int
	slots    []int
	wait     time.Duration
	folder   string
	temporal *servers.Temporal
}

func main() {
	var b benchmark
	command := &cobra.Command{
		Use: "cluster", Short: "Time a job on two workers against ptd, and find where one workflow stops scaling", Args: cobra.NoArgs,
		RunE: func(command *cobra.Command, _ []string) error { return b.run(command.Context()) },
	}
	command.Flags().IntVar(&b.grid, "grid", 30, "rungs of each of the job's three ladders; 0 leaves the job out")
	command.Flags().IntSliceVar(&b.slots, "slots", []int{64, 256, 512, 1024}, "numbers of one-core slots to keep busy")
	command.Flags().DurationVar(&b.wait, "wait", 3*time.Second, "how long each waiting task takes")
	cli.Main(command)
}

func (b *benchmark) run(ctx context.Context) (err error) {
	if b.folder, err = os.MkdirTemp("", "ptd-bench"); err != nil {
		return err
	}
	defer func() { _ = os.RemoveAll(b.folder) }()
	if err := servers.TemporalProgram.Install(ctx, os.Stderr); err != nil {
		return err
	}
	address, err := servers.Address(0)
	if err != nil {
		return err
	}
	if b.temporal, err = servers.StartTemporal(ctx, b.folder, address, 0); err != nil {
		return err
	}
	defer b.temporal.Stop()
	if b.grid > 0 {
		if err := b.overhead(ctx); err != nil {
			return err
		}
	}
	return b.scaling(ctx)
}

// overhead times the same job, from the same local file, under both drivers.
func (b *benchmark) overhead(ctx context.Context) error {
	s3, err := b.startS3(ctx)
	if err != nil {
		return err
	}
	defer s3.Stop()
	if err := servers.Build(ctx, b.folder); err != nil {
		return err
	}
	settings := append(b.temporal.Settings(), s3.Settings()...)
	for n := range 2 {
		worker, err := servers.Start(filepath.Join(b.folder, fmt.Sprint("worker-", n, ".log")), settings, b.program("worker"), "--cores", "1")
		if err != nil {
			return err
		}
		defer worker.Stop()
	}
	job := []string{"tune", "y.npy", "--rank", "1", "--penalty", "l1,trend1,trend1", "--grid", strconv.Itoa(b.grid)}
	var seconds []float64
	for _, line := range [][]string{
		{"ptd", "simulate", "--structure", "2", "--out", "y.npy"},
		append([]string{"ptd", "--cores", "2", "--out", "run"}, job...),
		append([]string{"starter", "--out", "s3://" + servers.Bucket + "/run"}, job...),
	} {
		command, began := exec.CommandContext(ctx, b.program(line[0]), line[1:]...), time.Now()
		command.Dir, command.Env = b.folder, servers.Environment(settings...)
		if output, err := command.CombinedOutput(); err != nil {
			return fmt.Errorf("%v: %w\n%s", line, err, output)
		}
		seconds = append(seconds, time.Since(began).Seconds())
	}
	fmt.Printf("%d fits: ptd on two cores %.1f s, two one-core workers %.1f s, ratio %.3f\n\n", 5*b.grid*b.grid*b.grid, seconds[1], seconds[2], seconds[2]/seconds[1])
	return nil
}

func (b *benchmark) program(name string) string {
	return filepath.Join(b.folder, servers.Executable(name))
}

func (b *benchmark) startS3(ctx context.Context) (*servers.S3, error) {
	program := servers.MinIO
	if _, err := program.Find(); err != nil {
		program = servers.Versity
	}
	if err := program.Install(ctx, os.Stderr); err != nil {
		return nil, err
	}
	address, err := servers.Address(0)
	if err != nil {
		return nil, err
	}
	fmt.Println("S3 server:", program.Name)
	return servers.StartS3(ctx, program, b.folder, address)
}
