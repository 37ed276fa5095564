package solver

import (
	"fmt"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/ptd/ptd/solver/penalty"
)

// updater applies the penalized update to one mode of a track.
type updater struct {
	density      float64
	negligible   float64 // a norm of z that is only rounding
	prox         penalty.Workspace
	x, w, z      []float64
	earlier      [][]float64 // the mode's factors that this update has kept so far
	free, signed []int       // the unpenalized components, without and with a sign constraint
}

func newUpdater(data *Data) updater {
	longest := slices.Max(data.shape)
	return updater{
		density: data.Density(), negligible: 1e-12 * data.norm(), prox: penalty.Workspace{SmoothGaps: true},
		x: make([]float64, longest), w: make([]float64, longest), z: make([]float64, longest),
	}
}

// update sets, for each component in turn, u = z/‖z‖ with z the proximal map at
// its target, and d to the least-squares weight of that u.
func (up *updater) update(t *track, b *block, candidate Candidate) error {
	b.setCoefficients(t.model)
	size := len(b.a[0])
	target, z := Target{X: up.x[:size], W: up.w[:size]}, up.z[:size]
	up.settleUnpenalized(t, b, candidate, target)
	up.earlier = up.earlier[:0]
	for r, terms := range candidate {
		u := t.model.Factors[b.mode][r]
		b.target(r, up.density, target)
		if err := up.shrink(t, r, b.mode, terms[b.mode], z, target); err != nil {
			return fmt.Errorf("mode %d, component %d: %w", b.mode+1, r+1, err)
		}
		norm := normalize(z)
		// A removed component keeps its old factor, so that it can come back.
		weight, removed := 0.0, norm <= up.negligible
		t.removed[r][b.mode] = removed
		if !removed {
			copy(u, z)
			up.earlier = append(up.earlier, u)
			if !t.removedElsewhere(r, b.mode) {
				weight = target.Weight(u)
			}
		}
		if !isFinite(norm) || !isFinite(weight) {
			return fmt.Errorf("mode %d, component %d: the factor overflowed", b.mode+1, r+1)
		}
		t.model.Weights[r] = weight
		floats.ScaleTo(b.a[r], weight, u)
	}
	return nil
}

// shrink sets z to the proximal map at the target, and notes the term that it used.
func (up *updater) shrink(t *track, r, mode int, term Term, z []float64, target Target) (err error) {
	used := &t.terms[r][mode]
	if term.Menu == nil {
		*used = term
	} else if t.sweeps < adaptiveSweeps {
		if *used, err = term.Menu.Choose(&up.prox, target, up.density); err != nil {
			return err
		}
		used.Orthogonal = term.Orthogonal
	}
	used.Lambda, err = used.Apply(&up.prox, z, target, &t.warm[mode][r], up.earlier...)
	return err
}

// settleUnpenalized brings the coefficients that have no penalty near their joint optimum, which is cheap beside a sweep.
func (up *updater) settleUnpenalized(t *track, b *block, candidate Candidate, target Target) {
	up.free, up.signed = up.free[:0], up.signed[:0]
	for r, terms := range candidate {
		switch term := terms[b.mode]; {
		case !term.unpenalized() || t.removedElsewhere(r, b.mode):
		case term.nonnegative():
			up.signed = append(up.signed, r)
		default:
			up.free = append(up.free, r)
		}
	}
	if len(up.free) > 1 {
		b.solveJointly(up.free)
	}
	const signedPasses = 8
	for pass := 0; pass < signedPasses && len(up.signed) > 1; pass++ {
		for _, r := range up.signed {
			b.target(r, up.density, target)
			for i, x := range target.X {
				b.a[r][i] = max(0, x)
			}
		}
	}
}
