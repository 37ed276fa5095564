package alternating

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/ptd/ptd/solver"
)

// Block is the least-squares problem of one mode of one model.
type Block struct {
	Design
	Mode int
	// K[l] is Σ y·pₗ in each slice, G[n] the sum of pair n, and Residuals[l] Σ (y − ŷ)·pₗ.
	K, G, Residuals [][]float64
	// Inner[l][k] is ⟨pₗ, pₖ⟩ over a whole slice, gaps and all.
	Inner [][]float64

	density, resolution float64
	// charges is set in a block whose sums include descent's bound on the other modes' costs.
	charges *charges
}

// BlockOf returns one model's block.
func BlockOf(ctx context.Context, data *solver.Data, mode int, m Model) (*Block, error) {
	blocks, err := blocksOf(ctx, data, mode, []Model{m})
	if err != nil {
		return nil, err
	}
	return blocks[0], nil
}

// blocksOf returns each model's block, from shared passes over the data.
func blocksOf(ctx context.Context, data *solver.Data, mode int, models []Model) ([]*Block, error) {
	if len(models) == 0 {
		return nil, nil
	}
	var products, pairs []solver.Product
	blocks := make([]*Block, len(models))
	for n, m := range models {
		blocks[n] = &Block{Design: m.Design(mode), Mode: mode, density: data.Density(), resolution: data.Resolution()}
		products = append(products, blocks[n].Products...)
		pairs = append(pairs, blocks[n].Pairs...)
	}
	k, g, err := data.Sums(ctx, mode, products, pairs)
	if err != nil {
		return nil, err
	}
	for n, b := range blocks {
		b.K, k = k[:len(b.Products)], k[len(b.Products):]
		b.G, g = g[:len(b.Pairs)], g[len(b.Pairs):]
		b.measureProducts()
		b.Refresh(models[n])
	}
	return blocks, nil
}

func (b *Block) measureProducts() {
	totals := slices.Repeat([]float64{1}, len(b.Pairs))
	for n, pair := range b.Pairs {
		for m, v := range pair {
			if m != b.Mode {
				totals[n] *= floats.Sum(v)
			}
		}
	}
	for l := range b.Products {
		b.Inner = append(b.Inner, make([]float64, len(b.Products)))
		for k := range b.Products {
			if n := b.Pair(l, k); n >= 0 {
				b.Inner[l][k] = totals[n]
			}
		}
	}
}

// addRidge adds α·Σ‖cₗ·pₗ‖² to the block's loss, which keeps the terms from growing and cancelling. A slice with no
// data is left out, or the ridge would pull a penalty's bridge over it to zero.
func (b *Block) addRidge(ridge float64, m Model) {
	if ridge == 0 {
		return
	}
	hasData := make([]bool, len(b.K[0]))
	for l := range b.Products {
		for i, g := range b.G[b.Pair(l, l)] {
			hasData[i] = hasData[i] || g > b.resolution
		}
	}
	for l := range b.Products {
		squares := b.G[b.Pair(l, l)]
		for i := range squares {
			if hasData[i] {
				squares[i] += ridge * b.density * b.Inner[l][l]
			}
		}
	}
	b.Refresh(m)
}

// Refresh sets the residuals to those of a model with this design.
func (b *Block) Refresh(m Model) {
	coefficients := m.Coefficients(b.Mode)
	b.Residuals = make([][]float64, len(b.K))
	for l, sums := range b.K {
		residuals := slices.Clone(sums)
		for k, c := range coefficients {
			if n := b.Pair(l, k); n >= 0 {
				for i, g := range b.G[n][:len(c)] {
					residuals[i] -= g * c[i]
				}
			}
		}
		b.Residuals[l] = residuals
	}
}

// explained returns 2Σyŷ − Σŷ² in each slice, for the model whose residuals the block has.
func (b *Block) explained(m Model) []float64 {
	explained := make([]float64, len(b.K[0]))
	for l, c := range m.Coefficients(b.Mode) {
		for i, v := range c {
			explained[i] += v * (b.K[l][i] + b.Residuals[l][i])
		}
	}
	return explained
}

// squaredNorm is that of the tensor that some coefficients describe.
func (b *Block) squaredNorm(coefficients [][]float64) (sum float64) {
	for l, c := range coefficients {
		sum += b.Inner[l][l] * floats.Dot(c, c)
		for k, other := range coefficients[:l] {
			if b.Inner[l][k] != 0 {
				sum += 2 * b.Inner[l][k] * floats.Dot(c, other)
			}
		}
	}
	return math.Abs(sum)
}

// Overlaps returns Σ pₗ·p in each slice, for p = Σₖ direction[k]·pₖ.
func (b *Block) Overlaps(direction []float64) [][]float64 {
	overlaps := make([][]float64, len(b.K))
	for l := range overlaps {
		overlaps[l] = make([]float64, len(b.K[0]))
		for k, weight := range direction {
			if n := b.Pair(l, k); n >= 0 && weight != 0 {
				floats.AddScaled(overlaps[l], weight, b.G[n])
			}
		}
	}
	return overlaps
}

// Combine returns Σₗ weights[l]·vectors[l].
func Combine(weights []float64, vectors [][]float64) []float64 {
	sum := make([]float64, len(vectors[0]))
	for l, weight := range weights {
		floats.AddScaled(sum, weight, vectors[l])
	}
	return sum
}
