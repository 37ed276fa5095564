package solver

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/ptd/ptd/solver/penalty"
)

// Target is what the data asks of one factor while the rest of the model stays fixed.
// Up to a constant, the sum of squared errors of a = d·u is ρ·Σ Wᵢ(Xᵢ − aᵢ)², where ρ
// is the set's share of all cells. The factor's update is the proximal map at X.
type Target struct {
	X []float64
	// W is near 1, and 0 for a slice with no data.
	W []float64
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

// distance returns Σ Wᵢ(Xᵢ − d·uᵢ)².
func (t Target) distance(u []float64, d float64) (sum float64) {
	for i, v := range u {
		sum += t.W[i] * (t.X[i] - d*v) * (t.X[i] - d*v)
	}
	return sum
}

// Targets returns the target of each of the model's factors, indexed like Model.Factors.
func (d *Data) Targets(model *Model) ([][]Target, error) {
	if err := d.accepts(model); err != nil {
		return nil, err
	}
	l := newLanes(d, model.Rank())
	defer l.release()
	l.assign([]*Model{model})
	targets := make([][]Target, len(d.shape))
	for m, size := range d.shape {
		l.contract(m)
		block := l.block(0)
		block.setCoefficients(model)
		for r := range model.Rank() {
			target := Target{X: make([]float64, size), W: make([]float64, size)}
			block.target(r, d.Density(), target)
			targets[m] = append(targets[m], target)
		}
	}
	return targets, nil
}

// Probe scores other terms for one factor at a time, while the rest of the model stays
// fixed. For each of terms[r][m] it updates component r in mode m on the training cells,
// and returns the change in the mean squared error on the held-out ones, or +Inf if the
// update fails. However many terms there are, it reads the cells only twice.
func Probe(ctx context.Context, training, heldOut *Data, model *Model, terms [][][]Term) ([][][]float64, error) {
	asked, err := training.Targets(model)
	if err != nil {
		return nil, err
	}
	wanted, err := heldOut.Targets(model)
	if err != nil {
		return nil, err
	}
	if len(terms) != model.Rank() || slices.ContainsFunc(terms, func(modes [][]Term) bool { return len(modes) != len(asked) }) {
		return nil, fmt.Errorf("solver: a probe needs terms for each of %d components and %d modes", model.Rank(), len(asked))
	}
	up := newUpdater(training)
	changes := make([][][]float64, len(terms))
	for r, modes := range terms {
		for m, options := range modes {
			var warm penalty.Warm
			var earlier [][]float64
			for s, u := range model.Factors[m][:r] {
				if model.Weights[s] > 0 {
					earlier = append(earlier, u)
				}
			}
			z, change := up.z[:len(asked[m][r].X)], make([]float64, len(options))
			current := wanted[m][r].distance(model.Factors[m][r], model.Weights[r])
			for o, term := range slices.Backward(options) {
				if err := ctx.Err(); err != nil {
					return nil, err
				}
				if change[o] = math.Inf(1); term.Menu != nil || term.check(len(z)) != nil {
					return nil, fmt.Errorf("solver: term %d of component %d in mode %d cannot be probed", o+1, r+1, m+1)
				}
				if _, err := term.Apply(&up.prox, z, asked[m][r], &warm, earlier...); err != nil {
					continue
				}
				if normalize(z) <= up.negligible {
					clear(z)
				}
				if v := (wanted[m][r].distance(z, asked[m][r].Weight(z)) - current) / float64(heldOut.cells); isFinite(v) {
					change[o] = v
				}
			}
			changes[r] = append(changes[r], change)
		}
	}
	return changes, nil
}
