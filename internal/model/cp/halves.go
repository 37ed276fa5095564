package cp

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/ptd/ptd/internal/model"
	"github.com/ptd/ptd/solver"
	"github.com/ptd/ptd/solver/tensor"
)

// Agreement gives each half its own start, so that they share nothing but the setting.
// Half of a sparse tensor's zeros would be too many to list.
func (f *fitter) Agreement(ctx context.Context, state model.State, setting model.Setting) ([][]float64, error) {
	const halvesSeed = 0x68616c766573
	if sparse, isSparse := f.Data.(*tensor.Sparse); isSparse && sparse.Zeros {
		return nil, nil
	}
	halves, err := tensor.RandomFolds(2, 0.5, f.Seed^halvesSeed)
	if err != nil || slices.Contains(tensor.FoldSizes(f.Data, halves)[1:], 0) {
		return nil, err
	}
	reference, err := f.decode(state)
	if err != nil {
		return nil, err
	}
	var fits [2]*solver.Model
	for h := range fits {
		f.ForgetFolds()
		half, err := f.Among(tensor.Training(halves, h+1))
		if err != nil {
			return nil, err
		}
		start, err := solver.StartFor(ctx, half, f.Unpenalized(reference.Rank()), f.Settings)
		if err != nil {
			return nil, err
		}
		aligned := Reordered(start.Model, Match(reference, start.Model))
		results, err := solver.FitBatch(ctx, half, aligned, []solver.Candidate{f.Candidate(setting, reference.Rank())}, f.Settings)
		if err != nil || results[0].Err != nil {
			return nil, err
		}
		fits[h] = inCandidateOrder(results[0])
	}
	cosines := make([][]float64, reference.Rank())
	for r, s := range Match(fits[0], fits[1]) {
		cosines[r] = make([]float64, len(f.Modes))
		for m := 0; m < len(cosines[r]) && fits[0].Weights[r] > 0 && fits[1].Weights[s] > 0; m++ {
			cosines[r][m] = min(1, math.Abs(floats.Dot(fits[0].Factors[m][r], fits[1].Factors[m][s])))
		}
	}
	return cosines, nil
}
