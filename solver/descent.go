package solver

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// objectiveRounding is the share of the objective by which it may seem to rise through rounding alone.
const objectiveRounding = 1e-13

// descent is what a track needs besides under [Descent].
//
// Its factors have unit norm over the slices that have data. If the others counted, a penalty's bridge over
// them would change the weights, and with them the objective, unseen by the update.
//
// A factor costs nothing until its first update. The start's are rough, and under a strong λ their
// cost would remove every component before it could be smoothed.
type descent struct {
	data    *Data
	weights weightProblem // of the last mode updated
	// objective is F, less the constant Σy²/(2ρ), after the last mode updated.
	objective float64

	// These are of the track's kept model.
	keptObjective float64
	keptFactors   [][]FactorState
	finalWeights  []float64
}

// beginDescent makes a new track one of descent.
func (t *track) beginDescent(data *Data) {
	t.descent = newDescent(t.factors)
	t.descent.data = data
	for m, factors := range t.model.Factors {
		for r, u := range factors {
			t.model.Weights[r] *= data.normalizeObserved(m, u)
		}
	}
}

func newDescent(factors [][]FactorState) *descent {
	return &descent{keptFactors: cloneTable(factors), finalWeights: make([]float64, len(factors))}
}

func (d *descent) clone() *descent {
	if d == nil {
		return nil
	}
	c := *d
	c.weights = weightProblem{}
	c.keptFactors = cloneTable(d.keptFactors)
	c.finalWeights = slices.Clone(d.finalWeights)
	return &c
}

// normalizeObserved scales u to unit norm over a mode's slices that have data, and returns the norm that it had there.
// It leaves alone a unit vector that is zero on them all, and returns 1.
func (d *Data) normalizeObserved(mode int, u []float64) float64 {
	if len(d.emptySlices()[mode]) == 0 {
		return 1
	}
	norm := math.Sqrt(d.observedSquares(mode, u))
	if norm == 0 {
		return 1
	}
	floats.Scale(1/norm, u)
	return norm
}

// normalize scales the unit factors of an extrapolated model as descent needs them.
func (d *descent) normalize(model *Model) {
	for m, factors := range model.Factors {
		for _, u := range factors {
			d.data.normalizeObserved(m, u)
		}
	}
}

// otherCosts sums λ‖Du‖₁ over a component's factors in all modes but one.
func (t *track) otherCosts(r, mode int) (sum float64) {
	for m := range t.factors[r] {
		if m != mode {
			sum += t.factors[r][m].Cost
		}
	}
	return sum
}

// settleWeights minimizes the objective over all the live components' weights together, and notes its value.
func (d *descent) settleWeights(t *track, b *block) {
	p := &d.weights
	p.set(b, t.model.Factors[b.mode], d.data.Density(), t.ridge)
	for r := range t.factors {
		p.costs[r] = t.otherCosts(r, b.mode) + t.factors[r][b.mode].Cost
	}
	p.minimize(t.model.Weights)
	d.objective = p.objective(t.model.Weights)
}

// rose reports whether the objective is above that of the kept model.
func (d *descent) rose() bool {
	return d.objective > d.keptObjective+objectiveRounding*math.Abs(d.keptObjective)
}

// drifts reports whether a sweep of descent only made the components cancel further, for a fall in the objective
// that is under the tolerance. With no penalty or ridge there may be no minimum, and they would grow for ever.
func (t *track) drifts(cancellation, tolerance float64) bool {
	d := t.descent
	if d == nil || t.sweeps == 1 || !t.momentum.cancelling(t, cancellation) {
		return false
	}
	fall := d.keptObjective - d.objective
	whole := d.objective + d.data.SumSquares()/(2*d.data.Density())
	return fall >= 0 && fall < tolerance*whole
}

// keep records that the track's model is now the kept one. The final weights are free of
// the costs, so that the penalties shape the factors but do not shrink the fit.
func (d *descent) keep(t *track) {
	d.keptObjective = d.objective
	copyTable(d.keptFactors, t.factors)
	copy(d.finalWeights, t.model.Weights)
	clear(d.weights.costs)
	d.weights.minimize(d.finalWeights)
}
