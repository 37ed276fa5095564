package job

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/ptd/ptd/internal/search"
	"github.com/ptd/ptd/internal/store"
)

// Ran is what Run reports.
type Ran struct {
	Fits int `json:"fits"`
	// Reused says that the task had been done before.
	Reused bool `json:"reused,omitempty"`
}

// lateAfter is under the time in which a silent worker's task is given to another.
const lateAfter = 10 * time.Second

// Run does one task of ref's round, on one core, unless it has been done.
func (s *Steps) Run(ctx context.Context, ref Ref, index int) (Ran, error) {
	switch {
	case ref.Numerics > s.numerics:
		return Ran{}, tooOld()
	case ref.Numerics < s.numerics: // the next Plan starts afresh
		return Ran{}, nil
	}
	ran, err := s.runTask(ctx, ref, index)
	if err != nil {
		_, err = s.explain(ctx, ref, err)
	}
	if errors.Is(err, errWorkLost) { // the next Plan will miss this task's outcome, and mend what it needs
		return Ran{}, nil
	}
	return ran, err
}

func (s *Steps) runTask(ctx context.Context, ref Ref, index int) (Ran, error) {
	location := ref.taskFile(ref.Round, index)
	if !ref.NewRound {
		outcome, err := readJSON[search.Outcome](ctx, s.readChecked, location)
		if err == nil {
			return Ran{Fits: outcome.Fits(), Reused: true}, nil
		}
		if !errors.Is(err, errWorkLost) {
			return Ran{}, err
		}
	}
	defer s.withdrawIfLate(ctx, ref, location, time.Now())
	outcome, err := s.compute(ctx, ref, index)
	if err != nil {
		return Ran{}, err
	}
	_, err = createJSON(ctx, s, location, &outcome)
	return Ran{Fits: outcome.Fits()}, err
}

func (s *Steps) compute(ctx context.Context, ref Ref, index int) (outcome search.Outcome, err error) {
	read := s.sharedReader(ref)
	m, err := readManifest(ctx, read, ref)
	if err != nil {
		return outcome, err
	}
	round, err := readJSON[search.Round](ctx, read, ref.planFile(ref.Round))
	if err != nil {
		return outcome, err
	}
	if index < 0 || index >= len(round.Tasks) {
		return outcome, fmt.Errorf("round %d has no task %d", ref.Round, index)
	}
	err = s.withSnapshot(ctx, ref, m, m.Need(), func(l *loaded) (err error) {
		outcome, err = m.Search.Do(ctx, l.fitter, round, index, recall(ctx, read, ref))
		return err
	})
	return outcome, err
}

// withdrawIfLate removes the outcome of a task whose job ended without it, and has been cleaned.
func (s *Steps) withdrawIfLate(ctx context.Context, ref Ref, outcome string, began time.Time) {
	if time.Since(began) <= lateAfter {
		return
	}
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), lateAfter)
	defer cancel()
	version, err := s.store.Version(ctx, ref.workFile(manifestName))
	if err == nil && version == store.Absent {
		_ = s.store.Delete(ctx, outcome, store.Any) // if it stays, it is only litter
	}
}
