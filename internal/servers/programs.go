// Package servers installs and runs real Temporal and S3 servers on 127.0.0.1,
// for the tests and the trial cluster. The product does not link it.
package servers

import (
	"context"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"
)

// Program is a server's executable.
type Program struct {
	Name string
	// pkg is what go install takes, if Go can install the program.
	pkg string
}

// The programs. Later versions of Temporal's cannot be installed by go install.
var (
	TemporalProgram = Program{"temporal", "github.com/temporalio/cli/cmd/temporal@v1.5.1"}
	Versity         = Program{"versitygw", "github.com/versity/versitygw/cmd/versitygw@v1.8.0"}
	MinIO           = Program{Name: "minio"}
)

// Executable returns a program's file name on this system.
func Executable(name string) string {
	if runtime.GOOS == "windows" {
		return name + ".exe"
	}
	return name
}

func (p Program) cacheFolder() (string, error) {
	cache, err := os.UserCacheDir()
	_, version, _ := strings.Cut(p.pkg, "@")
	return filepath.Join(cache, "ptd", p.Name+"-"+version), err
}

// Find returns the program's path: on PATH, or where Install put it.
func (p Program) Find() (string, error) {
	if path, err := exec.LookPath(p.Name); err == nil {
		return path, nil
	}
	folder, err := p.cacheFolder()
	if err == nil && p.pkg != "" {
		if path, err := exec.LookPath(filepath.Join(folder, Executable(p.Name))); err == nil {
			return path, nil
		}
	}
	return "", fmt.Errorf("%s is not installed", p.Name)
}

// Install builds the program into the user's cache, unless it can be found.
func (p Program) Install(ctx context.Context, log io.Writer) error {
	_, err := p.Find()
	if err == nil || p.pkg == "" {
		return err
	}
	folder, err := p.cacheFolder()
	if err != nil {
		return err
	}
	_, _ = fmt.Fprintf(log, "Building %s into %s. This takes some minutes, the first time only.\n", p.pkg, folder)
	install := exec.CommandContext(ctx, "go", "install", p.pkg)
	install.Env = append(os.Environ(), "GOBIN="+folder, "CGO_ENABLED=0")
	if output, err := install.CombinedOutput(); err != nil {
		return fmt.Errorf("go install %s: %w\n%s", p.pkg, err, output)
	}
	return nil
}

// Build compiles ptd, starter and worker into a folder. It must run inside the source tree.
func Build(ctx context.Context, folder string) error { return BuildFrom(ctx, ".", folder) }

// BuildFrom is Build for the source tree that holds the folder source.
func BuildFrom(ctx context.Context, source, folder string) error {
	const commands = "github.com/ptd/ptd/cmd/..."
	build := exec.CommandContext(ctx, "go", "build", "-o", folder+string(filepath.Separator), commands)
	build.Dir = source
	build.Env = append(os.Environ(), "CGO_ENABLED=0")
	if output, err := build.CombinedOutput(); err != nil {
		return fmt.Errorf("go build %s: %w\n%s", commands, err, output)
	}
	return nil
}
