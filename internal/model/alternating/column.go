package alternating

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/ptd/ptd/solver"
)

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
		target := solver.Target{
			X: Combine(part.Direction, b.Residuals)[:len(u)],
			W: Combine(part.Direction, overlaps)[:len(u)],
		}
		for i, g := range target.W {
			if g > b.resolution {
				target.X[i] = target.X[i]/g + part.Weight*u[i]
				target.W[i] = g / b.density
			} else {
				target.X[i], target.W[i] = 0, 0
			}
		}
		c.targets = append(c.targets, target)
		c.overlaps = append(c.overlaps, overlaps)
	}
	return c
}

// target is the sum of the parts' targets, each turned to agree with the factor. Where
// they have different amounts of data, it is the least-squares estimate of that sum.
func (c column) target() solver.Target {
	if len(c.parts) == 1 && c.parts[0].Weight >= 0 {
		return c.targets[0]
	}
	size := len(c.targets[0].X)
	total := 0.0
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
			sum.X[i] += math.Copysign(w, part.Weight) * c.targets[n].X[i]
			sum.W[i] += share * w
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
		var along, length float64
		for i, v := range u {
			along += target.W[i] * v * target.X[i]
			length += target.W[i] * v * v
		}
		parts[n].Weight = 0
		if length > 0 {
			parts[n].Weight = along / length
		}
		if parts[n].Nonnegative {
			parts[n].Weight = max(0, parts[n].Weight)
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
