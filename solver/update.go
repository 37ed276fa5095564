package solver

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// signedPasses is how many times the nonnegative coefficients are updated in turn, in place of a joint solution.
const signedPasses = 8

// modeUpdater updates one mode of a track.
type modeUpdater struct {
	*Updater
	targetX, targetW []float64
	earlier          [][]float64 // the mode's factors that this update has kept so far
	apart            bool        // whether the mode's slices were dealt out
	free, signed     []int       // the unpenalized components, without and with a sign constraint
	ridges           []float64   // each component's a, on the scale of a block's g
}

func newModeUpdater(data *Data, rank int) *modeUpdater {
	up := NewUpdater(data)
	return &modeUpdater{
		Updater: up,
		targetX: make([]float64, len(up.x)),
		targetW: make([]float64, len(up.x)),
		ridges:  make([]float64, rank),
	}
}

// target returns a component's, which is valid until the next call.
func (up *modeUpdater) target(b *block, r int) Target {
	target := Target{X: up.targetX[:b.size], W: up.targetW[:b.size]}
	b.target(r, up.density, target)
	return target
}

// update gives each component in turn a new factor and weight.
func (up *modeUpdater) update(t *track, b *block) error {
	b.setCoefficients(t.model)
	up.settleUnpenalized(t, b)
	up.apart = t.candidate().KeepsApart(b.mode)
	if up.apart {
		up.dealSlices(t, b)
	}
	up.earlier = up.earlier[:0]
	for r := range t.factors {
		if err := up.updateComponent(t, b, r); err != nil {
			return fmt.Errorf("mode %d, component %d: %w", b.mode+1, r+1, err)
		}
	}
	if t.descent != nil {
		t.descent.settleWeights(t, b)
	}
	return nil
}

func (up *modeUpdater) updateComponent(t *track, b *block, r int) error {
	u := t.model.Factors[b.mode][r]
	state := &t.factors[r][b.mode]
	target := up.target(b, r)
	ridge := up.ridge(t, t.model, b, r)
	avoided := up.earlier
	if up.apart {
		if taken := b.dealtToLater(r); taken != nil {
			avoided = append(slices.Clip(avoided), taken)
		}
	}
	err := up.Apply(u, state, Update{
		Mode:    b.mode,
		Sweeps:  t.sweeps,
		Term:    t.candidate()[r][b.mode],
		Target:  target,
		Ridge:   ridge,
		Earlier: avoided,
		Warm:    &t.warm[b.mode][r],
	})
	if err != nil {
		return err
	}
	weight := 0.0
	if !state.Removed {
		up.earlier = append(up.earlier, u)
		cost := 0.0
		if t.descent != nil {
			state.Cost /= up.data.normalizeObserved(b.mode, u)
			cost = t.otherCosts(r, b.mode) + state.Cost
			ridge = t.ridge // the weight takes the costs exactly, not through their bound
		}
		if !t.removedElsewhere(r, b.mode) {
			weight = up.Weight(b.mode, target, u, ridge, cost)
		}
	}
	if !isFinite(weight) {
		return errors.New("the weight overflowed")
	}
	t.model.Weights[r] = weight
	floats.ScaleTo(b.a[r], weight, u)
	return nil
}

// ridge returns the a of a component's next update, given its coefficients in a model's block.
func (up *modeUpdater) ridge(t *track, model *Model, b *block, r int) float64 {
	if t.descent != nil {
		weight := math.Sqrt(up.data.observedSquares(b.mode, b.a[r]))
		return DescentRidge(t.ridge, t.otherCosts(r, b.mode), weight)
	}
	// The paper's factors have unit norm over all slices, but the ridge counts only those with data.
	ridge := t.ridge
	for m, factors := range model.Factors {
		if ridge > 0 && m != b.mode && len(up.data.emptySlices()[m]) > 0 {
			ridge *= up.data.observedSquares(m, factors[r])
		}
	}
	return ridge
}

// settleUnpenalized brings the coefficients that have no penalty near their joint optimum,
// which is cheap beside a sweep.
func (up *modeUpdater) settleUnpenalized(t *track, b *block) {
	up.free = up.free[:0]
	up.signed = up.signed[:0]
	for r, terms := range t.candidate() {
		term := terms[b.mode]
		if !term.unpenalized() || t.removedElsewhere(r, b.mode) {
			continue
		}
		up.ridges[r] = up.density * up.ridge(t, t.model, b, r)
		switch {
		case !isFinite(up.ridges[r]): // it has died, and only its own update can revive it
		case term.nonnegative():
			up.signed = append(up.signed, r)
		default:
			up.free = append(up.free, r)
		}
	}
	if len(up.free) > 1 {
		b.solveJointly(up.free, up.ridges)
	}
	if len(up.signed) > 1 {
		for range signedPasses {
			for _, r := range up.signed {
				b.solveNonnegative(r, up.ridges[r])
			}
		}
	}
}
