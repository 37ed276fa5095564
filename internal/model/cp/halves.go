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

// halvesSeed makes the halves independent of the folds.
const halvesSeed = 0x68616c766573

// Agreement implements model.Splitter. Each half has its own start, so that they share nothing but the setting.
func (f fitter) Agreement(ctx context.Context, state model.State, setting model.Setting) ([][]float64, error) {
	sparse, isSparse := f.Data.(*tensor.Sparse)
	if isSparse && sparse.Zeros { // half of its zeros would be too many to list
		return nil, nil
	}
	halves, err := tensor.RandomFolds(2, 0.5, f.Seed^halvesSeed)
	if err != nil {
		return nil, err
	}
	if slices.Contains(tensor.FoldSizes(f.Data, halves)[1:], 0) {
		return nil, nil
	}
	reference, err := f.Decode(state)
	if err != nil {
		return nil, err
	}
	var models [2]*solver.Model
	for h := range models {
		fit, err := f.fitHalf(ctx, tensor.Training(halves, h+1), reference, setting)
		if err != nil || fit.Err != nil {
			return nil, err
		}
		models[h] = inCandidateOrder(fit)
	}
	return factorCosines(models[0], models[1]), nil
}

// fitHalf fits a setting, whose rows are in the order of the reference's components, to some of the cells.
func (f fitter) fitHalf(
	ctx context.Context, cells tensor.Selection, reference *solver.Model, setting model.Setting,
) (fit, error) {
	f.ForgetFolds()
	half, err := f.Among(cells)
	if err != nil {
		return fit{}, err
	}
	start, err := f.Engine.Start(ctx, half, model.Size{Rank: reference.Rank()})
	if err != nil {
		return fit{}, err
	}
	aligned := Reordered(start, Match(reference, start))
	return f.FitOne(ctx, half, aligned, f.Candidate(setting, reference.Rank()))
}

// factorCosines compares each factor of a with its partner in b. A removed component has 0.
func factorCosines(a, b *solver.Model) [][]float64 {
	cosines := make([][]float64, a.Rank())
	for r, s := range Match(a, b) {
		cosines[r] = make([]float64, len(a.Factors))
		if a.Weights[r] == 0 || b.Weights[s] == 0 {
			continue
		}
		for m := range cosines[r] {
			cosines[r][m] = min(1, math.Abs(floats.Dot(a.Factors[m][r], b.Factors[m][s])))
		}
	}
	return cosines
}
