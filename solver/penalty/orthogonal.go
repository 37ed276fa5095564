package penalty

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// Orthogonal returns p with the constraint that z is orthogonal to each vector of against.
// It keeps those vectors, which must not change while it is in use.
//
// Entries with no data would be free to take whatever value the constraint needs. So they
// are first filled in by p alone, and then count as data of the mean weight.
func Orthogonal(p Penalty, against ...[]float64) Penalty {
	if len(against) == 0 {
		return p
	}
	if constrained, ok := p.(*orthogonal); ok {
		return &orthogonal{constrained.Penalty, slices.Concat(constrained.against, against)}
	}
	return &orthogonal{p, against}
}

type orthogonal struct {
	Penalty
	against [][]float64
}

func (p *orthogonal) fits(n int) error {
	for _, q := range p.against {
		if norm := floats.Norm(q, 2); len(q) != n || !(norm > 0 && norm <= math.MaxFloat64) {
			return fmt.Errorf("a vector to be orthogonal to must have %d finite entries, not all zero", n)
		}
	}
	return p.Penalty.fits(n)
}

func (p *orthogonal) lambdaMax(ws *Workspace, x, w []float64) (float64, error) {
	return searchLambdaMax(ws, p, x, w)
}

// balance finds the multipliers ν at which z(ν) = prox(x − W⁻¹Qν) has Qᵀz = 0. That is the gradient
// of a concave, piecewise quadratic dual, so it takes Newton steps with a line search.
type balance struct {
	solve      func(shifted []float64) error
	z, x       []float64
	q, pushes  [][]float64 // Q with unit columns, and W⁻¹Q
	shifted    []float64
	size, unit float64 // of x, and of a multiplier that moves it by as much
	err        error
}

func (p *orthogonal) prox(ws *Workspace, z, x, w []float64, lambda float64, warm *Warm) error {
	if warm == nil {
		warm = new(Warm)
	}
	if slices.Contains(w, 0) {
		if err := p.Penalty.prox(ws, z, x, w, lambda, nil); err != nil {
			return err
		}
		_, _, count := observedSpan(w)
		mean := floats.Sum(w) / float64(count)
		x = slices.Clone(x)
		w = slices.Clone(w)
		for i, weight := range w {
			if weight == 0 {
				x[i] = z[i]
				w[i] = mean
			}
		}
	}
	b := &balance{z: z, x: x, shifted: make([]float64, len(x)), size: floats.Norm(x, 2), unit: math.Inf(1)}
	b.solve = func(shifted []float64) error { return p.Penalty.prox(ws, z, shifted, w, lambda, warm) }
	for _, given := range p.against {
		q := floats.ScaleTo(make([]float64, len(x)), 1/floats.Norm(given, 2), given)
		push := floats.DivTo(make([]float64, len(x)), q, w)
		b.q = append(b.q, q)
		b.pushes = append(b.pushes, push)
		b.unit = min(b.unit, b.size/floats.Dot(q, push))
	}
	if len(warm.multipliers) != len(b.q) {
		warm.multipliers = make([]float64, len(b.q))
	}
	return b.run(warm.multipliers)
}

// overlap sets z to z(ν + t·direction), and returns Qᵀz.
func (b *balance) overlap(nu, direction []float64, t float64) []float64 {
	copy(b.shifted, b.x)
	for j, push := range b.pushes {
		floats.AddScaled(b.shifted, -(nu[j] + t*direction[j]), push)
	}
	overlap := make([]float64, len(nu))
	if b.err == nil {
		b.err = b.solve(b.shifted)
	}
	for j := 0; j < len(nu) && b.err == nil; j++ {
		overlap[j] = floats.Dot(b.q[j], b.z)
	}
	return overlap
}

func (b *balance) run(nu []float64) error {
	// Solvers that stop on a tolerance leave some overlap, so a little more is accepted after a while.
	const exact, enough, vanished, patience, mostSteps = 1e-12, 2e-9, 1e-9, 8, 100
	overlap := b.overlap(nu, nu, 0)
	for step := 0; step < mostSteps && b.err == nil; step++ {
		left := floats.Norm(overlap, 2)
		size := floats.Norm(b.z, 2)
		switch {
		case size <= vanished*b.size || b.size == 0:
			clear(b.z)
			return nil
		case left <= exact*size, step >= patience && left <= enough*size:
			return nil
		case step >= patience && left <= enough*b.size: // z is so small that this is its rounding
			b.projectOut()
			return nil
		}
		direction := b.newton(nu, overlap)
		t := min(1, 4*b.unit/floats.Norm(direction, 2))
		if next := b.overlap(nu, direction, t); floats.Norm(next, 2) < floats.Norm(overlap, 2)/10 {
			overlap = next
		} else {
			t = b.search(nu, direction, t, floats.Dot(direction, overlap), floats.Dot(direction, next))
			overlap = b.overlap(nu, direction, t)
		}
		floats.AddScaled(nu, t, direction)
	}
	clear(nu)
	if b.err != nil {
		return b.err
	}
	return fmt.Errorf("%w: the factor could not be made orthogonal", ErrNotConverged)
}

// newton takes the Jacobian by differences, which are exact within a linear piece.
func (b *balance) newton(nu, overlap []float64) []float64 {
	n := len(nu)
	h := 1e-6 * b.unit
	jacobian := mat.NewDense(n, n, nil)
	plain := floats.ScaleTo(make([]float64, n), b.unit/b.size, overlap)
	for j := range n {
		along := make([]float64, n)
		along[j] = math.Copysign(1, overlap[j])
		for i, moved := range b.overlap(nu, along, h) {
			jacobian.Set(i, j, (overlap[i]-moved)/(h*along[j]))
		}
		jacobian.Set(j, j, jacobian.At(j, j)+1e-8*b.size/b.unit)
	}
	var direction mat.VecDense
	err := direction.SolveVec(jacobian, mat.NewVecDense(n, overlap))
	if err != nil || !(floats.Dot(direction.RawVector().Data, plain) > 0) {
		return plain
	}
	return direction.RawVector().Data
}

// search returns the step at which the dual stops rising.
func (b *balance) search(nu, direction []float64, high, atLow, atHigh float64) float64 {
	slope := func(t float64) float64 { return floats.Dot(direction, b.overlap(nu, direction, t)) }
	const mostDoublings = 30
	around := bracket{low: 0, high: high, atLow: atLow, atHigh: atHigh}
	for doublings := 0; around.atHigh > 0; doublings++ {
		if doublings == mostDoublings {
			return 0
		}
		around.moveUp(slope, 2*around.high)
	}
	return around.findRoot(slope, lineSearchShare)
}

func (b *balance) projectOut() {
	for range 3 {
		for _, q := range b.q {
			floats.AddScaled(b.z, -floats.Dot(q, b.z), q)
		}
	}
}
