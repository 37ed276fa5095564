package alternating

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/ptd/ptd/internal/model"
	"github.com/ptd/ptd/internal/model/factor"
	"github.com/ptd/ptd/solver"
	"github.com/ptd/ptd/solver/penalty"
)

// targets returns the start for all the data, and its factors' targets.
func (f *Fitter) targets(ctx context.Context, state model.State) (Model, [][]solver.Target, error) {
	data, start, err := f.resume(model.AllData, state)
	if err != nil {
		return nil, nil, err
	}
	targets := make([][]solver.Target, len(f.Modes))
	for mode, columns := range start.Factors() {
		blocks, err := Blocks(ctx, data, mode, start)
		if err != nil {
			return nil, nil, err
		}
		targets[mode] = make([]solver.Target, Rank(start))
		for r, u := range columns {
			if parts := start.Parts(blocks[0], r); parts != nil {
				targets[mode][r] = blocks[0].column(u, parts).target()
			}
		}
	}
	return start, targets, nil
}

// Scales implements model.Fitter.
func (f *Fitter) Scales(ctx context.Context, state model.State) (*model.Scales, error) {
	start, targets, err := f.targets(ctx, state)
	if err != nil {
		return nil, err
	}
	unexplained, err := f.unexplained(ctx, start)
	if err != nil {
		return nil, err
	}
	return f.ScalesOf(targets, unexplained)
}

// Bounds implements model.Fitter.
func (f *Fitter) Bounds(ctx context.Context, state model.State, options model.Options) ([][][]float64, error) {
	_, targets, err := f.targets(ctx, state)
	if err != nil {
		return nil, err
	}
	return f.BoundsOf(targets, options), nil
}

// Probe implements model.Fitter.
func (f *Fitter) Probe(ctx context.Context, fold int, state model.State, setting model.Setting, options model.Options) (whole model.Score, _ [][][]model.Score, err error) {
	training, r, err := f.fit(ctx, fold, state, func(rank int) solver.Candidate { return f.Candidate(setting, rank) })
	if err != nil {
		return whole, nil, err
	}
	scores, err := f.score(ctx, fold, r)
	if err != nil {
		return whole, nil, err
	}
	heldOut, err := f.HeldOut(fold)
	if whole = scores[0]; err != nil || whole.Failure != "" {
		return whole, nil, err
	}
	up, terms := newUpdater(training), f.Terms(options)
	changes := factor.PerFactor(terms, func(_, _ int, terms []solver.Term) []float64 { return make([]float64, len(terms)) })
	for mode, columns := range r.Factors() {
		asked, err := Blocks(ctx, training, mode, r.Model)
		if err != nil {
			return whole, nil, err
		}
		wanted, err := Blocks(ctx, heldOut, mode, r.Model)
		if err != nil {
			return whole, nil, err
		}
		var earlier [][]float64
		for number, old := range columns {
			if parts := r.Parts(asked[0], number); parts != nil {
				up.probe(changes[number][mode], terms[number][mode], old, earlier, asked[0].column(old, parts), wanted[0].column(old, parts))
			}
			if r.Live(number, mode) {
				earlier = append(earlier, old)
			}
		}
	}
	return whole, factor.Probes(whole, changes), nil
}

// probe sets how each term's update of a column changes the held-out mean squared error.
func (up *updater) probe(changes []float64, terms []solver.Term, old []float64, earlier [][]float64, asked, wanted column) {
	var warm penalty.Warm
	target, cells := asked.target(), float64(up.data.Count())/up.data.Density()
	for o, term := range slices.Backward(terms) {
		u, _, err := up.shrink(term, target, &warm, earlier)
		if changes[o] = math.Inf(1); err == nil {
			changes[o] = wanted.cost(old, asked.steps(old, u, asked.reweighed(u))) / cells
		}
	}
}

// Adapt implements model.Fitter.
func (f *Fitter) Adapt(ctx context.Context, state model.State, options model.Options, sigma float64) (model.Setting, error) {
	_, r, err := f.fit(ctx, model.AllData, state, func(int) solver.Candidate { return f.Menus(options, sigma) })
	if err != nil {
		return nil, err
	}
	if r.err != nil {
		return nil, fmt.Errorf("the adaptive fit failed: %w", r.err)
	}
	return factor.Chosen(r.terms()), nil
}

// Align implements model.Fitter.
func (f *Fitter) Align(state, referenceState model.State) (model.State, error) {
	start, err := f.decode(state)
	if err != nil {
		return nil, err
	}
	reference, err := f.decode(referenceState)
	if err != nil {
		return nil, err
	}
	return f.Form.Align(start, reference).Arrays().State()
}

// Agreement implements model.Fitter. These models have no such check.
func (f *Fitter) Agreement(context.Context, model.State, model.Setting) ([][]float64, error) {
	return nil, nil
}
