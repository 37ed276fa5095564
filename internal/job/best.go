package job

import (
	"context"
	"errors"

	"golang.org/x/sync/errgroup"

	"github.com/ptd/ptd/internal/search"
)

// BestSoFar returns the leading candidate of the rounds before ref's, and of the tasks of its own that have run.
// It is nil if there is none yet. It writes nothing, so anyone who can read out may ask while the job runs.
func (s *Steps) BestSoFar(ctx context.Context, ref Ref) (*Best, error) {
	if ref.Numerics != s.numerics { // no round has been planned, or not by this release
		return nil, nil
	}
	m, err := s.readManifest(ctx, ref)
	if err != nil {
		return nil, err
	}
	if m.Earlier != nil {
		return progressAtEnd(m.Earlier, PhaseDone).Best, nil
	}
	round, err := s.readRound(ctx, ref, ref.Round)
	if err != nil {
		return nil, err
	}
	outcomes := make([]*search.Outcome, len(round.Tasks))
	pool, poolCtx := errgroup.WithContext(ctx)
	pool.SetLimit(parallelRequests)
	for index := range outcomes {
		pool.Go(func() (err error) {
			outcomes[index], err = readJSON[search.Outcome](poolCtx, s, ref.taskFile(ref.Round, index))
			if errors.Is(err, errWorkLost) { // it has yet to run
				return nil
			}
			return err
		})
	}
	if err := pool.Wait(); err != nil {
		return nil, err
	}
	return bestOf(m.Search.BestSoFar(round, outcomes)), nil
}

// bestOf returns nil for a trial that is nil or has no scores.
func bestOf(trial *search.Trial) *Best {
	if trial == nil || len(trial.Scores) == 0 {
		return nil
	}
	return &Best{Rank: trial.Size.Rank, Selected: trial.Setting, MSE: trial.MSE()}
}
