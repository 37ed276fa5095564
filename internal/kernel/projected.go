package kernel

import (
	"slices"

	"gonum.org/v1/gonum/floats"
)

// Projected stands in for Cells while one mode's F lies in the span of a few vectors, and its Q in
// that of a few more. It contracts the tensor and its mask with those once, and then never reads them.
// The other modes' sums are then exact. That mode's are the projections of its sums on the spans.
type Projected struct {
	*Cells
	mode         int
	values, mask projection
}

// projection is a tensor contracted with an orthonormal basis along the mode.
type projection struct {
	basis [][]float64
	cells *Cells
}

// Project returns the stand-in for a mode, given the orthonormal bases of its F and its Q.
func (c *Cells) Project(mode int, factorBasis, pairBasis [][]float64) Layout {
	size := c.shape[mode]
	after := productOf(c.shape[mode+1:])
	project := func(basis [][]float64, fill func(t *tile, i int, members []uint8, row []float64)) projection {
		shape := slices.Clone(c.shape)
		shape[mode] = len(basis)
		sums := make([]float64, productOf(shape))
		row := make([]float64, tileCols)
		for n := range c.tiles {
			t := &c.tiles[n]
			for i, members := range t.byRow.all {
				fill(t, i, members, row[:t.cols])
				addProjection(sums, basis, row[:t.cols], (t.row+i)*c.cols+t.col, size, after)
			}
		}
		return projection{basis, NewCells(shape, sums, nil)}
	}
	return &Projected{Cells: c, mode: mode,
		values: project(factorBasis, func(t *tile, i int, members []uint8, row []float64) {
			t.keep(row, t.rowOf(i), members, 0)
		}),
		mask: project(pairBasis, func(t *tile, _ int, members []uint8, row []float64) {
			copy(row, ones)
			if !c.zeroFilled {
				t.keep(row, ones, members, 0)
			}
		}),
	}
}

// addProjection adds the share of some consecutive cells, in a tensor seen as before × size × after.
func addProjection(sums []float64, basis [][]float64, values []float64, cell, size, after int) {
	for len(values) > 0 {
		before := cell / after / size
		i := cell / after % size
		j := cell % after
		run := min(len(values), after-j)
		if after == 1 {
			run = min(len(values), size-i)
		}
		for b, vector := range basis {
			if at := (before*len(basis)+b)*after + j; after == 1 {
				sums[at] += floats.Dot(values[:run], vector[i:i+run])
			} else {
				floats.AddScaled(sums[at:at+run], vector[i], values[:run])
			}
		}
		values = values[run:]
		cell += run
	}
}

type projectedContractor struct {
	mode           int
	factors, pairs projectedSums
}

// projectedSums is K or G. Either is the K of a small tensor.
type projectedSums struct {
	*contractor
	basis        [][]float64
	spread       Matrix // each entry of the basis, in all lanes
	loaded, sums Matrix // at the mode's full size
	stale        bool
}

// Contractor implements Layout.
func (p *Projected) Contractor(path Path) Contractor {
	open := func(p projection) projectedSums {
		return projectedSums{contractor: p.cells.contractorFrom(&idleProjections, path), basis: p.basis}
	}
	return &projectedContractor{p.mode, open(p.values), open(p.mask)}
}

func (c *projectedContractor) Release() {
	c.factors.Release()
	c.pairs.Release()
}

func (c *projectedContractor) Resize(factorLanes, pairLanes int) {
	c.factors.resize(factorLanes)
	c.pairs.resize(pairLanes)
}

func (c *projectedContractor) Load(mode int) (factors, pairs *Matrix) {
	return c.factors.load(mode, c.mode), c.pairs.load(mode, c.mode)
}

func (c *projectedContractor) Contract(mode int) (k, g *Matrix) {
	return c.factors.contract(mode, c.mode), c.pairs.contract(mode, c.mode)
}

func (s *projectedSums) resize(lanes int) {
	lanes = spreadLanes(lanes)
	size := len(s.basis[0])
	width := s.loaded.Width
	s.Resize(lanes, 1)
	s.loaded.Resize(size, lanes)
	s.sums.Resize(size, lanes)
	clear(s.loaded.Data)
	if s.loaded.Width != width {
		s.spread.Resize(len(s.basis)*size, lanes)
		for at := range s.spread.Data {
			row := at / s.spread.Width
			s.spread.Data[at] = s.basis[row/size][row%size]
		}
	}
}

func (s *projectedSums) load(mode, projected int) *Matrix {
	if mode == projected {
		s.stale = true
		return &s.loaded
	}
	factors, _ := s.Load(mode)
	return factors
}

func (s *projectedSums) contract(mode, projected int) *Matrix {
	size, width := s.loaded.Rows, s.loaded.Width
	if s.stale {
		coordinates, _ := s.Load(projected)
		clear(coordinates.Data)
		for b := range s.basis {
			vector := s.spread.rowsFrom(b * size)
			s.loops.elementwise(coordinates.repeatedRow(b), s.loaded.rowsFrom(0), vector, width, size, true)
		}
		s.stale = false
	}
	k, _ := s.Contract(mode)
	if mode != projected {
		return k
	}
	for b := range s.basis {
		s.loops.elementwise(s.sums.rowsFrom(0), k.repeatedRow(b), s.spread.rowsFrom(b*size), width, size, b > 0)
	}
	return &s.sums
}
