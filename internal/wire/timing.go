package wire

import (
	"context"
	"time"

	"go.temporal.io/sdk/activity"
)

// Timing is how a workflow learns how busy the cluster is. The zero value means that it was not measured.
type Timing struct {
	// Waited is the step's time in the queue, by Temporal's clock.
	Waited time.Duration `json:"waited"`
	// Took is its time on the worker.
	Took time.Duration `json:"took"`
}

// TimingOf measures the activity of ctx, which began on this worker at the given time. Only a first attempt
// can be measured, since Temporal does not tell a later one when it was queued.
func TimingOf(ctx context.Context, began time.Time) Timing {
	info := activity.GetInfo(ctx)
	if info.Attempt > 1 {
		return Timing{}
	}
	return Timing{
		Waited: max(0, info.StartedTime.Sub(info.ScheduledTime)),
		Took:   max(time.Since(began), time.Millisecond),
	}
}
