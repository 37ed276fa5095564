package gaussian

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"
)

// terms is the rank of a spectrum: enough for noise, for local detail and for broad structure.
const terms = 3

// spectrum is the variances of the core's cells, as a nonnegative CP tensor over the bands of each axis.
type spectrum struct {
	// widths has the size of each band, and bandOf the band of each vector, for each axis.
	widths, bandOf [][]int
	// factors has a matrix of bands × terms for each axis.
	factors []*mat.Dense
	// blocks counts the combinations of bands.
	blocks int
}

// newSpectrum starts the first term flat and small, and the last steep and large.
func newSpectrum(bases []basis) *spectrum {
	s := &spectrum{blocks: 1}
	for axis, basis := range bases {
		widths := basis.bands()
		factor := mat.NewDense(len(widths), terms, nil)
		var bandOf []int
		for band, width := range widths {
			middle := float64(len(bandOf)) + float64(width+1)/2
			for term := range terms {
				steepness := float64(term) / (terms - 1)
				size := math.Pow(middle, -2*steepness)
				if axis == 0 {
					size *= math.Pow(10, 4.5*steepness-1.5)
				}
				factor.Set(band, term, size)
			}
			bandOf = append(bandOf, slices.Repeat([]int{band}, width)...)
		}
		s.widths, s.bandOf = append(s.widths, widths), append(s.bandOf, bandOf)
		s.factors = append(s.factors, factor)
		s.blocks *= len(widths)
	}
	return s
}

// byTerm has a number for each term. Unlike an array, a struct is kept in registers.
type byTerm struct{ a, b, c float64 }

func (x byTerm) times(y byTerm) byTerm { return byTerm{x.a * y.a, x.b * y.b, x.c * y.c} }

func (x byTerm) plusScaled(scale float64, y byTerm) byTerm {
	return byTerm{x.a + scale*y.a, x.b + scale*y.b, x.c + scale*y.c}
}

// variance sums a cell's terms.
func (x byTerm) variance() float64 { return x.a + x.b + x.c + leastVariance }

// factorRows returns the factors' rows, by axis and band.
func (s *spectrum) factorRows() [][]byTerm {
	rows := make([][]byTerm, len(s.factors))
	for axis, factor := range s.factors {
		for row := range slices.Chunk(factor.RawMatrix().Data, terms) {
			rows[axis] = append(rows[axis], byTerm{row[0], row[1], row[2]})
		}
	}
	return rows
}

// eachFibre visits the core's fibres along the last axis, with their first cell and the block of that cell.
func (s *spectrum) eachFibre(visit func(cell, block int)) {
	last := len(s.widths) - 1
	var descend func(axis, cell, block int)
	descend = func(axis, cell, block int) {
		cell, block = cell*len(s.bandOf[axis]), block*len(s.widths[axis])
		if axis == last {
			visit(cell, block)
			return
		}
		for i, band := range s.bandOf[axis] {
			descend(axis+1, cell+i, block+band)
		}
	}
	descend(0, 0, 0)
}

// blockRow is the blocks that differ only in their band of the last axis.
type blockRow struct {
	first int
	// bands has their band in each other axis. Product and width multiply those bands' factors and widths.
	bands   []int
	product byTerm
	width   float64
}

func (s *spectrum) eachBlockRow(factors [][]byTerm, visit func(row blockRow)) {
	last := len(s.widths) - 1
	var descend func(axis int, row blockRow)
	descend = func(axis int, row blockRow) {
		row.first *= len(s.widths[axis])
		if axis == last {
			visit(row)
			return
		}
		for band, width := range s.widths[axis] {
			inner := row
			inner.first += band
			inner.width *= float64(width)
			inner.bands[axis] = band
			inner.product = row.product.times(factors[axis][band])
			descend(axis+1, inner)
		}
	}
	descend(0, blockRow{bands: make([]int, last), product: byTerm{1, 1, 1}, width: 1})
}

// expand sets each cell of a core to a function of its variance.
func (s *spectrum) expand(core []float64, of func(variance float64) float64) {
	last := len(s.widths) - 1
	values, factors := make([]float64, s.blocks), s.factorRows()
	s.eachBlockRow(factors, func(row blockRow) {
		for band, factor := range factors[last] {
			values[row.first+band] = of(row.product.times(factor).variance())
		}
	})
	s.eachFibre(func(cell, block int) {
		for i, band := range s.bandOf[last] {
			core[cell+i] = values[block+band]
		}
	})
}

// fit raises the likelihood of a core, by steps that update each axis's factor in turn.
func (s *spectrum) fit(core []float64, steps int) {
	squares, bandOf := make([]float64, s.blocks), s.bandOf[len(s.widths)-1]
	s.eachFibre(func(cell, block int) {
		for i, v := range core[cell:][:len(bandOf)] {
			squares[block+bandOf[i]] += v * v
		}
	})
	for range steps {
		for axis := range s.widths {
			s.update(axis, squares)
		}
	}
}

// update is the multiplicative rule for the Itakura-Saito divergence. With v a cell's variance and t a term's part of
// it, an entry of the factor is multiplied by a power of Σ t·core²/v² over Σ t/v.
func (s *spectrum) update(axis int, squares []float64) {
	last := len(s.widths) - 1
	up, down := make([]byTerm, len(s.widths[axis])), make([]byTerm, len(s.widths[axis]))
	factors := s.factorRows()
	s.eachBlockRow(factors, func(row blockRow) {
		var rowUp, rowDown byTerm
		widths, squares := s.widths[last], squares[row.first:]
		for band, factor := range factors[last] {
			parts := row.product.times(factor)
			precision := 1 / parts.variance()
			seen, expected := squares[band]*precision*precision, row.width*float64(widths[band])*precision
			if axis == last {
				up[band], down[band] = up[band].plusScaled(seen, parts), down[band].plusScaled(expected, parts)
			} else {
				rowUp, rowDown = rowUp.plusScaled(seen, parts), rowDown.plusScaled(expected, parts)
			}
		}
		if axis != last {
			band := row.bands[axis]
			up[band], down[band] = up[band].plusScaled(1, rowUp), down[band].plusScaled(1, rowDown)
		}
	})
	for band, row := range factors[axis] {
		u, d := up[band], down[band]
		s.factors[axis].SetRow(band, []float64{moved(row.a, u.a, d.a), moved(row.b, u.b, d.b), moved(row.c, u.c, d.c)})
	}
}

func moved(entry, up, down float64) float64 {
	const (
		damping = 0.7   // a full step can overshoot
		least   = 1e-10 // from zero, an entry could never return
	)
	if down == 0 { // the term has underflowed
		return entry
	}
	return max(least, entry*math.Pow(up/down, damping))
}
