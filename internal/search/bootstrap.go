package search

import (
	"cmp"
	"context"
	"slices"

	"github.com/ptd/ptd/internal/model"
)

// Adopt returns the first round of a job that has its final model already. Only a bootstrap is left to do.
func (c *Config) Adopt(size model.Size, fit model.State, selected model.Setting, ridge float64) *Round {
	r := &Round{Branches: []*Branch{{Size: size}}}
	c.beginBootstrap(r, size, fit, selected, ridge)
	c.expect(r)
	return r
}

// beginBootstrap plans the replicates of the final model, or ends the search if there are to be none.
func (c *Config) beginBootstrap(r *Round, size model.Size, fit model.State, selected model.Setting, ridge float64) {
	r.Phase = PhaseFinish
	if c.Replicates == 0 || size.Rank == 0 {
		return
	}
	r.Phase = PhaseBootstrap
	asked := model.PerFactor(selected, func(_, _ int, choice model.Choice) model.Choice {
		if choice.Bound > 0 { // each replicate finds its own λ
			choice.Lambda = 0
		}
		return choice
	})
	r.Resampled = &model.Resampling{Fit: fit, Candidate: model.Candidate{Setting: asked, Ridge: ridge}}

	const leastTasks, mostTasks = 8, 1000
	short := int(batchSeconds / c.replicateSeconds(size))
	each := min(short, ceilDiv(c.Replicates, leastTasks))
	each = max(each, 1, model.VectorLanes/size.Rank, ceilDiv(c.Replicates, mostTasks))
	for first := 0; first < c.Replicates; first += each {
		count := min(each, c.Replicates-first)
		r.Tasks = append(r.Tasks, Task{
			Key:     Key{Kind: kindResample, Branch: r.indexOf(&Trial{Size: size}), First: first},
			Count:   count,
			Seconds: float64(count) * c.replicateSeconds(size),
		})
	}
}

// replicateCost is that of a replicate's sweep, in those of a plain fit: it has more sums to take.
const replicateCost = 3

// replicateSeconds allows for the sweeps that a replicate saves by starting from the final model.
func (c *Config) replicateSeconds(size model.Size) float64 {
	return replicateCost * c.sweepSeconds(size) * float64(c.typicalSweeps(size)) / 2
}

func (w *work) resample(ctx context.Context) (Outcome, error) {
	request := *w.round.Resampled
	request.First = w.Key.First
	request.Count = w.Count
	w.turn.Sweeps = ceilDiv(w.turn.Sweeps, replicateCost)
	spread, err := w.fitter.(model.Resampler).Resample(ctx, request, w.turn) // CheckFitter has refused any other
	return Outcome{Spread: spread}, err
}

// AddReplicates adds to a spread those of a search whose last round is r.
func (c *Config) AddReplicates(spread *model.Spread, r *Round, recall Recall) error {
	tasks := slices.DeleteFunc(slices.Clone(r.Ended), func(t placedTask) bool { return t.Task.Kind != kindResample })
	// The sums must not depend on which tasks paused.
	slices.SortFunc(tasks, func(a, b placedTask) int { return cmp.Compare(a.Task.First, b.Task.First) })
	for _, task := range tasks {
		outcome, err := recall.at(task.Place)
		if err != nil {
			return err
		}
		spread.Add(outcome.Spread)
	}
	return nil
}
