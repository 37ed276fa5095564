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
//
// The constraint is never an error. Where rounding hides its multipliers, z is the projection of the nearest
// map that was found, which is orthogonal but may be short of optimal.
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

func (p *orthogonal) prox(ws *Workspace, z, x, w []float64, lambda float64, warm *Warm) error {
	if warm == nil {
		warm = new(Warm)
	}
	if slices.Contains(w, 0) {
		if err := p.Penalty.prox(ws, z, x, w, lambda, nil); err != nil {
			return err
		}
		x, w = filledWith(z, x, w)
	}
	signed := slices.ContainsFunc(p.against, func(q []float64) bool { return slices.Min(q) < 0 })
	if IsNonnegative(p.Penalty) && !signed {
		return p.proxApart(ws, z, x, w, lambda, warm)
	}
	b := newBalance(z, x, w, p.against)
	b.solve = func(shifted []float64) error { return p.Penalty.prox(ws, z, shifted, w, lambda, warm) }
	if len(warm.multipliers) != len(b.q) {
		warm.multipliers = make([]float64, len(b.q))
	}
	if !b.run(warm.multipliers) && b.err == nil {
		b.projectOut(IsNonnegative(p.Penalty))
	}
	return b.err
}

// filledWith returns copies of x and w in which the entries with no data have the values of z, and the mean weight.
func filledWith(z, x, w []float64) (filledX, filledW []float64) {
	_, _, count := observedSpan(w)
	mean := floats.Sum(w) / float64(count)
	filledX, filledW = slices.Clone(x), slices.Clone(w)
	for i, weight := range w {
		if weight == 0 {
			filledX[i] = z[i]
			filledW[i] = mean
		}
	}
	return filledX, filledW
}

// proxApart serves z ≥ 0 against vectors ≥ 0, where orthogonal means zero wherever one of them is not.
// It pushes x down at those entries until z is zero there. Any further push gives the same z.
func (p *orthogonal) proxApart(ws *Workspace, z, x, w []float64, lambda float64, warm *Warm) error {
	// A factor's entries under this share of its largest are the rounding of a zero.
	const zeroShare = 1e-12
	// The push grows by pushRatio. One beyond 1e12 times the data would leave nothing of x in the sums.
	const pushRatio, mostPushes = 10, 12
	taken := make([]bool, len(x))
	for _, q := range p.against {
		least := zeroShare * slices.Max(q)
		for i, v := range q {
			taken[i] = taken[i] || v > least
		}
	}
	pushed := slices.Clone(x)
	push := largestObserved(x, w) * slices.Max(w)
	for range mostPushes {
		for i := range pushed {
			if taken[i] {
				pushed[i] = -push / w[i]
			}
		}
		if err := p.Penalty.prox(ws, z, pushed, w, lambda, warm); err != nil {
			return err
		}
		apart := true
		for i := range z {
			if taken[i] && z[i] > 0 {
				z[i] = 0
				apart = false
			}
		}
		if apart {
			break
		}
		push *= pushRatio
	}
	return nil
}

// balance finds the multipliers ν at which z(ν) = prox(x − W⁻¹Qν) has Qᵀz = 0. That is the gradient
// of a concave, piecewise quadratic dual, so it takes Newton steps with a line search.
type balance struct {
	solve      func(shifted []float64) error
	z, x       []float64
	q, pushes  [][]float64 // Q with unit columns, and W⁻¹Q
	shifted    []float64
	size, unit float64 // of x, and of a multiplier that moves it by as much
	err        error   // the first failure, after which no map is computed
}

const (
	// ‖Qᵀz‖/‖z‖ should reach exactOverlap. Solvers that stop on a tolerance leave more,
	// so enoughOverlap is accepted after patientSteps.
	exactOverlap, enoughOverlap, patientSteps = 1e-12, 2e-9, 8
	// roundingOverlap is the share of ‖x‖ that no step can remove, however small z is.
	roundingOverlap = 1e-14
	// vanishedZ is the share of ‖x‖ under which z is taken to be 0.
	vanishedZ = 1e-9
	// A step nearly always reaches another linear piece, of which few lie on the way.
	mostBalanceSteps = 100
)

func newBalance(z, x, w []float64, against [][]float64) *balance {
	b := &balance{z: z, x: x, shifted: make([]float64, len(x)), size: floats.Norm(x, 2), unit: math.Inf(1)}
	for _, given := range against {
		q := floats.ScaleTo(make([]float64, len(x)), 1/floats.Norm(given, 2), given)
		push := floats.DivTo(make([]float64, len(x)), q, w)
		b.q = append(b.q, q)
		b.pushes = append(b.pushes, push)
		b.unit = min(b.unit, b.size/floats.Dot(q, push))
	}
	return b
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

// run moves ν, and z with it, and reports whether they reached the solution.
func (b *balance) run(nu []float64) (orthogonal bool) {
	// Where z is flat the Jacobian is nearly singular, so a step is cut to a few units.
	// One that then divides the overlap by goodFall needs no line search.
	const longestStep, goodFall = 4, 10
	overlap := b.overlap(nu, nu, 0)
	for step := 0; step < mostBalanceSteps && b.err == nil; step++ {
		left := floats.Norm(overlap, 2)
		size := floats.Norm(b.z, 2)
		switch {
		case size <= vanishedZ*b.size || b.size == 0:
			clear(b.z)
			return true
		case left <= exactOverlap*size, step >= patientSteps && left <= enoughOverlap*size:
			return true
		case left <= roundingOverlap*b.size:
			return left <= enoughOverlap*size
		case step >= patientSteps && left <= enoughOverlap*b.size: // z is so small that this is its solver's error
			return false
		}
		direction := b.newton(nu, overlap)
		t := min(1, longestStep*b.unit/floats.Norm(direction, 2))
		next := b.overlap(nu, direction, t)
		if floats.Norm(next, 2) >= left/goodFall {
			t = b.search(nu, direction, t, floats.Dot(direction, overlap), floats.Dot(direction, next))
			next = b.overlap(nu, direction, t)
		}
		overlap = next
		floats.AddScaled(nu, t, direction)
	}
	clear(nu) // they would be a bad start
	return false
}

// newton takes the Jacobian by differences, which are exact within a linear piece. If that gives
// no way uphill, it returns the gradient.
func (b *balance) newton(nu, overlap []float64) []float64 {
	// A difference is small beside z, so that it stays in z's piece, and large beside rounding.
	// The damping keeps a singular Jacobian invertible.
	const differenceShare, leastDifference, damping = 1e-6, 1e-10, 1e-8
	n := len(nu)
	h := b.unit * max(differenceShare*min(1, 100*floats.Norm(b.z, 2)/b.size), leastDifference)
	jacobian := mat.NewDense(n, n, nil)
	gradient := floats.ScaleTo(make([]float64, n), b.unit/b.size, overlap)
	for j := range n {
		along := make([]float64, n)
		along[j] = math.Copysign(1, overlap[j])
		for i, moved := range b.overlap(nu, along, h) {
			jacobian.Set(i, j, (overlap[i]-moved)/(h*along[j]))
		}
		jacobian.Set(j, j, jacobian.At(j, j)+damping*b.size/b.unit)
	}
	var direction mat.VecDense
	err := direction.SolveVec(jacobian, mat.NewVecDense(n, overlap))
	if err != nil || !(floats.Dot(direction.RawVector().Data, gradient) > 0) {
		return gradient
	}
	return direction.RawVector().Data
}

// search returns the step at which the dual stops rising.
func (b *balance) search(nu, direction []float64, high, atLow, atHigh float64) float64 {
	const mostDoublings = 30 // the dual is bounded, so only rounding rises for longer
	slope := func(t float64) float64 { return floats.Dot(direction, b.overlap(nu, direction, t)) }
	around := bracket{low: 0, high: high, atLow: atLow, atHigh: atHigh}
	for doublings := 0; around.atHigh > 0; doublings++ {
		if doublings == mostDoublings {
			return 0
		}
		around.moveUp(slope, 2*around.high)
	}
	return around.findRoot(slope, lineSearchShare)
}

// projectOut removes what overlap is left, by projections in turn. If they find no z that is also
// nonnegative, it takes 0, which always is.
func (b *balance) projectOut(nonnegative bool) {
	const mostRounds = 100 // a fit's vectors are orthogonal to each other, and need one
	for range mostRounds {
		left := 0.0
		for _, q := range b.q {
			overlap := floats.Dot(q, b.z)
			floats.AddScaled(b.z, -overlap, q)
			left = max(left, math.Abs(overlap))
		}
		for i := 0; nonnegative && i < len(b.z); i++ {
			b.z[i] = max(0, b.z[i])
		}
		if left <= exactOverlap*floats.Norm(b.z, 2) {
			return
		}
	}
	clear(b.z)
}
