// Package workflows orders the steps of jobs and sweeps on Temporal, and feeds their tasks to the workers.
// The work itself is in package activities.
//
// Tune and Fit take a job spec as JSON, and return a [Result].
// Sweep takes prefix, out, spec and parallel, and returns a [SweepResult].
package workflows

import (
	"encoding/json"

	"go.temporal.io/sdk/workflow"

	"github.com/ptd/ptd/activities"
	"github.com/ptd/ptd/internal/job"
	"github.com/ptd/ptd/internal/spec"
)

// The names that clients use.
const (
	// TaskQueue is the default task queue.
	TaskQueue = "ptd"
	// Tune chooses a model by cross-validation, and fits it.
	Tune = "Tune"
	// Fit fits one given model.
	Fit = "Fit"
	// Sweep tunes every data set under a prefix.
	Sweep = "Sweep"
	// ProgressQuery returns a [Progress].
	ProgressQuery = "progress"
)

// Result is what Tune and Fit return.
type Result = activities.Result

// Progress has the job's Phase, the cross-validation fits Done out of Total, and the Best candidate so far.
// A sweep counts data sets instead.
type Progress = job.Progress

// Registry is a worker or a replayer.
type Registry interface {
	RegisterWorkflowWithOptions(w any, options workflow.RegisterOptions)
}

// Register adds the workflows to a registry.
func Register(registry Registry) {
	registry.RegisterWorkflowWithOptions(tune, workflow.RegisterOptions{Name: Tune})
	registry.RegisterWorkflowWithOptions(fit, workflow.RegisterOptions{Name: Fit})
	registry.RegisterWorkflowWithOptions(runSweep, workflow.RegisterOptions{Name: Sweep})
}

// The spec stays raw JSON, because decoding it here would silently drop a mistyped key.
// Only continue-as-new and a sweep pass a cursor.

func tune(ctx workflow.Context, document json.RawMessage, from *cursor) (*Result, error) {
	return runJob(ctx, spec.Tune, document, from)
}

func fit(ctx workflow.Context, document json.RawMessage, from *cursor) (*Result, error) {
	return runJob(ctx, spec.Fit, document, from)
}
