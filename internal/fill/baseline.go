package fill

import (
	"cmp"
	"context"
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

// ScoreBaselines scores the baselines on a tensor's folds. By has the modes that decide a cell's fold, if not all do.
func ScoreBaselines(ctx context.Context, t tensor.Tensor, folds tensor.Folds, by ...int) (*Baselines, error) {
	values, assigned := t.Stored(), assignFolds(t, folds)
	counts, means, errs := scoreMeans(t, assigned, folds, by)
	b := &Baselines{Mean: errs}
	sparse, isSparse := t.(*tensor.Sparse)
	if isSparse && sparse.Zeros {
		return b, ctx.Err()
	}
	axes := orderedAxes(t.Axes())
	if !isSparse {
		axes = append(axes, joinedAxes(t.Axes())...)
	}
	for _, a := range axes {
		if err := ctx.Err(); err != nil {
			return b, err
		}
		squares := make([]float64, len(means))
		if isSparse {
			a.addListedErrors(squares, sparse, assigned, means)
		} else {
			a.addDenseErrors(squares, values, assigned, means)
		}
		errs := floats.DivTo(squares[1:], squares[1:], counts[1:])
		handicap := 1 + 0.002*float64(len(a.modes)-1) // so that two modes are joined only where that clearly helps
		if b.Along == nil || handicap*floats.Sum(errs) < floats.Sum(b.Interpolation) {
			b.Interpolation, b.Along = errs, a.names(t.Axes())
		}
	}
	return b, nil
}

// assignFolds returns the fold that holds out each stored cell, or 0.
func assignFolds(t tensor.Tensor, folds tensor.Folds) []uint16 {
	assigned := make([]uint16, len(t.Stored()))
	sparse, isSparse := t.(*tensor.Sparse)
	if !isSparse {
		folds.Assign(0, assigned)
		return assigned
	}
	for i, cell := range sparse.Offsets {
		folds.Assign(cell, assigned[i:i+1])
	}
	return assigned
}

// scoreMeans returns, by each fold's number, how many cells it holds out and the mean of the others. It also returns
// the folds' errors in predicting that mean.
func scoreMeans(t tensor.Tensor, assigned []uint16, folds tensor.Folds, by []int) (counts, means, errs []float64) {
	stored, sums := make([]float64, folds.Count()+1), make([]float64, folds.Count()+1)
	for i, y := range t.Stored() {
		if !isGap(y) {
			stored[assigned[i]]++
			sums[assigned[i]] += y
		}
	}
	counts = slices.Clone(stored)
	if sparse, isSparse := t.(*tensor.Sparse); isSparse && sparse.Zeros {
		for fold, size := range tensor.FoldSizes(t, folds, by...) {
			counts[fold] = float64(size)
		}
	}
	count, sum := floats.Sum(counts), floats.Sum(sums)
	means = make([]float64, len(counts))
	squares := make([]float64, len(counts))
	for fold := 1; fold < len(means); fold++ {
		means[fold] = (sum - sums[fold]) / (count - counts[fold])
		zeros := counts[fold] - stored[fold]
		squares[fold] = zeros * means[fold] * means[fold]
	}
	for i, y := range t.Stored() {
		if !isGap(y) {
			miss := y - means[assigned[i]]
			squares[assigned[i]] += miss * miss
		}
	}
	return counts, means, floats.DivTo(squares[1:], squares[1:], counts[1:])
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

func (a axis) addDenseErrors(squares, values []float64, assigned []uint16, means []float64) {
	size := len(a.offsets)
	fibre, folds, before := make([]float64, size), make([]uint16, size), make([]int, size)
	for first := range a.fibres() {
		gather(a, fibre, values, first)
		gather(a, folds, assigned, first)
		a.addFibreErrors(squares, fibre, folds, before, means)
	}
}

// addListedErrors sorts the cells by fibre, and takes each fibre as an axis of its own.
func (a axis) addListedErrors(squares []float64, t *tensor.Sparse, assigned []uint16, means []float64) {
	type place struct{ first, entry int }
	size, step := len(a.offsets), a.offsets[1]
	places := make([]place, len(t.Offsets))
	for entry, cell := range t.Offsets {
		places[entry] = place{cell - cell/step%size*step, entry}
	}
	slices.SortFunc(places, func(p, q place) int { return cmp.Or(cmp.Compare(p.first, q.first), p.entry-q.entry) })
	var own axis
	var fibre []float64
	var folds []uint16
	before := make([]int, size)
	for n, p := range places {
		own.positions = append(own.positions, a.positions[(t.Offsets[p.entry]-p.first)/step])
		fibre = append(fibre, t.Values[p.entry])
		folds = append(folds, assigned[p.entry])
		endsFibre := n+1 == len(places) || places[n+1].first != p.first
		if endsFibre {
			own.addFibreErrors(squares, fibre, folds, before, means)
			own.positions, fibre, folds = own.positions[:0], fibre[:0], folds[:0]
		}
	}
}

// addFibreErrors adds to each fold's squared errors. A fibre with no training cell takes the fold's mean.
func (a axis) addFibreErrors(squares, fibre []float64, folds []uint16, before []int, means []float64) {
	forward, backward := passed{nowhere, nowhere, 0}, passed{nowhere, nowhere, 0}
	for i, y := range fibre {
		if !isGap(y) {
			before[i] = forward.advance(i, folds[i])
		}
	}
	for i, y := range slices.Backward(fibre) {
		if isGap(y) {
			continue
		}
		after := backward.advance(i, folds[i])
		if folds[i] > 0 {
			miss := y - a.between(fibre, before[i], i, after, means[folds[i]])
			squares[folds[i]] += miss * miss
		}
	}
}
