package fill

import (
	"cmp"
	"math"
	"slices"

	"github.com/ptd/ptd/solver/tensor"
)

// view is a tensor with gaps, and a model fitted to it.
type view struct {
	shape          []int
	values, fitted []float64
	// wanted marks the gaps to estimate.
	wanted []bool
}

// reaches are the h of the weights exp(−distance/h), in steps. The first smoothedData of them also smooth the data itself.
var reaches = [...]float64{0.7, 2, 8, 40}

// A gap's corrections are ways to move the model's value there. Those along an axis come
// in this order: the data interpolated, the residuals interpolated, and then smoothings.
const (
	interpolatedData = 0
	smoothedData     = 2
	perAxis          = 2 + smoothedData + len(reaches)
)

// corrections gives each wanted cell's: those along each axis, and then the mean residual of its fibre in each mode.
func (v *view) corrections(axes []axis, emit func(cell, which int, correction float64)) {
	for n, a := range axes {
		v.correctAlong(a, func(cell, which int, correction float64) { emit(cell, n*perAxis+which, correction) })
	}
	for m, size := range v.shape {
		step := stride(v.shape, m)
		for first := range (axis{shape: v.shape, modes: []int{m}}).fibres() {
			sum, count := 0.0, 1.0 // one more than the cells shrinks the mean of a few
			for cell := first; cell < first+size*step; cell += step {
				if !math.IsNaN(v.values[cell]) {
					sum, count = sum+v.values[cell]-v.fitted[cell], count+1
				}
			}
			for cell := first; cell < first+size*step; cell += step {
				if v.wanted[cell] {
					emit(cell, len(axes)*perAxis+m, sum/count)
				}
			}
		}
	}
}

// eachGap visits the wanted cells of a fibre, with the nearest observed steps either side.
func (v *view) eachGap(a axis, first int, visit func(cell, before, i, after int)) {
	before := nowhere
	for next := 0; next <= len(a.offsets); next++ {
		after := next
		if next == len(a.offsets) {
			after = nowhere
		} else if math.IsNaN(v.values[first+a.offsets[next]]) {
			continue
		}
		for i := before + 1; i < next; i++ {
			if cell := first + a.offsets[i]; v.wanted[cell] {
				visit(cell, before, i, after)
			}
		}
		before = next
	}
}

func (v *view) correctAlong(a axis, emit func(cell, which int, correction float64)) {
	n := len(a.offsets)
	data, residuals, wanted := make([]float64, n), make([]float64, n), make([]bool, n)
	var smoothers [len(reaches)]*smoother
	for h, reach := range reaches {
		smoothers[h] = newSmoother(a.positions, reach)
	}
	for first := range a.fibres() {
		if gather(a, wanted, v.wanted, first); !slices.Contains(wanted, true) {
			continue
		}
		gather(a, data, v.values, first)
		for i, offset := range a.offsets {
			residuals[i] = data[i] - v.fitted[first+offset]
		}
		for _, s := range smoothers {
			s.run(data, residuals)
		}
		v.eachGap(a, first, func(cell, before, i, after int) {
			emit(cell, interpolatedData, a.between(data, before, i, after, v.fitted[cell])-v.fitted[cell])
			emit(cell, interpolatedData+1, a.between(residuals, before, i, after, 0))
			for h, s := range smoothers {
				// The constant fades a correction out far from the data.
				sums, perWeight := s.sums[i], 1/(s.sums[i].weight+0.02)
				if emit(cell, 2+smoothedData+h, sums.residual*perWeight); h < smoothedData {
					emit(cell, 2+h, (sums.data-sums.weight*v.fitted[cell])*perWeight)
				}
			}
		})
	}
}

// smoother sums a fibre's observed steps with the weights exp(−distance/h), in one pass each way.
type smoother struct {
	decay []float64 // from each step to the next
	sums  []weighted
}

type weighted struct{ weight, data, residual float64 }

func newSmoother(positions []float64, reach float64) *smoother {
	s := &smoother{decay: make([]float64, len(positions)+1), sums: make([]weighted, len(positions))}
	for i := 1; i < len(positions); i++ {
		s.decay[i] = math.Exp((positions[i-1] - positions[i]) / reach)
	}
	return s
}

func (s *smoother) run(data, residuals []float64) {
	var running weighted
	advance := func(i int, decay float64) {
		if running = (weighted{running.weight * decay, running.data * decay, running.residual * decay}); running.weight < 1e-12 {
			running = weighted{}
		}
		s.sums[i] = weighted{s.sums[i].weight + running.weight, s.sums[i].data + running.data, s.sums[i].residual + running.residual}
		if !math.IsNaN(data[i]) {
			running = weighted{running.weight + 1, running.data + data[i], running.residual + residuals[i]}
		}
	}
	clear(s.sums)
	for i := range data {
		advance(i, s.decay[i])
	}
	for i := range slices.Backward(data) {
		advance(i, s.decay[i+1])
	}
}

// bestAxes returns the two axes along which the residuals change least from step to step. Two modes count
// as one time only if the data's step across their seam is like the others, and shorter than the outer mode's.
func (v *view) bestAxes(modes []tensor.Mode) (best []axis) {
	data, residuals := map[int]float64{}, map[int]float64{}
	innermost := func(a axis) int { return a.modes[len(a.modes)-1] }
	for _, a := range axesOf(modes, true) {
		inner := innermost(a)
		if len(a.modes) == 1 {
			data[inner], residuals[inner] = v.roughness(a, 1)
			best = append(best, a)
		} else if seam, _ := v.roughness(a, v.shape[inner]); seam < 2*data[inner] && seam < 0.7*data[a.modes[0]] {
			best[slices.IndexFunc(best, func(b axis) bool { return innermost(b) == inner })] = a
		}
	}
	slices.SortStableFunc(best, func(a, b axis) int { return cmp.Compare(residuals[innermost(a)], residuals[innermost(b)]) })
	return best[:min(len(best), 2)]
}

// roughness is the mean squared change over every so-manieth step. It is infinite if none is observed.
func (v *view) roughness(a axis, every int) (ofData, ofResiduals float64) {
	count := 0.0
	for first := range a.fibres() {
		for i := every; i < len(a.offsets); i += every {
			from, to := first+a.offsets[i-1], first+a.offsets[i]
			if change := v.values[to] - v.values[from]; !math.IsNaN(change) {
				unfitted := change - v.fitted[to] + v.fitted[from]
				ofData, ofResiduals, count = ofData+change*change, ofResiduals+unfitted*unfitted, count+1
			}
		}
	}
	if count == 0 {
		return math.Inf(1), math.Inf(1)
	}
	return ofData / count, ofResiduals / count
}
