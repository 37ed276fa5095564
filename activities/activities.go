// Package activities offers the steps of a job as Temporal activities. It adds
// heartbeats, and sorts errors into those that are retried and those that are not.
package activities

import (
	"context"
	"time"

	"go.temporal.io/sdk/activity"
	"go.temporal.io/sdk/worker"

	"github.com/ptd/ptd/internal/job"
	"github.com/ptd/ptd/internal/model"
	"github.com/ptd/ptd/internal/result"
	"github.com/ptd/ptd/internal/spec"
	"github.com/ptd/ptd/internal/store"
	"github.com/ptd/ptd/internal/sweep"
	"github.com/ptd/ptd/internal/wire"
)

// Options limit what a spec can make a worker touch and hold. The zero
// value allows every bucket and no local path.
type Options struct {
	// AllowDirs are the local folders that specs may name.
	AllowDirs []string
	// AllowBuckets, unless empty, are the only buckets that specs may name.
	AllowBuckets []string
	// MemoryBytes bounds the work in hand. Steps wait for their share, and a job that can never fit fails.
	// The default is what the cgroup or the machine has.
	MemoryBytes int64
	// CacheBytes bounds the tensors kept while no step uses them. The default is 4 GiB.
	CacheBytes int64
}

// Result is what a finished job returns. The rest is in result.json under Out.
type Result struct {
	Out  string `json:"out"`
	Rank int    `json:"rank"`
	// Selected has a list for each component, with an entry for each mode.
	Selected [][]Choice `json:"selected"`
	// CV is nil for a job with no cross-validation.
	CV *CV `json:"cv"`
}

// Choice is the Penalty and Lambda of one factor.
type Choice = model.Choice

// CV is the selected model's held-out MSE, its standard error SE, and the number of Fits.
type CV = result.CV

// Register adds the activities to a worker. Each takes one core, so the worker
// should have as many activity slots as cores. S3 is found through the standard
// AWS settings.
func Register(registry worker.ActivityRegistry, options Options) {
	objects := store.New(store.Policy{Folders: options.AllowDirs, Buckets: options.AllowBuckets})
	a := &activities{job.NewSteps(objects, job.Limits{Memory: options.MemoryBytes, Cache: options.CacheBytes}), sweep.Steps{Store: objects}}
	for name, step := range map[string]any{
		wire.Prepare: a.prepare, wire.Plan: a.plan, wire.Run: a.run, wire.Finish: a.finish, wire.Clean: a.clean, wire.Release: a.release,
		wire.List: a.list, wire.Pending: a.pending, wire.Record: a.record, wire.Summarize: a.summarize, wire.CleanSweep: a.cleanSweep,
	} {
		registry.RegisterActivityWithOptions(step, activity.RegisterOptions{Name: name})
	}
}

type activities struct {
	steps  *job.Steps
	sweeps sweep.Steps
}

const specName = "the workflow's input"

func (a *activities) prepare(ctx context.Context, request wire.Request) (wire.Prepared, error) {
	sp, err := spec.Parse(specName, request.Spec)
	if err != nil {
		return wire.Prepared{}, permanent(err)
	}
	deadline, _ := time.ParseDuration(sp.Deadline) // Parse has checked it
	return attempt(ctx, deadline, func() (wire.Prepared, error) {
		status, err := a.steps.Prepare(ctx, request.Command, sp, job.Owner{Name: request.Owner, Sweep: request.Sweep})
		return wire.Prepared{Status: status, Deadline: deadline}, err
	})
}

func (a *activities) plan(ctx context.Context, step wire.Step) (job.Status, error) {
	return attempt(ctx, step.Deadline, func() (job.Status, error) { return a.steps.Plan(ctx, step.Ref) })
}

func (a *activities) run(ctx context.Context, step wire.Step) (job.Ran, error) {
	return attempt(ctx, step.Deadline, func() (job.Ran, error) { return a.steps.Run(ctx, step.Ref, step.Task) })
}

func (a *activities) finish(ctx context.Context, step wire.Step) (*Result, error) {
	return attempt(ctx, step.Deadline, func() (*Result, error) {
		r, err := a.steps.Finish(ctx, step.Ref)
		if err != nil {
			return nil, err
		}
		return &Result{Out: step.Ref.Out, Rank: r.Rank, Selected: r.Selected, CV: r.CV}, nil
	})
}

func (a *activities) clean(ctx context.Context, step wire.Step) (struct{}, error) {
	return attempt(ctx, step.Deadline, func() (struct{}, error) { return struct{}{}, a.steps.Clean(ctx, step.Ref) })
}

// release takes the spec, since a Prepare that failed may have claimed out without saying so.
func (a *activities) release(ctx context.Context, request wire.Request) (struct{}, error) {
	return attempt(ctx, time.Minute, func() (none struct{}, err error) {
		if sp, invalid := spec.Parse(specName, request.Spec); invalid == nil && sp.Normalize(request.Command) == nil {
			err = a.steps.Release(ctx, job.Ref{Out: sp.Out, Owner: request.Owner})
		}
		return none, err
	})
}
