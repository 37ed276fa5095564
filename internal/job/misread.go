package job

import (
	"context"
	"errors"

	"github.com/ptd/ptd/internal/dataset"
	"github.com/ptd/ptd/internal/fault"
)

// A job is its spec and its inputs' bytes. So once a reader has been corrected, the same job's result or snapshot may
// be of data that was misread.

// isMisread reports whether a forced job must set aside what was stored from such a reading. It refuses a job that is
// not forced.
func (s *Steps) isMisread(ctx context.Context, ref Ref, in *inputs, stored dataset.Reading) (bool, error) {
	if stored.Current() {
		return false, nil
	}
	err := s.tensors.Reserve(ctx, in.ReadingMemory(), func() error { return in.CheckReading(stored) })
	switch {
	case errors.Is(err, dataset.ErrReadDifferently) && ref.Force:
		return true, nil
	case fault.IsInput(err):
		return false, dataError{err}
	}
	return false, err
}

// checkReading sets aside the result in out if it was misread, where the job would return it or add to it.
func (s *Steps) checkReading(ctx context.Context, ref *Ref, in *inputs, current *publication) (err error) {
	if !current.done && in.addsTo == nil {
		return nil
	}
	ref.Refit, err = s.isMisread(ctx, *ref, in, dataset.ReadingOf(current.result))
	if ref.Refit {
		current.done = false
		in.addsTo = nil
	}
	return err
}
