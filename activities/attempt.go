package activities

import (
	"context"
	"errors"
	"fmt"
	"runtime/debug"
	"sync"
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

const heartbeatInterval = time.Second

// attempt runs a step while it heartbeats, and tells Temporal whether to retry it.
//
// The heartbeat carries when the step first met an outage, from attempt to
// attempt. Temporal's own overall timeout would also count time spent queueing.
func attempt[T any](ctx context.Context, deadline time.Duration, step func() (T, error)) (value T, err error) {
	var outageSince time.Time
	_ = activity.GetHeartbeatDetails(ctx, &outageSince) // a first attempt has none
	stop := heartbeat(ctx, outageSince)
	value, err = recovering(ctx, step)
	stop()
	switch {
	case err == nil:
		return value, nil
	case temporal.IsCanceledError(context.Cause(ctx)):
		return value, context.Cause(ctx)
	case ctx.Err() != nil: // the worker is stopping or has lost Temporal; another takes over
		return value, temporal.NewApplicationError("the worker stopped", ErrorOutage)
	case !fault.IsOutage(err):
		return value, permanent(err)
	case outageSince.IsZero():
		activity.RecordHeartbeat(ctx, time.Now())
	case time.Since(outageSince) > deadline:
		return value, temporal.NewNonRetryableApplicationError(fmt.Sprintf("gave up after the deadline of %s: %v", deadline, err), ErrorOutage, nil)
	}
	return value, temporal.NewApplicationError(err.Error(), ErrorOutage)
}

func permanent(err error) error {
	kind := ErrorFailed
	if fault.IsInput(err) {
		kind = ErrorBadInput
	} else if errors.Is(err, job.ErrReplan) {
		kind = wire.ErrorReplan
	}
	return temporal.NewNonRetryableApplicationError(err.Error(), kind, nil)
}

// recovering turns a panic into an error, which the SDK would instead retry for ever.
func recovering[T any](ctx context.Context, step func() (T, error)) (value T, err error) {
	defer func() {
		if cause := recover(); cause != nil {
			activity.GetLogger(ctx).Error("a step panicked", "cause", cause, "stack", string(debug.Stack()))
			err = fmt.Errorf("a fault in ptd stopped this step: %v", cause)
		}
	}()
	return step()
}

// heartbeat beats from a ticker, so that a long computation neither times out nor misses a cancellation.
func heartbeat(ctx context.Context, details time.Time) (stop func()) {
	done := make(chan struct{})
	var beating sync.WaitGroup
	beating.Go(func() {
		ticker := time.NewTicker(heartbeatInterval)
		defer ticker.Stop()
		for {
			select {
			case <-ticker.C:
				activity.RecordHeartbeat(ctx, details)
			case <-done:
				return
			}
		}
	})
	return func() {
		close(done)
		beating.Wait()
	}
}
