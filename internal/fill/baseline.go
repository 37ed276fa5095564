package fill

import (
	"cmp"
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

// ScoreBaselines scores the baselines on the folds of a tensor. By has the modes that decide a cell's fold, if not all do.
func ScoreBaselines(ctx context.Context, t tensor.Tensor, folds tensor.Folds, by ...int) (*Baselines, error) {
	values, assigned := t.Stored(), make([]uint16, len(t.Stored()))
	sparse, isSparse := t.(*tensor.Sparse)
	if isSparse {
		for i, cell := range sparse.Offsets {
			folds.Assign(cell, assigned[i:i+1])
		}
	} else {
		folds.Assign(0, assigned)
	}
	stored, means := make([]float64, folds.Count()+1), make([]float64, folds.Count()+1)
	for i, y := range values {
		if !math.IsNaN(y) {
			stored[assigned[i]]++
			means[assigned[i]] += y
		}
	}
	counts, zeros := slices.Clone(stored), isSparse && sparse.Zeros
	if zeros {
		for fold, size := range tensor.FoldSizes(t, folds, by...) {
			counts[fold] = float64(size)
		}
	}
	count, sum, squares := floats.Sum(counts), floats.Sum(means), make([]float64, len(means))
	for fold := 1; fold < len(means); fold++ {
		means[fold] = (sum - means[fold]) / (count - counts[fold])
		squares[fold] = (counts[fold] - stored[fold]) * means[fold] * means[fold]
	}
	for i, y := range values {
		if miss := y - means[assigned[i]]; !math.IsNaN(y) {
			squares[assigned[i]] += miss * miss
		}
	}
	b := &Baselines{Mean: floats.DivTo(squares[1:], squares[1:], counts[1:])}
	for _, a := range axesOf(t.Axes(), !isSparse) {
		if err := ctx.Err(); err != nil || zeros {
			return b, err
		}
		errs := make([]float64, len(means))
		if isSparse {
			a.addListedErrors(errs, sparse, assigned, means)
		} else {
			a.addDenseErrors(errs, values, assigned, means)
		}
		if floats.Div(errs[1:], counts[1:]); b.Along == nil || handicap(a)*floats.Sum(errs[1:]) < floats.Sum(b.Interpolation) {
			b.Interpolation, b.Along = errs[1:], a.names(t.Axes())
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

func (a axis) addDenseErrors(squares, values []float64, assigned []uint16, means []float64) {
	fibre, folds, before := make([]float64, len(a.offsets)), make([]uint16, len(a.offsets)), make([]int, len(a.offsets))
	for first := range a.fibres() {
		gather(a, fibre, values, first)
		gather(a, folds, assigned, first)
		a.addFibreErrors(squares, fibre, folds, before, means)
	}
}

// addListedErrors sorts the cells by fibre, and takes each fibre as an axis of its own.
func (a axis) addListedErrors(squares []float64, t *tensor.Sparse, assigned []uint16, means []float64) {
	type place struct{ first, entry int }
	size, step, places := len(a.offsets), a.offsets[1], make([]place, len(t.Offsets))
	for entry, cell := range t.Offsets {
		places[entry] = place{cell - cell/step%size*step, entry}
	}
	slices.SortFunc(places, func(p, q place) int { return cmp.Or(cmp.Compare(p.first, q.first), p.entry-q.entry) })
	own, fibre, folds, before := axis{}, []float64(nil), []uint16(nil), make([]int, size)
	for n, p := range places {
		own.positions = append(own.positions, a.positions[(t.Offsets[p.entry]-p.first)/step])
		if fibre, folds = append(fibre, t.Values[p.entry]), append(folds, assigned[p.entry]); n+1 == len(places) || places[n+1].first != p.first {
			own.addFibreErrors(squares, fibre, folds, before, means)
			own.positions, fibre, folds = own.positions[:0], fibre[:0], folds[:0]
		}
	}
}

// addFibreErrors adds to each fold's squared errors. A fibre with no training cell takes the fold's mean.
func (a axis) addFibreErrors(squares, fibre []float64, folds []uint16, before []int, means []float64) {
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
