//go:build linux

package main

import (
	"bytes"
	"cmp"
	"encoding/json"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"time"

	"github.com/ptd/ptd/internal/array"
	"github.com/ptd/ptd/internal/result"
	"github.com/ptd/ptd/internal/store"
)

// usage is what a program took, in seconds and bytes.
type usage struct {
	CPU, Wall, Peak float64
	// Sweeps and Loss are set for a peer that was run to ptd's loss. Loss is a multiple of that.
	Sweeps, Loss float64
}

func (b *benchmark) fail(err error) { b.err = cmp.Or(b.err, err) }

// execute runs a program in the folder. It lets OpenBLAS choose its best kernel.
func (b *benchmark) execute(kernel string, line ...string) (stdout []byte, used usage, err error) {
	command, stderr := exec.CommandContext(b.ctx, line[0], line[1:]...), new(strings.Builder)
	command.Env = append(slices.DeleteFunc(os.Environ(), func(setting string) bool { return strings.HasPrefix(setting, "OPENBLAS_") }), "PTD_KERNEL="+kernel)
	command.Dir, command.Stderr = b.folder, stderr
	began := time.Now()
	if stdout, err = command.Output(); err != nil {
		return nil, used, fmt.Errorf("%v: %w: %s", line, err, stderr)
	}
	state := command.ProcessState
	return stdout, usage{CPU: (state.UserTime() + state.SystemTime()).Seconds(), Wall: time.Since(began).Seconds(), Peak: 1024 * float64(state.SysUsage().(*syscall.Rusage).Maxrss)}, nil
}

// ptd runs a command line, split at spaces.
func (b *benchmark) ptd(layout string, args ...any) {
	if b.err == nil {
		_, _, b.err = b.execute("", append([]string{b.path("ptd")}, strings.Fields(fmt.Sprintf(layout, args...))...)...)
	}
}

func (b *benchmark) path(name string) string { return filepath.Join(b.folder, name) }

// job is a finished tune or fit.
type job struct {
	usage
	result.Result
}

func (b *benchmark) tryJob(kernel string, cores int, out, line string) (j job, err error) {
	j.CV = &result.CV{}
	if err := cmp.Or(b.err, os.RemoveAll(b.path(out))); err != nil {
		return j, err
	}
	stdout, used, err := b.execute(kernel, slices.Concat([]string{b.path("ptd")}, strings.Fields(line), []string{"--json", "--out", out, "--cores", fmt.Sprint(cores)})...)
	if j.usage = used; err != nil {
		return j, err
	}
	return j, json.Unmarshal(stdout, &j.Result)
}

// job runs one afresh, into the folder run.
func (b *benchmark) job(kernel string, cores int, line string) job {
	j, err := b.tryJob(kernel, cores, "run", line)
	b.fail(err)
	return j
}

// peers runs a task of peers.py, on ptd's first fold or from its fit in the folder run.
func (b *benchmark) peers(task, tensor string, threads int) map[string]usage {
	script, err := filepath.Abs(filepath.Join("bench", "peers.py"))
	if b.fail(err); b.err != nil {
		return nil
	}
	stdout, _, err := b.execute("", b.python, script, task, tensor, "--held-out", "held_out.npy", "--start", "run/model.npz", "--threads", fmt.Sprint(threads))
	var answer struct {
		Times     map[string]usage
		Libraries string
	}
	b.fail(cmp.Or(err, json.Unmarshal(stdout, &answer)))
	b.libraries = answer.Libraries
	return answer.Times
}

func (b *benchmark) load(name string) (a array.Array) {
	contents, err := os.ReadFile(b.path(name))
	if b.fail(err); b.err == nil {
		a, b.err = array.ReadNPY(bytes.NewReader(contents))
	}
	return a
}

func (b *benchmark) write(name string, write func(io.Writer) error) {
	b.fail(store.Write(b.ctx, store.Files{}, b.path(name), write))
}

func (b *benchmark) save(name string, a array.Array) {
	b.write(name, func(w io.Writer) error { return array.WriteNPY(w, a) })
}
