// Package cp is the penalized CP decomposition as a model.Family.
package cp

import (
	"context"
	"fmt"
	"math"

	"github.com/ptd/ptd/internal/format"
	"github.com/ptd/ptd/internal/model"
	"github.com/ptd/ptd/solver"
	"github.com/ptd/ptd/solver/penalty"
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
	for _, mode := range problem.Data.Modes {
		byName := map[string]penalty.Penalty{}
		for _, name := range model.Penalties() {
			p, err := model.NewPenalty(name, mode)
			if err != nil {
				return nil, fmt.Errorf("mode %s: %w", mode.Name, err)
			}
			byName[name] = p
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

func (f *fitter) Start(ctx context.Context, fold, rank int) (model.State, error) {
	training, err := f.folds.get(fold).training()
	if err != nil {
		return nil, err
	}
	start, err := solver.Start(ctx, training, rank, f.settings)
	if err != nil {
		return nil, err
	}
	return encode(start.Model)
}

// resume returns a fold's training cells and its start.
func (f *fitter) resume(fold int, state model.State) (*solver.Data, *solver.Model, error) {
	start, err := decode(state, f.Data.Shape())
	if err != nil {
		return nil, nil, err
	}
	training, err := f.folds.get(fold).training()
	return training, start, err
}

func (f *fitter) Scales(state model.State, penalties [][]string) (*model.Scales, error) {
	data, start, err := f.resume(model.AllData, state)
	if err != nil {
		return nil, err
	}
	errs, err := data.MeanSquaredErrors(start)
	if err != nil {
		return nil, err
	}
	scales := &model.Scales{Sigma: math.Sqrt(errs[0]), LambdaMax: make([][][]float64, start.Rank())}
	const exactShare = 1e-20
	if errs[0] <= exactShare*data.SumSquares()/float64(data.Count()) {
		scales.Sigma = 0
	}
	targets, err := data.Targets(start)
	if err != nil {
		return nil, err
	}
	var ws penalty.Workspace
	for r := range scales.LambdaMax {
		for m, names := range penalties {
			tops := make([]float64, len(names))
			for p, name := range names {
				if tops[p], err = ws.LambdaMax(f.penalties[m][name], targets[m][r].X, targets[m][r].W); err != nil {
					return nil, fmt.Errorf("mode %s, %s: %w", f.Data.Modes[m].Name, name, err)
				}
			}
			scales.LambdaMax[r] = append(scales.LambdaMax[r], tops)
		}
	}
	return scales, nil
}

func (f *fitter) candidate(setting model.Setting, rank int) solver.Candidate {
	candidate := make(solver.Candidate, rank)
	for r := range candidate {
		for m, choice := range setting.Row(r) {
			candidate[r] = append(candidate[r], solver.Term{Penalty: f.penalties[m][choice.Penalty], Lambda: choice.Lambda})
		}
	}
	return candidate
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
	data, start, err := f.resume(model.AllData, state)
	if err != nil {
		return nil, err
	}
	results, err := solver.FitBatch(ctx, data, start, []solver.Candidate{f.candidate(setting, start.Rank())}, f.settings)
	if err != nil {
		return nil, err
	}
	result := results[0]
	if result.Err != nil {
		return nil, fmt.Errorf("the fit to all the data failed: %w", result.Err)
	}
	fitted := &model.Fitted{Weights: result.Model.Weights, Sweeps: result.Sweeps, Converged: result.Converged}
	for _, from := range result.Order {
		fitted.Selected = append(fitted.Selected, setting.Row(from))
	}
	errs, err := data.MeanSquaredErrors(result.Model)
	if err != nil {
		return nil, err
	}
	if data.SumSquares() > 0 && result.Model.Weights[0] > 0 {
		fitted.VarianceExplained = 1 - errs[0]*float64(data.Count())/data.SumSquares()
	}
	fitted.Warnings = f.warnings(result, fitted.Selected)
	fitted.State, err = encode(result.Model)
	return fitted, err
}
