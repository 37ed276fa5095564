package activities

import (
	"context"
	"errors"
	"fmt"
	"runtime/debug"
	"slices"
	"time"

	"go.temporal.io/sdk/activity"
	"go.temporal.io/sdk/temporal"

	"github.com/ptd/ptd/internal/fault"
	"github.com/ptd/ptd/internal/job"
	"github.com/ptd/ptd/internal/wire"
)

// The types of the application errors with which a job fails.
const (
	// ErrorBadInput is a fault in the spec, the data, or access to them. It is never retried.
	ErrorBadInput = "BadInput"
	// ErrorOutage is a failure of S3 that lasted past the spec's deadline.
	ErrorOutage = "Outage"
	// ErrorFailed is any other failure.
	ErrorFailed = "Failed"
)

// handBackDelay replaces the retry policy's growing delay, which is meant for outages.
const handBackDelay = 500 * time.Millisecond

var errWorkerStopped = errors.New("the worker stopped")

// earlierAttempts is what the heartbeats carry from one attempt at a step to the next.
type earlierAttempts struct {
	// outageSince is when the step first met an outage. Temporal's own timeout would also count time in the queue.
	outageSince time.Time
	// declined names the workers that have handed the step back.
	declined []string
}

func (e *earlierAttempts) load(ctx context.Context) {
	_ = activity.GetHeartbeatDetails(ctx, &e.outageSince, &e.declined) // a first attempt has none
}

func (e *earlierAttempts) heartbeat(ctx context.Context) {
	activity.RecordHeartbeat(ctx, e.outageSince, e.declined)
}

// attempt runs a step while it heartbeats, and tells Temporal whether to retry it.
func attempt[T any](
	ctx context.Context, a *activities, deadline time.Duration, step func(context.Context) (T, error),
) (T, error) {
	var earlier earlierAttempts
	earlier.load(ctx)
	var value T
	err := a.supervise(ctx, &earlier, func(ctx context.Context) (err error) {
		value, err = step(ctx)
		if err != nil {
			err = a.blameWorker(ctx, err, slices.Clone(earlier.declined))
		}
		return err
	})
	if err != nil {
		var zero T // a step that was handed back may yet write to value
		return zero, a.verdict(ctx, err, deadline, &earlier)
	}
	return value, nil
}

// supervise heartbeats until work returns, so that a long computation neither times out nor misses a cancellation.
// If the worker must stop first, it does not wait: a step that is reported at once is not taken for a crash.
func (a *activities) supervise(ctx context.Context, earlier *earlierAttempts, work func(context.Context) error) error {
	workCtx, cancel := context.WithCancel(ctx)
	defer cancel()
	ended := make(chan error, 1)
	go func() { ended <- recovering(workCtx, work) }()

	var drained <-chan struct{}
	if a.host != nil {
		drained = a.host.Drained()
	}
	ticker := time.NewTicker(wire.HeartbeatInterval(ctx))
	defer ticker.Stop()
	for {
		select {
		case err := <-ended:
			return err
		case <-drained:
			return errWorkerStopped
		case <-ticker.C:
			earlier.heartbeat(ctx)
		}
	}
}

// recovering turns a panic into an error, which ends the job rather than the worker.
func recovering(ctx context.Context, work func(context.Context) error) (err error) {
	defer func() {
		if cause := recover(); cause != nil {
			activity.GetLogger(ctx).Error("a step panicked", "cause", cause, "stack", string(debug.Stack()))
			err = fmt.Errorf("a fault in ptd stopped this step: %v", cause)
		}
	}()
	return work(ctx)
}

// verdict turns a step's failure into the error that tells Temporal what to do next.
func (a *activities) verdict(ctx context.Context, err error, deadline time.Duration, earlier *earlierAttempts) error {
	switch {
	case temporal.IsCanceledError(context.Cause(ctx)):
		return context.Cause(ctx)
	case errors.Is(err, errWorkerStopped), ctx.Err() != nil: // the latter also if the worker has lost Temporal
		return handedBack(errWorkerStopped)
	case errors.As(err, new(declinedError)):
		if !slices.Contains(earlier.declined, a.host.Name) {
			earlier.declined = append(earlier.declined, a.host.Name)
			earlier.heartbeat(ctx)
		}
		return handedBack(err)
	case !fault.IsOutage(err):
		return permanent(err)
	case earlier.outageSince.IsZero():
		earlier.outageSince = time.Now()
		earlier.heartbeat(ctx)
	case time.Since(earlier.outageSince) > deadline:
		message := fmt.Sprintf("gave up after the deadline of %s: %v", deadline, err)
		return temporal.NewNonRetryableApplicationError(message, ErrorOutage, nil)
	}
	return temporal.NewApplicationError(err.Error(), ErrorOutage)
}

func handedBack(cause error) error {
	options := temporal.ApplicationErrorOptions{NextRetryDelay: handBackDelay}
	return temporal.NewApplicationErrorWithOptions(cause.Error(), wire.ErrorHandedBack, options)
}

func permanent(err error) error {
	errorType := ErrorFailed
	switch {
	case fault.IsInput(err):
		errorType = ErrorBadInput
	case errors.Is(err, job.ErrReplan):
		errorType = wire.ErrorReplan
	}
	return temporal.NewNonRetryableApplicationError(err.Error(), errorType, nil)
}
