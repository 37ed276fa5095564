package gaussian

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// roughFit returns a first value for every cell, and the data's variance around it. The process needs a start that
// has the data's broad structure, but does not overfit: a CP model that is shrunk, stopped early, and clipped to the
// data's range. Each term is first fitted to what the earlier ones left, and then again to what all the others leave.
func roughFit(shape []int, values []float64) (fit []float64, variance float64) {
	const firstSweeps, laterSweeps = 2, 4
	data := newRoughData(values)
	all := make([]term, roughRank(shape, int(data.count)))
	for n := range all {
		all[n] = newTerm(shape)
		for range firstSweeps {
			all[n].sweep(data)
		}
		all[n].addTo(data.residuals, -1)
	}
	for range laterSweeps {
		for _, t := range all {
			t.addTo(data.residuals, 1)
			t.sweep(data)
			t.addTo(data.residuals, -1)
		}
	}
	fit = make([]float64, len(values))
	for _, t := range all {
		t.addTo(fit, 1)
	}
	least, most := math.Inf(1), math.Inf(-1)
	for cell, v := range values {
		if !math.IsNaN(v) {
			least, most = min(least, v), max(most, v)
			variance += (v - fit[cell]) * (v - fit[cell]) / data.count
		}
	}
	for cell, v := range fit {
		fit[cell] = max(least, min(v, most))
	}
	return fit, variance
}

// roughData is what a term is fitted to. Observed is 1 or 0, since multiplying by that is faster than testing for gaps.
type roughData struct {
	residuals, observed []float64
	count               float64
}

func newRoughData(values []float64) *roughData {
	d := &roughData{residuals: make([]float64, len(values)), observed: make([]float64, len(values))}
	for cell, v := range values {
		if !math.IsNaN(v) {
			d.residuals[cell], d.observed[cell] = v, 1
			d.count++
		}
	}
	return d
}

// roughRank leaves several observed cells for each number that is fitted.
func roughRank(shape []int, observed int) int {
	const cellsPerNumber, most = 8, 10
	perTerm := 0
	for _, size := range shape {
		perTerm += size
	}
	return max(1, min(most, observed/(cellsPerNumber*perTerm)))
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

func (t term) addTo(cells []float64, scale float64) {
	last := t[len(t)-1]
	t.eachFibre(-1, func(first, _ int, product float64) {
		floats.AddScaled(cells[first:][:len(last)], scale*product, last)
	})
}

func (t term) sweep(data *roughData) {
	for axis := range t {
		t.update(axis, data)
	}
}

// update sets an axis's vector by least squares. Each slice is given one more typical cell that agrees with the
// vector's mean, so a slice with little data or none stays near that.
func (t term) update(axis int, data *roughData) {
	last := len(t) - 1
	moments, weights := make([]float64, len(t[axis])), make([]float64, len(t[axis]))
	t.eachFibre(axis, func(first, index int, product float64) {
		fibre, observed := data.residuals[first:][:len(t[last])], data.observed[first:][:len(t[last])]
		if axis == last {
			for i, residual := range fibre {
				others := product * observed[i]
				moments[i] += others * residual
				weights[i] += others * others
			}
			return
		}
		moment, weight := 0.0, 0.0
		for i, entry := range t[last] {
			others := entry * observed[i]
			moment += others * fibre[i]
			weight += others * others
		}
		moments[index] += product * moment
		weights[index] += product * product * weight
	})
	total := floats.Sum(weights)
	if total == 0 {
		clear(t[axis])
		return
	}
	mean, typical := floats.Sum(moments)/total, total/data.count
	for i := range t[axis] {
		t[axis][i] = (moments[i] + typical*mean) / (weights[i] + typical)
	}
}
