package wire

import (
	"cmp"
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

// HeartbeatTimeout is how long a worker may be silent before its step goes to another, unless the step has its own.
const HeartbeatTimeout = 15 * time.Second

// HeartbeatInterval is that of the activity of ctx. It lets one heartbeat be lost. It is also how long
// a cancelled step may run on, since the news comes with the answer to a heartbeat.
func HeartbeatInterval(ctx context.Context) time.Duration {
	return cmp.Or(activity.GetInfo(ctx).HeartbeatTimeout, HeartbeatTimeout) * 2 / 5
}
