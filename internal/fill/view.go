package fill

import (
	"math"
	"slices"
	"strings"

	"github.com/ptd/ptd/internal/fill/gaussian"
	"github.com/ptd/ptd/solver/tensor"
)

// view is a way to show the data to a Gaussian process.
type view struct {
	// cosine says, for each mode, that it has the cosine basis and not a learned one.
	cosine []bool
	// joined makes one axis of the main axis's two modes.
	joined bool
	warp   warp
}

func (v view) withCosine(mode int, cosine bool) view {
	v.cosine = slices.Clone(v.cosine)
	v.cosine[mode] = cosine
	return v
}

// describe names the view for a user.
func (f *filler) describe(v view) string {
	var smooth []string
	for m, mode := range f.Data.Modes {
		if v.cosine[m] && (!v.joined || !slices.Contains(f.mainAxis().modes, m)) {
			smooth = append(smooth, mode.Name)
		}
	}
	if v.joined {
		smooth = append(smooth, strings.Join(f.mainAxis().names(f.Data.Modes), " and ")+" as one")
	}
	text := "Gaussian process" + [...]string{"", " of square roots", " of logarithms"}[v.warp]
	if smooth != nil {
		text += ", smooth along " + strings.Join(smooth, ", ")
	}
	return text
}

// warp is a transform that evens out the noise of skewed data.
type warp int

const (
	noWarp warp = iota
	squareRoot
	logarithm
)

// origin is the value that a warp takes as zero.
func (w warp) origin(v *variable) float64 {
	switch {
	case w == noWarp:
		return v.centre
	case v.centre != 0 || v.least < 0:
		return v.least
	}
	return 0
}

// logOffset, in a variable's units, keeps the logarithm of zero finite.
const logOffset = 0.1

func (w warp) forward(v *variable, y float64) float64 {
	x := (y - w.origin(v)) / v.unit
	switch w {
	case squareRoot:
		return math.Sqrt(x)
	case logarithm:
		return math.Log1p(x / logOffset)
	default:
		return x
	}
}

func (w warp) inverse(v *variable, x float64) float64 {
	switch w {
	case squareRoot:
		x = max(x, 0) * max(x, 0)
	case logarithm:
		x = math.Expm1(x) * logOffset
	default:
	}
	return v.plausible.clip(x*v.unit + w.origin(v))
}

// window is the slices of one mode that a process sees, from one up to another.
type window struct{ mode, from, to int }

// wholeData is the window that leaves nothing out.
var wholeData = window{mode: nowhere}

func (w window) keeps(mode, slice int) bool { return mode != w.mode || w.from <= slice && slice < w.to }

func (w window) holds(shape []int, cell int) bool {
	return w == wholeData || w.keeps(w.mode, sliceFinder(shape, w.mode)(cell))
}

// layout places the data's cells in a process's tensor.
type layout struct {
	axes  []gaussian.Axis
	cells int
	// offsets has, for each mode and slice, its part of a cell's place, or nowhere if the process leaves it out.
	offsets [][]int
}

// layOut puts the main axis last, and pads each cosine axis to a size that is quick to transform.
func (f *filler) layOut(v view, w window) *layout {
	var groups [][]int // the modes of each axis
	main := f.mainAxis().modes
	for m := range f.Data.Modes {
		if !slices.Contains(main, m) {
			groups = append(groups, []int{m})
		}
	}
	if v.joined {
		groups = append(groups, main)
	} else {
		groups = slices.AppendSeq(groups, slices.Chunk(main, 1))
	}
	counts := f.Data.Observed()
	l := &layout{axes: make([]gaussian.Axis, len(groups)), cells: 1, offsets: make([][]int, len(counts))}
	for n, modes := range slices.Backward(groups) {
		axis := gaussian.Axis{Size: 1, Cosine: v.joined && len(modes) > 1 || v.cosine[modes[0]]}
		for _, m := range slices.Backward(modes) {
			steps, size := stepsOf(f.Data.Modes[m], counts[m], axis.Cosine, func(i int) bool { return w.keeps(m, i) })
			for i := range steps {
				if steps[i] != nowhere {
					steps[i] *= axis.Size * l.cells
				}
			}
			l.offsets[m] = steps
			axis.Size *= size
		}
		if axis.Cosine {
			axis.Size = gaussian.CosineSize(axis.Size)
		}
		l.axes[n] = axis
		l.cells *= axis.Size
	}
	return l
}

// stepsOf numbers the slices that are kept, and returns how many steps they take. A learned basis can say nothing of a
// slice with no data, and so leaves it out.
func stepsOf(mode tensor.Mode, counts []int, cosine bool, kept func(slice int) bool) (steps []int, size int) {
	var jumps []int
	if cosine {
		jumps = gridJumps(mode.Positions)
	}
	for i, count := range counts {
		if !kept(i) || !cosine && count == 0 {
			steps = append(steps, nowhere)
			continue
		}
		if jumps != nil && size > 0 {
			size += jumps[i-1] - 1
		}
		steps = append(steps, size)
		size++
	}
	return steps, max(size, 1)
}

// gridJumps returns the distance from each of some uneven positions to the next, in whole median steps. It returns nil
// if that would add more than half to their number; they are then taken as even.
func gridJumps(positions []float64) (jumps []int) {
	if len(positions) < 2 {
		return nil
	}
	var distances []float64
	for i, position := range positions[1:] {
		distances = append(distances, position-positions[i])
	}
	median, total := slices.Sorted(slices.Values(distances))[len(distances)/2], 0.0
	for _, distance := range distances {
		jump := max(1, math.Round(distance/median))
		total += jump
		if total > 1.5*float64(len(distances)) {
			return nil
		}
		jumps = append(jumps, int(jump))
	}
	return jumps
}

// each visits the data's cells that the process sees, with their places.
func (l *layout) each(visit func(cell, place int)) {
	var descend func(mode, cell, place int)
	descend = func(mode, cell, place int) {
		if mode == len(l.offsets) {
			visit(cell, place)
			return
		}
		for i, offset := range l.offsets[mode] {
			if offset != nowhere {
				descend(mode+1, cell*len(l.offsets[mode])+i, place+offset)
			}
		}
	}
	descend(0, 0, 0)
}
