package kernel

import (
	"slices"
	"sync"
)

// The two sides of the tensor's matrix.
const (
	rowSide = iota
	columnSide
	neitherSide
)

// contractor works in two levels. One pass over the tensor sums out all the
// modes of one side of its matrix; each mode of the other side then needs only
// that much smaller result.
type contractor struct {
	*Cells
	laneSets
	pool   *sync.Pool
	summed int       // the side whose partial sums are current
	buffer []float64 // one tile's values
}

// Contractors of whole tensors are kept apart from those of their small projections,
// or all would grow to the larger size.
var idleContractors, idleProjections sync.Pool

// ones weights the members of a sparse tile equally.
var ones = slices.Repeat([]float64{1}, tileRows*tileCols/2)

// Contractor implements Layout.
func (c *Cells) Contractor(path Path) Contractor {
	if copied := c.compact(); copied != nil {
		return compactContractor{copied.cells.contractorFrom(&idleContractors, path), copied.places}
	}
	return c.contractorFrom(&idleContractors, path)
}

func (c *Cells) contractorFrom(pool *sync.Pool, path Path) *contractor {
	idle, found := pool.Get().(*contractor)
	if !found {
		idle = &contractor{pool: pool, buffer: cacheAligned(tileRows * tileStride)}
	}
	idle.Cells = c
	idle.loops = path.loops
	idle.summed = neitherSide
	return idle
}

func (c *contractor) Release() {
	c.Cells = nil
	c.pool.Put(c)
}

func (c *contractor) Resize(factorLanes, pairLanes int) {
	c.factors.resize(c.shape, factorLanes)
	c.pairs.resize(c.shape, pairLanes)
	c.summed = neitherSide
}

func (c *contractor) sideOf(mode int) (side, first, end int) {
	if mode < c.split {
		return rowSide, 0, c.split
	}
	return columnSide, c.split, len(c.shape)
}

func (c *contractor) Load(mode int) (factors, pairs *Matrix) {
	if side, _, _ := c.sideOf(mode); side != c.summed {
		c.summed = neitherSide
	}
	return &c.factors.modes[mode], &c.pairs.modes[mode]
}

func (c *contractor) Contract(mode int) (k, g *Matrix) {
	side, _, _ := c.sideOf(mode)
	if c.summed != side {
		c.sumOtherSide(&c.factors, side, c.addValues)
		if !c.complete {
			c.sumOtherSide(&c.pairs, side, c.addCounts)
		}
		c.summed = side
	}
	if c.complete {
		return c.reduce(&c.factors, mode), c.separableCounts(mode)
	}
	return c.reduce(&c.factors, mode), c.reduce(&c.pairs, mode)
}

// Multiply sets dst to the tensor's matrix (see Split) times src, or
// its transpose times src. Cells outside the set count as zero.
func (c *Cells) Multiply(path Path, dst, src *Matrix, transposed bool) {
	workspace := c.contractorFrom(&idleContractors, path)
	defer workspace.Release()
	if transposed {
		dst.Resize(c.cols, src.Width)
	} else {
		dst.Resize(c.rows, src.Width)
	}
	clear(dst.Data)
	for n := range c.tiles {
		t := &c.tiles[n]
		to, from := t.row, t.col
		if transposed {
			to, from = from, to
		}
		workspace.addValues(t, dst.from(to), src.from(from), src.Width, transposed)
	}
}

// tileSum adds a tile's share of a partial sum to dst.
type tileSum func(t *tile, dst, src []float64, width int, transposed bool)

// sumOtherSide is the pass over the tensor. The two sides go in opposite
// directions, so that each begins with what the other left in the cache.
func (c *contractor) sumOtherSide(s *laneSet, side int, add tileSum) {
	width := s.unit.Width
	across := ceilDiv(c.cols, tileCols)
	rows, cols := &s.sides[rowSide], &s.sides[columnSide]
	if side == rowSide {
		c.khatriRao(s, cols, s.modes[c.split:], 0, c.cols)
		rows.Resize(c.rows, width)
		for first := len(c.tiles) - across; first >= 0; first -= across {
			clear(rows.Data[c.tiles[first].row*width:][:c.tiles[first].rows*width])
			for n := range across {
				t := &c.tiles[first+n]
				add(t, rows.from(t.row), cols.from(t.col), width, false)
			}
		}
		return
	}
	cols.Resize(c.cols, width)
	clear(cols.Data)
	for band := range slices.Chunk(c.tiles, across) {
		c.khatriRao(s, &s.band, s.modes[:c.split], band[0].row, band[0].rows)
		if !slices.ContainsFunc(s.band.Data, func(v float64) bool { return v != 0 }) { // as sparse factors often make it
			continue
		}
		for n := range band {
			add(&band[n], cols.from(band[n].col), s.band.from(0), width, true)
		}
	}
}

func (t *tile) oriented(transposed bool) (of lists, rows, depth int) {
	if transposed {
		return t.byCol, t.cols, t.rows
	}
	return t.byRow, t.rows, t.cols
}

// addValues is the tileSum of K.
func (c *contractor) addValues(t *tile, dst, src []float64, width int, transposed bool) {
	of, rows, depth := t.oriented(transposed)
	switch {
	case t.packed[0] != nil:
		c.loops.weighted(dst, src, t.packed[bit(transposed)], of, width)
	case t.sparse:
		t.pack(c.buffer, transposed)
		c.loops.weighted(dst, src, c.buffer, of, width)
	case t.unpacked:
		c.loops.product(dst, t.values.data, src, width, rows, depth, transposed)
	default:
		c.addInStrips(t, dst, src, width, transposed)
	}
}

// addInStrips unpacks and multiplies a dense tile. A narrow product takes less time than the reading,
// so it goes a few rows at a time, while the next are fetched.
func (c *contractor) addInStrips(t *tile, dst, src []float64, width int, transposed bool) {
	strip := tileRows
	if width == laneGroup {
		strip = blockRows
	}
	members := t.byRow.members
	for first := 0; first < t.rows; first += strip {
		rows := min(strip, t.rows-first)
		holes := lists{lengths: t.byRow.lengths[first:][:rows], members: members}
		c.loops.unpack(c.buffer, strided{t.values.data[first*t.values.step:], t.values.step}, holes, t.cols)
		for _, length := range holes.lengths {
			members = members[length:]
		}
		if transposed {
			c.loops.product(dst, c.buffer, src[first*width:], width, t.cols, rows, true)
		} else {
			c.loops.product(dst[first*width:], c.buffer, src, width, rows, t.cols, false)
		}
	}
}

// addCounts is the tileSum of G. A dense tile adds its total less its holes.
func (c *contractor) addCounts(t *tile, dst, src []float64, width int, transposed bool) {
	of, _, depth := t.oriented(transposed)
	// Tiles with the same src share a total, which the first of them computes.
	totals := &c.pairs.totals
	index := t.col / tileCols
	first := t.row+t.rows == c.rows
	if transposed {
		index = 0
		first = t.col == 0
	}
	totals.Resize(ceilDiv(c.cols, tileCols), width)
	if first {
		c.sumRows(totals.repeatedRow(index), strided{src, width}, depth)
	}
	if t.sparse {
		c.loops.weighted(dst, src, ones, of, width)
		return
	}
	c.loops.complement(dst, src, totals.from(index), of, width)
}

// separableCounts is G when no cell is missing: in every slice, the product of the other modes' sums.
func (c *contractor) separableCounts(mode int) *Matrix {
	s := &c.pairs
	width := c.pairs.unit.Width
	product := c.productOfSums(func(m int) bool { return m != mode })
	s.result.Resize(c.shape[mode], width)
	c.loops.elementwise(s.result.rowsFrom(0), product, s.unit.repeatedRow(0), width, c.shape[mode], false)
	return &s.result
}

// khatriRao sets dst to count rows, from first on, of the lane-wise Kronecker product of modes.
func (c *contractor) khatriRao(s *laneSet, dst *Matrix, modes []Matrix, first, count int) {
	width := s.unit.Width
	last := len(modes) - 1
	dst.Resize(count, width)
	for done := 0; done < count; {
		rest := (first + done) / modes[last].Rows
		i := (first + done) % modes[last].Rows
		run := min(count-done, modes[last].Rows-i)
		out := dst.rowsFrom(done)
		in := modes[last].rowsFrom(i)
		if last == 0 {
			copy(out.data[:run*width], in.data)
		}
		for m := last - 1; m >= 0; m-- {
			c.loops.elementwise(out, in, modes[m].repeatedRow(rest%modes[m].Rows), width, run, false)
			in = out
			rest /= modes[m].Rows
		}
		done += run
	}
}

// reduce sums a side's partial sums over its modes other than mode.
func (c *contractor) reduce(s *laneSet, mode int) *Matrix {
	side, first, end := c.sideOf(mode)
	partial := &s.sides[side]
	if end-first == 1 {
		return partial
	}
	before := productOf(c.shape[first:mode])
	size := c.shape[mode]
	after := productOf(c.shape[mode+1 : end])
	others := make([]Matrix, 0, 8)
	others = append(append(others, s.modes[first:mode]...), s.modes[mode+1:end]...)
	c.khatriRao(s, &s.others, others, 0, before*after)
	width := partial.Width
	s.result.Resize(size, width)
	clear(s.result.Data)
	for b := range before {
		// Either loop order gives the same sums; the longer run goes to the kernel.
		if after >= size {
			for i := range size {
				run := partial.rowsFrom((b*size + i) * after)
				c.loops.elementwise(s.result.repeatedRow(i), run, s.others.rowsFrom(b*after), width, after, true)
			}
			continue
		}
		for a := range after {
			slab := strided{partial.Data[(b*size*after+a)*width:], after * width}
			c.loops.elementwise(s.result.rowsFrom(0), slab, s.others.repeatedRow(b*after+a), width, size, true)
		}
	}
	return &s.result
}
