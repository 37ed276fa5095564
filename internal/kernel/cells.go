package kernel

import (
	"iter"
	"math"
	"slices"
	"sync"
)

// Cells is the Layout of a subset of a dense tensor. It shares the tensor's
// values, and adds about two bytes for each cell that it lists. A small tensor is also copied: see compact.
type Cells struct {
	shape      []int
	split      int
	rows, cols int
	values     []float64
	tiles      []tile // in row-major order
	count      int
	sumSquares float64
	zeroFilled bool
	// complete says that G is that of a tensor with no gaps.
	complete bool
	compact  func() *compact
}

// sparseCost is about how many cells of a dense product take the time of one listed cell.
const sparseCost = 3

// tile is a block of the matrix. It lists its cells if they are few, and otherwise its holes.
type tile struct {
	row, col, rows, cols int
	sparse               bool
	byRow, byCol         lists
	values               strided
	// In a compact copy, a dense tile's values are unpacked, and a sparse one's are packed by row and by column.
	unpacked bool
	packed   [2][]float64
}

// NewCells returns the cells of a row-major tensor that are not NaN and that
// selection keeps. A nil selection keeps all.
func NewCells(shape []int, values []float64, selection func(first int, keep []bool)) *Cells {
	c := newCells(shape, squarestSplit(shape), values, selection)
	c.compact = sync.OnceValue(func() *compact { return newCompact(c) })
	return c
}

func newCells(shape []int, split int, values []float64, selection func(first int, keep []bool)) *Cells {
	c := &Cells{shape: shape, values: values, split: split}
	c.rows = productOf(shape[:c.split])
	c.cols = productOf(shape[c.split:])
	keep := make([]bool, min(tileRows, c.rows)*c.cols)
	var scratch []uint8
	for row := 0; row < c.rows; row += tileRows {
		rows := min(tileRows, c.rows-row)
		band := keep[:rows*c.cols]
		if selection != nil {
			selection(row*c.cols, band)
		}
		for col := 0; col < c.cols; col += tileCols {
			t := tile{row: row, col: col, rows: rows, cols: min(tileCols, c.cols-col)}
			t.values = strided{values[row*c.cols+col:], c.cols}
			kept := c.tally(&t, band, selection == nil)
			t.sparse = sparseCost*kept < t.rows*t.cols
			scratch = t.list(band, c.cols, scratch)
			c.tiles = append(c.tiles, t)
		}
	}
	c.complete = c.count == len(values)
	return c
}

// squarestSplit minimizes rows + columns, which is the size of the intermediate sums.
func squarestSplit(shape []int) int {
	size := func(split int) int { return productOf(shape[:split]) + productOf(shape[split:]) }
	best := 1
	for split := 2; split < len(shape); split++ {
		if size(split) <= size(best) {
			best = split
		}
	}
	return best
}

// tally takes a tile's gaps out of band, adds the rest to the totals, and counts them.
func (c *Cells) tally(t *tile, band []bool, keepAll bool) (kept int) {
	for i := range t.rows {
		keep := band[i*c.cols+t.col:][:t.cols]
		squares := 0.0
		for j, v := range t.rowOf(i) {
			// Masks, because branches on a random hold-out are unpredictable.
			in := (bit(keep[j]) | bit(keepAll)) & bit(!math.IsNaN(v))
			keep[j] = in != 0
			v = math.Float64frombits(math.Float64bits(v) & -uint64(in))
			squares += v * v
			kept += in
		}
		c.sumSquares += squares
	}
	c.count += kept
	return kept
}

func bit(b bool) int {
	if b {
		return 1
	}
	return 0
}

// list fills in the tile's lists from band, whose rows are stride long, and returns scratch for reuse.
func (t *tile) list(band []bool, stride int, scratch []uint8) []uint8 {
	scratch = slices.Grow(scratch[:0], t.rows*t.cols+1)[:t.rows*t.cols+1]
	t.byRow.lengths = make([]uint8, t.rows)
	t.byCol.lengths = make([]uint8, t.cols)
	n := 0
	for i := range t.rows {
		before := n
		for j, kept := range band[i*stride+t.col:][:t.cols] {
			scratch[n] = uint8(j)
			n += bit(kept == t.sparse)
		}
		t.byRow.lengths[i] = uint8(n - before)
	}
	t.byRow.members = slices.Clone(scratch[:n])
	t.byCol.members = make([]uint8, n)
	for _, j := range t.byRow.members {
		t.byCol.lengths[j]++
	}
	var next [tileCols + 1]int
	for j, length := range t.byCol.lengths {
		next[j+1] = next[j] + int(length)
	}
	for i, members := range t.byRow.all {
		for _, j := range members {
			t.byCol.members[next[j]] = uint8(i)
			next[j]++
		}
	}
	return scratch
}

// all yields each list with its index.
func (l *lists) all(yield func(int, []uint8) bool) {
	rest := l.members
	for i, length := range l.lengths {
		if !yield(i, rest[:length]) {
			return
		}
		rest = rest[length:]
	}
}

func (t *tile) rowOf(i int) []float64 { return t.values.data[i*t.values.step:][:t.cols] }

// keep copies the values of a row's cells that are in the set, and gives the rest another value.
func (t *tile) keep(row, values []float64, members []uint8, other float64) {
	if !t.sparse {
		copy(row, values)
		for _, j := range members {
			row[j] = other
		}
		return
	}
	for j := range row {
		row[j] = other
	}
	for _, j := range members {
		row[j] = values[j]
	}
}

// pack copies a sparse tile's values into buffer in the order of its lists.
func (t *tile) pack(buffer []float64, byColumn bool) {
	of := &t.byRow
	listStep, memberStep := t.values.step, 1
	if byColumn {
		of = &t.byCol
		listStep, memberStep = memberStep, listStep
	}
	for i, members := range of.all {
		values := t.values.data[i*listStep:]
		for n, j := range members {
			buffer[n] = values[int(j)*memberStep]
		}
		buffer = buffer[len(members):]
	}
}

// Shape implements Layout.
func (c *Cells) Shape() []int { return c.shape }

// Count implements Layout.
func (c *Cells) Count() int { return c.count }

// ZeroFilled implements Layout. Holes add nothing to K as it is, and the count makes G that of no gaps.
func (c *Cells) ZeroFilled() Layout {
	filled := *c
	filled.count = len(c.values)
	filled.zeroFilled = true
	filled.complete = true
	filled.compact = sync.OnceValue(func() *compact { return newCompact(&filled) })
	return &filled
}

// SumSquares implements Layout.
func (c *Cells) SumSquares() float64 { return c.sumSquares }

// Stored implements Layout.
func (c *Cells) Stored() int { return c.count }

// Resolution implements Layout.
func (c *Cells) Resolution() float64 { return resolution }

// Split views the tensor as a matrix: the modes before it index the rows.
func (c *Cells) Split() int { return c.split }

// BytesPerLane implements Layout.
func (c *Cells) BytesPerLane() int {
	rows := c.rows + c.cols
	if copied := c.compact(); copied != nil {
		rows = copied.cells.rows + copied.cells.cols
	}
	for _, size := range c.shape {
		rows += 2 * size
	}
	return 8 * rows
}

// All implements Layout.
func (c *Cells) All() iter.Seq2[int, float64] {
	return func(yield func(int, float64) bool) {
		for n := range c.tiles {
			t := &c.tiles[n]
			for i, members := range t.byRow.all {
				for j, v := range t.rowOf(i) {
					listed := len(members) > 0 && int(members[0]) == j
					if listed {
						members = members[1:]
					}
					if listed != t.sparse {
						v = 0
					}
					if (listed == t.sparse || c.zeroFilled) && !yield((t.row+i)*c.cols+t.col+j, v) {
						return
					}
				}
			}
		}
	}
}
