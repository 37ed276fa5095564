package workflows

import (
	"fmt"
	"time"

	"go.temporal.io/sdk/workflow"

	"github.com/ptd/ptd/activities"
	"github.com/ptd/ptd/internal/wire"
)

// The versions of a cursor. Each cursor has the lowest that can express it, so that older workers can go on from it.
const (
	cursorBetweenRounds = 1
	cursorWithinRound   = 2
)

// memoInterval limits the events that reports of progress add to a history.
const memoInterval = time.Second

// execution is what the runs of jobs and of sweeps have in common.
type execution struct {
	// paced is false in a run that an older release began. That one schedules a whole round at once, and uses
	// the main queue alone, as its history says. It is paced once it has continued as new.
	paced  bool
	memoAt time.Time
}

// begin is the first thing that a run does.
func (e *execution) begin(ctx workflow.Context, cursorVersion int) {
	if cursorVersion > cursorWithinRound {
		// A panic fails only this workflow task, which a newer worker will take.
		panic(fmt.Sprintf("this workflow was continued by a newer release of ptd (cursor version %d)", cursorVersion))
	}
	e.paced = workflow.GetVersion(ctx, "paced", workflow.DefaultVersion, 1) == 1
	if e.paced {
		// An older worker ignores a version that it does not know, and would add commands that we cannot replay.
		// It does not ignore this marker, and so leaves the run's workflow tasks to us.
		workflow.SideEffect(ctx, func(workflow.Context) any { return nil })
	}
}

// shortStep returns a step that should not wait behind tasks.
func (e *execution) shortStep(routing wire.Routing, name, summary string, input any) *step {
	s := &step{name: name, summary: summary, input: input, priority: firstPriority, deadline: routing.Deadline}
	if e.paced {
		s.queue = routing.QuickQueue
	}
	return s
}

// continueAsNew ends the run, unless it has been cancelled: Temporal would not tell the next run.
func (e *execution) continueAsNew(ctx workflow.Context, document, cursor any) error {
	if e.paced && ctx.Err() != nil {
		return ctx.Err()
	}
	return workflow.NewContinueAsNewError(ctx, workflow.GetInfo(ctx).WorkflowType.Name, document, cursor)
}

func (e *execution) memoIsDue(ctx workflow.Context) bool {
	return workflow.Now(ctx).Sub(e.memoAt) >= memoInterval
}

// publish writes the memo, and the details that Temporal's web interface shows.
func (e *execution) publish(ctx workflow.Context, memo map[string]any, out, details string) error {
	e.memoAt = workflow.Now(ctx)
	workflow.SetCurrentDetails(ctx, wire.Summary(workflow.GetInfo(ctx).WorkflowType.Name, out)+"\n\n"+details)
	if err := workflow.UpsertMemo(ctx, memo); err != nil {
		return failuref(activities.ErrorFailed, "%v", err)
	}
	return nil
}
