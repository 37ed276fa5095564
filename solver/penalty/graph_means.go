package penalty

import (
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"
)

// meanSolver makes each entry with no data the weighted mean of its neighbours, by
// conjugate gradients on the graph's Laplacian. An island with no data stays at 0.
type meanSolver struct {
	gaps                             []int32
	degree, residual, scaled, change []float64 // indexed like gaps
	direction                        []float64 // indexed like z
}

func (s *meanSolver) fill(g *graph, z, w []float64) error {
	s.gaps = s.gaps[:0]
	s.degree = s.degree[:0]
	largest := 0.0
	for i, weight := range w {
		if weight > 0 {
			largest = max(largest, math.Abs(z[i]))
			continue
		}
		degree := 0.0
		for _, a := range g.from(int32(i)) {
			degree += a.weight
		}
		z[i] = 0
		if degree > 0 {
			s.gaps = append(s.gaps, int32(i))
			s.degree = append(s.degree, degree)
		}
	}
	count := len(s.gaps)
	if count == 0 {
		return nil
	}
	s.residual = resize(s.residual, count)
	s.scaled = resize(s.scaled, count)
	s.change = resize(s.change, count)
	s.direction = resize(s.direction, len(z))
	clear(s.direction)
	s.pull(g, s.residual, z)
	previous := math.Inf(1)
	const precision = 1e-14
	for range 10*count + 100 { // count steps would do but for rounding
		if floats.Norm(floats.DivTo(s.scaled, s.residual, s.degree), math.Inf(1)) <= precision*largest {
			return nil
		}
		size := floats.Dot(s.scaled, s.residual)
		curvature := 0.0
		for j, i := range s.gaps {
			s.direction[i] = s.scaled[j] + size/previous*s.direction[i]
		}
		s.pull(g, s.change, s.direction)
		for j, i := range s.gaps {
			curvature -= s.direction[i] * s.change[j]
		}
		for _, i := range s.gaps {
			z[i] += size / curvature * s.direction[i]
		}
		floats.AddScaled(s.residual, size/curvature, s.change)
		previous = size
	}
	return fmt.Errorf("%w: the edges' weights are too uneven to fill the entries with no data", ErrNotConverged)
}

// pull sets dst to Σ weight·(v[neighbour] − v[gap]) at each gap.
func (s *meanSolver) pull(g *graph, dst, v []float64) {
	for j, i := range s.gaps {
		dst[j] = 0
		for _, a := range g.from(i) {
			dst[j] += a.weight * (v[a.to] - v[i])
		}
	}
}
