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
	// A run with this many events continues as new before its next round.
	continueAfterEvents = 2000
	// A round of more tasks than longRound may make a history that takes over Temporal's default of 10 seconds
	// to replay. So it is done in a run whose workflow tasks have longReplay.
	longRound  = 1000
	longReplay = time.Minute
)

// cursor is all that one run of a job's workflow passes to the next. Its Version is 0 until the job is prepared.
type cursor struct {
	Version int `json:"version"`
	wire.Prepared
	// Sweep is the out of the sweep that started the job, if one did.
	Sweep string `json:"sweep,omitempty"`
	// NextTask is the first of the round's tasks that has not been started.
	NextTask int  `json:"next_task,omitempty"`
	Pace     pace `json:"pace,omitzero"`
}

// jobRun is one run of a job's workflow.
type jobRun struct {
	execution
	cursor
	request wire.Request
}

func runJob(ctx workflow.Context, command spec.Command, document json.RawMessage, from *cursor) (*Result, error) {
	r := &jobRun{}
	if from != nil {
		r.cursor = *from
	}
	if r.Version == 0 {
		r.Progress.Phase = job.PhasePrepare
	}
	owner := wire.OwnerPrefix + workflow.GetInfo(ctx).WorkflowExecution.ID
	r.request = wire.Request{Command: command, Spec: document, Owner: owner, Sweep: r.Sweep}
	err := workflow.SetQueryHandler(ctx, ProgressQuery, func() (Progress, error) { return r.Progress, nil })
	if err != nil {
		return nil, err
	}
	r.begin(ctx, r.Version)

	result, err := r.complete(ctx)
	if err == nil || workflow.IsContinueAsNewError(err) {
		return result, err
	}
	uncancelled, _ := workflow.NewDisconnectedContext(ctx)
	r.shortStep(r.Routing, wire.Release, "Give up the claim on out", r.request).cleanUp(uncancelled, releaseTimeout)
	return nil, unwrapped(err)
}

func (r *jobRun) complete(ctx workflow.Context) (*Result, error) {
	if r.Version == 0 {
		if err := r.prepare(ctx); err != nil {
			return nil, err
		}
	}
	result, err := r.searchAndFinish(ctx)
	for needsReplanning(err) {
		r.Progress.Phase = job.PhasePrepare
		result, err = r.searchAndFinish(ctx)
	}
	if err != nil {
		return nil, err
	}
	r.shortStep(r.Routing, wire.Clean, "Remove the working files", r.input(0)).cleanUp(ctx, cleanTimeout)
	r.Progress.Phase = job.PhaseDone
	return result, r.report(ctx)
}

func needsReplanning(err error) bool {
	var failure *temporal.ApplicationError
	return errors.As(err, &failure) && failure.Type() == wire.ErrorReplan
}

// prepare tries the main queue first, since reading the data may take long. It does not stay there: Temporal
// serves a queue's partitions at random, so without priorities any number of later tasks can pass it.
func (r *jobRun) prepare(ctx workflow.Context) error {
	prepare := step{name: wire.Prepare, summary: "Read the data, and claim out", input: r.request}
	if r.Sweep == "" { // a sweep's many jobs must not all come first
		prepare.priority = firstPriority
		if r.paced {
			prepare.detour = wire.QuickQueue(workflow.GetInfo(ctx).TaskQueueName)
		}
	}
	if err := prepare.run(ctx, &r.Prepared); err != nil {
		return err
	}
	r.Version = cursorBetweenRounds
	tookDetour := prepare.queue != ""
	r.Pace.Crowded = tookDetour
	r.Pace.noteOthersWork(r.Timing)
	return nil
}

func (r *jobRun) searchAndFinish(ctx workflow.Context) (*Result, error) {
	if err := r.search(ctx); err != nil {
		return nil, err
	}
	var result Result
	err := r.shortStep(r.Routing, wire.Finish, "Publish the results", r.input(0)).run(ctx, &result)
	return &result, err
}

// search runs rounds until none is left.
func (r *jobRun) search(ctx workflow.Context) error {
	if err := r.report(ctx); err != nil {
		return err
	}
	for r.Progress.Phase != job.PhaseDone {
		if r.Version == cursorBetweenRounds {
			if err := r.plan(ctx); err != nil {
				return err
			}
			if r.Tasks == 0 {
				return nil
			}
		}
		if err := r.runRound(ctx); err != nil {
			return err
		}
	}
	return nil
}

// plan has the next round planned, in a new run if this one's history is long.
func (r *jobRun) plan(ctx workflow.Context) error {
	info := workflow.GetInfo(ctx)
	if info.GetCurrentHistoryLength() > continueAfterEvents || info.GetContinueAsNewSuggested() {
		return r.continueAsNew(ctx, r.request.Spec, r.cursor)
	}
	var next job.Status
	if err := r.shortStep(r.Routing, wire.Plan, "Plan the next round", r.input(0)).run(ctx, &next); err != nil {
		return err
	}
	r.Status = next
	return r.report(ctx)
}

// runRound runs the round's tasks from NextTask on. If the history cannot hold them all, it continues as new.
func (r *jobRun) runRound(ctx workflow.Context) error {
	r.Version = cursorWithinRound
	if r.paced && r.Tasks > longRound && workflow.GetInfo(ctx).WorkflowTaskTimeout < longReplay {
		return r.continueAsNew(workflow.WithWorkflowTaskTimeout(ctx, longReplay), r.request.Spec, r.cursor)
	}
	if err := runTasks(ctx, r); err != nil {
		return err
	}
	if r.NextTask < r.Tasks {
		return r.continueAsNew(ctx, r.request.Spec, r.cursor)
	}
	r.Version = cursorBetweenRounds
	r.NextTask = 0
	return nil
}

func (r *jobRun) input(task int) wire.Step {
	return wire.Step{Ref: r.Ref, Task: task, Deadline: r.Deadline}
}

func (r *jobRun) report(ctx workflow.Context) error {
	progress := r.Progress
	details := fmt.Sprintf("Phase: %s. Fits: %d of %d.", progress.Phase, progress.Done, progress.Total)
	if progress.Best != nil {
		details += fmt.Sprintf(" Best of the finished rounds: rank %d, with a held-out error of %.6g.",
			progress.Best.Rank, progress.Best.MSE)
	}
	memo := map[string]any{
		wire.MemoJob:      wire.Identity{Job: r.Ref.Job, Out: r.Ref.Out},
		wire.MemoProgress: progress,
		wire.MemoRef:      r.Ref,
	}
	return r.publish(ctx, memo, r.Ref.Out, details)
}
