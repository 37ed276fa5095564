package kernel

import (
	"iter"
	"slices"
)

// Listed is the Layout of a tensor that lists few of its cells. It copies those
// in the set, at 8 bytes each and 4 more for each mode.
type Listed struct {
	shape   []int
	entries pattern
	values  []float64
	// The set is the cells of the mask's groups, or with complement, all the others.
	// Its cells that have no entry are zeros.
	mask       pattern
	complement bool
	count      int
	sumSquares float64
}

// pattern lists groups of cells by their indices in some modes. A group spans the other modes.
type pattern struct {
	groups  int
	indices [][]uint32 // by mode; nil for one that is spanned
}

func (p *pattern) add(shape []int, cell int) {
	for m := len(shape) - 1; m >= 0; m-- {
		if p.indices[m] != nil {
			p.indices[m] = append(p.indices[m], uint32(cell%shape[m]))
		}
		cell /= shape[m]
	}
	p.groups++
}

func newPattern(shape, modes []int, capacity int) pattern {
	p := pattern{indices: make([][]uint32, len(shape))}
	for _, m := range modes {
		p.indices[m] = make([]uint32, 0, capacity)
	}
	return p
}

func allModes(shape []int) (modes []int) {
	for m := range shape {
		modes = append(modes, m)
	}
	return modes
}

// NewListed returns the listed cells that selection keeps, or all of them if it is nil.
// Offsets are row-major, and rise.
func NewListed(shape, offsets []int, values []float64, selection func(first int, keep []bool)) *Listed {
	keep := slices.Repeat([]bool{true}, len(offsets))
	count := 0
	for i, cell := range offsets {
		if selection != nil {
			selection(cell, keep[i:i+1])
		}
		count += bit(keep[i])
	}
	l := &Listed{shape: shape, count: count, values: make([]float64, 0, count)}
	l.entries = newPattern(shape, allModes(shape), count)
	for i, v := range values {
		if keep[i] {
			l.entries.add(shape, offsets[i])
			l.values = append(l.values, v)
			l.sumSquares += v * v
		}
	}
	l.mask = l.entries
	return l
}

// NewListedWithZeros is NewListed for a tensor whose other cells are zeros. The selection must
// depend only on the indices in the given modes, and is asked about every combination of them.
func NewListedWithZeros(
	shape, offsets []int, values []float64, selection func(first int, keep []bool), modes []int,
) *Listed {
	l := NewListed(shape, offsets, values, selection)
	if selection == nil {
		return l.ZeroFilled().(*Listed)
	}
	groups, kept := 0, 0
	for _, in := range eachGroup(shape, modes, selection) {
		groups++
		kept += bit(in)
	}
	l.count = productOf(shape) / groups * kept
	l.complement = 2*kept > groups
	l.mask = newPattern(shape, modes, min(kept, groups-kept))
	for cell, in := range eachGroup(shape, modes, selection) {
		if in != l.complement {
			l.mask.add(shape, cell)
		}
	}
	return l
}

// eachGroup yields the first cell of each group, and whether it is selected.
func eachGroup(shape, modes []int, selection func(first int, keep []bool)) iter.Seq2[int, bool] {
	sizes := slices.Repeat([]int{1}, len(shape))
	for _, m := range modes {
		sizes[m] = shape[m]
	}
	last := len(shape) - 1
	return func(yield func(int, bool) bool) {
		keep := make([]bool, sizes[last])
		for run := range productOf(sizes[:last]) {
			first := 0
			for m, stride := last-1, shape[last]; m >= 0; m-- {
				first += run % sizes[m] * stride
				run /= sizes[m]
				stride *= shape[m]
			}
			selection(first, keep)
			for i, in := range keep {
				if !yield(first+i, in) {
					return
				}
			}
		}
	}
}

// Shape implements Layout.
func (l *Listed) Shape() []int { return l.shape }

// Count implements Layout.
func (l *Listed) Count() int { return l.count }

// SumSquares implements Layout.
func (l *Listed) SumSquares() float64 { return l.sumSquares }

// Stored implements Layout.
func (l *Listed) Stored() int { return len(l.values) }

// Resolution implements Layout. Nothing is subtracted from a plain list's sums, so they are as fine as it is thin.
func (l *Listed) Resolution() float64 {
	if l.complement {
		return resolution
	}
	return resolution * float64(l.count) / float64(productOf(l.shape))
}

// All implements Layout.
func (l *Listed) All() iter.Seq2[int, float64] {
	return func(yield func(int, float64) bool) {
		for n, v := range l.values {
			cell := 0
			for m, size := range l.shape {
				cell = cell*size + int(l.entries.indices[m][n])
			}
			if !yield(cell, v) {
				return
			}
		}
	}
}

// BytesPerLane implements Layout.
func (l *Listed) BytesPerLane() (bytes int) {
	for _, size := range l.shape {
		bytes += 16 * size
	}
	return bytes
}

// ZeroFilled implements Layout.
func (l *Listed) ZeroFilled() Layout {
	filled := *l
	filled.mask = newPattern(l.shape, nil, 0)
	filled.complement = true
	filled.count = productOf(l.shape)
	return &filled
}

// Gram returns a function that adds A·Aᵀ·src to dst, where A is a mode's unfolding with gaps as zeros.
// With gaps it leaves out the diagonal, which would then swamp the rest.
func (l *Listed) Gram(mode int) func(dst, src []float64) {
	order := l.fibreOrder(mode)
	indices := make([]uint32, len(order))
	values := make([]float64, len(order))
	ends := []int(nil)
	for n, entry := range order {
		indices[n] = l.entries.indices[mode][entry]
		values[n] = l.values[entry]
		if n+1 == len(order) || !l.sameFibre(mode, entry, order[n+1]) {
			ends = append(ends, n+1)
		}
	}
	diagonal := float64(bit(l.count == len(l.values))) // the share that is left out
	return func(dst, src []float64) {
		first := 0
		for _, end := range ends {
			dot := 0.0
			for n := first; n < end; n++ {
				dot += values[n] * src[indices[n]]
			}
			for ; first < end; first++ {
				i, v := indices[first], values[first]
				dst[i] += v * (dot - diagonal*v*src[i])
			}
		}
	}
}

// fibreOrder lists the entries so that each fibre along a mode is together. They are in
// row-major order, so it is enough to sort by the later modes, in stable passes.
func (l *Listed) fibreOrder(mode int) []int {
	order := make([]int, len(l.values))
	sorted := make([]int, len(l.values))
	for n := range order {
		order[n] = n
	}
	for m := mode + 1; m < len(l.shape); m++ {
		keys := l.entries.indices[m]
		next := make([]int, l.shape[m]+1)
		for _, key := range keys {
			next[key+1]++
		}
		for key := range l.shape[m] {
			next[key+1] += next[key]
		}
		for _, entry := range order {
			sorted[next[keys[entry]]] = entry
			next[keys[entry]]++
		}
		order, sorted = sorted, order
	}
	return order
}

func (l *Listed) sameFibre(mode, a, b int) bool {
	for m, indices := range l.entries.indices {
		if m != mode && indices[a] != indices[b] {
			return false
		}
	}
	return true
}
