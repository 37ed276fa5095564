package gaussian

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// roughFit returns a first value for every cell, and the data's variance around it. The process needs a start that
// has the data's broad structure, but that cannot overfit: a few terms of rank 1, each fitted to what the earlier ones
// left, and clipped to the data's range.
func roughFit(shape []int, values []float64) (fit []float64, variance float64) {
	const rank, sweeps = 3, 4
	fit, residuals := make([]float64, len(values)), slices.Clone(values)
	for range rank {
		t := newTerm(shape)
		for range sweeps {
			for axis := range shape {
				t.update(axis, residuals)
			}
		}
		last := t[len(t)-1]
		t.eachFibre(-1, func(first, _ int, product float64) {
			floats.AddScaled(fit[first:][:len(last)], product, last)
			floats.AddScaled(residuals[first:][:len(last)], -product, last)
		})
	}
	least, most, count := math.Inf(1), math.Inf(-1), 0.0
	for cell, v := range values {
		if !math.IsNaN(v) {
			least, most = min(least, v), max(most, v)
			variance += residuals[cell] * residuals[cell]
			count++
		}
	}
	for cell, v := range fit {
		fit[cell] = max(least, min(v, most))
	}
	return fit, variance / count
}

// term is a tensor of rank 1, as a vector for each axis.
type term [][]float64

func newTerm(shape []int) (t term) {
	for _, size := range shape {
		t = append(t, slices.Repeat([]float64{1}, size))
	}
	return t
}

// eachFibre visits those along the last axis. It gives their first cell, their index along the axis left out, and the
// product of the other vectors' entries.
func (t term) eachFibre(leftOut int, visit func(first, index int, product float64)) {
	var descend func(axis, first, index int, product float64)
	descend = func(axis, first, index int, product float64) {
		first *= len(t[axis])
		if axis == len(t)-1 {
			visit(first, index, product)
			return
		}
		for i, entry := range t[axis] {
			if axis == leftOut {
				descend(axis+1, first+i, i, product)
			} else {
				descend(axis+1, first+i, index, product*entry)
			}
		}
	}
	descend(0, 0, 0, 1)
}

// update sets an axis's vector by least squares. Each slice is given one more typical cell that agrees with the
// vector's mean, so a slice with little data or none stays near that.
func (t term) update(axis int, residuals []float64) {
	last := len(t) - 1
	moments, weights := make([]float64, len(t[axis])), make([]float64, len(t[axis]))
	count := 0.0
	t.eachFibre(axis, func(first, index int, product float64) {
		for i, residual := range residuals[first:][:len(t[last])] {
			if math.IsNaN(residual) {
				continue
			}
			slice, others := i, product
			if axis != last {
				slice, others = index, product*t[last][i]
			}
			moments[slice] += others * residual
			weights[slice] += others * others
			count++
		}
	})
	total := floats.Sum(weights)
	if total == 0 {
		clear(t[axis])
		return
	}
	mean, typical := floats.Sum(moments)/total, total/count
	for i := range t[axis] {
		t[axis][i] = (moments[i] + typical*mean) / (weights[i] + typical)
	}
}
