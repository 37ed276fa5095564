package fill

import (
	"cmp"
	"iter"
	"math"
	"slices"

	"github.com/ptd/ptd/solver/tensor"
)

// axis is a line through a tensor: an ordered mode, or two that may form one time, as day and hour do.
type axis struct {
	shape, modes []int
	// offsets has each step's distance in cells from the first, and positions its place, at a mean step of 1.
	offsets   []int
	positions []float64
}

// stride is the distance in cells between neighbouring slices of a mode.
func stride(shape []int, mode int) int {
	step := 1
	for _, size := range shape[mode+1:] {
		step *= size
	}
	return step
}

// sliceFinder returns a function that gives a cell's slice in a mode.
func sliceFinder(shape []int, mode int) func(cell int) int {
	step, size := stride(shape, mode), shape[mode]
	return func(cell int) int { return cell / step % size }
}

// axisOf returns the line along one mode.
func axisOf(modes []tensor.Mode, m int) axis {
	a := axis{shape: tensor.Shape(modes), modes: []int{m}}
	size, given, step := modes[m].Size, modes[m].Positions, stride(a.shape, m)
	for i := range size {
		position := float64(i)
		if given != nil && size > 1 {
			position = (given[i] - given[0]) / (given[size-1] - given[0]) * float64(size-1)
		}
		a.offsets = append(a.offsets, i*step)
		a.positions = append(a.positions, position)
	}
	return a
}

// orderedAxes returns a line along each ordered mode.
func orderedAxes(modes []tensor.Mode) (axes []axis) {
	for m, mode := range modes {
		if mode.Ordered && mode.Size > 1 {
			axes = append(axes, axisOf(modes, m))
		}
	}
	return axes
}

// joinedAxes returns the pairs of ordered modes that may form one time. With no labels to go by, the inner one must
// come straight after the outer.
func joinedAxes(modes []tensor.Mode) (axes []axis) {
	const longestCycle = 366
	singles := orderedAxes(modes)
	for _, outer := range singles {
		for _, inner := range singles {
			o, i := outer.inner(), inner.inner()
			labelled := modes[o].Labels != nil && modes[i].Labels != nil
			if i != o && modes[i].Size <= longestCycle && (labelled || i == o+1) {
				axes = append(axes, join(outer, inner))
			}
		}
	}
	return axes
}

func join(outer, inner axis) axis {
	a := axis{shape: outer.shape, modes: slices.Concat(outer.modes, inner.modes)}
	for i, offset := range outer.offsets {
		for j := range inner.offsets {
			a.offsets = append(a.offsets, offset+inner.offsets[j])
			a.positions = append(a.positions, outer.positions[i]*float64(len(inner.offsets))+inner.positions[j])
		}
	}
	return a
}

// inner is the mode that changes at every step.
func (a axis) inner() int { return a.modes[len(a.modes)-1] }

func (a axis) names(modes []tensor.Mode) (names []string) {
	for _, m := range a.modes {
		names = append(names, modes[m].Name)
	}
	return names
}

// locate returns the first cell of a cell's fibre, and its step along that.
func (a axis) locate(cell int) (first, step int) {
	for _, m := range a.modes {
		step = step*a.shape[m] + cell/stride(a.shape, m)%a.shape[m]
	}
	return cell - a.offsets[step], step
}

// fibres yields the first cell of each line along the axis.
func (a axis) fibres() iter.Seq[int] {
	var descend func(mode, first int, yield func(int) bool) bool
	descend = func(mode, first int, yield func(int) bool) bool {
		switch {
		case mode == len(a.shape):
			return yield(first)
		case slices.Contains(a.modes, mode):
			return descend(mode+1, first, yield)
		}
		step := stride(a.shape, mode)
		for i := range a.shape[mode] {
			if !descend(mode+1, first+i*step, yield) {
				return false
			}
		}
		return true
	}
	return func(yield func(int) bool) { descend(0, 0, yield) }
}

// gather copies a fibre.
func gather[T any](a axis, fibre, all []T, first int) {
	for i, offset := range a.offsets {
		fibre[i] = all[first+offset]
	}
}

// nowhere stands for a step, slice or mode that does not exist.
const nowhere = -1

// run is the gaps of a fibre from one step up to another, with no gap either side.
type run struct {
	first, from, to int
	// before and after are the observed steps either side, or nowhere.
	before, after int
}

func (r run) length() int { return r.to - r.from }

// sides counts those that have data.
func (r run) sides() (count int) {
	for _, side := range [...]int{r.before, r.after} {
		if side != nowhere {
			count++
		}
	}
	return count
}

func (a axis) newRun(first, from, to int) run {
	r := run{first: first, from: from, to: to, before: from - 1, after: to}
	if to == len(a.offsets) {
		r.after = nowhere
	}
	return r
}

// runsIn yields those of one fibre.
func (a axis) runsIn(values []float64, first int) iter.Seq[run] {
	return func(yield func(run) bool) {
		from := 0
		for to := 0; to <= len(a.offsets); to++ {
			if to < len(a.offsets) && isGap(values[first+a.offsets[to]]) {
				continue
			}
			if from < to && !yield(a.newRun(first, from, to)) {
				return
			}
			from = to + 1
		}
	}
}

// runs yields those of every fibre.
func (a axis) runs(values []float64) iter.Seq[run] {
	return func(yield func(run) bool) {
		for first := range a.fibres() {
			for r := range a.runsIn(values, first) {
				if !yield(r) {
					return
				}
			}
		}
	}
}

// between interpolates at step i from the steps before and after it. With only one of those it repeats that, and with
// neither it gives otherwise.
func (a axis) between(fibre []float64, before, i, after int, otherwise float64) float64 {
	switch {
	case before == nowhere && after == nowhere:
		return otherwise
	case before == nowhere:
		return fibre[after]
	case after == nowhere:
		return fibre[before]
	}
	rise, at := fibre[after]-fibre[before], a.positions
	return fibre[before] + rise*(at[i]-at[before])/(at[after]-at[before])
}

// bestAxes returns the two axes along which the model's residuals change least from step to step.
func bestAxes(t *tensor.Dense, model []float64) []axis {
	residuals := make([]float64, len(model))
	for cell, v := range t.Values {
		residuals[cell] = v - model[cell]
	}
	best := orderedAxes(t.Modes)
	ofData, ofResiduals := map[int]float64{}, map[int]float64{}
	for _, a := range best {
		ofData[a.inner()] = a.roughness(t.Values, 1, 1)
		ofResiduals[a.inner()] = a.roughness(residuals, 1, 1)
	}
	// Two modes count as one time only if the data's step across their seam is like the inner mode's, and clearly
	// shorter than the outer mode's.
	for _, a := range joinedAxes(t.Modes) {
		seam := a.roughness(t.Values, 1, t.Modes[a.inner()].Size)
		if seam < 2*ofData[a.inner()] && seam < 0.7*ofData[a.modes[0]] {
			best[slices.IndexFunc(best, func(b axis) bool { return b.inner() == a.inner() })] = a
		}
	}
	slices.SortStableFunc(best, func(a, b axis) int {
		return cmp.Or(
			min(len(b.offsets), shortestLine)-min(len(a.offsets), shortestLine),
			cmp.Compare(ofResiduals[a.inner()], ofResiduals[b.inner()]),
		)
	})
	return best[:min(len(best), 2)]
}

// shortestLine is the length under which an axis has too few steps to show that it is smooth.
const shortestLine = 8

// roughness is the mean squared change over lag steps, into every step that is a multiple of the period. It is
// infinite if no such change is observed.
func (a axis) roughness(values []float64, lag, period int) float64 {
	squares, count := 0.0, 0.0
	for first := range a.fibres() {
		for i := max(lag, period); i < len(a.offsets); i += period {
			change := values[first+a.offsets[i]] - values[first+a.offsets[i-lag]]
			if isGap(change) && period == 1 && i > lag { // where two grids alternate, no neighbours are both observed
				change = values[first+a.offsets[i]] - values[first+a.offsets[i-lag-1]]
			}
			if !isGap(change) {
				squares += change * change
				count++
			}
		}
	}
	if count == 0 {
		return math.Inf(1)
	}
	return squares / count
}
