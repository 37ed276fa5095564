package workflows

import (
	"encoding/json"
	"errors"
	"fmt"

	"go.temporal.io/api/enums/v1"
	"go.temporal.io/sdk/temporal"
	"go.temporal.io/sdk/workflow"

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

// sweepCursor is a sweep between two pages. Its Version is 0 until the data sets are listed.
type sweepCursor struct {
	Version int `json:"version"`
	wire.Listed
	Page   int         `json:"page"`
	Result SweepResult `json:"result"`
}

// sweepRun is one run of a sweep's workflow, which does one page.
type sweepRun struct {
	execution
	sweepCursor
	document json.RawMessage
	progress Progress
}

func runSweep(ctx workflow.Context, document json.RawMessage, from *sweepCursor) (*SweepResult, error) {
	r := &sweepRun{document: document, progress: Progress{Phase: job.PhasePrepare}}
	if from != nil {
		r.sweepCursor = *from
	}
	err := workflow.SetQueryHandler(ctx, ProgressQuery, func() (Progress, error) { return r.progress, nil })
	if err != nil {
		return nil, err
	}
	r.begin(ctx, r.Version)

	err = r.complete(ctx)
	if workflow.IsContinueAsNewError(err) {
		return nil, err
	}
	if r.Version > 0 {
		uncancelled, _ := workflow.NewDisconnectedContext(ctx)
		clean := r.shortStep(r.Routing, wire.CleanSweep, "Remove the working files", r.input())
		clean.cleanUp(uncancelled, releaseTimeout)
	}
	if err != nil {
		return nil, unwrapped(err)
	}
	r.progress.Phase = job.PhaseDone
	return &r.Result, r.report(ctx)
}

func (r *sweepRun) complete(ctx workflow.Context) error {
	if r.Version == 0 {
		if err := r.list(ctx); err != nil {
			return err
		}
	}
	r.progress = Progress{Phase: search.PhaseSearch, Done: r.Result.OK + r.Result.Failed, Total: r.Total}
	if err := r.report(ctx); err != nil {
		return err
	}
	if err := r.doPage(ctx); err != nil {
		return err
	}
	r.Page++
	if r.Page < r.Pages {
		return r.continueAsNew(ctx, r.document, r.sweepCursor)
	}
	return r.shortStep(r.Routing, wire.Summarize, "Publish the summary", r.input()).run(ctx, nil)
}

func (r *sweepRun) list(ctx workflow.Context) error {
	runID := workflow.GetInfo(ctx).WorkflowExecution.RunID
	input := wire.SweepStep{Sweep: r.document, Listing: sweep.Listing{Run: runID}}
	list := step{name: wire.List, summary: "Find the data sets", input: input, priority: firstPriority}
	if err := list.run(ctx, &r.Listed); err != nil {
		return err
	}
	r.Version = cursorBetweenRounds
	r.Result = SweepResult{Out: r.Out, Total: r.Total}
	return nil
}

func (r *sweepRun) doPage(ctx workflow.Context) error {
	pageName := fmt.Sprintf("page %d of %d", r.Page+1, r.Pages)
	findPending := step{ // in the main queue, since it may have to digest the data sets
		name:     wire.Pending,
		summary:  "Find what is new or changed in " + pageName,
		input:    r.input(),
		priority: r.Priority,
		deadline: r.Deadline,
	}
	var page wire.Page
	if err := findPending.run(ctx, &page); err != nil {
		return err
	}
	r.progress.Done += page.Size - len(page.Pending)

	outcomes, err := r.runJobs(ctx, page)
	if err != nil {
		return err
	}

	input := wire.SweepStep{Listing: r.Listing, Page: r.Page, Outcomes: outcomes, Deadline: r.Deadline}
	var counts sweep.Counts
	if err := r.shortStep(r.Routing, wire.Record, "Record "+pageName, input).run(ctx, &counts); err != nil {
		return err
	}
	r.Result.OK += counts.OK
	r.Result.Reused += counts.Reused
	r.Result.Failed += counts.Failed
	return nil
}

// runJobs keeps up to Parallel children running, and returns only when all have ended.
// It returns why each data set's job failed, or "" if it did not.
func (r *sweepRun) runJobs(ctx workflow.Context, page wire.Page) (map[string]string, error) {
	outcomes := map[string]string{}
	selector := workflow.NewSelector(ctx)
	unstarted := page.Pending
	running := 0
	var failure error
	for {
		stopping := ctx.Err() != nil || failure != nil
		for !stopping && len(unstarted) > 0 && running < r.Parallel {
			name := unstarted[0]
			unstarted = unstarted[1:]
			running++
			selector.AddFuture(r.startJob(ctx, page.Spec, name), func(child workflow.Future) {
				outcomes[name] = causeOf(child.Get(ctx, nil))
				running--
				r.progress.Done++
			})
		}
		if running == 0 {
			break
		}
		selector.Select(ctx)
		if failure == nil && r.memoIsDue(ctx) {
			failure = r.report(ctx)
		}
	}
	if ctx.Err() != nil {
		return nil, ctx.Err()
	}
	return outcomes, failure
}

func (r *sweepRun) startJob(ctx workflow.Context, keys map[string]json.RawMessage, name string) workflow.Future {
	data, out := r.Locations(name)
	ctx = workflow.WithChildOptions(ctx, workflow.ChildWorkflowOptions{
		WorkflowID:          wire.DefaultID(out),
		StaticSummary:       wire.Summary(Tune, out),
		Priority:            priorityOf(ctx, r.Priority), // all the jobs share the sweep's fairness key
		WaitForCancellation: true,
		ParentClosePolicy:   enums.PARENT_CLOSE_POLICY_REQUEST_CANCEL,
	})
	return workflow.ExecuteChildWorkflow(ctx, Tune, wire.JobSpec{Keys: keys, Data: data, Out: out}, cursor{Sweep: r.Out})
}

// causeOf says why a job failed, or nothing if it did not. It is brief, since a page's causes share one payload.
func causeOf(err error) string {
	const brief = "%.500s"
	var failure *temporal.ApplicationError
	switch {
	case err == nil:
		return ""
	case temporal.IsWorkflowExecutionAlreadyStartedError(err):
		return "another workflow is running with this out; sweep again when it has ended"
	case temporal.IsCanceledError(err), temporal.IsTerminatedError(err):
		return "its workflow was stopped; sweep again to resume it"
	case errors.As(err, &failure):
		return fmt.Sprintf(brief, failure.Message())
	}
	return fmt.Sprintf(brief, err.Error())
}

func (r *sweepRun) input() wire.SweepStep {
	return wire.SweepStep{Sweep: r.document, Listing: r.Listing, Page: r.Page, Deadline: r.Deadline}
}

func (r *sweepRun) report(ctx workflow.Context) error {
	details := fmt.Sprintf("Data sets: %d of %d.", r.progress.Done, r.progress.Total)
	memo := map[string]any{wire.MemoJob: wire.Identity{Job: r.Job, Out: r.Out}, wire.MemoProgress: r.progress}
	return r.publish(ctx, memo, r.Out, details)
}
