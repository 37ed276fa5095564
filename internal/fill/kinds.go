package fill

import (
	"math"
	"slices"

	"github.com/ptd/ptd/solver/tensor"
)

// Basis is what a cell's value rests on.
type Basis uint8

// The bases.
const (
	// Observed is a cell that has data.
	Observed Basis = iota
	// Interpolated is a gap with data near it, or on both sides of it.
	Interpolated
	// Bridged is a gap in a slice with no data at all, which a penalty links to other slices.
	Bridged
	// Extrapolated is a gap in a long run that has data on one side at most.
	Extrapolated
	// Unlinked is a gap in a slice that nothing links to any data. It stays a gap.
	Unlinked
)

func (b Basis) String() string {
	return [...]string{"observed", "interpolated", "bridged", "extrapolated", "unlinked"}[b]
}

// kind sorts cells by their basis, and by their distance from data. Each kind of gap mixes the corrections in its own way.
type kind uint8

// distances has the least of each class but the first, in steps.
var distances = [...]float64{1.5, 3.5, 12, 48}

const (
	classes = 2 * (len(distances) + 1) // with data on both sides, or not
	kinds   = (int(Unlinked) + 1) * classes
)

func kindOf(basis Basis, class int) kind { return kind(int(basis)*classes + class) }
func (k kind) basis() Basis              { return Basis(int(k) / classes) }

// longRun is the length from which a run at the end of an axis counts as extrapolated.
func (a axis) longRun() int { return min(50, max(8, len(a.offsets)/20)) }

// SlicesWhere marks every cell of the slices that a test picks.
func SlicesWhere(shape []int, picked func(mode, slice int) bool) []bool {
	marks := make([]bool, stride(shape, -1))
	for m, size := range shape {
		step := stride(shape, m)
		for i := range size {
			for first, is := i*step, picked(m, i); is && first < len(marks); first += size * step {
				for cell := range marks[first:][:step] {
					marks[first+cell] = true
				}
			}
		}
	}
	return marks
}

// classify gives each wanted cell its kind, judged along the first axis.
func (v *view) classify(modes []tensor.Mode, axes []axis) []kind {
	counts := (&tensor.Dense{Modes: modes, Values: v.values}).Observed()
	inEmptySlice := SlicesWhere(v.shape, func(m, i int) bool { return counts[m][i] == 0 })
	sorted := make([]kind, len(v.values))
	set := func(cell int, basis Basis, class int) {
		if inEmptySlice[cell] && basis != Extrapolated {
			basis = Bridged
		}
		sorted[cell] = kindOf(basis, class)
	}
	if len(axes) == 0 {
		for cell, wanted := range v.wanted {
			if wanted {
				set(cell, Interpolated, 0)
			}
		}
		return sorted
	}
	a := axes[0]
	for first := range a.fibres() {
		v.eachGap(a, first, func(cell, before, i, after int) {
			distance, run := math.Inf(1), len(a.offsets)
			if before != nowhere {
				distance, run = a.positions[i]-a.positions[before], len(a.offsets)-1-before
			}
			if after != nowhere {
				distance, run = min(distance, a.positions[after]-a.positions[i]), after
			}
			class, _ := slices.BinarySearch(distances[:], distance)
			switch {
			case before != nowhere && after != nowhere:
				set(cell, Interpolated, class)
			case run < a.longRun() || before == after && inEmptySlice[cell]:
				set(cell, Interpolated, classes/2+class)
			default:
				set(cell, Extrapolated, classes/2+class)
			}
		})
	}
	return sorted
}
