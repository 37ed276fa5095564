//go:build linux

package main

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"syscall"

	"github.com/ptd/ptd/internal/array"
	"github.com/ptd/ptd/internal/fill"
	"github.com/ptd/ptd/internal/store"
)

// usage is what a program took.
type usage struct{ cpuSeconds, peakBytes float64 }

// ptd runs the program in the working folder.
func (b *benchmark) ptd(ctx context.Context, args ...string) ([]byte, usage, error) {
	var stderr strings.Builder
	command := exec.CommandContext(ctx, filepath.Join(b.work, "ptd"), args...)
	command.Dir, command.Stderr = b.work, &stderr
	stdout, err := command.Output()
	if err != nil {
		return nil, usage{}, fmt.Errorf("ptd %v: %w: %s", args, err, &stderr)
	}
	state := command.ProcessState
	kibibytes := state.SysUsage().(*syscall.Rusage).Maxrss
	return stdout, usage{(state.UserTime() + state.SystemTime()).Seconds(), 1024 * float64(kibibytes)}, nil
}

// folderOf names a row's run.
func folderOf(name string) string { return regexp.MustCompile(`\W+`).ReplaceAllString(name, "-") }

// imputation is the output of ptd impute.
type imputation struct {
	fill.Summary
	usage
	values, lower, upper array.Array
}

// impute runs a job, given as a command and its arguments, and then fills its gaps.
func (b *benchmark) impute(ctx context.Context, name string, job ...string) (i imputation, err error) {
	if _, _, err := b.ptd(ctx, append(job, "--out", folderOf(name))...); err != nil {
		return i, err
	}
	printed, used, err := b.ptd(ctx, "impute", folderOf(name), "--json",
		"--out", "values.npy", "--lower", "lower.npy", "--upper", "upper.npy")
	if err != nil {
		return i, err
	}
	i.usage = used
	arrays := map[string]*array.Array{"values.npy": &i.values, "lower.npy": &i.lower, "upper.npy": &i.upper}
	for file, into := range arrays {
		*into, err = b.load(file)
		if err != nil {
			return i, err
		}
	}
	return i, json.Unmarshal(printed, &i.Summary)
}

func (b *benchmark) load(name string) (array.Array, error) {
	contents, err := os.ReadFile(filepath.Join(b.work, name))
	if err != nil {
		return array.Array{}, err
	}
	return array.ReadNPY(bytes.NewReader(contents))
}

func (b *benchmark) save(ctx context.Context, name string, a array.Array) error {
	write := func(w io.Writer) error { return array.WriteNPY(w, a) }
	return store.Write(ctx, store.Files{}, filepath.Join(b.work, name), write)
}

// convert returns the array that ptd reads with some arguments.
func (b *benchmark) convert(ctx context.Context, args ...string) (array.Array, error) {
	if _, _, err := b.ptd(ctx, append([]string{"convert", "--out", "converted.npy"}, args...)...); err != nil {
		return array.Array{}, err
	}
	return b.load("converted.npy")
}
