package solver

import (
	"math"
	"slices"

	"github.com/ptd/ptd/internal/kernel"
)

// Target is what the data asks of one factor while the rest of the model stays fixed.
// Up to a constant, the sum of squared errors of a = d·u is ρ·Σ Wᵢ(Xᵢ − aᵢ)², where ρ
// is the set's share of all cells. The factor's update is the proximal map at X.
type Target struct {
	X []float64
	// W is near 1, and 0 for a slice with no data.
	W []float64
}

func newTarget(size int) Target { return Target{X: make([]float64, size), W: make([]float64, size)} }

// Weight returns the d ≥ 0 for which d·u is nearest to the target.
func (t Target) Weight(u []float64) float64 {
	along, length := t.project(u)
	if length == 0 {
		return 0
	}
	return math.Max(0, along/length)
}

// project returns Σ W·X·u and Σ W·u².
func (t Target) project(u []float64) (along, length float64) {
	return kernel.WeightedDot(u, t.X, t.W), kernel.WeightedDot(u, u, t.W)
}

// evened returns the target with a ridge on the slices that have almost no weight. Constraints can leave a component's
// other factors near 0 in all of a slice's cells, and rounding then keeps a proximal map from certifying its answer.
func (t Target) evened() Target {
	const leastShare = 1e-6 // of the largest weight; the ridge is no more than that
	least := leastShare * slices.Max(t.W)
	even := Target{X: slices.Clone(t.X), W: slices.Clone(t.W)}
	for i, w := range t.W {
		if w > 0 && w < least {
			even.X[i] *= w / least
			even.W[i] = least
		}
	}
	return even
}

// distance returns Σ Wᵢ(Xᵢ − d·uᵢ)².
func (t Target) distance(u []float64, d float64) (sum float64) {
	for i, v := range u {
		sum += t.W[i] * (t.X[i] - d*v) * (t.X[i] - d*v)
	}
	return sum
}

// cost returns λ‖Dz‖₁ for a z that is a proximal map at the target. No multiple of z is better, so that is
// Σ W·(X − z)·z. This form escapes the rounding in Dz, which a large λ would magnify, and holds for
// the best values in slices with no data, whichever the workspace put there.
func (t Target) cost(z []float64) (sum float64) {
	x, w := t.X[:len(z)], t.W[:len(z)]
	for i, v := range z {
		sum += w[i] * (x[i] - v) * v
	}
	return max(0, sum)
}

// Targets returns the target of each of the model's factors, indexed like Model.Factors.
func (d *Data) Targets(model *Model) ([][]Target, error) {
	if err := d.accepts(model); err != nil {
		return nil, err
	}
	targets := make([][]Target, len(d.shape))
	for m, block := range d.blocks(model) {
		for r := range model.Rank() {
			target := newTarget(block.size)
			block.target(r, d.Density(), target)
			targets[m] = append(targets[m], target)
		}
	}
	return targets, nil
}

// blocks returns one model's block in each mode, with its coefficients set.
func (d *Data) blocks(model *Model) []*block {
	l := newLanes(d, model.Rank())
	defer l.release()
	l.assign([]*Model{model})
	for m := range d.shape {
		l.contract(m)
		l.block(0).setCoefficients(model)
	}
	return l.blocks
}
