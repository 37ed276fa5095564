package solver

import (
	"errors"
	"fmt"
	"iter"
	"math"
	"slices"
	"sync"

	"gonum.org/v1/gonum/floats"

	"github.com/ptd/ptd/internal/kernel"
	"github.com/ptd/ptd/solver/tensor"
)

// Sums of squares must stay within float64, which bounds the largest |value|.
const (
	// MinMagnitude is the least that the largest |value| may be, unless it is 0.
	MinMagnitude = 1e-120
	// MaxMagnitude is the most that it may be.
	MaxMagnitude = 1e120
)

// Data is a set of observed cells of a tensor, ready to fit or to score on.
// It is safe for concurrent use.
type Data struct {
	layout    kernel.Layout
	path      kernel.Path
	shape     []int
	cells     int
	shortcuts *shortcuts
	// replicates counts those of a set that is flipped.
	replicates int
	// emptySlices lists, for each mode, the slices that have no cell in the set.
	emptySlices func() [][]int
}

// NewData returns the observed cells of t that selection keeps, or all of them if
// it is nil. The result may share t's values, which must not change while it is in use.
//
// For a [tensor.Sparse] with Zeros, the selection is asked about every cell, and the smaller of its two
// sides is listed. If it keeps whole slices or fibres, name the modes, from 0, whose indices decide it:
// the cost then follows the number of those.
func NewData(t tensor.Tensor, selection tensor.Selection, by ...int) (*Data, error) {
	d := &Data{shape: t.Shape()}
	cells, err := tensor.Cells(d.shape)
	_, isSparse := t.(*tensor.Sparse)
	wellShaped := err == nil && len(d.shape) >= 2 && cells == len(t.Stored())
	if isSparse || !wellShaped {
		if err := Check(t); err != nil {
			return nil, err
		}
	}
	if slices.ContainsFunc(by, func(m int) bool { return m < 0 || m >= len(d.shape) }) {
		return nil, fmt.Errorf("solver: the modes %v are not among the tensor's %d", by, len(d.shape))
	}
	d.cells = cells
	d.path, _ = kernel.Chosen()
	d.setLayout(newLayout(t, selection, by))
	// A sum of squares well within range shows that the values are, and saves two passes over them.
	if squares := d.SumSquares(); !(squares > 1e-200 && squares < 1e200) {
		if err := Check(t); err != nil {
			return nil, err
		}
	}
	if d.Count() == 0 {
		return nil, errors.New("the selection keeps no observed cell")
	}
	return d, nil
}

func newLayout(t tensor.Tensor, selection tensor.Selection, by []int) kernel.Layout {
	shape := t.Shape()
	sparse, isSparse := t.(*tensor.Sparse)
	if !isSparse {
		return kernel.NewCells(shape, t.Stored(), selection)
	}
	if !sparse.Zeros {
		return kernel.NewListed(shape, sparse.Offsets, sparse.Values, selection)
	}
	if len(by) == 0 {
		for m := range shape {
			by = append(by, m)
		}
	}
	return kernel.NewListedWithZeros(shape, sparse.Offsets, sparse.Values, selection, by)
}

func (d *Data) setLayout(layout kernel.Layout) {
	d.layout = layout
	d.shortcuts = newShortcuts(d)
	d.emptySlices = sync.OnceValue(d.findEmptySlices)
}

// findEmptySlices counts each slice's cells, as the G of factors that are all ones.
func (d *Data) findEmptySlices() [][]int {
	empty := make([][]int, len(d.shape))
	if d.Count() == d.cells {
		return empty
	}
	ones := newModel(d.shape, 1)
	for _, factors := range ones.Factors {
		floats.AddConst(1, factors[0])
	}
	for m, block := range d.blocks(ones) {
		for i, count := range block.g[0] {
			if math.Round(count) == 0 {
				empty[m] = append(empty[m], i)
			}
		}
	}
	return empty
}

// Check reports why t cannot be fitted: it is not valid, or its values are too large or small.
func Check(t tensor.Tensor) error {
	if err := t.Validate(); err != nil {
		return err
	}
	largest, at := 0.0, 0
	for i, v := range t.Stored() {
		if math.Abs(v) > largest {
			largest = math.Abs(v)
			at = i
		}
	}
	if largest != 0 && (largest < MinMagnitude || largest > MaxMagnitude) {
		return fmt.Errorf("the largest value, %g in cell %s, is outside the magnitudes %g to %g "+
			"whose squares can be summed; change the data's units",
			t.Stored()[at], t.Locate(t.Offset(at)), MinMagnitude, MaxMagnitude)
	}
	return nil
}

// ZeroFilled returns the set with every other cell of the tensor added as a zero.
// That is how the paper treats gaps. It shrinks the weights, and adds noise.
func (d *Data) ZeroFilled() *Data {
	filled := *d
	filled.setLayout(d.layout.ZeroFilled())
	return &filled
}

// Count is the number of cells in the set.
func (d *Data) Count() int { return d.layout.Count() }

// SumSquares is Σ y² over the set.
func (d *Data) SumSquares() float64 { return d.layout.SumSquares() }

// Density is ρ, the set's share of all cells.
func (d *Data) Density() float64 { return float64(d.Count()) / float64(d.cells) }

// norm estimates the norm that the whole tensor would have with no gaps.
func (d *Data) norm() float64 { return math.Sqrt(d.SumSquares() / d.Density()) }

func (d *Data) accepts(model *Model) error {
	if err := model.Validate(); err != nil {
		return err
	}
	return d.hasShapeOf(model)
}

func (d *Data) hasShapeOf(model *Model) error {
	if !slices.Equal(model.Shape(), d.shape) {
		return fmt.Errorf("solver: the model is %s, but the data is %s",
			tensor.FormatShape(model.Shape()), tensor.FormatShape(d.shape))
	}
	return nil
}

// affordableLanes bounds a contractor's memory, to 32 MiB or a sixteenth of the tensor's own.
func (d *Data) affordableLanes() int {
	const leastBudget = 32 << 20
	return max(leastBudget, d.layout.Stored()/2) / d.layout.BytesPerLane()
}

// widestLanes is enough to pay for reading the tensor. More would only push their sums out of the cache.
func (d *Data) widestLanes() int {
	const cachedCells, ifCached, ifInMemory = 1 << 20, 128, 320
	if d.cells <= cachedCells {
		return min(ifCached, d.affordableLanes())
	}
	return min(ifInMemory, d.affordableLanes())
}

// widestBatch is how many models of a rank are seated at once.
func (d *Data) widestBatch(rank int) int {
	// At a high rank nearly all the lanes are G's, and K needs about this many to keep its products efficient.
	const factorLanes = 40
	lanes := rank + pairCount(rank)
	size := max(1, d.widestLanes()/lanes, min(factorLanes/rank, d.affordableLanes()/lanes))
	if rank == 1 { // filling the last group of lanes is free
		size = (size + laneGroup - 1) / laneGroup * laneGroup
	}
	return size
}

// evenGroups divides a count into the fewest ranges of at most a size, as evenly as it can.
func evenGroups(count, size int) iter.Seq2[int, int] {
	groups := (count + size - 1) / size
	return func(yield func(int, int) bool) {
		for g := range groups {
			if !yield(g*count/groups, (g+1)*count/groups) {
				return
			}
		}
	}
}
