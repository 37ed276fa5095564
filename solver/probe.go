package solver

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/ptd/ptd/solver/penalty"
)

// Probe scores other terms for one factor at a time, while the rest of the model stays
// fixed. For each of terms[r][m] it updates component r in mode m on the training cells,
// and returns the change in the mean squared error on the held-out ones, or +Inf if the
// update fails. However many terms there are, it reads the cells only twice.
//
// It takes the paper's update, with no ridge. [Run.Probe] takes that of a run.
func Probe(ctx context.Context, training, heldOut *Data, model *Model, terms [][][]Term) ([][][]float64, error) {
	if err := training.accepts(model); err != nil {
		return nil, err
	}
	t := &track{kept: model, factors: newTable[FactorState](model.Rank(), len(model.Factors))}
	return probe(ctx, training, heldOut, t, terms)
}

// Probe is [Probe] under the run's own iteration and ridge, with components in its candidate's order.
// Each change is from the error of the run's result to that which it would have after the one update.
func (r *Run) Probe(ctx context.Context, training, heldOut *Data, terms [][][]Term) ([][][]float64, error) {
	if r.track == nil {
		return nil, errors.New("solver: a run must have a sweep before it is probed")
	}
	if r.track.err != nil {
		return nil, r.track.err
	}
	return probe(ctx, training, heldOut, r.track, terms)
}

func probe(ctx context.Context, training, heldOut *Data, t *track, terms [][][]Term) ([][][]float64, error) {
	if err := errors.Join(training.hasShapeOf(t.kept), heldOut.hasShapeOf(t.kept)); err != nil {
		return nil, err
	}
	if err := checkOptions(terms, t.kept); err != nil {
		return nil, err
	}
	p := prober{modeUpdater: newModeUpdater(training, t.kept.Rank()), track: t, heldOut: heldOut}
	changes := newTable[[]float64](len(terms), len(training.shape))
	wanted := heldOut.blocks(t.kept)
	for m, asked := range training.blocks(t.kept) {
		p.asked = asked
		p.wanted = wanted[m]
		for r := range terms {
			if err := ctx.Err(); err != nil {
				return nil, err
			}
			changes[r][m] = p.probeFactor(r, terms[r][m])
		}
	}
	return changes, nil
}

func checkOptions(terms [][][]Term, model *Model) error {
	shape := model.Shape()
	lacksModes := func(modes [][]Term) bool { return len(modes) != len(shape) }
	if len(terms) != model.Rank() || slices.ContainsFunc(terms, lacksModes) {
		return fmt.Errorf("solver: a probe needs terms for each of %d components and %d modes", model.Rank(), len(shape))
	}
	for r, modes := range terms {
		for m, options := range modes {
			for o, term := range options {
				if term.Menu != nil || term.check(shape[m]) != nil {
					return fmt.Errorf("solver: term %d of component %d in mode %d cannot be probed", o+1, r+1, m+1)
				}
			}
		}
	}
	return nil
}

// prober probes the factors of a track's kept model, one mode at a time.
type prober struct {
	*modeUpdater
	track         *track
	heldOut       *Data
	asked, wanted *block // the mode's, on the training cells and on the held-out ones
}

// probeFactor returns the change in the held-out error under each option for a component's factor.
func (p *prober) probeFactor(r int, options []Term) []float64 {
	model, mode := p.track.kept, p.asked.mode
	update := Update{
		Mode:   mode,
		Target: p.target(p.asked, r),
		Ridge:  p.ridge(p.track, model, p.asked, r),
		Warm:   new(penalty.Warm),
	}
	for s, u := range model.Factors[mode][:r] {
		if model.Weights[s] > 0 {
			update.Earlier = append(update.Earlier, u)
		}
	}
	score := p.paperScorer(r, update.Target, update.Ridge)
	if p.track.descent != nil {
		score = p.descentScorer(r, update.Target)
	}
	u := make([]float64, p.asked.size)
	changes := slices.Repeat([]float64{math.Inf(1)}, len(options))
	for o, term := range slices.Backward(options) { // few knots first, which is the cheaper way
		var state FactorState
		update.Term = term
		clear(u)
		if err := p.Apply(u, &state, update); err != nil {
			continue
		}
		if change := score(u, state) / float64(p.heldOut.cells); isFinite(change) {
			changes[o] = change
		}
	}
	return changes
}

// scorer returns the change in the held-out sum of squares, over ρ, when a component takes the factor u.
type scorer func(u []float64, state FactorState) float64

func (p *prober) paperScorer(r int, asked Target, ridge float64) scorer {
	model, mode := p.track.kept, p.asked.mode
	wanted := newTarget(p.wanted.size)
	p.wanted.target(r, p.heldOut.Density(), wanted)
	current := wanted.distance(model.Factors[mode][r], model.Weights[r])
	return func(u []float64, _ FactorState) float64 {
		return wanted.distance(u, p.Weight(mode, asked, u, ridge, 0)) - current
	}
}

// descentScorer sets all the final weights afresh, as the end of a fit would.
func (p *prober) descentScorer(r int, asked Target) scorer {
	t := p.track
	mode := p.asked.mode
	factors := slices.Clone(t.kept.Factors[mode])
	var onTraining, onHeldOut weightProblem
	onTraining.set(p.asked, factors, p.density, t.ridge)
	onHeldOut.set(p.wanted, factors, p.heldOut.Density(), 0)
	current := onHeldOut.objective(t.descent.finalWeights)
	weights := make([]float64, len(factors))
	return func(u []float64, state FactorState) float64 {
		cost := t.otherCosts(r, mode) + state.Cost/p.data.normalizeObserved(mode, u)
		copy(weights, t.kept.Weights)
		weights[r] = 0
		if !t.removedElsewhere(r, mode) {
			weights[r] = p.Weight(mode, asked, u, t.ridge, cost)
		}
		factors[r] = u
		onTraining.setComponent(p.asked, factors, r, len(factors), p.density, t.ridge)
		onHeldOut.setComponent(p.wanted, factors, r, len(factors), p.heldOut.Density(), 0)
		onTraining.minimize(weights)
		return 2 * (onHeldOut.objective(weights) - current)
	}
}
