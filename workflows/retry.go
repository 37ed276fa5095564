package workflows

import (
	"errors"
	"fmt"
	"time"

	"go.temporal.io/api/enums/v1"
	"go.temporal.io/sdk/temporal"
	"go.temporal.io/sdk/workflow"

	"github.com/ptd/ptd/activities"
	"github.com/ptd/ptd/internal/wire"
)

const (
	heartbeatTimeout = 15 * time.Second
	// maxLosses is how often one step's worker may fall silent. An outage of Temporal looks the same, so it is generous.
	maxLosses = 8
	// Heartbeats, not this, find a step that has died.
	longestStep = 30 * 24 * time.Hour
	// A step may wait for a worker this long, or until the job's deadline if that is longer.
	leastQueueTime = 72 * time.Hour
	// Cleaning after the largest grid deletes some 40,000 objects.
	releaseTimeout, cleanTimeout = 2 * time.Minute, 30 * time.Minute
)

// execute starts a step. Temporal retries outages until the step itself gives up. A
// lost worker is left to afterLoss, since one retry policy cannot count the two apart.
func execute(ctx workflow.Context, name string, deadline time.Duration, input any) workflow.Future {
	return workflow.ExecuteActivity(workflow.WithActivityOptions(ctx, workflow.ActivityOptions{
		ScheduleToStartTimeout: max(leastQueueTime, deadline),
		StartToCloseTimeout:    longestStep,
		HeartbeatTimeout:       heartbeatTimeout,
		WaitForCancellation:    name == wire.Prepare, // so that it cannot claim out after the release
		RetryPolicy:            &temporal.RetryPolicy{MaximumInterval: 30 * time.Second, NonRetryableErrorTypes: []string{"TemporalTimeout:Heartbeat"}},
	}), name, input)
}

// afterLoss reports whether a step that ended with err should start again, after the given earlier losses.
func afterLoss(err error, name string, losses int) (again bool, _ error) {
	var timeout *temporal.TimeoutError
	switch {
	case !errors.As(err, &timeout):
		return false, err
	case timeout.TimeoutType() != enums.TIMEOUT_TYPE_HEARTBEAT:
		return false, temporal.NewNonRetryableApplicationError(fmt.Sprintf("no worker finished a %s step in time; check that workers are running", name), activities.ErrorOutage, nil)
	case losses+1 < maxLosses:
		return true, nil
	}
	return false, temporal.NewNonRetryableApplicationError(
		fmt.Sprintf("one %s step lost its worker %d times, so it is probably what kills them; give the workers more memory, or lower batch", name, maxLosses),
		activities.ErrorFailed, nil)
}

// call runs one step to its end.
func call(ctx workflow.Context, name string, deadline time.Duration, input, output any) error {
	for losses := 0; ; losses++ {
		if again, err := afterLoss(execute(ctx, name, deadline, input).Get(ctx, output), name, losses); !again {
			return err
		}
	}
}

// tidy runs a step whose failure is only a warning.
func tidy(ctx workflow.Context, name string, input any) {
	timeout := releaseTimeout
	if name == wire.Clean {
		timeout = cleanTimeout
	}
	ctx = workflow.WithActivityOptions(ctx, workflow.ActivityOptions{ScheduleToCloseTimeout: timeout, HeartbeatTimeout: heartbeatTimeout})
	if err := workflow.ExecuteActivity(ctx, name, input).Get(ctx, nil); err != nil {
		workflow.GetLogger(ctx).Warn("could not tidy up", "step", name, "error", err)
	}
}
