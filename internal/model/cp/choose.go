package cp

import (
	"context"
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/ptd/ptd/internal/model"
	"github.com/ptd/ptd/internal/model/factor"
	"github.com/ptd/ptd/solver"
)

// targets returns the start for all the data, and its factors' targets.
func (f *fitter) targets(state model.State) (*solver.Model, [][]solver.Target, error) {
	data, start, err := f.resume(model.AllData, state)
	if err != nil {
		return nil, nil, err
	}
	targets, err := data.Targets(start)
	return start, targets, err
}

func (f *fitter) Scales(_ context.Context, state model.State) (*model.Scales, error) {
	start, targets, err := f.targets(state)
	if err != nil {
		return nil, err
	}
	unexplained, err := f.unexplained(model.AllData, start)
	if err != nil {
		return nil, err
	}
	return f.ScalesOf(targets, unexplained)
}

func (f *fitter) Bounds(_ context.Context, state model.State, options model.Options) ([][][]float64, error) {
	_, targets, err := f.targets(state)
	if err != nil {
		return nil, err
	}
	return f.BoundsOf(targets, options), nil
}

func (f *fitter) Probe(ctx context.Context, fold int, state model.State, setting model.Setting, options model.Options) (model.Score, [][][]model.Score, error) {
	training, result, err := f.fit(ctx, fold, state, func(rank int) solver.Candidate { return f.Candidate(setting, rank) })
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
	heldOut, err := f.HeldOut(fold)
	if err != nil {
		return whole, nil, err
	}
	changes, err := solver.Probe(ctx, training, heldOut, inCandidateOrder(result), f.Terms(options))
	return whole, factor.Probes(whole, changes), err
}

func (f *fitter) Adapt(ctx context.Context, state model.State, options model.Options, sigma float64) (model.Setting, error) {
	_, result, err := f.fit(ctx, model.AllData, state, func(int) solver.Candidate { return f.Menus(options, sigma) })
	if err != nil {
		return nil, err
	}
	if result.Err != nil {
		return nil, fmt.Errorf("the adaptive fit failed: %w", result.Err)
	}
	return factor.Chosen(result.Terms), nil
}

// Align pairs the most alike components first.
func (f *fitter) Align(state, referenceState model.State) (model.State, error) {
	start, err := f.decode(state)
	if err != nil {
		return nil, err
	}
	reference, err := f.decode(referenceState)
	if err != nil {
		return nil, err
	}
	return Encode(Reordered(start, Match(reference, start)), f.Shape()).State()
}

// Match returns, for each component of a, the one of b that it is paired with.
func Match(a, b *solver.Model) (partners []int) {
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
	return Reordered(result.Model, places)
}

// Reordered returns the model whose component r is m's component from[r]. They share their factors.
func Reordered(m *solver.Model, from []int) *solver.Model {
	o := &solver.Model{Factors: make([][][]float64, len(m.Factors))}
	for _, r := range from {
		o.Weights = append(o.Weights, m.Weights[r])
		for mode, factors := range m.Factors {
			o.Factors[mode] = append(o.Factors[mode], factors[r])
		}
	}
	return o
}
