package job

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"sync"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/ptd/ptd/internal/result"
	"github.com/ptd/ptd/internal/spec"
)

// Local drives a job's steps in this process.
type Local struct {
	Steps *Steps
	// Cores is how many tasks run at once.
	Cores int
	// Report is told of each change in progress, by one goroutine at a time.
	// Reused is how many of the fits done were found from an earlier run.
	Report func(progress Progress, reused int)
}

// cleanUpTimeout bounds the cleaning or releasing that follows a run, which goes on after an interruption.
const cleanUpTimeout = time.Minute

// Run takes a job to its end, resuming it if it was begun.
func (l Local) Run(ctx context.Context, command spec.Command, sp *spec.Spec) (r *result.Result, err error) {
	host, _ := os.Hostname() // it only helps to tell who holds a claim
	owner := fmt.Sprintf("ptd on %s, process %d", host, os.Getpid())
	status, err := l.Steps.Prepare(ctx, command, sp, Owner{Name: owner})
	if err == nil {
		r, err = l.complete(ctx, status)
	}
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), cleanUpTimeout)
	defer cancel()
	if err != nil {
		if sp.Out != "" { // if this fails too, the same job can still take its claim back
			_ = l.Steps.Release(ctx, Ref{Out: sp.Out, Owner: owner})
		}
		return nil, err
	}
	if err := l.Steps.Clean(ctx, status.Ref); err != nil {
		slog.Warn("the result is whole, but its working files could not be removed", "error", err)
	}
	return r, nil
}

// localRun is a job's progress under Local.
type localRun struct {
	Local
	mutex  sync.Mutex
	status Status
	reused int
}

// complete takes a prepared job to its result.
func (l Local) complete(ctx context.Context, status Status) (*result.Result, error) {
	run := &localRun{Local: l, status: status}
	l.Report(status.Progress, 0)
	for {
		if err := run.rounds(ctx); err != nil {
			return nil, err
		}
		r, err := l.Steps.Finish(ctx, run.status.Ref)
		if !errors.Is(err, ErrReplan) {
			return r, err
		}
		run.status.Progress.Phase = PhasePrepare
	}
}

// rounds plans and runs rounds until none is left.
func (r *localRun) rounds(ctx context.Context) error {
	for r.status.Progress.Phase != PhaseDone {
		status, err := r.Steps.Plan(ctx, r.status.Ref)
		if err != nil {
			return err
		}
		r.status = status
		if status.Ref.Round == 0 { // after a restart, the fits are all counted again
			r.reused = 0
		}
		r.Report(status.Progress, r.reused)
		if status.Tasks == 0 {
			break
		}
		if err := r.tasks(ctx, status.Ref, status.Tasks); err != nil {
			return err
		}
	}
	return nil
}

func (r *localRun) tasks(ctx context.Context, ref Ref, count int) error {
	pool, poolCtx := errgroup.WithContext(ctx)
	pool.SetLimit(r.Cores)
	for index := 0; index < count && poolCtx.Err() == nil; index++ {
		pool.Go(func() error {
			ran, err := r.Steps.runOn(poolCtx, ref, index, r.Cores)
			if err == nil {
				r.count(ran)
			}
			return err
		})
	}
	return errors.Join(pool.Wait(), ctx.Err())
}

func (r *localRun) count(ran Ran) {
	r.mutex.Lock()
	defer r.mutex.Unlock()
	r.status.Progress.Done += ran.Fits
	r.status.Progress.Share += ran.Share
	if ran.Reused {
		r.reused += ran.Fits
	}
	r.Report(r.status.Progress, r.reused)
}
