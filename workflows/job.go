package workflows

import (
	"encoding/json"
	"errors"
	"fmt"
	"time"

	"go.temporal.io/sdk/temporal"
	"go.temporal.io/sdk/workflow"

	"github.com/ptd/ptd/internal/job"
	"github.com/ptd/ptd/internal/spec"
	"github.com/ptd/ptd/internal/wire"
)

const (
	cursorVersion = 1
	// A round adds up to about 6,000 events, so no history passes 10,000.
	continueAfterEvents = 2000
	memoInterval        = time.Second
)

// cursor is a job between two rounds.
type cursor struct {
	Version int `json:"version"`
	wire.Prepared
	// Sweep is the out of the sweep that started the job, if one did.
	Sweep string `json:"sweep,omitempty"`
}

// run is one execution of a job's workflow.
type run struct {
	request wire.Request
	cursor
	memoAt time.Time
}

func runJob(ctx workflow.Context, command spec.Command, document json.RawMessage, from *cursor) (*Result, error) {
	r := &run{request: wire.Request{Command: command, Spec: document, Owner: wire.OwnerPrefix + workflow.GetInfo(ctx).WorkflowExecution.ID}}
	if from != nil {
		r.cursor, r.request.Sweep = *from, from.Sweep
	}
	if r.Version == 0 {
		r.Progress.Phase = job.PhasePrepare
	}
	if err := workflow.SetQueryHandler(ctx, ProgressQuery, func() (Progress, error) { return r.Progress, nil }); err != nil {
		return nil, err
	}
	result, err := r.complete(ctx)
	if err == nil || workflow.IsContinueAsNewError(err) {
		return result, err
	}
	detached, _ := workflow.NewDisconnectedContext(ctx)
	tidy(detached, wire.Release, r.request)
	return nil, plainly(err)
}

// plainly takes the activity's wrapping off an error.
func plainly(err error) error {
	if cause := new(temporal.ApplicationError); errors.As(err, &cause) {
		return cause
	}
	return err
}

// requireKnown panics on a newer release's cursor. That fails only this workflow task, which a newer worker will take.
func requireKnown(version int) {
	if version > cursorVersion {
		panic(fmt.Sprintf("this workflow was continued by a newer release of ptd (cursor version %d)", version))
	}
}

func (r *run) complete(ctx workflow.Context) (*Result, error) {
	if requireKnown(r.Version); r.Version == 0 {
		if err := call(ctx, wire.Prepare, 0, r.request, &r.Prepared); err != nil {
			return nil, err
		}
		r.Version = cursorVersion
	}
	for {
		if err := r.search(ctx); err != nil {
			return nil, err
		}
		var result Result
		err := call(ctx, wire.Finish, r.Deadline, r.step(0), &result)
		if cause := new(temporal.ApplicationError); errors.As(err, &cause) && cause.Type() == wire.ErrorReplan {
			r.Progress.Phase = job.PhasePrepare
			continue
		} else if err != nil {
			return nil, err
		}
		tidy(ctx, wire.Clean, r.step(0))
		r.Progress.Phase = job.PhaseDone
		return &result, r.writeMemo(ctx)
	}
}

// search runs rounds until none is left.
func (r *run) search(ctx workflow.Context) error {
	if err := r.writeMemo(ctx); err != nil {
		return err
	}
	for r.Progress.Phase != job.PhaseDone {
		if info := workflow.GetInfo(ctx); info.GetCurrentHistoryLength() > continueAfterEvents || info.GetContinueAsNewSuggested() {
			return workflow.NewContinueAsNewError(ctx, info.WorkflowType.Name, r.request.Spec, r.cursor)
		}
		var next job.Status
		if err := call(ctx, wire.Plan, r.Deadline, r.step(0), &next); err != nil {
			return err
		}
		r.Status = next
		if err := r.writeMemo(ctx); err != nil || r.Tasks == 0 {
			return err
		}
		if err := r.runRound(ctx); err != nil {
			return err
		}
	}
	return nil
}

// runRound runs all of a round's tasks at once, and cancels the rest if one fails.
func (r *run) runRound(ctx workflow.Context) error {
	ctx, cancel := workflow.WithCancel(ctx)
	defer cancel()
	var failure error
	left := r.Tasks
	selector := workflow.NewSelector(ctx)
	var start func(task, losses int)
	start = func(task, losses int) {
		selector.AddFuture(execute(ctx, wire.Run, r.Deadline, r.step(task)), func(f workflow.Future) {
			var ran job.Ran
			again, err := afterLoss(f.Get(ctx, &ran), wire.Run, losses)
			if again {
				start(task, losses+1)
				return
			}
			failure, left = err, left-1
			r.Progress.Done += ran.Fits
		})
	}
	for task := range r.Tasks {
		start(task, 0)
	}
	for left > 0 && failure == nil {
		selector.Select(ctx)
		if failure == nil && workflow.Now(ctx).Sub(r.memoAt) >= memoInterval {
			failure = r.writeMemo(ctx)
		}
	}
	return failure
}

func (r *run) step(task int) wire.Step {
	return wire.Step{Ref: r.Ref, Task: task, Deadline: r.Deadline}
}

func (r *run) writeMemo(ctx workflow.Context) error {
	r.memoAt = workflow.Now(ctx)
	return writeMemo(ctx, wire.Identity{Job: r.Ref.Job, Out: r.Ref.Out}, r.Progress)
}
