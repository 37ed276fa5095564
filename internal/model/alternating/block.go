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
}

// Blocks returns each model's block, from shared passes over the data.
func Blocks(ctx context.Context, data *solver.Data, mode int, models ...Model) ([]*Block, error) {
	var products, pairs []solver.Product
	blocks := make([]*Block, len(models))
	for n, m := range models {
		blocks[n] = &Block{Design: m.Design(mode), Mode: mode, density: data.Density(), resolution: data.Resolution()}
		products, pairs = append(products, blocks[n].Products...), append(pairs, blocks[n].Pairs...)
	}
	k, g, err := data.Sums(ctx, mode, products, pairs)
	if err != nil {
		return nil, err
	}
	for n, b := range blocks {
		b.K, b.G, k, g = k[:len(b.Products)], g[:len(b.Pairs)], k[len(b.Products):], g[len(b.Pairs):]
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

// Explained returns 2Σyŷ − Σŷ² in each slice, for the model whose residuals the block has.
func (b *Block) Explained(m Model) []float64 {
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

// column is one factor's update: its parts, and the target that each alone would set it.
type column struct {
	parts    []Part
	targets  []solver.Target
	overlaps [][][]float64
}

func (b *Block) column(u []float64, parts []Part) column {
	c := column{parts: parts}
	for _, part := range parts {
		overlaps := b.Overlaps(part.Direction)
		target := solver.Target{X: Combine(part.Direction, b.Residuals)[:len(u)], W: Combine(part.Direction, overlaps)[:len(u)]}
		for i, g := range target.W {
			if g > b.resolution {
				target.X[i], target.W[i] = target.X[i]/g+part.Weight*u[i], g/b.density
			} else {
				target.X[i], target.W[i] = 0, 0
			}
		}
		c.targets, c.overlaps = append(c.targets, target), append(c.overlaps, overlaps)
	}
	return c
}

// target is the sum of the parts' targets, each turned to agree with the factor. Where
// they have different amounts of data, it is the least-squares estimate of that sum.
func (c column) target() solver.Target {
	if len(c.parts) == 1 && c.parts[0].Weight >= 0 {
		return c.targets[0]
	}
	total, size := 0.0, len(c.targets[0].X)
	for _, part := range c.parts {
		total += math.Abs(part.Weight)
	}
	sum := solver.Target{X: make([]float64, size), W: make([]float64, size)}
	for n, part := range c.parts {
		share := 1 / float64(len(c.parts))
		if total > 0 {
			share = math.Abs(part.Weight) / total
		}
		for i, w := range c.targets[n].W {
			sum.X[i], sum.W[i] = sum.X[i]+math.Copysign(w, part.Weight)*c.targets[n].X[i], sum.W[i]+share*w
		}
	}
	for i, w := range sum.W {
		if w > 0 {
			sum.X[i] /= w
		}
	}
	return sum
}

// reweighed returns the parts with their least-squares weights for a new factor, which may be nil.
func (c column) reweighed(u []float64) []Part {
	parts := slices.Clone(c.parts)
	for n, target := range c.targets {
		along, length := 0.0, 0.0
		for i, v := range u {
			along, length = along+target.W[i]*v*target.X[i], length+target.W[i]*v*v
		}
		if parts[n].Weight = 0; length > 0 {
			parts[n].Weight = along / length
		}
	}
	return parts
}

// steps returns how each part's Weight·u changes.
func (c column) steps(old, u []float64, parts []Part) (steps [][]float64) {
	for n, part := range c.parts {
		step := floats.ScaleTo(make([]float64, len(old)), -part.Weight, old)
		if u != nil {
			floats.AddScaled(step, parts[n].Weight, u)
		}
		steps = append(steps, step)
	}
	return steps
}

// move keeps the residuals current through a column's steps.
func (b *Block) move(c column, steps [][]float64) {
	for n, step := range steps {
		for l, overlap := range c.overlaps[n] {
			for i, v := range step {
				b.Residuals[l][i] -= overlap[i] * v
			}
		}
	}
}

// cost is how much a column's steps raise the sum of squared errors, over the density.
func (c column) cost(old []float64, steps [][]float64) (rise float64) {
	for n, step := range steps {
		for i, v := range step {
			rise += c.targets[n].W[i] * v * (v - 2*(c.targets[n].X[i]-c.parts[n].Weight*old[i]))
		}
	}
	return rise
}
