package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"time"

	"github.com/spf13/cobra"
	"go.temporal.io/api/enums/v1"
	"go.temporal.io/api/taskqueue/v1"
	"go.temporal.io/api/workflowservice/v1"
	"go.temporal.io/sdk/temporal"

	"github.com/ptd/ptd/activities"
	"github.com/ptd/ptd/internal/cli"
	"github.com/ptd/ptd/internal/fault"
	"github.com/ptd/ptd/internal/result"
	"github.com/ptd/ptd/internal/store"
	"github.com/ptd/ptd/internal/sweep"
	"github.com/ptd/ptd/internal/wire"
	"github.com/ptd/ptd/workflows"
)

const (
	pollInterval = 500 * time.Millisecond
	// unclaimedAfter is how long a workflow task may wait before it counts as having no worker.
	unclaimedAfter = 7 * time.Second
	// A live worker renews its poll every minute, and Temporal lists a dead one for five.
	pollerLifetime = 75 * time.Second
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
	r, err := result.Read(ctx, objects, ended.Out)
	for tries := 0; fault.IsOutage(err) && tries < 60; tries++ {
		e.warnOnce("result", "The job has finished, but S3 does not answer; still trying to read its result.")
		time.Sleep(pollInterval)
		r, err = result.Read(ctx, objects, ended.Out)
	}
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

func printSweep(w io.Writer, r workflows.SweepResult, asJSON bool) (err error) {
	summary := store.Join(r.Out, sweep.SummaryFile)
	if asJSON {
		err = cli.PrintJSON(w, r)
	} else {
		_, err = fmt.Fprintf(w, "%d data sets: %d tuned, %d reused, %d failed. See %s\n", r.Total, r.OK-r.Reused, r.Reused, r.Failed, cli.Printable(summary))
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
	ticker := time.NewTicker(pollInterval)
	defer ticker.Stop()
	for polls := 1; ; polls++ {
		select {
		case err := <-ended:
			if err == nil {
				e.showProgress(ctx)
			}
			return err
		case <-ticker.C:
			if e.showProgress(ctx); polls%10 == 4 {
				e.warnIfNoWorker(ctx)
			}
		}
	}
}

// outcome waits for the workflow's end, through outages of Temporal.
func (e *execution) outcome(ctx context.Context) error {
	for {
		err := e.run.Get(ctx, nil)
		var failure *temporal.ApplicationError
		switch {
		case err == nil:
			return nil
		case ctx.Err() != nil:
			return cli.Interrupted(fmt.Sprintf("detached; workflow %s keeps running, and `starter wait` follows it again", e.id))
		case errors.As(err, &failure) && failure.Type() == activities.ErrorBadInput:
			return fault.Inputf("%s", failure.Message())
		case failure != nil:
			return fmt.Errorf("workflow %s failed: %s", e.id, failure.Message())
		case temporal.IsCanceledError(err), temporal.IsTerminatedError(err):
			return fmt.Errorf("workflow %s was stopped; started again, it resumes", e.id)
		case errors.As(err, new(*temporal.WorkflowExecutionError)), isRefusal(err):
			return err
		}
		time.Sleep(pollInterval)
	}
}

// showProgress reads the memo, which needs no worker. It also says what is being retried.
func (e *execution) showProgress(ctx context.Context) {
	described, err := e.temporal.DescribeWorkflow(ctx, e.id, "")
	if err != nil {
		if ctx.Err() == nil {
			e.warnOnce("Temporal", "Temporal does not answer; still waiting.")
		}
		return
	}
	var progress workflows.Progress
	if readMemo(described.RawResponse.GetWorkflowExecutionInfo(), wire.MemoProgress, &progress) {
		e.meter.Show(progress, 0)
	}
	e.warnOfDelays(described.RawResponse)
}

func (e *execution) warnOfDelays(described *workflowservice.DescribeWorkflowExecutionResponse) {
	for _, pending := range described.GetPendingActivities() {
		if failure := pending.GetLastFailure(); failure != nil {
			e.warnOnce("retry", "A step failed and is being retried: "+failure.GetMessage())
		}
	}
	task := described.GetPendingWorkflowTask()
	if task.GetState() == enums.PENDING_WORKFLOW_TASK_STATE_SCHEDULED && time.Since(task.GetScheduledTime().AsTime()) > unclaimedAfter {
		e.warnOfNoWorker()
	}
}

func (e *execution) warnIfNoWorker(ctx context.Context) {
	queue, err := e.temporal.DescribeTaskQueue(ctx, e.taskQueue, enums.TASK_QUEUE_TYPE_WORKFLOW)
	live := func(poller *taskqueue.PollerInfo) bool {
		return time.Since(poller.GetLastAccessTime().AsTime()) < pollerLifetime
	}
	if err == nil && !slices.ContainsFunc(queue.GetPollers(), live) {
		e.warnOfNoWorker()
	}
}

func (e *execution) warnOfNoWorker() {
	e.warnOnce("worker", fmt.Sprintf("No worker is polling the task queue %q. The job waits until one starts.", e.taskQueue))
}

func (e *execution) warnOnce(topic, message string) {
	if !e.warned[topic] {
		e.meter.Note("%s", message)
	}
	e.warned[topic] = true
}
