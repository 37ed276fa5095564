package activities

import (
	"context"
	"errors"
	"fmt"

	"github.com/ptd/ptd/internal/array"
	"github.com/ptd/ptd/internal/host"
	"github.com/ptd/ptd/internal/job"
	"github.com/ptd/ptd/internal/machine"
	"github.com/ptd/ptd/internal/store"
)

// declinedError is a failure that another worker may not have.
type declinedError struct{ error }

// blameWorker names the worker in an error that may be its own, and marks that error if another should try.
func (a *activities) blameWorker(ctx context.Context, err error, declined []string) error {
	setback, mayBeOwn := a.setbackOf(err)
	if a.host == nil || !mayBeOwn || ctx.Err() != nil {
		return err
	}
	setback.Declined = declined
	if a.host.ShouldHandBack(ctx, setback) {
		return declinedError{fmt.Errorf("worker %s left this step to another: %w", a.host.Name, err)}
	}
	return fmt.Errorf("no worker can do this; on worker %s, %w", a.host.Name, err)
}

// setbackOf reports whether an error lies with this worker's memory, disk or credentials.
func (a *activities) setbackOf(err error) (host.Setback, bool) {
	setback := host.Setback{Cause: err}
	var tooLarge *job.MemoryError
	var denied *store.DeniedError
	switch {
	case errors.As(err, &tooLarge):
		setback.MemoryNeeded = tooLarge.Need
	case errors.Is(err, array.ErrTooLarge): // a reader stops before it knows how much it would need
		setback.MemoryNeeded = machine.Memory() + 1
	case errors.Is(err, store.ErrScratch): // the host checks its own disk
	case errors.As(err, &denied):
		if denied.BadCredentials {
			setback.Recheck = func(ctx context.Context) error { return a.checkCredentials(ctx, denied.Location) }
		}
	default:
		return setback, false
	}
	return setback, true
}

// checkCredentials asks S3 after a key near a location, which may be a bucket. Any other answer shows them good.
func (a *activities) checkCredentials(ctx context.Context, location string) error {
	_, err := a.objects.Version(ctx, store.Join(location, ".probe"))
	var denied *store.DeniedError
	if errors.As(err, &denied) && denied.BadCredentials {
		return err
	}
	return nil
}
