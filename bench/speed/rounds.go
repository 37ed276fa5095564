//go:build linux

package main

import (
	"cmp"
	"context"
	"math"
	"os"
	"runtime"
	"time"

	"golang.org/x/sys/unix"

	jobs "github.com/ptd/ptd/internal/job"
	"github.com/ptd/ptd/internal/spec"
	"github.com/ptd/ptd/internal/store"
)

// division is how a job's work fell into rounds and tasks, in CPU seconds.
type division struct {
	rounds                       int
	total, criticalPath, longest float64
	// shares has, after each task, the share of the work that the job said was done, and the seconds so far.
	shares, seconds []float64
}

const divisionText = `The default search again, one task at a time. *Cores kept busy* is the tasks' total time over
the sum of each round's longest. *Time left* is the range of the stated time over the true one, from a tenth of the work
to nine tenths.
`

func (b *benchmark) divisions() {
	b.writeSubtypes()
	b.writeHangzhou()
	b.writeBeijing()
	b.printf(divisionText)
	b.table("Data", "Rounds", "Tasks", "Cores kept busy", "Longest task", "Time left")
	for _, row := range []struct{ title, keys string }{
		{"Flu subtypes", "{data: subtypes.npy, transform: log1p, modes: {1: {ordered: no}, 3: {ordered: no}}}"},
		{"Hangzhou", "{data: hangzhou.npy, modes: {1: {ordered: no}}}"},
		{"Hangzhou, at rank 20", "{data: hangzhou.npy, rank: 20, modes: {1: {ordered: no}}}"},
		{"Beijing", "{data: winter.npy, modes: {1: {ordered: no}, 3: {ordered: no}}}"},
	} {
		d, err := b.divide(row.keys)
		b.fail(err)
		least, most := d.timeLeftRatios()
		b.printf("| %s | %d | %d | %.1f | %.2f s | %.2f to %.2f |\n",
			row.title, d.rounds, len(d.seconds), d.total/d.criticalPath, d.longest, least, most)
	}
}

// divide runs a job's tasks in this process.
func (b *benchmark) divide(keys string) (d division, err error) {
	sp, err := spec.Parse("the benchmark", []byte(keys))
	if err := cmp.Or(b.err, err, os.RemoveAll(b.path("run"))); err != nil {
		return d, err
	}
	sp.Out = "run"
	sp.Anchor(b.folder)
	steps := jobs.NewSteps(store.Files{}, jobs.Limits{})
	defer steps.Close()
	status, err := steps.Prepare(b.ctx, spec.Tune, sp, jobs.Owner{Name: "the benchmark"})
	for err == nil {
		status, err = steps.Plan(b.ctx, status.Ref)
		if err != nil || status.Tasks == 0 {
			break
		}
		err = d.runRound(b.ctx, steps, status)
	}
	return d, err
}

func (d *division) runRound(ctx context.Context, steps *jobs.Steps, status jobs.Status) error {
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	share := status.Progress.Share
	longest := 0.0
	for index := range status.Tasks {
		began := threadSeconds()
		ran, err := steps.Run(ctx, status.Ref, index)
		if err != nil {
			return err
		}
		took := threadSeconds() - began
		longest = max(longest, took)
		share += ran.Share
		d.total += took
		d.shares = append(d.shares, share)
		d.seconds = append(d.seconds, d.total)
	}
	d.rounds++
	d.criticalPath += longest
	d.longest = max(d.longest, longest)
	return nil
}

func threadSeconds() float64 {
	var now unix.Timespec
	_ = unix.ClockGettime(unix.CLOCK_THREAD_CPUTIME_ID, &now) // it fails only for an unknown clock
	return time.Duration(now.Nano()).Seconds()
}

// timeLeftRatios takes the time left as the progress bar does.
func (d division) timeLeftRatios() (least, most float64) {
	least = math.Inf(1)
	for i, spent := range d.seconds {
		if spent >= 0.1*d.total && spent <= 0.9*d.total {
			ratio := spent * (1 - d.shares[i]) / d.shares[i] / (d.total - spent)
			least = min(least, ratio)
			most = max(most, ratio)
		}
	}
	return least, most
}
