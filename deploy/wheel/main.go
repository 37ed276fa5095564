// Command wheel writes the Python package for this machine into a folder, and prints its file's name. pip runs it,
// through python/build_backend.py, at the top of the source tree.
package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"runtime"

	"github.com/ptd/ptd/internal/build"
)

func main() {
	if err := run(os.Args[1:]); err != nil {
		fmt.Fprintln(os.Stderr, "wheel:", err)
		os.Exit(1)
	}
}

func run(args []string) error {
	if len(args) != 1 {
		return errors.New("give the folder to write, as in: go run ./deploy/wheel dist")
	}
	platform := runtime.GOOS + "/" + runtime.GOARCH
	programs, err := build.Programs(context.Background(), platform, build.Version, build.WheelPrograms...)
	if err != nil {
		return err
	}
	name, contents, err := build.Wheel(platform, build.Version, programs)
	if err != nil {
		return err
	}
	if err := os.MkdirAll(args[0], 0o755); err != nil {
		return err
	}
	fmt.Println(name)
	return os.WriteFile(filepath.Join(args[0], name), contents, 0o644)
}
