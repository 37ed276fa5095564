package solver

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/ptd/ptd/solver/penalty"
)

// updater applies the penalized update to one mode of a track.
type updater struct {
	density    float64
	negligible float64 // a norm of z that is only rounding
	prox       penalty.Workspace
	x, w, z    []float64
	free       []int
}

func newUpdater(data *Data) updater {
	longest := slices.Max(data.shape)
	return updater{
		density: data.density(), negligible: 1e-12 * data.norm(), prox: penalty.Workspace{SmoothGaps: true},
		x: make([]float64, longest), w: make([]float64, longest), z: make([]float64, longest),
	}
}

// update sets, for each component in turn, u = z/‖z‖ with z the proximal map at
// its target, and d to the least-squares weight of that u.
func (up *updater) update(t *track, b *block, candidate Candidate) error {
	b.setCoefficients(t.model)
	up.free = up.free[:0]
	for r, terms := range candidate {
		if terms[b.mode].inactive() && !t.removedElsewhere(r, b.mode) {
			up.free = append(up.free, r)
		}
	}
	if len(up.free) > 1 {
		b.solveJointly(up.free)
	}
	size := len(b.a[0])
	target, z := Target{X: up.x[:size], W: up.w[:size]}, up.z[:size]
	for r, terms := range candidate {
		term, u := terms[b.mode], t.model.Factors[b.mode][r]
		b.target(r, up.density, target)
		if err := up.prox.Prox(term.penalty(), z, target.X, target.W, term.Lambda, &t.warm[b.mode][r]); err != nil {
			return fmt.Errorf("mode %d, component %d: %w", b.mode+1, r+1, err)
		}
		norm := normalize(z)
		// A removed component keeps its old factor, so that it can come back.
		weight, removed := 0.0, norm <= up.negligible
		t.removed[r][b.mode] = removed
		if !removed {
			copy(u, z)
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

// Weight returns the d ≥ 0 for which d·u is nearest to the target.
func (t Target) Weight(u []float64) float64 {
	along, length := 0.0, 0.0
	for i, v := range u {
		wv := t.W[i] * v
		along, length = along+wv*t.X[i], length+wv*v
	}
	if length == 0 {
		return 0
	}
	return math.Max(0, along/length)
}
