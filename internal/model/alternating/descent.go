package alternating

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/ptd/ptd/internal/model"
)

// Descent lowers
//
//	F = RSS/(2ρ) + Σ n·c + (α/2)·Σ θ²
//
// The θ are the weights. The first sum is over all the columns: c is a column's cost λ‖Du‖₁, and n its size, the norm
// of the sum of the terms that have it. So no mixing of one mode's columns changes the size of another's. If no two
// terms share a column, this is the solver's F for CP. As there, columns count as having unit norm over the slices that
// have data, and cost nothing until their first update.
//
// A size is at most (n²/n₀ + n₀)/2, which is exact at its present value n₀. That bound is quadratic in every factor and
// in the weights, and whatever lowers it lowers F.

// descend updates a mode's columns, and then all the weights.
func (r *run) descend(up *updater, b *Block) error {
	charged := r.charges(r.Model, up, b).withOtherModes(r.Model)
	if err := r.updateColumns(up, charged); err != nil {
		return err
	}
	b.Refresh(r.Model)
	c := r.charges(r.Model, up, b)
	for number := range r.Factors()[b.Mode] {
		c.dropIfCostly(number)
	}
	c.fitWeights(func(v, w Weight) float64 { return c.slope(v, w, everyMode) })
	if b.Mode < len(r.Factors())-1 {
		return nil
	}
	// The final weights are free of the costs, so that the penalties shape the factors but do not shrink the fit.
	r.final = r.Clone()
	b.Refresh(r.final)
	r.charges(r.final, up, b).fitWeights(func(Weight, Weight) float64 { return 0 })
	return nil
}

// withOtherModes returns a copy of the block whose loss includes the bound on the other modes' costs.
func (c *charges) withOtherModes(m Model) *Block {
	b := *c.block
	b.G = slices.Clone(b.G)
	// The bound is the same for all the weights of one product, so any can stand for it.
	ofProduct := make([]Weight, len(b.Products))
	for _, w := range c.weights {
		ofProduct[w.Product] = w
	}
	added := make([]bool, len(b.G))
	for l, v := range ofProduct {
		for k, w := range ofProduct[:l+1] {
			n, slope := b.Pair(l, k), c.slope(v, w, b.Mode)
			if n >= 0 && !added[n] && model.IsFinite(slope) {
				b.G[n] = floats.AddScaledTo(make([]float64, len(b.G[n])), b.G[n], b.density*slope*c.pairSums[n], c.hasData)
				added[n] = true
			}
		}
	}
	b.charges = c
	b.Refresh(m)
	return &b
}

// part returns the one part in which a column's weights keep their proportions, and the ridge of its update. A column
// whose weights are all 0 may come back, in the direction in which they would grow. If it cannot, there is no part.
func (c *charges) part(b *Block, number int) (parts []Part, ridge float64) {
	const lostInRounding = 1e-14 // of the terms' squares, if the other modes' columns are so dependent that they cancel
	own := slices.DeleteFunc(slices.Clone(c.weights), func(w Weight) bool {
		return !w.isIn(number, b.Mode) || !c.canMove(w, b.Mode)
	})
	live := slices.ContainsFunc(own, func(w Weight) bool { return *w.Value != 0 })
	direction, u := make([]float64, len(b.Products)), c.vectors[number]
	for _, w := range own {
		direction[w.Product] = *w.Value
		if !live {
			direction[w.Product] = floats.Dot(u, b.Residuals[w.Product][:len(u)])
		}
		if w.Nonnegative {
			direction[w.Product] = max(0, direction[w.Product])
		}
	}
	var together, apart float64
	for l, v := range direction {
		apart += v * v * c.inner(l, l)
		for k, w := range direction {
			together += v * w * c.inner(l, k)
		}
	}
	if together <= lostInRounding*apart {
		return nil, 0
	}
	part := Part{Direction: floats.ScaleTo(direction, 1/math.Sqrt(together), direction)}
	if live {
		part.Weight = math.Sqrt(together)
	}
	return []Part{part}, c.ridge * apart / together
}

// dropIfCostly sets a column's weights to 0 if that lowers F. The bound alone would only shrink them for ever.
func (c *charges) dropIfCostly(number int) {
	b := c.block
	parts, _ := c.part(b, number)
	if parts == nil || parts[0].Weight == 0 {
		return
	}
	u := c.vectors[number]
	column := b.column(u, parts)
	steps := column.steps(u, nil, nil)
	lost := column.cost(u, steps) / 2
	before := c.total()
	if lost >= before { // as it nearly always is
		return
	}
	values := map[*float64]float64{}
	for _, w := range c.weights {
		if w.isIn(number, b.Mode) {
			values[w.Value] = *w.Value
			*w.Value = 0
		}
	}
	c.measure()
	if lost < before-c.total() {
		b.move(column, steps)
		return
	}
	for place, value := range values {
		*place = value
	}
	c.measure()
}

// fitWeights fits those that can move, under the ridge and the bound that some slopes give.
func (c *charges) fitWeights(slope func(v, w Weight) float64) {
	free := slices.DeleteFunc(slices.Clone(c.weights), func(w Weight) bool { return !c.canMove(w, everyMode) })
	c.block.FitWeights(free, c.vectors, func(i, j int) float64 {
		factor := slope(free[i], free[j])
		if i == j {
			factor += c.ridge
		}
		return c.block.density * factor * c.overlap(free[i], free[j])
	})
}
