package job

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"

	"golang.org/x/sync/errgroup"

	"github.com/ptd/ptd/internal/search"
	"github.com/ptd/ptd/internal/store"
)

const (
	// parallelRequests is how many small objects are read at once.
	parallelRequests = 16
	// mostRestarts ends a job on a store that keeps losing files. One restart mends any number of them.
	mostRestarts = 5
)

// Plan stores the round after ref's, whose tasks must all have run. It goes to the first round instead after
// Prepare, after an upgrade, or if a working file is lost.
func (s *Steps) Plan(ctx context.Context, ref Ref) (Status, error) {
	if ref.Numerics > s.numerics {
		return Status{}, tooOld()
	}
	ref.Round++
	if ref.Numerics < s.numerics {
		ref.Numerics = s.numerics
		ref.Round = 0
	}
	for {
		status, err := s.planRound(ctx, ref)
		if err == nil {
			return status, nil
		}
		finished, err := s.resultOrCause(ctx, ref, err)
		switch {
		case finished != nil:
			return finishedStatus(ref, finished), nil
		case !errors.Is(err, errWorkLost):
			return Status{}, err
		case ref.Restarts >= mostRestarts:
			return Status{}, fmt.Errorf("%w, though the job has mended its files %d times; check the disk or the store, "+
				"and that nothing else removes files under %s", err, ref.Restarts, workRoot(ref.Out))
		}
		ref.Restarts++
		ref.Round = 0
	}
}

// planRound makes sure that ref's round is stored.
func (s *Steps) planRound(ctx context.Context, ref Ref) (Status, error) {
	if ref.Round == 0 && ref.Restarts > 0 {
		if err := s.repairSnapshot(ctx, ref); err != nil {
			return Status{}, err
		}
	}
	m, err := s.readManifest(ctx, ref)
	if err != nil {
		return Status{}, err
	}
	if err := s.holdClaim(ctx, ref); err != nil {
		return Status{}, err
	}
	round, err := s.storedRound(ctx, ref)
	isMissing := errors.Is(err, errWorkLost)
	if isMissing {
		round, err = s.createRound(ctx, ref, m)
	}
	if err != nil {
		return Status{}, err
	}
	neverResumed := ref.Restarts == 0 && (ref.Round == 0 || ref.NewRound)
	ref.NewRound = neverResumed && isMissing
	document, err := json.Marshal(round)
	ref.Plan = fmt.Sprintf("%.16s", store.DigestOf(document))
	return statusOf(ref, m, round), err
}

// storedRound returns ref's round, if both it and the trials that led to it are stored.
func (s *Steps) storedRound(ctx context.Context, ref Ref) (*search.Round, error) {
	round, err := s.readRound(ctx, ref, ref.Round)
	if err != nil || ref.Round == 0 {
		return round, err
	}
	_, err = s.readChecked(ctx, ref.trialsFile(ref.Round-1))
	return round, err
}

// readRound returns the round that is stored under a number.
func (s *Steps) readRound(ctx context.Context, ref Ref, number int) (*search.Round, error) {
	return readJSON[search.Round](ctx, s, ref.planFile(number))
}

func (s *Steps) createRound(ctx context.Context, ref Ref, m *manifest) (*search.Round, error) {
	if ref.Round == 0 {
		return s.createFirstRound(ctx, ref, m)
	}
	last := ref.Round - 1
	round, err := s.readRound(ctx, ref, last)
	if err != nil {
		return nil, err
	}
	var trials []search.Trial
	switch {
	case len(round.Tasks) > 0:
		trials, err = s.advance(ctx, ref, m, round)
	case !isImputeRound(m, round, last): // only Finish's ErrReplan leads past the last round
		err = lost(workRoot(ref.Out))
	}
	if err != nil {
		return nil, err
	}
	if _, err := createJSON(ctx, s, ref.trialsFile(last), &trials); err != nil {
		return nil, err
	}
	return createJSON(ctx, s, ref.planFile(ref.Round), round)
}

func (s *Steps) createFirstRound(ctx context.Context, ref Ref, m *manifest) (*search.Round, error) {
	if m.Earlier == nil {
		return createJSON(ctx, s, ref.planFile(0), m.Search.First())
	}
	round, err := s.earlierRound(ctx, ref, m)
	if err != nil {
		return nil, err
	}
	return createJSON(ctx, s, ref.planFile(0), round)
}

// advance turns a round whose tasks have run into the next, and returns the trials that they completed.
func (s *Steps) advance(ctx context.Context, ref Ref, m *manifest, round *search.Round) ([]search.Trial, error) {
	outcomes, err := s.outcomes(ctx, ref, round.Number, len(round.Tasks))
	if err != nil {
		return nil, err
	}
	past := search.Past{Outcome: s.recall(ctx, ref), Trials: s.history(ctx, ref, round.Number)}
	return m.Search.Next(round, outcomes, past)
}

// outcomes returns those of all the tasks of a round.
func (s *Steps) outcomes(ctx context.Context, ref Ref, round, tasks int) ([]search.Outcome, error) {
	outcomes := make([]search.Outcome, tasks)
	pool, poolCtx := errgroup.WithContext(ctx)
	pool.SetLimit(parallelRequests)
	read := s.recall(poolCtx, ref)
	for index := range outcomes {
		pool.Go(func() error {
			outcome, err := read(round, index)
			if err == nil {
				outcomes[index] = *outcome
			}
			return err
		})
	}
	return outcomes, pool.Wait()
}

// recall gives the search the outcomes of earlier tasks.
func (s *Steps) recall(ctx context.Context, ref Ref) search.Recall {
	return func(round, index int) (*search.Outcome, error) {
		return readJSON[search.Outcome](ctx, s, ref.taskFile(round, index))
	}
}

// history yields the trials of the first rounds, holding one round's at a time.
func (s *Steps) history(ctx context.Context, ref Ref, rounds int) search.History {
	return func(yield func(search.Trial, error) bool) {
		for round := range rounds {
			trials, err := readJSON[[]search.Trial](ctx, s, ref.trialsFile(round))
			if err != nil {
				yield(search.Trial{}, err)
				return
			}
			for _, trial := range *trials {
				if !yield(trial, nil) {
					return
				}
			}
		}
	}
}
