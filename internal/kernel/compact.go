package kernel

import (
	"math"
	"slices"
)

// A small tensor's passes are short, and the rest of a contraction matters: zeroing the holes of each tile, and
// the partial sums of a long side. So it is contracted through a copy of its own, whose tiles are ready to multiply
// and whose modes are in the order that suits it best.

// mostCompactCells bounds the copy to about 8 MiB. A larger one would leave the cache, and gain little.
const mostCompactCells = 1 << 20

// compact is that copy.
type compact struct {
	cells  *Cells
	places []int // of each mode, among the copy's
}

// newCompact returns nil if the set is better read in place.
func newCompact(c *Cells) *compact {
	if len(c.values) > mostCompactCells {
		return nil
	}
	order, split := cheapestOrder(c.shape, c.split)
	inPlace := slices.IsSorted(order) && !slices.ContainsFunc(c.tiles, func(t tile) bool { return !t.sparse })
	if inPlace {
		return nil
	}
	shape := make([]int, len(order))
	places := make([]int, len(order))
	for place, mode := range order {
		shape[place] = c.shape[mode]
		places[mode] = place
	}
	copied := newCells(shape, split, c.reordered(shape, places), nil)
	copied.complete = c.complete
	copied.unpackForGood()
	return &compact{cells: copied, places: places}
}

// inPlace makes a small set go without its copy, as a large one does.
func inPlace(c *Cells) *Cells {
	c.compact = func() *compact { return nil }
	return c
}

// cheapestOrder returns the modes, with the row modes first, and how many those are. It chooses between
// the tensor's own split and each inner mode against the rest, which takes a third pass in every sweep.
func cheapestOrder(shape []int, split int) (order []int, rowModes int) {
	// A row of partial sums takes about as long as this many cells of a pass, being written and read in memory.
	const cellsPerPartialSum = 50
	cells := productOf(shape)
	partialSums := func(modes []int) int {
		if len(modes) == 1 {
			return 0
		}
		return cellsPerPartialSum * productOf(modes)
	}
	least := 2*cells + partialSums(shape[:split]) + partialSums(shape[split:])
	order, rowModes = allModes(shape), split
	for mode := 1; mode < len(shape)-1; mode++ {
		if cost := 3*cells + cellsPerPartialSum*(cells/shape[mode]); cost < least {
			least = cost
			order = append(slices.Delete(allModes(shape), mode, mode+1), mode)
			rowModes = len(shape) - 1
		}
	}
	return order, rowModes
}

// reordered returns the values of a tensor with the modes in other places, and NaN outside the set.
func (c *Cells) reordered(shape, places []int) []float64 {
	offsets := func(first, end int) []int {
		all := []int{0}
		for mode := first; mode < end; mode++ {
			stride := productOf(shape[places[mode]+1:])
			longer := make([]int, 0, len(all)*c.shape[mode])
			for _, offset := range all {
				for i := range c.shape[mode] {
					longer = append(longer, offset+i*stride)
				}
			}
			all = longer
		}
		return all
	}
	ofRow, ofCol := offsets(0, c.split), offsets(c.split, len(shape))
	values := make([]float64, len(c.values))
	row := make([]float64, tileCols)
	for n := range c.tiles {
		t := &c.tiles[n]
		for i, members := range t.byRow.all {
			t.keep(row[:t.cols], t.rowOf(i), members, math.NaN())
			to := values[ofRow[t.row+i]:]
			for j, offset := range ofCol[t.col:][:t.cols] {
				to[offset] = row[j]
			}
		}
	}
	return values
}

// unpackForGood gives every tile storage of its own, as the loops read it, and lets go of the tensor's values.
// Narrow tiles lie side by side, since a tile's rows are always tileStride apart.
func (c *Cells) unpackForGood() {
	var free []float64 // the storage beside the last narrow tile
	freeCols := 0
	for n := range c.tiles {
		t := &c.tiles[n]
		if t.sparse {
			for _, transposed := range []bool{false, true} {
				packed := make([]float64, len(t.byRow.members))
				t.pack(packed, transposed)
				t.packed[bit(transposed)] = packed
			}
			t.values = strided{}
			continue
		}
		cols := ceilDiv(t.cols, laneGroup) * laneGroup
		if cols > freeCols {
			rows := ceilDiv(min(tileRows, c.rows), blockRows) * blockRows // a product reads whole blocks
			free = cacheAligned(rows * tileStride)
			freeCols = tileCols
		}
		portable{}.unpack(free, t.values, t.byRow, t.cols)
		t.values = strided{free, tileStride}
		t.unpacked = true
		free = free[cols:]
		freeCols -= cols
	}
	c.values = nil
}

// compactContractor renumbers the modes for the copy.
type compactContractor struct {
	Contractor
	places []int
}

func (c compactContractor) Load(mode int) (factors, pairs *Matrix) {
	return c.Contractor.Load(c.places[mode])
}

func (c compactContractor) Contract(mode int) (k, g *Matrix) {
	return c.Contractor.Contract(c.places[mode])
}
