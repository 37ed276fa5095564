package fill

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/ptd/ptd/solver/tensor"
)

// Baselines has each fold's mean squared error for predictions that need no model.
type Baselines struct {
	// Mean predicts the mean of the training cells.
	Mean []float64 `json:"mean"`
	// Interpolation is linear, Along the ordered modes that suit it best. It is nil if there is none.
	Interpolation []float64 `json:"interpolation,omitempty"`
	Along         []string  `json:"along,omitempty"`
}

// ScoreBaselines scores the baselines on the folds of a tensor.
func ScoreBaselines(ctx context.Context, t *tensor.Dense, folds tensor.Folds) (*Baselines, error) {
	assigned := make([]uint16, len(t.Values))
	folds.Assign(0, assigned)
	counts, means := make([]float64, folds.Count()+1), make([]float64, folds.Count()+1)
	for cell, y := range t.Values {
		if !math.IsNaN(y) {
			counts[assigned[cell]]++
			means[assigned[cell]] += y
		}
	}
	count, sum := floats.Sum(counts), floats.Sum(means)
	for fold := 1; fold < len(means); fold++ {
		means[fold] = (sum - means[fold]) / (count - counts[fold])
	}
	squares := make([]float64, len(means))
	for cell, y := range t.Values {
		if miss := y - means[assigned[cell]]; !math.IsNaN(y) {
			squares[assigned[cell]] += miss * miss
		}
	}
	b := &Baselines{Mean: floats.DivTo(squares[1:], squares[1:], counts[1:])}
	for _, a := range axesOf(t.Modes) {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		errs := a.interpolationErrors(t.Values, assigned, means)[1:]
		if floats.Div(errs, counts[1:]); b.Along == nil || handicap(a)*floats.Sum(errs) < floats.Sum(b.Interpolation) {
			b.Interpolation, b.Along = errs, a.names(t.Modes)
		}
	}
	return b, nil
}

// passed remembers the last observed step, and the last before it of another fold.
type passed struct {
	last, other int
	fold        uint16
}

// advance returns the nearest step passed that a fold trains on, and passes step i of that fold.
func (p *passed) advance(i int, fold uint16) int {
	if fold != p.fold {
		p.other = p.last
	}
	p.last, p.fold = i, fold
	return p.other
}

// interpolationErrors sums each fold's squared errors. A fibre with no training cell takes the fold's mean.
func (a axis) interpolationErrors(values []float64, assigned []uint16, means []float64) []float64 {
	squares := make([]float64, len(means))
	fibre, folds, before := make([]float64, len(a.offsets)), make([]uint16, len(a.offsets)), make([]int, len(a.offsets))
	for first := range a.fibres() {
		gather(a, fibre, values, first)
		gather(a, folds, assigned, first)
		forward, backward := passed{nowhere, nowhere, 0}, passed{nowhere, nowhere, 0}
		for i, y := range fibre {
			if !math.IsNaN(y) {
				before[i] = forward.advance(i, folds[i])
			}
		}
		for i, y := range slices.Backward(fibre) {
			if math.IsNaN(y) {
				continue
			}
			if after := backward.advance(i, folds[i]); folds[i] > 0 {
				miss := y - a.between(fibre, before[i], i, after, means[folds[i]])
				squares[folds[i]] += miss * miss
			}
		}
	}
	return squares
}
