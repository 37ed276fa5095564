package factor

import (
	"math"
	"math/rand/v2"
	"slices"

	"github.com/ptd/ptd/internal/model"
	"github.com/ptd/ptd/solver"
	"github.com/ptd/ptd/solver/tensor"
)

// randomSigns returns those of a replicate. In each mode, blocks of neighbouring slices share one, so that
// residuals which go together stay together. The blocks begin at another place in each replicate.
func randomSigns(shape, blocks []int, seed uint64, replicate int) solver.Product {
	const signsSeed = 0x7369676e73
	random := rand.New(rand.NewPCG(seed^signsSeed, uint64(replicate)))
	signs := make(solver.Product, len(shape))
	for m, size := range shape {
		shift := random.IntN(blocks[m])
		sign := 1.0
		for i := range size {
			if (i+shift)%blocks[m] == 0 && random.IntN(2) == 0 {
				sign = -sign
			}
			signs[m] = append(signs[m], sign)
		}
	}
	return signs
}

// blockLengths returns, for each mode, a length that keeps most of the residuals' correlation along it.
//
// If that is ρ between neighbours and ρᵏ at a distance k, blocks of length L keep all but 2ρ/(1−ρ²)/L of the variance
// of a long sum. But a factor's residuals sum to zero, so each of its entries needs many blocks in the other modes.
func blockLengths(t tensor.Tensor, fit []solver.Product) []int {
	const (
		shareLost   = 0.1
		leastBlocks = 12
	)
	shape := t.Shape()
	lengths := make([]int, len(shape))
	for m, rho := range neighbourCorrelations(t, fit) {
		rho = min(max(rho, 0), 0.999)
		lengths[m] = min(shape[m], 1+int(2*rho/(1-rho*rho)/shareLost))
	}
	for own := range shape {
		for {
			blocks := 1.0
			longest := (own + 1) % len(shape)
			for m, size := range shape {
				if m == own {
					continue
				}
				blocks *= float64(size) / float64(lengths[m])
				if lengths[m] > lengths[longest] {
					longest = m
				}
			}
			if blocks >= leastBlocks || lengths[longest] == 1 {
				break
			}
			lengths[longest] = lengths[longest] * 3 / 4
		}
	}
	return lengths
}

// neighbourCorrelations measures those of the residuals along each mode, on a sample of the stored cells.
func neighbourCorrelations(t tensor.Tensor, fit []solver.Product) []float64 {
	const samples = 10_000 // for a standard error of 0.01
	shape := t.Shape()
	random := rand.New(rand.NewPCG(0, 0))
	products := make([]float64, len(shape))
	squares := make([]float64, len(shape))
	for range samples {
		cell := t.Offset(random.IntN(len(t.Stored())))
		here := residualAt(t, shape, fit, cell)
		stride := 1
		for m, size := range slices.Backward(shape) {
			next := math.NaN()
			if cell/stride%size+1 < size {
				next = residualAt(t, shape, fit, cell+stride)
			}
			if !math.IsNaN(here + next) {
				products[m] += here * next
				squares[m] += (here*here + next*next) / 2
			}
			stride *= size
		}
	}
	for m, sum := range squares {
		if sum > 0 {
			products[m] /= sum
		}
	}
	return products
}

// residualAt is NaN at a gap.
func residualAt(t tensor.Tensor, shape []int, fit []solver.Product, cell int) float64 {
	residual := model.ValueAt(t, cell)
	for _, product := range fit {
		term := 1.0
		rest := cell
		for m, size := range slices.Backward(shape) {
			term *= product[m][rest%size]
			rest /= size
		}
		residual -= term
	}
	return residual
}
