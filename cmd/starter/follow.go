package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"time"

	"github.com/spf13/cobra"
	"go.temporal.io/sdk/temporal"

	"github.com/ptd/ptd/activities"
	"github.com/ptd/ptd/internal/cli"
	"github.com/ptd/ptd/internal/fault"
	"github.com/ptd/ptd/internal/redact"
	"github.com/ptd/ptd/internal/result"
	"github.com/ptd/ptd/internal/store"
	"github.com/ptd/ptd/internal/sweep"
	"github.com/ptd/ptd/internal/wire"
	"github.com/ptd/ptd/workflows"
)

const (
	pollInterval = 500 * time.Millisecond
	// Temporal describes every pending step, so a wide job is asked after less often.
	pollIntervalPerStep = 3 * time.Millisecond
	// pollsPerDiagnosis spaces out the further questions that finding a delay takes.
	pollsPerDiagnosis = 4
	// resultPatience is how long S3 may be down once the job has finished.
	resultPatience = 30 * time.Second
)

// waitAndPrint follows the workflow to its end, and prints what it made.
func (e *execution) waitAndPrint(command *cobra.Command, asJSON bool) error {
	ctx, w := command.Context(), command.OutOrStdout()
	if e.workflow == workflows.Sweep {
		e.meter.CountDataSets()
	}
	if err := e.wait(ctx); err != nil {
		return err
	}
	e.meter.Close()
	var ended workflows.SweepResult // a job's result has an out too
	if err := e.run.Get(ctx, &ended); err != nil {
		return err
	}
	if e.workflow == workflows.Sweep {
		return printSweep(w, ended, asJSON)
	}
	r, err := e.readResult(ctx, ended.Out)
	if err != nil {
		return err
	}
	if e.expected != "" && r.Job != e.expected {
		e.meter.Note("Warning: the result is not that of the inputs as they were when this command began.")
	}
	if e.remark != nil && e.remark(r) != "" {
		e.meter.Note("Warning: %s", cli.Printable(e.remark(r)))
	}
	return cli.PrintResult(w, ended.Out, r, asJSON)
}

func (e *execution) readResult(ctx context.Context, out string) (*result.Result, error) {
	for began := time.Now(); ; time.Sleep(pollInterval) {
		r, err := result.Read(ctx, objects, out)
		if !fault.IsOutage(err) || time.Since(began) > resultPatience {
			return r, err
		}
		e.warnOnce("result", "The job has finished, but S3 does not answer; still trying to read its result.")
	}
}

func printSweep(w io.Writer, r workflows.SweepResult, asJSON bool) (err error) {
	summary := store.Join(r.Out, sweep.SummaryFile)
	if asJSON {
		err = cli.PrintJSON(w, r)
	} else {
		_, err = fmt.Fprintf(w, "%d data sets: %d tuned, %d reused, %d failed. See %s\n",
			r.Total, r.OK-r.Reused, r.Reused, r.Failed, cli.Printable(summary))
	}
	if err == nil && r.Failed > 0 {
		return fmt.Errorf("%d of the %d data sets failed; %s gives the causes", r.Failed, r.Total, summary)
	}
	return err
}

// wait shows the workflow's progress until it ends.
func (e *execution) wait(ctx context.Context) error {
	ended := make(chan error, 1)
	go func() { ended <- e.outcome(ctx) }()
	pause := pollInterval
	for polls := 1; ; polls++ {
		select {
		case err := <-ended:
			if err == nil {
				e.showProgress(ctx)
			}
			return err
		case <-time.After(pause):
		}
		pendingSteps := e.showProgress(ctx)
		pause = pollInterval + time.Duration(pendingSteps)*pollIntervalPerStep
		if polls%pollsPerDiagnosis == 0 {
			e.warnOfDelay(ctx)
		}
	}
}

// showProgress reads the memo, which needs no worker.
func (e *execution) showProgress(ctx context.Context) (pendingSteps int) {
	described, err := e.describe(ctx, e.id)
	if err != nil && ctx.Err() == nil && !fault.IsInput(err) {
		e.warnOnce("Temporal", "Temporal does not answer; still waiting.")
	}
	var progress workflows.Progress
	if readMemo(described.GetWorkflowExecutionInfo(), wire.MemoProgress, &progress) {
		e.meter.Show(progress, 0)
	}
	return len(described.GetPendingActivities())
}

// outcome waits for the workflow's end, through resets and through outages of Temporal.
func (e *execution) outcome(ctx context.Context) error {
	for {
		err := e.run.Get(ctx, nil)
		if err == nil {
			return nil
		}
		if ctx.Err() != nil {
			return cli.Interrupted(
				fmt.Sprintf("detached; workflow %s keeps running, and `starter wait` follows it again", e.id))
		}
		hasEnded := errors.As(err, new(*temporal.WorkflowExecutionError))
		if hasEnded && !e.followReset(ctx) {
			return e.explainEnd(ctx, err)
		}
		if isRefusal(err) {
			return refusalOr(err, "waiting for workflow "+e.id)
		}
		time.Sleep(pollInterval)
	}
}

// followReset takes up the run that has replaced the one that ended, if there is one. A reset terminates a run.
func (e *execution) followReset(ctx context.Context) bool {
	described, _ := e.describe(ctx, e.id) // if Temporal will not say, the end that it gave stands
	latest := described.GetWorkflowExecutionInfo()
	runID := latest.GetExecution().GetRunId()
	if latest == nil || latest.GetFirstRunId() != e.firstRun || runID == e.run.GetRunID() {
		return false
	}
	e.run = e.temporal.GetWorkflow(ctx, e.id, runID)
	return true
}

func (e *execution) explainEnd(ctx context.Context, err error) error {
	var failure *temporal.ApplicationError
	switch {
	case errors.As(err, &failure) && failure.Type() == activities.ErrorBadInput:
		return fault.Inputf("%s", redact.Reveal(ctx, remoteObjects, "", failure.Message()))
	case failure != nil:
		return fmt.Errorf("workflow %s failed: %s", e.id, failure.Message())
	case temporal.IsCanceledError(err), temporal.IsTerminatedError(err):
		return fmt.Errorf("workflow %s was stopped; started again, it resumes", e.id)
	}
	return err
}
