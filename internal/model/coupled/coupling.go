package coupled

import (
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/ptd/ptd/internal/array"
	"github.com/ptd/ptd/internal/model"
	"github.com/ptd/ptd/internal/model/alternating"
	"github.com/ptd/ptd/internal/model/factor"
	"github.com/ptd/ptd/solver"
)

const responseArray = "response_weights"

// coupling implements alternating.Model on the stacked tensor. A shared mode has two products for each
// component: first all those in the covariates, and then those in the response. The last mode has one.
// Factors are replaced and never changed, so clones share them.
type coupling struct {
	*solver.Model           // of the covariates, whose weights are g
	response      []float64 // d
	// removed[m][r] says that a penalty last made that factor zero.
	removed [][]bool
	// nonnegative keeps g at 0 or above during a fit in which no mode could take up its sign.
	nonnegative bool
}

func newCoupling(covariates *solver.Model, response []float64) *coupling {
	c := &coupling{Model: &solver.Model{Weights: slices.Clone(covariates.Weights)}, response: slices.Clone(response)}
	for _, factors := range covariates.Factors {
		c.Model.Factors = append(c.Model.Factors, slices.Clone(factors))
		c.removed = append(c.removed, make([]bool, len(factors)))
	}
	return c
}

func decode(arrays model.Arrays, shape []int) (*coupling, error) {
	covariates, err := arrays.Components(shape)
	if err == nil && len(arrays[responseArray].Values) != covariates.Rank() {
		err = errors.New("the stored response_weights do not have the model's rank")
	}
	return newCoupling(covariates, arrays[responseArray].Values), err
}

func (c *coupling) Arrays() model.Arrays {
	arrays := model.ArraysOf(c.Model, c.Shape())
	arrays[responseArray] = array.Array{Shape: []int{c.Rank()}, Values: c.response}
	return arrays
}

func (c *coupling) Clone() alternating.Model {
	clone := newCoupling(c.Model, c.response)
	for m, removed := range c.removed {
		copy(clone.removed[m], removed)
	}
	clone.nonnegative = c.nonnegative
	return clone
}

func (c *coupling) reordered(from []int) *coupling {
	var response []float64
	for _, r := range from {
		response = append(response, c.response[r])
	}
	return newCoupling(model.Reordered(c.Model, from), response)
}

func (c *coupling) Factors() [][][]float64 { return c.Model.Factors }

// ComponentWeights leaves out their signs, which a factor takes over in the end.
func (c *coupling) ComponentWeights() (weights []float64) {
	for _, weight := range c.Weights {
		weights = append(weights, math.Abs(weight))
	}
	return weights
}

func (c *coupling) last() int { return len(c.removed) - 1 }

func (c *coupling) Live(r, mode int) bool {
	return c.Weights[r] != 0 || mode != c.last() && c.response[r] != 0
}

// stacked returns g·a with d after it.
func (c *coupling) stacked(r int, g, d float64) []float64 {
	a := c.Model.Factors[c.last()][r]
	return append(floats.ScaleTo(make([]float64, len(a), len(a)+1), g, a), d)
}

func (c *coupling) Design(mode int) (design alternating.Design) {
	rank := c.Rank()
	lasts := [][2]float64{{1, 0}, {0, 1}} // g and d: the covariates alone, then the response alone
	if mode == c.last() {
		lasts = lasts[:1]
	}
	for _, last := range lasts {
		first := len(design.Products)
		for r := range rank {
			product := factor.Component(c.Model.Factors, r)
			product[c.last()] = c.stacked(r, last[0], last[1])
			product[mode] = nil
			design.Products = append(design.Products, product)
			for _, other := range design.Products[first:] {
				design.Pairs = append(design.Pairs, factor.Times(product, other))
			}
		}
	}
	design.Pair = func(l, k int) int {
		if l/rank != k/rank {
			return -1
		}
		return l/rank*factor.PairIndex(rank, 0) + factor.PairIndex(l%rank, k%rank)
	}
	return design
}

func (c *coupling) Coefficients(mode int) (coefficients [][]float64) {
	if mode == c.last() {
		for r := range c.Rank() {
			coefficients = append(coefficients, c.stacked(r, c.Weights[r], c.response[r]))
		}
		return coefficients
	}
	for l, weight := range slices.Concat(c.Weights, c.response) {
		u := c.Model.Factors[mode][l%c.Rank()]
		coefficients = append(coefficients, floats.ScaleTo(make([]float64, len(u)), weight, u))
	}
	return coefficients
}

// removedElsewhere reports whether a component is removed in a shared mode other than the given one.
func (c *coupling) removedElsewhere(r, mode int) bool {
	for m, removed := range c.removed[:c.last()] {
		if m != mode && removed[r] {
			return true
		}
	}
	return false
}

// Parts lists the covariates' part before the response's, and leaves it out while the last mode's factor is removed.
func (c *coupling) Parts(b *alternating.Block, r int) (parts []alternating.Part) {
	add := func(l int, weight float64) {
		parts = append(parts, alternating.Part{Direction: make([]float64, len(b.Products)), Weight: weight})
		parts[len(parts)-1].Direction[l] = 1
	}
	if c.removedElsewhere(r, b.Mode) {
		return nil
	}
	if b.Mode == c.last() || !c.removed[c.last()][r] {
		add(r, c.Weights[r])
		parts[0].Nonnegative = c.nonnegative
	}
	if b.Mode != c.last() {
		add(c.Rank()+r, c.response[r])
	}
	return parts
}

func (c *coupling) Adopt(mode, r int, u []float64, parts []alternating.Part) {
	c.removed[mode][r] = u == nil
	if u != nil {
		c.Model.Factors[mode][r] = u
	}
	for _, part := range parts {
		if part.Direction[r] != 0 {
			c.Weights[r] = part.Weight*part.Direction[r] + 0 // which turns −0 into 0
		}
		if mode != c.last() && part.Direction[c.Rank()+r] != 0 {
			c.response[r] = part.Weight*part.Direction[c.Rank()+r] + 0
		}
	}
}

// AllWeights lists each component's g and d. Seen from the last mode, d scales the response's slice.
func (c *coupling) AllWeights(mode int) (weights []alternating.Weight, vectors [][]float64) {
	vectors = c.Model.Factors[mode]
	if mode == c.last() {
		vectors = append(slices.Clip(vectors), c.stacked(0, 0, 1))
	}
	for r := range c.Rank() {
		columns := slices.Repeat([]int{r}, c.last()+1)
		g := alternating.Weight{Value: &c.Weights[r], Vector: r, Product: r, Columns: columns, Nonnegative: c.nonnegative}
		d := alternating.Weight{Value: &c.response[r], Vector: r, Product: c.Rank() + r, Columns: columns[:c.last()]}
		if mode == c.last() {
			d.Vector = c.Rank()
			d.Product = r
		}
		weights = append(weights, g, d)
	}
	return weights, vectors
}

// orient makes g ≥ 0, and each factor's entry of largest magnitude positive, but in the first shared mode
// that may change sign.
func (c *coupling) orient(structures []model.Structure) {
	free := slices.IndexFunc(structures[:c.last()], func(s model.Structure) bool { return !s.Nonnegative })
	for r := range c.Weights {
		flip := func(mode int) {
			c.Model.Factors[mode][r] = factor.Negated(c.Model.Factors[mode][r])
			c.Weights[r] = 0 - c.Weights[r] // which is never −0
			if mode != c.last() {
				c.response[r] = 0 - c.response[r]
			}
		}
		for mode, factors := range c.Model.Factors {
			if -slices.Min(factors[r]) > slices.Max(factors[r]) {
				flip(mode)
			}
		}
		if c.Weights[r] < 0 && free >= 0 {
			flip(free)
		} else if c.Weights[r] < 0 {
			flip(c.last())
		}
	}
}
