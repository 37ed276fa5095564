// Package fill estimates cells from their neighbours along ordered modes: as the
// baseline that a model should beat, and to improve on a model where it fills gaps.
package fill

import (
	"iter"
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

func stride(shape []int, mode int) int {
	step := 1
	for _, size := range shape[mode+1:] {
		step *= size
	}
	return step
}

// axesOf returns the ordered modes, and if joined is set, the pairs of them that may form one time.
func axesOf(modes []tensor.Mode, joined bool) (axes []axis) {
	shape := tensor.Shape(modes)
	for m, mode := range modes {
		if !mode.Ordered || mode.Size < 2 {
			continue
		}
		a := axis{shape: shape, modes: []int{m}}
		for i := range mode.Size {
			a.offsets, a.positions = append(a.offsets, i*stride(shape, m)), append(a.positions, float64(i))
			if t := mode.Positions; t != nil {
				a.positions[i] = (t[i] - t[0]) / (t[mode.Size-1] - t[0]) * float64(mode.Size-1)
			}
		}
		axes = append(axes, a)
	}
	const longestCycle = 366
	for _, outer := range axes {
		for _, inner := range axes {
			labelled := modes[outer.modes[0]].Labels != nil && modes[inner.modes[0]].Labels != nil
			if joined && len(inner.modes) == 1 && inner.modes[0] != outer.modes[0] && len(inner.offsets) <= longestCycle && (labelled || inner.modes[0] == outer.modes[0]+1) {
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
			a.offsets, a.positions = append(a.offsets, offset+inner.offsets[j]), append(a.positions, outer.positions[i]*float64(len(inner.offsets))+inner.positions[j])
		}
	}
	return a
}

func (a axis) names(modes []tensor.Mode) (names []string) {
	for _, m := range a.modes {
		names = append(names, modes[m].Name)
	}
	return names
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
		for i, step := 0, stride(a.shape, mode); i < a.shape[mode]; i++ {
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

const nowhere = -1

// between interpolates at step i from the steps before and after it. With only one it repeats that, and with neither it gives otherwise.
func (a axis) between(fibre []float64, before, i, after int, otherwise float64) float64 {
	switch {
	case before == nowhere && after == nowhere:
		return otherwise
	case before == nowhere:
		return fibre[after]
	case after == nowhere:
		return fibre[before]
	}
	return fibre[before] + (fibre[after]-fibre[before])*(a.positions[i]-a.positions[before])/(a.positions[after]-a.positions[before])
}

// handicap multiplies an axis's error, so that two modes are joined only where that clearly helps.
func handicap(a axis) float64 { return 1 + 0.002*float64(len(a.modes)-1) }
