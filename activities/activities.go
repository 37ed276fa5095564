// Package activities offers the steps of jobs and sweeps as Temporal activities. It adds heartbeats,
// and sorts errors into those that are retried, those that another worker should try, and those that end the job.
package activities

import (
	"context"

	"go.temporal.io/sdk/activity"
	"go.temporal.io/sdk/worker"

	"github.com/ptd/ptd/internal/host"
	"github.com/ptd/ptd/internal/job"
	"github.com/ptd/ptd/internal/model"
	"github.com/ptd/ptd/internal/result"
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

type activities struct {
	objects store.Store
	steps   *job.Steps
	sweeps  sweep.Steps
	// host is nil on another program's worker, which has no quick queue and hands no step back.
	host *host.Host
}

// Register adds the activities to a worker. Each takes one core, so the worker
// should have as many activity slots as cores. S3 is found through the standard
// AWS settings.
func Register(registry worker.ActivityRegistry, options Options) {
	a := &activities{objects: store.New(store.Policy{Folders: options.AllowDirs, Buckets: options.AllowBuckets})}
	limits := job.Limits{Memory: options.MemoryBytes, Cache: options.CacheBytes}
	if h, isHost := registry.(*host.Host); isHost {
		a.host = h
		limits.OnLoad = h.OnLoad
	}
	a.steps = job.NewSteps(a.objects, limits)
	a.sweeps = sweep.Steps{Store: a.objects}

	for name, function := range map[string]any{
		wire.Prepare:    a.prepare,
		wire.Plan:       a.plan,
		wire.Run:        a.run,
		wire.Finish:     a.finish,
		wire.Clean:      a.clean,
		wire.Release:    a.release,
		wire.Probe:      func(context.Context) error { return nil },
		wire.List:       a.list,
		wire.Pending:    a.pending,
		wire.Record:     a.record,
		wire.Summarize:  a.summarize,
		wire.CleanSweep: a.cleanSweep,
	} {
		registry.RegisterActivityWithOptions(function, activity.RegisterOptions{Name: name})
	}
}
