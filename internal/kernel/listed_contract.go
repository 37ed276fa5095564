package kernel

import "slices"

// listedBlock is how many cells are multiplied out at a time.
const listedBlock = 256

// The row numbers that take a block's own rows in turn, and a matrix's first row each time.
var (
	ownRows = func() (rows [listedBlock]uint32) {
		for n := range rows {
			rows[n] = uint32(n)
		}
		return rows
	}()
	firstRows [listedBlock]uint32
)

// listedContractor takes one pass over the lists for each mode.
type listedContractor struct {
	*Listed
	laneSets
	partial [2]Matrix // products of a block's first modes
	sums    Matrix
}

// Contractor implements Layout.
func (l *Listed) Contractor(path Path) Contractor {
	return &listedContractor{Listed: l, laneSets: laneSets{loops: path.loops}}
}

func (c *listedContractor) Release() {}

func (c *listedContractor) Resize(factorLanes, pairLanes int) {
	c.factors.resize(c.shape, factorLanes)
	c.pairs.resize(c.shape, pairLanes)
}

func (c *listedContractor) Load(mode int) (factors, pairs *Matrix) {
	return &c.factors.modes[mode], &c.pairs.modes[mode]
}

func (c *listedContractor) Contract(mode int) (k, g *Matrix) {
	k = &c.factors.result
	g = &c.pairs.result
	width := c.pairs.unit.Width
	c.sumProducts(k, &c.factors, c.entries, c.values, mode)
	c.sumProducts(&c.sums, &c.pairs, c.mask, nil, mode)
	sums := c.sums.rowsFrom(0)
	if c.mask.indices[mode] == nil {
		sums = c.sums.repeatedRow(0)
	}
	g.Resize(c.shape[mode], width)
	spanned := c.productOfSums(func(m int) bool { return m != mode && c.mask.indices[m] == nil })
	c.loops.elementwise(g.rowsFrom(0), sums, spanned, width, g.Rows, false)
	if c.complement {
		total := c.productOfSums(func(m int) bool { return m != mode })
		for row := range slices.Chunk(g.Data, width) {
			for lane, v := range row {
				row[lane] = total.data[lane] - v
			}
		}
	}
	return k, g
}

// sumProducts adds each group's weight, times the rows of its other modes, to dst's row for its slice
// of a mode. If the groups span that mode, dst has one row. With no weights, they are all 1.
func (c *listedContractor) sumProducts(dst *Matrix, s *laneSet, p pattern, weights []float64, mode int) {
	width := s.unit.Width
	rows := c.shape[mode]
	if p.indices[mode] == nil {
		rows = 1
	}
	dst.Resize(rows, width)
	clear(dst.Data)
	operands := make([]gathered, 0, len(c.shape)+2)
	for first := 0; first < p.groups; first += listedBlock {
		count := min(listedBlock, p.groups-first)
		to := gathered{dst.Data, firstRows[:count]}
		scales := ones[:count]
		if weights != nil {
			scales = weights[first:][:count]
		}
		operands = operands[:0]
		for m, indices := range p.indices {
			if indices != nil && m == mode {
				to.rows = indices[first:][:count]
			} else if indices != nil {
				operands = append(operands, gathered{s.modes[m].Data, indices[first:][:count]})
			}
		}
		for len(operands) < 2 {
			operands = append(operands, gathered{s.unit.Data, firstRows[:count]})
		}
		last := len(operands) - 1
		for n := 1; n < last; n++ {
			partial := &c.partial[n%2]
			partial.Resize(count, width)
			clear(partial.Data)
			product := gathered{partial.Data, ownRows[:count]}
			c.loops.scatter(product, operands[n-1], operands[n], ones[:count], width)
			operands[n] = product
		}
		c.loops.scatter(to, operands[last-1], operands[last], scales, width)
	}
}
