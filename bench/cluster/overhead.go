package main

import (
	"context"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"time"

	"github.com/ptd/ptd/internal/servers"
)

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
		log := filepath.Join(b.folder, fmt.Sprint("worker-", n, ".log"))
		worker, err := servers.Start(log, settings, b.program("worker"), "--cores", "1")
		if err != nil {
			return err
		}
		defer worker.Stop()
	}
	if _, err := b.timeProgram(ctx, settings, "ptd", "simulate", "--structure", "2", "--out", "y.npy"); err != nil {
		return err
	}
	job := []string{"tune", "y.npy", "--rank", "1", "--penalty", "l1,trend1,trend1", "--grid", strconv.Itoa(b.grid)}
	for _, search := range b.searches {
		args := slices.Concat(job, []string{"--search", search, "--out"})
		local, err := b.timeProgram(ctx, settings, "ptd", append(args, search, "--cores", "2")...)
		if err != nil {
			return err
		}
		remote, err := b.timeProgram(ctx, settings, "starter", append(args, "s3://"+servers.Bucket+"/"+search)...)
		if err != nil {
			return err
		}
		fmt.Printf("%s of %d fits: ptd on two cores %.1f s, two one-core workers %.1f s, ratio %.3f\n",
			search, 5*b.grid*b.grid*b.grid, local, remote, remote/local)
	}
	fmt.Println()
	return nil
}

func (b *benchmark) timeProgram(ctx context.Context, settings []string, name string, args ...string) (float64, error) {
	command := exec.CommandContext(ctx, b.program(name), args...)
	command.Dir = b.folder
	command.Env = servers.Environment(settings...)
	began := time.Now()
	if output, err := command.CombinedOutput(); err != nil {
		return 0, fmt.Errorf("%v: %w\n%s", command.Args, err, output)
	}
	return time.Since(began).Seconds(), nil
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
