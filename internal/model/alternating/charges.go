package alternating

import (
	"cmp"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/ptd/ptd/internal/model"
	"github.com/ptd/ptd/solver"
)

// charges are the terms of descent's objective that follow the RSS, at one model, as one mode sees them.
// Every norm and inner product here is over the slices that have data.
type charges struct {
	block   *Block
	weights []Weight
	vectors [][]float64
	ridge   float64
	// hasData marks the slices of the block's mode.
	hasData []float64
	// pairSums has the inner product of each of the block's pairs, and gram those of the vectors.
	pairSums []float64
	gram     [][]float64
	// These are by mode and column. A removed column's cost is +Inf.
	costs, sizes [][]float64
}

// charges returns those of a model with the run's factors.
func (r *run) charges(m Model, up *updater, b *Block) *charges {
	c := &charges{block: b, ridge: r.Ridge, hasData: up.hasData[b.Mode]}
	c.weights, c.vectors = m.AllWeights(b.Mode)
	for _, pair := range b.Pairs {
		sum := 1.0
		for mode, v := range pair {
			if mode != b.Mode {
				sum *= floats.Dot(v, up.hasData[mode])
			}
		}
		c.pairSums = append(c.pairSums, sum)
	}
	for _, u := range c.vectors {
		var row []float64
		for _, v := range c.vectors {
			row = append(row, up.observedDot(b.Mode, u, v))
		}
		c.gram = append(c.gram, row)
	}
	c.costs = model.PerFactor(m.Factors(), func(mode, number int, u []float64) float64 {
		if r.factors[number][mode].Removed {
			return math.Inf(1)
		}
		return r.factors[number][mode].Cost / math.Sqrt(cmp.Or(up.observedDot(mode, u, u), 1))
	})
	c.measure()
	return c
}

// inner is ⟨pₗ, pₖ⟩.
func (c *charges) inner(l, k int) float64 {
	if n := c.block.Pair(l, k); n >= 0 {
		return c.pairSums[n]
	}
	return 0
}

// overlap is the inner product of two weights' terms, were both weights 1.
func (c *charges) overlap(v, w Weight) float64 {
	return c.inner(v.Product, w.Product) * c.gram[v.Vector][w.Vector]
}

// measure sets the sizes from the weights' present values.
func (c *charges) measure() {
	squares := model.PerFactor(c.costs, func(int, int, float64) float64 { return 0 })
	for i, v := range c.weights {
		for j, w := range c.weights[:i+1] {
			product := *v.Value * *w.Value * c.overlap(v, w)
			if j < i {
				product *= 2
			}
			for mode, number := range v.Columns {
				if w.isIn(number, mode) {
					squares[mode][number] += product
				}
			}
		}
	}
	c.sizes = model.PerFactor(squares, func(_, _ int, square float64) float64 { return math.Sqrt(max(0, square)) })
}

func (c *charges) total() (sum float64) {
	for mode, sizes := range c.sizes {
		for number, size := range sizes {
			if size > 0 {
				sum += size * c.costs[mode][number]
			}
		}
	}
	for _, w := range c.weights {
		sum += c.ridge / 2 * *w.Value * *w.Value * c.overlap(w, w)
	}
	return sum
}

// everyMode is the mode to leave out when none should be.
const everyMode = -1

// slope sums c/n₀ over the columns that two weights' terms share, in all modes but one. The bound on the costs has that
// times their overlap.
func (c *charges) slope(v, w Weight, without int) (sum float64) {
	for mode, number := range v.Columns {
		if mode != without && w.isIn(number, mode) {
			sum = solver.DescentRidge(sum, c.costs[mode][number], c.sizes[mode][number])
		}
	}
	return sum
}

// canMove reports whether the bound from all modes but one lets a weight be other than 0.
func (c *charges) canMove(w Weight, without int) bool { return model.IsFinite(c.slope(w, w, without)) }
