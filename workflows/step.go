package workflows

import (
	"cmp"
	"errors"
	"fmt"
	"time"

	"go.temporal.io/api/enums/v1"
	"go.temporal.io/sdk/temporal"
	"go.temporal.io/sdk/workflow"

	"github.com/ptd/ptd/activities"
	"github.com/ptd/ptd/internal/store"
	"github.com/ptd/ptd/internal/wire"
)

const (
	// maxLosses is how often one step's worker may fall silent. It is generous, as Temporal's outages look the same.
	maxLosses = 8
	// longestStep is in effect no limit: heartbeats find a step that has died.
	longestStep = 30 * 24 * time.Hour
	// A step may wait in the main queue this long, or until the job's deadline if that is longer.
	leastQueueTime = 72 * time.Hour
	// After this long in one queue, a step that has another to try moves there.
	moveAfter = 5 * time.Second
	// longestRetryDelay is short, since a step that waits to be retried keeps its place in the job's window.
	longestRetryDelay = 10 * time.Second
	// releaseTimeout bounds how long a failed job takes to end when S3 is down.
	releaseTimeout = 2 * time.Minute
	// cleanTimeout allows for deleting the largest grid's 40,000 objects.
	cleanTimeout = 30 * time.Minute
	// firstPriority puts a step before all tasks, on a server that honours priority keys.
	firstPriority = 1
)

// step is an activity that is yet to be done.
type step struct {
	name  string
	input any
	// summary is shown in Temporal's web interface.
	summary string
	// queue is empty for the main task queue.
	queue string
	// detour, if set, is a queue to try once if the main one is slow.
	detour   string
	priority int
	// deadline is the job's, once that is known.
	deadline time.Duration
	// timeout, if set, bounds the step's waiting and all its attempts. It is for steps that only clean up.
	timeout time.Duration
	// heartbeatTimeout, if set, replaces the usual one.
	heartbeatTimeout time.Duration
	// losses counts the workers that fell silent with the step in hand.
	losses int
}

// start schedules the step. Temporal retries outages until the step itself gives up. A lost worker is left
// to shouldRestart, since one retry policy cannot count the two apart.
func (s *step) start(ctx workflow.Context) workflow.Future {
	options := workflow.ActivityOptions{
		Summary:          s.summary,
		TaskQueue:        workflow.GetInfo(ctx).TaskQueueName,
		Priority:         priorityOf(ctx, s.priority),
		HeartbeatTimeout: cmp.Or(s.heartbeatTimeout, wire.HeartbeatTimeout),
		// Otherwise a cancelled Prepare could claim out after Release had run.
		WaitForCancellation: s.name == wire.Prepare,
	}
	if s.timeout > 0 {
		options.ScheduleToCloseTimeout = s.timeout
	} else {
		options.ScheduleToStartTimeout = max(leastQueueTime, s.deadline)
		options.StartToCloseTimeout = longestStep
		options.RetryPolicy = &temporal.RetryPolicy{
			MaximumInterval:        longestRetryDelay,
			NonRetryableErrorTypes: []string{"TemporalTimeout:Heartbeat"},
		}
	}
	if s.queue != "" {
		options.TaskQueue = s.queue
	}
	if s.mayMove() {
		options.ScheduleToStartTimeout = moveAfter
	}
	return workflow.ExecuteActivity(workflow.WithActivityOptions(ctx, options), s.name, s.input)
}

// mayMove reports whether the step has another queue to try. The main one is always the last.
func (s *step) mayMove() bool { return s.queue != "" || s.detour != "" }

// priorityOf gives each workflow a fairness key of its own, unless it was started with one.
// A key of 0 stands for the workflow's priority.
func priorityOf(ctx workflow.Context, key int) temporal.Priority {
	info := workflow.GetInfo(ctx)
	priority := info.Priority
	if key != 0 {
		priority.PriorityKey = key
	}
	if priority.FairnessKey == "" {
		priority.FairnessKey = store.DigestOf([]byte(info.WorkflowExecution.ID))[:16] // a key has 64 bytes at most
	}
	return priority
}

// shouldRestart reports whether a step that ended with err must be started again, and readies it for that.
// If not, it returns the error to pass on.
func (s *step) shouldRestart(err error) (bool, error) {
	var timeout *temporal.TimeoutError
	if !errors.As(err, &timeout) {
		return false, err
	}
	if s.mayMove() && timeout.TimeoutType() == enums.TIMEOUT_TYPE_SCHEDULE_TO_START {
		s.queue = s.detour
		s.detour = ""
		return true, nil
	}
	if s.timeout > 0 || timeout.TimeoutType() != enums.TIMEOUT_TYPE_HEARTBEAT {
		return false, failuref(activities.ErrorOutage,
			"no worker finished a %s step in time; check that workers are running", s.name)
	}
	s.losses++
	if s.losses < maxLosses {
		return true, nil
	}
	return false, failuref(activities.ErrorFailed,
		"one %s step lost its worker %d times, so it is probably what kills them; "+
			"give the workers more memory, or lower batch", s.name, maxLosses)
}

// run takes the step to its end.
func (s *step) run(ctx workflow.Context, output any) error {
	for {
		restart, err := s.shouldRestart(s.start(ctx).Get(ctx, output))
		if !restart {
			return err
		}
	}
}

// cleanUp runs a step whose failure is only a warning.
func (s *step) cleanUp(ctx workflow.Context, timeout time.Duration) {
	s.timeout = timeout
	if err := s.run(ctx, nil); err != nil {
		workflow.GetLogger(ctx).Warn("could not clean up", "step", s.name, "error", err)
	}
}

func failuref(errorType, format string, args ...any) error {
	return temporal.NewNonRetryableApplicationError(fmt.Sprintf(format, args...), errorType, nil)
}

// unwrapped takes the wrapping of an activity or a child workflow off an error.
func unwrapped(err error) error {
	var cause *temporal.ApplicationError
	if errors.As(err, &cause) {
		return cause
	}
	return err
}
