// Package cp is the penalized CP decomposition as a model.Family.
package cp

import (
	"context"
	"fmt"
	"slices"

	"github.com/ptd/ptd/internal/model"
	"github.com/ptd/ptd/internal/model/factor"
	"github.com/ptd/ptd/solver"
	"github.com/ptd/ptd/solver/tensor"
)

// Family implements model.Family.
type Family struct{}

// Traits implements model.Family.
func (Family) Traits() model.Traits {
	return model.Traits{
		Title: "Penalized tensor decomposition", Part: "Component",
		About: "The model is a sum of components. Each is its weight times the product of one factor from each mode, and every factor has unit length.",
		Score: model.MeanSquaredError, Unpenalized: "Plain CP, with no penalty", Null: model.TheMean,
	}
}

// Bind implements model.Family.
func (Family) Bind(problem model.Problem) (model.Fitter, error) {
	base, err := factor.NewBase(problem, problem.Data.Axes())
	return &fitter{base}, err
}

// Predict implements model.Reconstruction.
func (Family) Predict(arrays model.Arrays, shape []int) ([]float64, error) {
	m, err := Decode(arrays, shape)
	if err != nil {
		return nil, err
	}
	t, err := m.Tensor()
	if m.Rank() == 0 {
		t, err = tensor.New(shape, nil)
	}
	if err != nil {
		return nil, err
	}
	return t.Values, nil
}

type fitter struct{ *factor.Base }

func (f *fitter) Start(ctx context.Context, fold, rank int) (*model.Start, error) {
	training, err := f.Training(fold)
	if err != nil {
		return nil, err
	}
	result, err := solver.StartFor(ctx, training, f.Unpenalized(rank), f.Settings)
	if err != nil {
		return nil, err
	}
	start := &model.Start{}
	if start.State, err = Encode(result.Model, f.Shape()).State(); err != nil {
		return nil, err
	}
	if fold == model.AllData {
		unexplained, err := f.unexplained(fold, result.Model)
		start.Explained = 1 - unexplained
		return start, err
	}
	heldOut, err := f.HeldOut(fold)
	if err != nil {
		return nil, err
	}
	errs, err := heldOut.MeanSquaredErrors(result.Model)
	if err != nil {
		return nil, err
	}
	start.MSE, start.NullMSE = min(errs[0], model.NoScore), heldOut.SumSquares()/float64(heldOut.Count())
	return start, nil
}

// unexplained returns RSS/Σy² over a fold's observed training cells. It is 1 for a model that is zero.
func (f *fitter) unexplained(fold int, m *solver.Model) (float64, error) {
	data, err := f.Observed(fold)
	if err != nil || data.SumSquares() == 0 || slices.Max(m.Weights) == 0 {
		return 1, err
	}
	errs, err := data.MeanSquaredErrors(m)
	if err != nil {
		return 1, err
	}
	return errs[0] * float64(data.Count()) / data.SumSquares(), nil
}

// resume returns a fold's training cells and its start.
func (f *fitter) resume(fold int, state model.State) (*solver.Data, *solver.Model, error) {
	start, err := f.decode(state)
	if err != nil {
		return nil, nil, err
	}
	training, err := f.Training(fold)
	return training, start, err
}

// fit fits one candidate, of the start's rank, to a fold's training cells.
func (f *fitter) fit(ctx context.Context, fold int, state model.State, candidate func(rank int) solver.Candidate) (*solver.Data, solver.Result, error) {
	training, start, err := f.resume(fold, state)
	if err != nil {
		return nil, solver.Result{}, err
	}
	results, err := solver.FitBatch(ctx, training, start, []solver.Candidate{candidate(start.Rank())}, f.Settings)
	if err != nil {
		return nil, solver.Result{}, err
	}
	return training, results[0], nil
}

func (f *fitter) Score(ctx context.Context, fold int, state model.State, settings []model.Setting) ([]model.Score, error) {
	training, start, err := f.resume(fold, state)
	if err != nil {
		return nil, err
	}
	// Models are scored and let go in portions, so that a large batch needs no more memory.
	const portionBytes = 64 << 20
	portion := max(1, portionBytes/len(state))
	var scores []model.Score
	for first := 0; first < len(settings); first += portion {
		var candidates []solver.Candidate
		for _, setting := range settings[first:min(first+portion, len(settings))] {
			candidates = append(candidates, f.Candidate(setting, start.Rank()))
		}
		results, err := solver.FitBatch(ctx, training, start, candidates, f.Settings)
		if err != nil {
			return nil, err
		}
		more, err := f.scoreResults(fold, results)
		if err != nil {
			return nil, err
		}
		scores = append(scores, more...)
	}
	return scores, nil
}

func (f *fitter) scoreResults(fold int, results []solver.Result) ([]model.Score, error) {
	heldOut, err := f.HeldOut(fold)
	if err != nil {
		return nil, err
	}
	var sound []*solver.Model
	for _, result := range results {
		if result.Err == nil {
			sound = append(sound, result.Model)
		}
	}
	errs, err := heldOut.MeanSquaredErrors(sound...)
	if err != nil {
		return nil, err
	}
	scores := make([]model.Score, len(results))
	for i, result := range results {
		mse := 0.0
		if result.Err == nil {
			mse, errs = errs[0], errs[1:]
		}
		scores[i] = model.Scored(mse, result.Sweeps, result.Converged, result.Err)
	}
	return scores, nil
}

func (f *fitter) Refit(ctx context.Context, state model.State, setting model.Setting) (*model.Fitted, error) {
	if len(state) == 0 {
		return factor.Zero(Encode(&solver.Model{Factors: make([][][]float64, len(f.Modes))}, f.Shape()))
	}
	_, result, err := f.fit(ctx, model.AllData, state, func(rank int) solver.Candidate { return f.Candidate(setting, rank) })
	if err != nil {
		return nil, err
	}
	if result.Err != nil {
		return nil, fmt.Errorf("the fit to all the data failed: %w", result.Err)
	}
	fitted := &model.Fitted{Weights: result.Model.Weights, Order: result.Order, Sweeps: result.Sweeps, Converged: result.Converged}
	fitted.Selected = factor.Selected(setting, result.Terms, result.Order)
	unexplained, err := f.unexplained(model.AllData, result.Model)
	if err != nil {
		return nil, err
	}
	fitted.VarianceExplained, fitted.Warnings = 1-unexplained, slices.Concat(f.Warnings(fitted, result.Model.Factors, func(r, _ int) bool { return fitted.Weights[r] > 0 }), Warnings(result.Model))
	if fitted.Diagnostics, err = f.diagnose(ctx, result.Model); err != nil {
		return nil, err
	}
	fitted.State, err = Encode(result.Model, f.Shape()).State()
	return fitted, err
}
