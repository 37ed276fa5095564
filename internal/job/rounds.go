package job

import (
	"context"
	"errors"
	"fmt"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/ptd/ptd/internal/model"
	"github.com/ptd/ptd/internal/search"
	"github.com/ptd/ptd/internal/store"
)

// parallelRequests is how many small objects are read at once.
const parallelRequests = 16

// Plan stores the round after ref's, whose tasks must all have run. After
// Prepare, or after an upgrade, it stores the first round.
func (s *Steps) Plan(ctx context.Context, ref Ref) (Status, error) {
	if ref.Numerics > s.numerics {
		return Status{}, tooOld()
	}
	if ref.Round++; ref.Numerics < s.numerics {
		ref.Numerics, ref.Round = s.numerics, 0
	}
	m, err := s.manifest(ctx, ref)
	var round *search.Round
	if err == nil {
		round, err = s.plan(ctx, ref, m)
	}
	if err == nil {
		return statusOf(ref, round), nil
	}
	finished, err := s.explain(ctx, ref, err)
	if err != nil {
		return Status{}, err
	}
	return finishedStatus(ref, finished), nil
}

func (s *Steps) plan(ctx context.Context, ref Ref, m *manifest) (*search.Round, error) {
	if err := s.holdClaim(ctx, ref); err != nil {
		return nil, err
	}
	round, err := s.round(ctx, ref, ref.Round)
	if !errors.Is(err, errWorkMissing) {
		return round, err
	}
	if round = m.Search.First(); ref.Round > 0 {
		if round, err = s.advance(ctx, ref, m); err != nil {
			return nil, err
		}
	}
	return createJSON(ctx, s.store, ref.roundFile(ref.Round, "plan"), round)
}

func (s *Steps) round(ctx context.Context, ref Ref, number int) (*search.Round, error) {
	round, err := readJSON[search.Round](ctx, s.store, ref.roundFile(number, "plan"))
	return &round, err
}

// advance stores the trials of the round before ref's, and returns ref's round.
func (s *Steps) advance(ctx context.Context, ref Ref, m *manifest) (*search.Round, error) {
	last := ref.Round - 1
	round, err := s.round(ctx, ref, last)
	if err != nil {
		return nil, err
	}
	outcomes := make([]search.Outcome, len(round.Tasks))
	readers, readersCtx := errgroup.WithContext(ctx)
	readers.SetLimit(parallelRequests)
	for index := range outcomes {
		readers.Go(func() (err error) {
			outcomes[index], err = s.outcome(readersCtx, ref, last, index)
			return err
		})
	}
	if err := readers.Wait(); err != nil {
		return nil, err
	}
	past := search.Past{Outcome: s.recall(ctx, ref), Trials: s.history(ctx, ref, last)}
	trials, err := m.Search.Next(round, outcomes, past)
	if err != nil {
		return nil, err
	}
	_, err = createJSON(ctx, s.store, ref.roundFile(last, "trials"), trials)
	return round, err
}

func (s *Steps) outcome(ctx context.Context, ref Ref, round, index int) (search.Outcome, error) {
	return readJSON[search.Outcome](ctx, s.store, ref.taskFile(round, index))
}

func (s *Steps) recall(ctx context.Context, ref Ref) search.Recall {
	return func(round, index int) (search.Outcome, error) { return s.outcome(ctx, ref, round, index) }
}

// history yields the trials of the first rounds, holding one round's at a time.
func (s *Steps) history(ctx context.Context, ref Ref, rounds int) search.History {
	return func(yield func(search.Trial, error) bool) {
		for round := range rounds {
			trials, err := readJSON[[]search.Trial](ctx, s.store, ref.roundFile(round, "trials"))
			if err != nil {
				yield(search.Trial{}, err)
				return
			}
			for _, trial := range trials {
				if !yield(trial, nil) {
					return
				}
			}
		}
	}
}

// Ran is what Run reports.
type Ran struct {
	Fits int `json:"fits"`
	// Reused says that the task had been done before.
	Reused bool `json:"reused,omitempty"`
}

// Run does one task of ref's round, on one core, unless it has been done.
func (s *Steps) Run(ctx context.Context, ref Ref, index int) (Ran, error) {
	switch {
	case ref.Numerics > s.numerics:
		return Ran{}, tooOld()
	case ref.Numerics < s.numerics: // the next Plan starts afresh
		return Ran{}, nil
	}
	outcome, err := s.outcome(ctx, ref, ref.Round, index)
	reused := err == nil
	if errors.Is(err, errWorkMissing) {
		began := time.Now()
		if outcome, err = s.execute(ctx, ref, index); time.Since(began) > lateAfter {
			s.withdrawIfLate(ctx, ref, index)
		}
	}
	if err != nil {
		_, err = s.explain(ctx, ref, err)
	}
	return Ran{Fits: outcome.Fits(), Reused: reused}, err
}

// lateAfter is under the time in which a silent worker's task is given to another.
const lateAfter = 10 * time.Second

// withdrawIfLate removes the outcome of a task whose job ended without it, and has been cleaned.
func (s *Steps) withdrawIfLate(ctx context.Context, ref Ref, index int) {
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), lateAfter)
	defer cancel()
	if version, err := s.store.Version(ctx, ref.manifestFile()); err == nil && version == store.Absent {
		_ = s.store.Delete(ctx, ref.taskFile(ref.Round, index), store.Any) // if it stays, it is only litter
	}
}

func (s *Steps) execute(ctx context.Context, ref Ref, index int) (outcome search.Outcome, err error) {
	m, err := s.manifest(ctx, ref)
	if err != nil {
		return outcome, err
	}
	round, err := s.round(ctx, ref, ref.Round)
	if err != nil {
		return outcome, err
	}
	if index < 0 || index >= len(round.Tasks) {
		return outcome, fmt.Errorf("round %d has no task %d", ref.Round, index)
	}
	err = s.withFitter(ctx, ref, m, func(fitter model.Fitter) (err error) {
		outcome, err = m.Search.Do(ctx, fitter, round, index, s.recall(ctx, ref))
		return err
	})
	if err != nil {
		return outcome, err
	}
	return createJSON(ctx, s.store, ref.taskFile(ref.Round, index), outcome)
}
