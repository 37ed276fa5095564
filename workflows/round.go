package workflows

import (
	"fmt"
	"time"

	"go.temporal.io/sdk/temporal"
	"go.temporal.io/sdk/workflow"

	"github.com/ptd/ptd/internal/wire"
)

const (
	// pendingLimit is the most activities that Temporal lets a workflow have pending.
	pendingLimit = 2000
	// Each heartbeat costs Temporal time in proportion to the workflow's pending activities. So in a window
	// wider than wideWindow tasks get wideHeartbeatTimeout, under which one of 10 seconds sends none.
	wideWindow           = 200
	wideHeartbeatTimeout = 30 * time.Second
)

// round feeds a round's tasks to the cluster as fast as it takes them.
type round struct {
	*jobRun
	selector workflow.Selector
	// pending counts the tasks that are queued or running, and pendingQuick those of them sent to the quick queue.
	pending, pendingQuick int
	probing               bool
	lastProbeWasPrompt    bool
	anyEnded              bool
	failure               error
}

// runTasks returns when no task is pending, and either none is left or the history is full.
// If one task fails, it cancels the rest.
func runTasks(ctx workflow.Context, run *jobRun) error {
	ctx, cancel := workflow.WithCancel(ctx)
	defer cancel()
	r := &round{jobRun: run, selector: workflow.NewSelector(ctx)}
	for {
		r.fillWindow(ctx)
		if r.pending == 0 {
			return nil
		}
		r.selector.Select(ctx)
		if r.failure == nil && r.memoIsDue(ctx) {
			r.failure = r.report(ctx)
		}
		if r.failure != nil {
			return r.failure
		}
	}
}

// fillWindow starts as many tasks as may be pending.
func (r *round) fillWindow(ctx workflow.Context) {
	if r.historyIsFull(ctx) {
		return
	}
	if r.mayUseQuickQueue() {
		// One at a time, so that the slots kept for short steps are never all one job's.
		if r.pendingQuick == 0 && r.NextTask < r.Tasks {
			r.startNext(ctx, r.QuickQueue)
		}
		if r.NextTask < r.Tasks && !r.probing {
			r.probeForCrowd(ctx)
		}
		return
	}
	for r.pending < r.window() && r.NextTask < r.Tasks {
		r.startNext(ctx, "")
	}
	heldBack := r.NextTask < r.Tasks
	if r.paced && heldBack && !r.probing && !r.anyEnded && r.Pace.isWorthProbing() {
		r.probeForSlots(ctx)
	}
}

func (r *round) window() int {
	if r.paced {
		return r.Pace.window()
	}
	return pendingLimit
}

// mayUseQuickQueue is for a small job on a crowded cluster. A sweep's jobs are many, and count as one large one.
func (r *round) mayUseQuickQueue() bool {
	return r.paced && r.QuickQueue != "" && r.Sweep == "" && r.Pace.isSmallAndCrowded()
}

// historyIsFull says when to let the pending tasks end, so as to continue as new. That idles the slots for about
// half a task's time, so a wide window gets a long history. A task adds 3 to 7 events, and Temporal's limit is 51,200.
func (r *round) historyIsFull(ctx workflow.Context) bool {
	const leastEvents, eventsPerPendingTask, mostEvents = 6000, 30, 36_000
	limit := min(leastEvents+eventsPerPendingTask*r.Pace.window(), mostEvents)
	return r.paced && workflow.GetInfo(ctx).GetCurrentHistoryLength() > limit
}

// task is a Run step, with what was known when it was started.
type task struct {
	step
	// quick says that it was first sent to the quick queue.
	quick bool
	// width is how many tasks its job then kept pending.
	width int
}

func (r *round) startNext(ctx workflow.Context, queue string) {
	t := &task{
		step: step{
			name:     wire.Run,
			summary:  fmt.Sprintf("Task %d of %d in round %d (%s)", r.NextTask+1, r.Tasks, r.Ref.Round+1, r.Progress.Phase),
			input:    r.input(r.NextTask),
			queue:    queue,
			priority: r.Priority,
			deadline: r.Deadline,
		},
		quick: queue != "",
		width: min(r.Pace.window(), r.Tasks),
	}
	if t.width > wideWindow {
		t.heartbeatTimeout = wideHeartbeatTimeout
	}
	r.NextTask++
	r.pending++
	if t.quick {
		r.pendingQuick++
	}
	r.start(ctx, t)
}

func (r *round) start(ctx workflow.Context, t *task) {
	r.selector.AddFuture(t.start(ctx), func(future workflow.Future) {
		var ran wire.Ran
		restart, err := t.shouldRestart(future.Get(ctx, &ran))
		if t.quick && t.queue == "" { // the quick queue is no quicker
			r.Pace.Crowded = false
		}
		if restart {
			r.start(ctx, t)
			return
		}
		r.failure = err
		r.end(t, ran)
	})
}

func (r *round) end(t *task, ran wire.Ran) {
	isFirstToEnd := !r.anyEnded
	r.pending--
	r.anyEnded = true
	r.Progress.Done += ran.Fits
	r.Progress.Share += ran.Share
	r.Pace.Worked += ran.Timing.Took
	if t.quick {
		r.pendingQuick--
		r.Pace.noteQuickTask(ran.Timing)
		return
	}
	// Temporal hands tasks out in no fixed order, so any later one may have waited behind its own job's.
	if isFirstToEnd {
		r.Pace.noteOthersWork(ran.Timing)
	}
	r.Pace.noteTask(t.width, ran.Timing)
}

// probeForSlots doubles the window if a probe ends before any task, since those are then all running at once.
// So a job finds a thousand idle slots in seconds, however long its tasks are.
func (r *round) probeForSlots(ctx workflow.Context) {
	r.probe(ctx, func(time.Duration) {
		if !r.anyEnded {
			r.Pace.double()
		}
	})
}

// probeForCrowd takes a job back to the main queue once that answers promptly, as when it had only waited
// for workers to start. It takes two probes in a row, since one may come just as another job's task ends.
func (r *round) probeForCrowd(ctx workflow.Context) {
	lastWasPrompt := r.lastProbeWasPrompt
	r.probe(ctx, func(waited time.Duration) {
		r.lastProbeWasPrompt = waited <= promptStart
		if r.lastProbeWasPrompt && lastWasPrompt {
			r.Pace.Crowded = false
		}
	})
}

// probe puts an empty step in the main queue, behind the pending tasks.
func (r *round) probe(ctx workflow.Context, ended func(waited time.Duration)) {
	options := workflow.ActivityOptions{
		Summary:                "Look for idle slots",
		Priority:               priorityOf(ctx, r.Priority),
		ScheduleToCloseTimeout: leastQueueTime,
		StartToCloseTimeout:    wire.HeartbeatTimeout,
		// A worker that does not know the step has still had a slot for it.
		RetryPolicy: &temporal.RetryPolicy{MaximumAttempts: 1},
	}
	sent := workflow.Now(ctx)
	r.probing = true
	probe := workflow.ExecuteActivity(workflow.WithActivityOptions(ctx, options), wire.Probe)
	r.selector.AddFuture(probe, func(workflow.Future) {
		r.probing = false
		if ctx.Err() == nil {
			ended(workflow.Now(ctx).Sub(sent))
		}
	})
}
