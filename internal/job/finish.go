package job

import (
	"context"
	"errors"

	"github.com/ptd/ptd/internal/result"
	"github.com/ptd/ptd/internal/store"
)

// ErrReplan is Finish's answer to a run that an older release planned, or that has lost a working file.
// The driver should call Plan again.
var ErrReplan = errors.New("the run must be planned again")

// Finish publishes the outputs of a job whose last Plan gave no tasks, and returns its result.
func (s *Steps) Finish(ctx context.Context, ref Ref) (*result.Result, error) {
	current, err := s.currentResult(ctx, ref)
	switch {
	case err != nil:
		return nil, err
	case current.done:
		return current.result, nil
	case ref.Numerics > s.numerics:
		return nil, tooOld()
	case ref.Numerics < s.numerics:
		return nil, ErrReplan
	}
	r, err := s.assembleAndPublish(ctx, ref)
	if err != nil {
		r, err = s.resultOrCause(ctx, ref, err)
	}
	if errors.Is(err, errWorkLost) {
		return nil, ErrReplan
	}
	return r, err
}

func (s *Steps) assembleAndPublish(ctx context.Context, ref Ref) (r *result.Result, err error) {
	o := &outputs{blobs: map[string]*store.Blob{}}
	defer o.close()
	if err := s.assemble(ctx, ref, o); err != nil {
		return nil, err
	}
	err = retryConflicts(func() (err error) {
		r, err = s.publish(ctx, ref, o)
		return err
	})
	return r, err
}
