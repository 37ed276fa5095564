package cp

import (
	"context"

	"github.com/ptd/ptd/internal/model"
	"github.com/ptd/ptd/internal/model/factor"
	"github.com/ptd/ptd/solver"
)

// run implements factor.Run.
type run struct{ *solver.Run }

func (engine) NewRun(start *solver.Model, candidate solver.Candidate, ridge float64) factor.Run[*solver.Model] {
	return run{solver.NewRun(start, candidate, ridge)}
}

func (engine) RestoreRun(stored []byte, candidate solver.Candidate) (factor.Run[*solver.Model], error) {
	restored, err := solver.RestoreRun(stored, candidate)
	return run{restored}, err
}

func (e engine) Advance(ctx context.Context, data *solver.Data, runs []factor.Run[*solver.Model], sweeps int) error {
	own := make([]*solver.Run, len(runs))
	for i, r := range runs {
		own[i] = r.(run).Run
	}
	return solver.Advance(ctx, data, own, sweeps, e.Settings)
}

func (r run) Fit() fit {
	result := r.Result()
	return fit{
		Model:     result.Model,
		Order:     result.Order,
		Terms:     result.Terms,
		Sweeps:    result.Sweeps,
		Converged: result.Converged,
		Err:       result.Err,
	}
}

// InCandidateOrder undoes the solver's sorting of the components by weight.
func (r run) InCandidateOrder() *solver.Model {
	result := r.Result()
	places := make([]int, len(result.Order))
	for place, from := range result.Order {
		places[from] = place
	}
	return model.Reordered(result.Model, places)
}
