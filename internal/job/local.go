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

// Run takes a job to its end, resuming it if it was begun.
func (l Local) Run(ctx context.Context, command spec.Command, sp *spec.Spec) (r *result.Result, err error) {
	host, _ := os.Hostname() // it only helps to tell who holds a claim
	owner := fmt.Sprintf("ptd on %s, process %d", host, os.Getpid())
	status, err := l.Steps.Prepare(ctx, command, sp, Owner{Name: owner})
	if err == nil {
		r, err = l.complete(ctx, status)
	}
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), time.Minute)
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

func (l Local) complete(ctx context.Context, status Status) (*result.Result, error) {
	var mutex sync.Mutex
	reused := 0
	l.Report(status.Progress, reused)
	for status.Progress.Phase != PhaseDone {
		var err error
		if status, err = l.Steps.Plan(ctx, status.Ref); err != nil {
			return nil, err
		}
		l.Report(status.Progress, reused)
		if status.Tasks == 0 {
			break
		}
		pool, poolCtx := errgroup.WithContext(ctx)
		pool.SetLimit(l.Cores)
		for index := 0; index < status.Tasks && poolCtx.Err() == nil; index++ {
			pool.Go(func() error {
				ran, err := l.Steps.Run(poolCtx, status.Ref, index)
				if err != nil {
					return err
				}
				mutex.Lock()
				defer mutex.Unlock()
				if status.Progress.Done += ran.Fits; ran.Reused {
					reused += ran.Fits
				}
				l.Report(status.Progress, reused)
				return nil
			})
		}
		if err := pool.Wait(); err != nil || ctx.Err() != nil {
			return nil, errors.Join(err, ctx.Err())
		}
	}
	return l.Steps.Finish(ctx, status.Ref)
}
