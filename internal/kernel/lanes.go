package kernel

// laneSets is what every contractor holds.
type laneSets struct {
	loops          loops
	factors, pairs laneSet
}

// laneSet is the matrices of one of the two sums, K or G.
type laneSet struct {
	modes  []Matrix
	sides  [2]Matrix // partial sums, or the products of that side's modes
	band   Matrix    // products of the row modes, for one band of tiles
	totals Matrix    // sums of such products over each tile's width or height
	others Matrix
	result Matrix
	unit   Matrix // a row of ones
}

// spreadLanes pads a wide matrix whose rows would be a large power of two apart. A few columns of such rows
// compete for the same sets of the cache, which made a pass over 256 lanes twice as slow as one over 264.
func spreadLanes(lanes int) int {
	groups := ceilDiv(lanes, laneGroup)
	if groups > 8 && groups%4 == 0 {
		groups++
	}
	return groups * laneGroup
}

func (s *laneSet) resize(shape []int, lanes int) {
	lanes = spreadLanes(lanes)
	if len(s.modes) != len(shape) {
		s.modes = make([]Matrix, len(shape))
	}
	for m, size := range shape {
		s.modes[m].Resize(size, lanes)
		clear(s.modes[m].Data)
	}
	s.unit.Resize(1, lanes)
	for l := range s.unit.Data {
		s.unit.Data[l] = 1
	}
}

// sumRows sets one row of G's width to the sum of the given rows.
func (c *laneSets) sumRows(dst, src strided, rows int) {
	unit := &c.pairs.unit
	clear(dst.data[:unit.Width])
	c.loops.elementwise(dst, src, unit.repeatedRow(0), unit.Width, rows, true)
}

// productOfSums returns one row: the product, over some modes, of the sums of their Q.
func (c *laneSets) productOfSums(among func(mode int) bool) strided {
	s := &c.pairs
	width := c.pairs.unit.Width
	s.totals.Resize(2, width)
	product, sum := s.totals.repeatedRow(0), s.totals.repeatedRow(1)
	copy(product.data, s.unit.Data)
	for m := range s.modes {
		if among(m) {
			c.sumRows(sum, s.modes[m].rowsFrom(0), s.modes[m].Rows)
			c.loops.elementwise(product, product, sum, width, 1, false)
		}
	}
	return product
}
