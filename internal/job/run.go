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
	// Share is what the task adds to that of the progress.
	Share float64 `json:"share,omitempty"`
	// Reused says that the task had been done before.
	Reused bool `json:"reused,omitempty"`
}

// lateAfter is under the time in which a silent worker's task is given to another.
const lateAfter = 10 * time.Second

// Run does one task of ref's round, on one core, unless it has been done.
func (s *Steps) Run(ctx context.Context, ref Ref, index int) (Ran, error) {
	return s.runOn(ctx, ref, index, 1)
}

// runOn is Run, but lends so many cores to a task that is alone in its round and can use them.
func (s *Steps) runOn(ctx context.Context, ref Ref, index, cores int) (Ran, error) {
	switch {
	case ref.Numerics > s.numerics:
		return Ran{}, tooOld()
	case ref.Numerics < s.numerics: // the next Plan starts afresh
		return Ran{}, nil
	}
	ran, err := s.runTask(ctx, ref, index, cores)
	if err != nil {
		_, err = s.resultOrCause(ctx, ref, err)
	}
	if errors.Is(err, errWorkLost) { // the next Plan will miss this task's outcome, and mend what it needs
		return Ran{}, nil
	}
	return ran, err
}

func (s *Steps) runTask(ctx context.Context, ref Ref, index, cores int) (Ran, error) {
	m, err := readShared[manifest](ctx, s, ref, ref.workFile(manifestName))
	if err == nil {
		err = m.checkWhole(ref)
	}
	if err != nil {
		return Ran{}, err
	}
	round, err := readShared[search.Round](ctx, s, ref, ref.planFile(ref.Round))
	switch {
	case err != nil:
		return Ran{}, err
	case isImputeRound(m, round, ref.Round):
		return s.impute(ctx, ref, m, round, cores)
	case index < 0 || index >= len(round.Tasks):
		return Ran{}, fmt.Errorf("round %d has no task %d", ref.Round, index)
	}
	return s.search(ctx, ref, m, round, index)
}

// search does one of the search's tasks, unless it has been done.
func (s *Steps) search(ctx context.Context, ref Ref, m *manifest, round *search.Round, index int) (Ran, error) {
	location := ref.taskFile(ref.Round, index)
	if !ref.NewRound {
		stored, err := readJSON[search.Outcome](ctx, s, location)
		if err == nil {
			return Ran{Fits: stored.NewFits, Share: round.ShareOfTask(index), Reused: true}, nil
		}
		if !errors.Is(err, errWorkLost) {
			return Ran{}, err
		}
	}
	defer s.withdrawIfLate(ctx, ref, time.Now(), location)
	recallShared := func(round, index int) (*search.Outcome, error) {
		return readShared[search.Outcome](ctx, s, ref, ref.taskFile(round, index))
	}
	var outcome search.Outcome
	err := s.withSnapshot(ctx, ref, m, m.Need(), func(l *loaded) (err error) {
		outcome, err = m.Search.Do(ctx, l.fitter, round, index, recallShared)
		return err
	})
	if err != nil {
		return Ran{}, err
	}
	_, err = createJSON(ctx, s, location, &outcome)
	return Ran{Fits: outcome.NewFits, Share: round.ShareOfTask(index)}, err
}

// withdrawIfLate removes the files of a task whose job ended without it, and has been cleaned.
func (s *Steps) withdrawIfLate(ctx context.Context, ref Ref, began time.Time, files ...string) {
	if time.Since(began) <= lateAfter {
		return
	}
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), lateAfter)
	defer cancel()
	version, err := s.store.Version(ctx, ref.workFile(manifestName))
	if err == nil && version == store.Absent {
		_ = s.store.DeleteAll(ctx, files) // if they stay, they are only litter
	}
}
