package cp

import (
	"context"
	"errors"
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/ptd/ptd/internal/model"
	"github.com/ptd/ptd/solver"
	"github.com/ptd/ptd/solver/penalty"
)

// perFactor applies f to the item of each component and mode.
func perFactor[From, To any](items [][]From, f func(r, m int, item From) To) [][]To {
	results := make([][]To, len(items))
	for r, row := range items {
		for m, item := range row {
			results[r] = append(results[r], f(r, m, item))
		}
	}
	return results
}

func (f *fitter) terms(_, mode int, choices []model.Choice) (terms []solver.Term) {
	for _, choice := range choices {
		terms = append(terms, f.term(mode, choice))
	}
	return terms
}

func (f *fitter) Scales(state model.State) (*model.Scales, error) {
	data, start, err := f.resume(model.AllData, state)
	if err != nil {
		return nil, err
	}
	unexplained, err := f.unexplained(model.AllData, start)
	if err != nil {
		return nil, err
	}
	observed, err := f.folds.get(model.AllData).training()
	if err != nil {
		return nil, err
	}
	scales := &model.Scales{LambdaMax: make([][][]float64, start.Rank())}
	if exactShare := 1e-20; unexplained > exactShare {
		scales.Sigma = math.Sqrt(unexplained * observed.SumSquares() / float64(observed.Count()))
	}
	targets, err := data.Targets(start)
	if err != nil {
		return nil, err
	}
	var ws penalty.Workspace
	for m, structure := range f.Structures {
		structure.Nonnegative = false // which changes λ_max little, and makes it a search
		penalties, err := structure.Build(f.Data.Modes[m])
		if err != nil {
			return nil, err
		}
		for r := range scales.LambdaMax {
			tops := make([]float64, len(structure.Penalties))
			for p, name := range structure.Penalties {
				if tops[p], err = topLambda(&ws, penalties[name], targets[m][r]); err != nil {
					return nil, fmt.Errorf("mode %s, %s: %w", f.Data.Modes[m].Name, name, err)
				}
			}
			scales.LambdaMax[r] = append(scales.LambdaMax[r], tops)
		}
	}
	return scales, nil
}

// topLambda returns λ_max, or where an ill-conditioned D puts that out of the solver's reach, about the largest λ within it.
func topLambda(ws *penalty.Workspace, p penalty.Penalty, target solver.Target) (float64, error) {
	top, err := ws.LambdaMax(p, target.X, target.W)
	if !errors.Is(err, penalty.ErrNotConverged) {
		return top, err
	}
	z, squares := make([]float64, len(target.X)), 0.0
	for i, weight := range target.W {
		if weight > 0 {
			z[i], squares = target.X[i], squares+weight*target.X[i]*target.X[i]
		}
	}
	const ratio, rungs = 4, 30
	for rung, lambda := 0, 1e-3*squares/p.Norm(z); rung < rungs && ws.Prox(p, z, target.X, target.W, lambda, nil) == nil; rung++ {
		top, lambda, err = lambda/ratio, lambda*ratio, nil // a rung is spared, since a fold's fit may be harder
	}
	return top, err
}

func (f *fitter) Bounds(state model.State, options model.Options) ([][][]float64, error) {
	data, start, err := f.resume(model.AllData, state)
	if err != nil {
		return nil, err
	}
	targets, err := data.Targets(start)
	if err != nil {
		return nil, err
	}
	ws := penalty.Workspace{SmoothGaps: true}
	return perFactor(options, func(r, m int, choices []model.Choice) []float64 {
		target := targets[m][r]
		bounds, z := make([]float64, len(choices)), make([]float64, len(target.X))
		for i, choice := range choices {
			p := f.penalties[m][choice.Penalty]
			if ws.Prox(p, z, target.X, target.W, choice.Lambda, nil) == nil && floats.Norm(z, 2) > 0 {
				bounds[i] = ws.Roughness(p, z, target.W) / floats.Norm(z, 2)
			}
		}
		return bounds
	}), nil
}

func (f *fitter) Probe(ctx context.Context, fold int, state model.State, setting model.Setting, options model.Options) (model.Score, [][][]model.Score, error) {
	training, result, err := f.fit(ctx, fold, state, func(rank int) solver.Candidate { return f.candidate(setting, rank) })
	if err != nil {
		return model.Score{}, nil, err
	}
	scores, err := f.scoreResults(fold, []solver.Result{result})
	if err != nil {
		return model.Score{}, nil, err
	}
	whole := scores[0]
	if whole.Failure != "" {
		return whole, nil, nil
	}
	heldOut, err := f.folds.get(fold).heldOut()
	if err != nil {
		return whole, nil, err
	}
	changes, err := solver.Probe(ctx, training, heldOut, inCandidateOrder(result), perFactor(options, f.terms))
	return whole, perFactor(changes, func(_, _ int, changes []float64) []model.Score {
		probes := make([]model.Score, len(changes))
		for i, change := range changes {
			if probes[i].MSE = max(0, whole.MSE+change); math.IsInf(probes[i].MSE, 1) {
				probes[i] = model.Score{Failure: "the update failed numerically"}
			}
		}
		return probes
	}), err
}

func (f *fitter) Adapt(ctx context.Context, state model.State, options model.Options, sigma float64) (model.Setting, error) {
	menus := perFactor(options, func(r, m int, choices []model.Choice) solver.Term {
		return solver.Term{Menu: &solver.Menu{Terms: f.terms(r, m, choices), Sigma: sigma}}
	})
	_, result, err := f.fit(ctx, model.AllData, state, func(int) solver.Candidate { return menus })
	if err != nil {
		return nil, err
	}
	if result.Err != nil {
		return nil, fmt.Errorf("the adaptive fit failed: %w", result.Err)
	}
	return perFactor(result.Terms, func(_, _ int, term solver.Term) model.Choice {
		if term.Bound > 0 {
			term.Lambda = 0
		}
		return model.Choice{Penalty: term.Penalty.String(), Lambda: term.Lambda, Bound: term.Bound}
	}), nil
}

// Align pairs the most alike components first.
func (f *fitter) Align(state, referenceState model.State) (model.State, error) {
	start, err := decode(state, f.Data.Shape())
	if err != nil {
		return nil, err
	}
	reference, err := decode(referenceState, f.Data.Shape())
	if err != nil {
		return nil, err
	}
	places := match(reference, start)
	return encode(reordered(start, places), f.Data.Shape())
}

// match returns, for each component of a, the one of b that it is paired with.
func match(a, b *solver.Model) (partners []int) {
	rank := a.Rank()
	alike := make([]float64, rank*rank)
	for pair := range alike {
		alike[pair] = math.Abs(cosine(a, pair/rank, b, pair%rank))
	}
	partners = make([]int, rank)
	for range rank {
		best := floats.MaxIdx(alike)
		partners[best/rank] = best % rank
		for i := range rank {
			alike[best/rank*rank+i], alike[i*rank+best%rank] = -1, -1
		}
	}
	return partners
}

func cosine(a *solver.Model, r int, b *solver.Model, s int) float64 {
	product := 1.0
	for m, factors := range a.Factors {
		product *= floats.Dot(factors[r], b.Factors[m][s])
	}
	return product
}

func inCandidateOrder(result solver.Result) *solver.Model {
	places := make([]int, len(result.Order))
	for place, from := range result.Order {
		places[from] = place
	}
	return reordered(result.Model, places)
}

// reordered returns the model whose component r is m's component from[r]. They share their factors.
func reordered(m *solver.Model, from []int) *solver.Model {
	o := &solver.Model{Factors: make([][][]float64, len(m.Factors))}
	for _, r := range from {
		o.Weights = append(o.Weights, m.Weights[r])
		for mode, factors := range m.Factors {
			o.Factors[mode] = append(o.Factors[mode], factors[r])
		}
	}
	return o
}
