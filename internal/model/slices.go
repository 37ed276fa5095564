package model

import (
	"math"
	"slices"

	"github.com/ptd/ptd/solver/tensor"
)

// SliceSums returns each slice's sum of a function of its observed values. The function must be 0 at 0.
func SliceSums(t tensor.Tensor, of func(float64) float64) [][]float64 {
	shape := t.Shape()
	values := t.Stored()
	sums := make([][]float64, len(shape))
	for m, size := range shape {
		sums[m] = make([]float64, size)
	}
	add := func(sums [][]float64, cell int, v float64) {
		for _, mode := range slices.Backward(sums) {
			mode[cell%len(mode)] += v
			cell /= len(mode)
		}
	}
	if sparse, isSparse := t.(*tensor.Sparse); isSparse {
		for i, cell := range sparse.Offsets {
			add(sums, cell, of(values[i]))
		}
		return sums
	}
	last := sums[len(sums)-1]
	for fibre := range len(values) / len(last) {
		total := 0.0
		for i, v := range values[fibre*len(last):][:len(last)] {
			if !math.IsNaN(v) {
				v = of(v)
				last[i] += v
				total += v
			}
		}
		add(sums[:len(sums)-1], fibre, total)
	}
	return sums
}

// ValueAt returns that of the cell at an offset in the dense tensor. It is NaN at a gap.
func ValueAt(t tensor.Tensor, offset int) float64 {
	sparse, isSparse := t.(*tensor.Sparse)
	if !isSparse {
		return t.Stored()[offset]
	}
	at, isListed := slices.BinarySearch(sparse.Offsets, offset)
	switch {
	case isListed:
		return sparse.Values[at]
	case sparse.Zeros:
		return 0
	}
	return math.NaN()
}

// Square is for SliceSums.
func Square(v float64) float64 { return v * v }

// HasEmptyFibres reports whether a hundredth of some mode's fibres, or more, have no data: whole days of
// a series, say. Held-out cells are seldom so hard to predict as theirs.
func HasEmptyFibres(t tensor.Tensor) bool {
	const shortestFibre = 10 // a few variables that are missing together leave no room to grow in
	if sparse, isSparse := t.(*tensor.Sparse); isSparse {
		return !sparse.Zeros
	}
	values := t.Stored()
	stride := len(values)
	for _, size := range t.Shape() {
		stride /= size
		fibres := len(values) / size
		empty := 0
		for fibre := range fibres {
			first := fibre/stride*stride*size + fibre%stride
			if allGaps(values[first:], size, stride) {
				empty++
			}
		}
		if size >= shortestFibre && 100*empty >= fibres {
			return true
		}
	}
	return false
}

func allGaps(values []float64, count, stride int) bool {
	for i := range count {
		if !math.IsNaN(values[i*stride]) {
			return false
		}
	}
	return true
}
