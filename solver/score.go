package solver

import (
	"errors"
	"slices"
)

// MeanSquaredErrors returns each model's mean squared error on the set. The models must all have one rank.
// Neighbours that differ only in their weights and last mode, as after a batch's first sweep, share their sums.
func (d *Data) MeanSquaredErrors(models ...*Model) ([]float64, error) {
	if len(models) == 0 {
		return nil, nil
	}
	var families [][]*Model // each with one block in the last mode
	for _, model := range models {
		if err := d.accepts(model); err != nil {
			return nil, err
		}
		if model.Rank() != models[0].Rank() {
			return nil, errors.New("solver: the models differ in rank")
		}
		if last := len(families) - 1; last >= 0 {
			if same := onFactorsOf(families[last][0], model); same != nil {
				families[last] = append(families[last], same)
				continue
			}
		}
		families = append(families, []*Model{model})
	}
	l := newLanes(d, models[0].Rank())
	defer l.release()
	errs := make([]float64, 0, len(models))
	for first, end := range evenGroups(len(families), d.widestBatch(l.rank)) {
		var seated []*Model
		for _, family := range families[first:end] {
			seated = append(seated, family[0])
		}
		l.assign(seated)
		l.contract(len(d.shape) - 1)
		for slot, family := range families[first:end] {
			block := l.block(slot)
			for _, model := range family {
				errs = append(errs, d.meanSquaredError(block, model))
			}
		}
	}
	return errs, nil
}

// onFactorsOf rewrites a model with another's factors in all modes but the last, or returns nil if they differ
// by more than the signs that the canonical form chose. Those go into the weights.
func onFactorsOf(other, model *Model) *Model {
	opposite := func(a, b float64) bool { return a == -b }
	weights := slices.Clone(model.Weights)
	last := len(model.Factors) - 1
	for m, factors := range model.Factors[:last] {
		for r, u := range factors {
			if slices.Equal(u, other.Factors[m][r]) {
				continue
			}
			if !slices.EqualFunc(u, other.Factors[m][r], opposite) {
				return nil
			}
			weights[r] = -weights[r]
		}
	}
	return &Model{Weights: weights, Factors: append(slices.Clone(other.Factors[:last]), model.Factors[last])}
}

func (d *Data) meanSquaredError(b *block, model *Model) float64 {
	// Σy² − 2Σyŷ + Σŷ² cancels when the fit is nearly exact, and is then summed directly.
	const trustedShare = 1e-6
	sum := d.SumSquares() - b.explained(model)
	if sum < trustedShare*d.SumSquares() && d.layout.Stored() == d.Count() {
		sum = d.sumSquaredResiduals(model)
	}
	return max(0, sum) / float64(d.Count())
}

func (d *Data) sumSquaredResiduals(model *Model) float64 {
	sum := 0.0
	index := make([]int, len(d.shape))
	for cell, y := range d.layout.All() {
		for m, size := range slices.Backward(d.shape) {
			index[m] = cell % size
			cell /= size
		}
		residual := y - model.At(index...)
		sum += residual * residual
	}
	return sum
}
