// Package cp is the penalized CP decomposition as a model.Family.
package cp

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/ptd/ptd/internal/format"
	"github.com/ptd/ptd/internal/model"
	"github.com/ptd/ptd/solver"
	"github.com/ptd/ptd/solver/penalty"
	"github.com/ptd/ptd/solver/tensor"
)

// Family implements model.Family.
type Family struct{}

// Bind implements model.Family.
func (Family) Bind(problem model.Problem) (model.Fitter, error) {
	f := &fitter{
		Problem:  problem,
		settings: &solver.Settings{Tolerance: problem.Tolerance, MaxSweeps: problem.MaxSweeps, Seed: problem.Seed},
		folds:    &foldCache{problem: problem},
	}
	for m, mode := range problem.Data.Modes {
		byName, err := problem.Structures[m].Build(mode)
		if err != nil {
			return nil, err
		}
		f.penalties = append(f.penalties, byName)
	}
	return f, nil
}

// Predict implements model.Family.
func (Family) Predict(arrays map[string]format.Array, shape []int) ([]float64, error) {
	m, err := fromArrays(arrays, shape)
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

type fitter struct {
	model.Problem
	settings  *solver.Settings
	penalties []map[string]penalty.Penalty // for each mode
	folds     *foldCache
}

// training returns the cells that a fold's fits see.
func (f *fitter) training(fold int) (*solver.Data, error) {
	data, err := f.folds.get(fold).training()
	if err == nil && f.ZeroFill {
		data = data.ZeroFilled()
	}
	return data, err
}

func (f *fitter) Start(ctx context.Context, fold, rank int) (*model.Start, error) {
	training, err := f.training(fold)
	if err != nil {
		return nil, err
	}
	unpenalized := model.Setting{slices.Repeat([]model.Choice{{Penalty: model.None}}, len(f.penalties))}
	result, err := solver.StartFor(ctx, training, f.candidate(unpenalized, rank), f.settings)
	if err != nil {
		return nil, err
	}
	start := &model.Start{}
	if start.State, err = encode(result.Model, f.Data.Shape()); err != nil {
		return nil, err
	}
	if fold == model.AllData {
		unexplained, err := f.unexplained(fold, result.Model)
		start.Explained = 1 - unexplained
		return start, err
	}
	heldOut, err := f.folds.get(fold).heldOut()
	if err != nil {
		return nil, err
	}
	errs, err := heldOut.MeanSquaredErrors(result.Model)
	if err != nil {
		return nil, err
	}
	start.MSE, start.NullMSE = min(errs[0], math.MaxFloat64), heldOut.SumSquares()/float64(heldOut.Count())
	return start, nil
}

// unexplained returns RSS/Σy² over a fold's observed training cells. It is 1 for a model that is zero.
func (f *fitter) unexplained(fold int, m *solver.Model) (float64, error) {
	data, err := f.folds.get(fold).training()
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
	start, err := decode(state, f.Data.Shape())
	if err != nil {
		return nil, nil, err
	}
	training, err := f.training(fold)
	return training, start, err
}

func (f *fitter) term(mode int, choice model.Choice) solver.Term {
	return solver.Term{Penalty: f.penalties[mode][choice.Penalty], Lambda: choice.Lambda, Bound: choice.Bound}
}

func (f *fitter) candidate(setting model.Setting, rank int) solver.Candidate {
	candidate := make(solver.Candidate, rank)
	for r := range candidate {
		for m, choice := range setting.Row(r) {
			candidate[r] = append(candidate[r], f.term(m, choice))
		}
	}
	return candidate
}

// fit fits one candidate, of the start's rank, to a fold's training cells.
func (f *fitter) fit(ctx context.Context, fold int, state model.State, candidate func(rank int) solver.Candidate) (*solver.Data, solver.Result, error) {
	training, start, err := f.resume(fold, state)
	if err != nil {
		return nil, solver.Result{}, err
	}
	results, err := solver.FitBatch(ctx, training, start, []solver.Candidate{candidate(start.Rank())}, f.settings)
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
			candidates = append(candidates, f.candidate(setting, start.Rank()))
		}
		results, err := solver.FitBatch(ctx, training, start, candidates, f.settings)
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
	heldOut, err := f.folds.get(fold).heldOut()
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
		scores[i] = model.Score{Sweeps: result.Sweeps, Converged: result.Converged}
		if result.Err != nil {
			scores[i].Failure = result.Err.Error()
			continue
		}
		if errs[0] <= math.MaxFloat64 {
			scores[i].MSE = errs[0]
		} else {
			scores[i].Failure = "the held-out error overflowed"
		}
		errs = errs[1:]
	}
	return scores, nil
}

func (f *fitter) Refit(ctx context.Context, state model.State, setting model.Setting) (*model.Fitted, error) {
	if len(state) == 0 {
		empty, err := encode(&solver.Model{Factors: make([][][]float64, len(f.penalties))}, f.Data.Shape())
		return &model.Fitted{State: empty, Weights: []float64{}, Selected: model.Setting{}, Converged: true}, err
	}
	_, result, err := f.fit(ctx, model.AllData, state, func(rank int) solver.Candidate { return f.candidate(setting, rank) })
	if err != nil {
		return nil, err
	}
	if result.Err != nil {
		return nil, fmt.Errorf("the fit to all the data failed: %w", result.Err)
	}
	fitted := &model.Fitted{Weights: result.Model.Weights, Order: result.Order, Sweeps: result.Sweeps, Converged: result.Converged}
	for _, from := range result.Order {
		row := slices.Clone(setting.Row(from))
		for m := range row {
			row[m].Lambda = result.Terms[from][m].Lambda
		}
		fitted.Selected = append(fitted.Selected, row)
	}
	unexplained, err := f.unexplained(model.AllData, result.Model)
	if err != nil {
		return nil, err
	}
	fitted.VarianceExplained, fitted.Warnings = 1-unexplained, f.warnings(result, fitted.Selected)
	fitted.Diagnostics = diagnose(f.Data, result.Model)
	fitted.State, err = encode(result.Model, f.Data.Shape())
	return fitted, err
}
