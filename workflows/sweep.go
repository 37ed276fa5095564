package workflows

import (
	"encoding/json"
	"errors"
	"fmt"
	"time"

	"go.temporal.io/api/enums/v1"
	"go.temporal.io/sdk/temporal"
	"go.temporal.io/sdk/workflow"

	"github.com/ptd/ptd/activities"
	"github.com/ptd/ptd/internal/job"
	"github.com/ptd/ptd/internal/search"
	"github.com/ptd/ptd/internal/sweep"
	"github.com/ptd/ptd/internal/wire"
)

// SweepResult is what Sweep returns. Each data set has a row in summary.csv under Out.
type SweepResult struct {
	Out   string `json:"out"`
	Total int    `json:"total"`
	// OK counts the data sets that have a result, of which Reused had it already.
	OK     int `json:"ok"`
	Reused int `json:"reused"`
	Failed int `json:"failed"`
}

// sweepCursor is a sweep between two pages.
type sweepCursor struct {
	Version int `json:"version"`
	wire.Listed
	Page   int         `json:"page"`
	Result SweepResult `json:"result"`
}

// sweepRun is one execution of a sweep's workflow, which does one page.
type sweepRun struct {
	document json.RawMessage
	sweepCursor
	progress Progress
	memoAt   time.Time
}

func sweepAll(ctx workflow.Context, document json.RawMessage, from *sweepCursor) (*SweepResult, error) {
	r := &sweepRun{document: document, progress: Progress{Phase: job.PhasePrepare}}
	if from != nil {
		r.sweepCursor = *from
	}
	if err := workflow.SetQueryHandler(ctx, ProgressQuery, func() (Progress, error) { return r.progress, nil }); err != nil {
		return nil, err
	}
	err := r.complete(ctx)
	if workflow.IsContinueAsNewError(err) {
		return nil, err
	}
	if detached, _ := workflow.NewDisconnectedContext(ctx); r.Version > 0 {
		tidy(detached, wire.CleanSweep, r.step(nil))
	}
	if err != nil {
		return nil, plainly(err)
	}
	r.progress.Phase = job.PhaseDone
	return &r.Result, r.writeMemo(ctx)
}

func (r *sweepRun) complete(ctx workflow.Context) error {
	if requireKnown(r.Version); r.Version == 0 {
		request := wire.SweepStep{Sweep: r.document, Listing: sweep.Listing{Run: workflow.GetInfo(ctx).WorkflowExecution.RunID}}
		if err := call(ctx, wire.List, 0, request, &r.Listed); err != nil {
			return err
		}
		r.Version, r.Result = cursorVersion, SweepResult{Out: r.Out, Total: r.Total}
	}
	r.progress = Progress{Phase: search.PhaseSearch, Done: r.Result.OK + r.Result.Failed, Total: r.Total}
	if err := r.writeMemo(ctx); err != nil {
		return err
	}
	if err := r.doPage(ctx); err != nil {
		return err
	}
	if r.Page++; r.Page < r.Pages {
		return workflow.NewContinueAsNewError(ctx, Sweep, r.document, r.sweepCursor)
	}
	return call(ctx, wire.Summarize, r.Deadline, r.step(nil), nil)
}

func (r *sweepRun) doPage(ctx workflow.Context) error {
	var page wire.Page
	if err := call(ctx, wire.Pending, r.Deadline, r.step(nil), &page); err != nil {
		return err
	}
	r.progress.Done += page.Size - len(page.Pending)
	outcomes, err := r.runJobs(ctx, page)
	if err != nil {
		return err
	}
	var counts sweep.Counts
	err = call(ctx, wire.Record, r.Deadline, r.step(outcomes), &counts)
	r.Result.OK, r.Result.Reused, r.Result.Failed = r.Result.OK+counts.OK, r.Result.Reused+counts.Reused, r.Result.Failed+counts.Failed
	return err
}

// runJobs keeps up to Parallel children running, and returns only when all have ended.
func (r *sweepRun) runJobs(ctx workflow.Context, page wire.Page) (outcomes map[string]string, err error) {
	outcomes = map[string]string{}
	selector, running := workflow.NewSelector(ctx), 0
	for next := 0; running > 0 || next < len(page.Pending) && ctx.Err() == nil && err == nil; {
		if next < len(page.Pending) && running < r.Parallel && ctx.Err() == nil && err == nil {
			name := page.Pending[next]
			selector.AddFuture(r.startJob(ctx, page.Spec, name), func(f workflow.Future) {
				outcomes[name] = causeOf(f.Get(ctx, nil))
				running, r.progress.Done = running-1, r.progress.Done+1
			})
			next, running = next+1, running+1
			continue
		}
		if selector.Select(ctx); err == nil && workflow.Now(ctx).Sub(r.memoAt) >= memoInterval {
			err = r.writeMemo(ctx)
		}
	}
	if ctx.Err() != nil {
		return nil, ctx.Err()
	}
	return outcomes, err
}

func (r *sweepRun) startJob(ctx workflow.Context, keys map[string]json.RawMessage, name string) workflow.Future {
	data, out := r.Locations(name)
	return workflow.ExecuteChildWorkflow(workflow.WithChildOptions(ctx, workflow.ChildWorkflowOptions{
		WorkflowID: wire.DefaultID(out), WaitForCancellation: true, ParentClosePolicy: enums.PARENT_CLOSE_POLICY_REQUEST_CANCEL,
	}), Tune, wire.JobSpec{Keys: keys, Data: data, Out: out}, cursor{Sweep: r.Out})
}

// causeOf says in a line why a job failed, or nothing if it did not.
func causeOf(err error) string {
	var failure *temporal.ApplicationError
	switch {
	case err == nil:
		return ""
	case temporal.IsWorkflowExecutionAlreadyStartedError(err):
		return "another workflow is running with this out; sweep again when it has ended"
	case temporal.IsCanceledError(err), temporal.IsTerminatedError(err):
		return "its workflow was stopped; sweep again to resume it"
	case errors.As(err, &failure):
		return fmt.Sprintf("%.500s", failure.Message())
	}
	return fmt.Sprintf("%.500s", err.Error())
}

func (r *sweepRun) step(outcomes map[string]string) wire.SweepStep {
	step := wire.SweepStep{Listing: r.Listing, Page: r.Page, Outcomes: outcomes, Deadline: r.Deadline}
	if outcomes == nil {
		step.Sweep = r.document
	}
	return step
}

func (r *sweepRun) writeMemo(ctx workflow.Context) error {
	r.memoAt = workflow.Now(ctx)
	return writeMemo(ctx, wire.Identity{Job: r.Job, Out: r.Out}, r.progress)
}

func writeMemo(ctx workflow.Context, identity wire.Identity, progress Progress) error {
	if err := workflow.UpsertMemo(ctx, map[string]any{wire.MemoJob: identity, wire.MemoProgress: progress}); err != nil {
		return temporal.NewNonRetryableApplicationError(err.Error(), activities.ErrorFailed, nil)
	}
	return nil
}
