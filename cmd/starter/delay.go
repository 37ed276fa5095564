package main

import (
	"context"
	"fmt"
	"strings"
	"time"

	"go.temporal.io/api/enums/v1"
	"go.temporal.io/api/workflowservice/v1"

	"github.com/ptd/ptd/internal/cli"
	"github.com/ptd/ptd/internal/host"
	"github.com/ptd/ptd/workflows"
)

// The reasons for which a workflow may not be moving.
const (
	reasonNoWorker    = "no_worker"
	reasonQueued      = "queued"
	reasonRetrying    = "retrying"
	reasonUnknownType = "unknown_workflow_type"
	reasonStuck       = "workflow_task_failing"
)

// unclaimedAfter is how long a workflow task may wait before it counts as having no worker.
// For the first 5 seconds Temporal keeps it for the worker that did the last.
const unclaimedAfter = 7 * time.Second

// delay is why a running workflow is not moving.
type delay struct {
	Reason  string `json:"reason"`
	Message string `json:"message"`
	// waited is set for a workflow that is queued.
	waited time.Duration
}

// delayOf returns nil if the workflow is moving, as far as Temporal can tell.
func (e *execution) delayOf(ctx context.Context, described *description) *delay {
	info := described.GetWorkflowExecutionInfo()
	if !isRunning(info) {
		return nil
	}
	if d := e.noWorker(ctx, described); d != nil {
		return d
	}
	if described.GetPendingWorkflowTask().GetAttempt() > 1 {
		if d := e.failingWorkflowTask(ctx, info); d != nil {
			return d
		}
	}
	if len(described.GetPendingActivities()) > 0 {
		return e.delayOfSteps(ctx, described)
	}
	return e.delayOfChildren(ctx, described)
}

func (e *execution) noWorker(ctx context.Context, described *description) *delay {
	queue := described.GetWorkflowExecutionInfo().GetTaskQueue()
	task := described.GetPendingWorkflowTask()
	isUnclaimed := task.GetState() == enums.PENDING_WORKFLOW_TASK_STATE_SCHEDULED && task.GetAttempt() == 1 &&
		time.Since(task.GetScheduledTime().AsTime()) > unclaimedAfter
	pollers, err := host.Pollers(ctx, e.temporal, queue, enums.TASK_QUEUE_TYPE_WORKFLOW)
	if !isUnclaimed && (err != nil || len(pollers) > 0) {
		return nil
	}
	message := fmt.Sprintf("No worker is polling the task queue %q. The job waits until one starts.", queue)
	return &delay{Reason: reasonNoWorker, Message: message}
}

// failingWorkflowTask finds the cause among the last events, since Temporal records only a task's first failure.
func (e *execution) failingWorkflowTask(ctx context.Context, info *workflowInfo) *delay {
	request := &workflowservice.GetWorkflowExecutionHistoryReverseRequest{
		Namespace: e.namespace, Execution: info.GetExecution(), MaximumPageSize: 100,
	}
	latest, _ := e.temporal.WorkflowService().GetWorkflowExecutionHistoryReverse(ctx, request) // or no cause is given
	for _, event := range latest.GetHistory().GetEvents() {
		if event.GetEventType() == enums.EVENT_TYPE_WORKFLOW_TASK_COMPLETED {
			break
		}
		failure := event.GetWorkflowTaskFailedEventAttributes().GetFailure()
		if strings.Contains(failure.GetMessage(), "unable to find workflow type") {
			return &delay{Reason: reasonUnknownType, Message: fmt.Sprintf(
				"The workers know no workflow type %q. Terminate it, and start %s, %s or %s.",
				info.GetType().GetName(), workflows.Tune, workflows.Fit, workflows.Sweep)}
		}
		if failure != nil {
			return &delay{Reason: reasonStuck, Message: fmt.Sprintf(
				"A worker could not advance the workflow, which may need a newer release: %.300s", failure.GetMessage())}
		}
	}
	return nil
}

func (e *execution) delayOfSteps(ctx context.Context, described *description) *delay {
	steps := described.GetPendingActivities()
	isMoving := false
	var waited time.Duration
	for _, step := range steps {
		if failure := step.GetLastFailure(); failure != nil {
			return &delay{Reason: reasonRetrying, Message: "A step failed and is being retried: " + failure.GetMessage()}
		}
		isMoving = isMoving || step.GetState() != enums.PENDING_ACTIVITY_STATE_SCHEDULED
		waited = max(waited, time.Since(step.GetScheduledTime().AsTime()))
	}
	if isMoving {
		return nil
	}
	queue := described.GetWorkflowExecutionInfo().GetTaskQueue()
	if takers, err := host.StepTakers(ctx, e.temporal, queue); err == nil && len(takers) == 0 {
		return &delay{Reason: reasonNoWorker, Message: fmt.Sprintf(
			"No worker is taking steps from the task queue %q. A sick one's log and /readyz say why.", queue)}
	}
	return &delay{Reason: reasonQueued, waited: waited, Message: fmt.Sprintf(
		"The job has been queued for %s, until a worker has a free slot.", waited.Round(time.Second))}
}

// delayOfChildren takes a sweep to be held up if the first few of its jobs all are.
func (e *execution) delayOfChildren(ctx context.Context, described *description) (first *delay) {
	const asked = 8
	children := described.GetPendingChildren()
	for _, child := range children[:min(len(children), asked)] {
		describedChild, _ := e.describe(ctx, child.GetWorkflowId()) // one that is not described counts as moving
		d := e.delayOf(ctx, describedChild)
		if d == nil {
			return nil
		}
		if first == nil {
			first = d
		}
	}
	return first
}

// warnOfDelay says, once for each reason, why the workflow is not moving. A brief wait for a slot is no news.
func (e *execution) warnOfDelay(ctx context.Context) {
	const briefWait = 15 * time.Second
	described, _ := e.describe(ctx, e.id) // following the workflow reports an outage
	d := e.delayOf(ctx, described)
	if d != nil && (d.Reason != reasonQueued || d.waited > briefWait) {
		e.warnOnce(d.Reason, d.Message)
	}
}

func (e *execution) warnOnce(topic, message string) {
	if !e.warned[topic] {
		e.meter.Note("%s", cli.Printable(message))
	}
	e.warned[topic] = true
}
