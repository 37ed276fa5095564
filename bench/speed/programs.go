//go:build linux

package main

import (
	"bytes"
	"cmp"
	"encoding/csv"
	"encoding/json"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"time"

	"github.com/ptd/ptd/internal/array"
	"github.com/ptd/ptd/internal/result"
	"github.com/ptd/ptd/internal/store"
	"github.com/ptd/ptd/solver/tensor"
)

// usage is what a program took, in seconds and bytes.
type usage struct {
	CPU, Wall, Peak float64
	// Sweeps and Loss are set for a peer that was run to ptd's loss. Loss is a multiple of that.
	Sweeps, Loss float64
}

func (b *benchmark) fail(err error) { b.err = cmp.Or(b.err, err) }

func (b *benchmark) path(name string) string { return filepath.Join(b.folder, name) }

// execute runs a program in the folder. It lets OpenBLAS choose its best kernel.
func (b *benchmark) execute(kernel string, line ...string) (stdout []byte, used usage, err error) {
	var stderr strings.Builder
	command := exec.CommandContext(b.ctx, line[0], line[1:]...)
	command.Env = slices.DeleteFunc(os.Environ(), func(s string) bool { return strings.HasPrefix(s, "OPENBLAS_") })
	command.Env = append(command.Env, "PTD_KERNEL="+kernel)
	command.Dir = b.folder
	command.Stderr = &stderr
	began := time.Now()
	stdout, err = command.Output()
	if err != nil {
		return nil, used, fmt.Errorf("%v: %w: %s", line, err, &stderr)
	}
	state := command.ProcessState
	return stdout, usage{
		CPU:  (state.UserTime() + state.SystemTime()).Seconds(),
		Wall: time.Since(began).Seconds(),
		Peak: 1024 * float64(state.SysUsage().(*syscall.Rusage).Maxrss),
	}, nil
}

// ptd runs a command line, split at spaces.
func (b *benchmark) ptd(layout string, args ...any) {
	if b.err == nil {
		line := strings.Fields(fmt.Sprintf(layout, args...))
		_, _, b.err = b.execute("", append([]string{b.path("ptd")}, line...)...)
	}
}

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
	flags := []string{"--json", "--out", out, "--cores", fmt.Sprint(cores)}
	stdout, used, err := b.execute(kernel, slices.Concat([]string{b.path("ptd")}, strings.Fields(line), flags)...)
	if err != nil {
		return j, err
	}
	j.usage = used
	return j, json.Unmarshal(stdout, &j.Result)
}

// job runs a line afresh, into the folder run.
func (b *benchmark) job(kernel string, cores int, line string) job {
	j, err := b.tryJob(kernel, cores, "run", line)
	b.fail(err)
	return j
}

// sweeps returns the number that each of the last job's fits took.
func (b *benchmark) sweeps() (sweeps []float64) {
	contents, err := os.ReadFile(b.path("run/" + result.ScoresFile))
	b.fail(err)
	rows, err := csv.NewReader(bytes.NewReader(contents)).ReadAll()
	b.fail(err)
	for i := 1; i < len(rows); i++ {
		count, _ := strconv.ParseFloat(rows[i][slices.Index(rows[0], "sweeps")], 64) // a failed fit has none
		sweeps = append(sweeps, count)
	}
	return sweeps
}

// prepareFold writes what the peers begin from: the cells that ptd's first fold holds out, and its unpenalized fit.
func (b *benchmark) prepareFold(file string, rank int) {
	folds, err := tensor.RandomFolds(5, 0.1, 1)
	b.fail(err)
	mask := b.load(file)
	if b.err != nil {
		return
	}
	held := make([]bool, len(mask.Values))
	tensor.HeldOut(folds, 1)(0, held)
	clear(mask.Values)
	for cell := range held {
		if held[cell] {
			mask.Values[cell] = 1
		}
	}
	b.save("held_out.npy", mask)
	b.fitPlain(file, rank)
}

// fitPlain fits without penalties, into the folder from which the peers take their start.
func (b *benchmark) fitPlain(file string, rank int) job {
	j, err := b.tryJob("", 1, "start", fmt.Sprint("fit ", file, " --rank ", rank))
	b.fail(err)
	return j
}

// peers runs a task of peers.py on one thread, and returns each peer's usage.
func (b *benchmark) peers(task, file string, more ...string) map[string]usage {
	script, err := filepath.Abs(filepath.Join("bench", "peers.py"))
	b.fail(err)
	if b.err != nil {
		return nil
	}
	line := []string{b.python, script, task, file, "--held-out", "held_out.npy", "--start", "start/model.npz"}
	stdout, _, err := b.execute("", append(line, more...)...)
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
	b.fail(err)
	if b.err == nil {
		a, b.err = array.ReadNPY(bytes.NewReader(contents))
	}
	return a
}

func (b *benchmark) write(name string, write func(io.Writer) error) {
	if b.err == nil {
		b.err = store.Write(b.ctx, store.Files{}, b.path(name), write)
	}
}

func (b *benchmark) save(name string, a array.Array) {
	b.write(name, func(w io.Writer) error { return array.WriteNPY(w, a) })
}
