package servers

import (
	"context"
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"time"
)

// Process is a running server or worker, whose output goes to a log file.
type Process struct {
	Log     string
	command *exec.Cmd
	ended   chan struct{}
}

// Environment returns this process's environment with the given settings in place of all
// its AWS and Temporal ones, so that nothing started with it can reach a real account.
func Environment(settings ...string) []string {
	inherited := slices.DeleteFunc(os.Environ(), func(setting string) bool {
		prefix, _, _ := strings.Cut(setting, "_")
		return prefix == "AWS" || prefix == "TEMPORAL" || prefix == "MINIO"
	})
	return slices.Concat(inherited, []string{
		"AWS_EC2_METADATA_DISABLED=true",
		"AWS_CONFIG_FILE=" + os.DevNull, "AWS_SHARED_CREDENTIALS_FILE=" + os.DevNull,
		"TEMPORAL_CONFIG_FILE=" + os.DevNull, "TEMPORAL_VERSION_CHECK_DISABLED=1", "MINIO_UPDATE=off",
	}, settings)
}

// Start runs a program with Environment(settings...), appending its output to the file log.
func Start(log string, settings []string, program string, args ...string) (*Process, error) {
	p := &Process{Log: log}
	command := exec.Command(program, args...)
	command.Env = Environment(settings...)
	if err := p.launch(command); err != nil {
		return nil, err
	}
	return p, nil
}

func (p *Process) launch(command *exec.Cmd) error {
	output, err := os.OpenFile(p.Log, os.O_WRONLY|os.O_CREATE|os.O_APPEND, 0o600)
	if err != nil {
		return err
	}
	command.Stdout, command.Stderr = output, output
	command.SysProcAttr = childAttributes()
	err = command.Start()
	_ = output.Close() // the child has its own copy
	if err != nil {
		return err
	}
	ended := make(chan struct{})
	p.command = command
	p.ended = ended
	go func() {
		_ = command.Wait() // the log says why
		close(ended)
	}()
	return nil
}

// Ended is closed when the process exits.
func (p *Process) Ended() <-chan struct{} { return p.ended }

// Signal sends the process a signal.
func (p *Process) Signal(signal os.Signal) error { return p.command.Process.Signal(signal) }

// ExitCode is that of a process that has ended.
func (p *Process) ExitCode() int { return p.command.ProcessState.ExitCode() }

// Restart runs the same command again, in place of one that has ended.
func (p *Process) Restart() error {
	again := exec.Command(p.command.Path, p.command.Args[1:]...)
	again.Env = p.command.Env
	return p.launch(again)
}

// Kill ends the process at once, as kill -9 does.
func (p *Process) Kill() {
	_ = p.command.Process.Kill() // it may have ended already
	<-p.ended
}

// Stop asks the process to end, and kills it if it does not.
func (p *Process) Stop() {
	if err := p.Signal(syscall.SIGTERM); err == nil {
		select {
		case <-p.ended:
		case <-time.After(30 * time.Second):
		}
	}
	p.Kill()
}

// await returns once ready succeeds. Otherwise it stops the process, and quotes its log.
func (p *Process) await(ctx context.Context, ready func(context.Context) error) error {
	ctx, cancel := context.WithTimeout(ctx, 2*time.Minute)
	defer cancel()
	for {
		err := ready(ctx)
		if err == nil {
			return nil
		}
		select {
		case <-time.After(100 * time.Millisecond):
			continue
		case <-p.ended:
		case <-ctx.Done():
			p.Kill()
		}
		log, _ := os.ReadFile(p.Log)
		tail := log[max(0, len(log)-2000):]
		return fmt.Errorf("%s did not start: %w\n%s", filepath.Base(p.command.Path), err, tail)
	}
}

// Address returns 127.0.0.1 with the given port, or with a free one for port 0. It fails if the port is taken.
func Address(port int) (string, error) {
	listener, err := net.Listen("tcp", fmt.Sprint("127.0.0.1:", port))
	if err != nil {
		return "", err
	}
	return listener.Addr().String(), listener.Close()
}
