package penalty

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// Cyclic returns [Fused] (degree 0) or [Trend] (degrees 1 to 3) for n evenly spaced
// entries on a circle, such as the hours of a day: the last is the first's neighbour.
func Cyclic(degree, n int) (Penalty, error) {
	switch {
	case degree < 0 || degree > maxDegree || n < 1:
		return nil, fmt.Errorf("a cyclic penalty needs an entry and a degree from 0 to %d, not %d entries and degree %d",
			maxDegree, n, degree)
	case degree > 0:
		return cyclicTrend{degree: degree, n: n}, nil
	}
	edges := make([]Edge, n)
	for i := range edges {
		edges[i] = Edge{A: i, B: (i + 1) % n, Weight: 1}
	}
	return newGraph("fused", n, edges), nil
}

type cyclicTrend struct{ degree, n int }

func (p cyclicTrend) String() string   { return fmt.Sprint("trend", p.degree) }
func (p cyclicTrend) fits(n int) error { return sameSize(p.n, n) }

func (p cyclicTrend) Norm(z []float64) float64 {
	if p.fits(len(z)) != nil {
		return math.NaN()
	}
	unrolled := slices.Clone(z)
	for i := range p.degree + 1 {
		unrolled = append(unrolled, unrolled[i])
	}
	return trend{degree: p.degree}.Norm(unrolled)
}

func (p cyclicTrend) prox(ws *Workspace, z, x, w []float64, lambda float64, warm *Warm) error {
	if lambda == 0 {
		copy(z, x)
		interpolateGaps(z, w, nil)
		first, end, _ := observedSpan(w)
		for i := end; i < first+p.n; i++ {
			z[i%p.n] = z[end-1] + (z[first]-z[end-1])*float64(i-end+1)/float64(first+p.n-end+1)
		}
		return nil
	}
	ws.ring.reset(p.degree, x, w)
	if err := ws.trend.solve(&ws.ring, z, lambda, warm); err != nil {
		return fmt.Errorf("cyclic %s at λ = %g: %w", p, lambda, err)
	}
	return nil
}

func (p cyclicTrend) lambdaMax(ws *Workspace, x, w []float64) (float64, error) {
	ws.ring.reset(p.degree, x, w)
	return ws.trend.lambdaMax(&ws.ring)
}

// ring is the splineSpace of a circle. It repeats the m knots along a line, and
// folds that line's B-splines modulo m, which gives a cyclically banded system.
type ring struct {
	w, wx   []float64
	line    spline
	origin  int // the point that the line begins with
	period  int // where on the line the one period that has weights begins
	gram    envelope
	coef    []float64 // one value alone is a constant, which is all that fewer than two knots allow
	scratch []float64
	gamma   []float64
}

func (r *ring) reset(k int, x, w []float64) {
	r.line.k = k
	r.line.even = true
	r.w = w
	r.wx = resize(r.wx, len(x))
	weigh(r.wx, x, w)
}

func (r *ring) problem() (degree, rows int, w, wx []float64) { return r.line.k, len(r.w), r.w, r.wx }

func (r *ring) point(onLine int) int { return (r.origin + onLine) % len(r.w) }

// unroll puts k+1 of the repeated knots at each end, where a line has its virtual ones.
func (r *ring) unroll(knots []knot) {
	s := &r.line
	n := len(r.w)
	m := len(knots)
	position := func(a int) int {
		j := a + (m-1)*(s.k+1)
		return knots[j%m].at + n*(j/m)
	}
	r.origin = position(0) + 1
	s.breaks = s.breaks[:0]
	for a := range m + 2*s.k + 2 {
		s.breaks = append(s.breaks, position(a)-r.origin)
	}
	points := s.breaks[len(s.breaks)-1] + 1
	s.w = resize(s.w, points)
	s.wx = resize(s.wx, points)
	for len(s.steps) < points {
		s.steps = append(s.steps, [maxDegree]float64{1, 1, 1})
	}
	clear(s.w)
	clear(s.wx)
	r.period, _ = s.stretch(s.k + 1)
	for i := r.period; i < r.period+n; i++ {
		s.w[i] = r.w[r.point(i)]
		s.wx[i] = r.wx[r.point(i)]
	}
}

func (r *ring) fit(knots []knot, lambda float64) (jumps []float64, determined bool) {
	s := &r.line
	m := len(knots)
	if m < 2 {
		r.coef = append(r.coef[:0], floats.Sum(r.wx)/floats.Sum(r.w))
		s.jumps = append(s.jumps[:0], 0)
		return s.jumps[:m], true
	}
	r.unroll(knots)
	s.buildBasis()
	s.assemble(m + s.k + 1)
	s.subtractPenalty(knots, lambda)
	r.fold(m)
	column := r.gram.factorize(singularPivot, negligibleWeight*slices.Max(r.w))
	if column < 0 {
		r.gram.solve(r.coef)
	} else {
		clear(r.coef)
		r.coef[column] = 1
		r.gram.backSubstitute(r.coef[:column+1])
	}
	for b := range s.coef {
		s.coef[b] = r.coef[b%m]
	}
	s.differentiate()
	if column >= 0 {
		pointDownhill(s.jumps, knots)
	}
	return s.jumps, column < 0
}

func (r *ring) fold(m int) {
	s := &r.line
	r.coef = resize(r.coef, m)
	r.gram.first = resize(r.gram.first, m)
	for b := range m {
		r.coef[b] = 0
		r.gram.first[b] = max(0, b-s.k)
		if b >= m-s.k {
			r.gram.first[b] = 0
		}
	}
	r.gram.reset()
	for b, entries := range s.band {
		r.coef[b%m] += s.coef[b]
		for l, entry := range entries[:s.k+1] {
			if l > 0 && l%m == 0 { // both triangles land on the diagonal
				entry *= 2
			}
			r.gram.add(b%m, (b+l)%m, entry)
		}
	}
}

func (r *ring) evaluate(z []float64) {
	if len(r.coef) == 1 {
		for i := range z {
			z[i] = r.coef[0]
		}
		return
	}
	r.scratch = resize(r.scratch, len(r.line.w))
	r.line.evaluate(r.scratch)
	for i := r.period; i < r.period+len(z); i++ {
		z[r.point(i)] = r.scratch[i]
	}
}

func (r *ring) dual(z []float64, knots []knot, lambda float64) []float64 {
	r.gamma = resize(r.gamma, len(z))
	for i := range z {
		r.gamma[i] = r.wx[i] - r.w[i]*z[i]
	}
	s := &r.line
	m := len(knots)
	if m < 2 { // each sum is free to shift: to a mean of 0 so that the next closes, and the last to the least size
		for range s.k + 1 {
			floats.AddConst(-floats.Sum(r.gamma)/float64(len(z)), r.gamma)
			floats.Scale(-1, floats.CumSum(r.gamma, r.gamma))
		}
		floats.AddConst(-(slices.Max(r.gamma)+slices.Min(r.gamma))/2, r.gamma)
		return r.gamma
	}
	d := &s.duals
	d.residual = resize(d.residual, len(s.w))
	d.known = resize(d.known, len(s.breaks))
	for i := range d.residual {
		d.residual[i] = r.gamma[r.point(i)]
	}
	for a := range d.known {
		d.known[a] = lambda * knots[(a+(m-1)*(s.k+1))%m].sign
	}
	d.solve(s)
	for i := r.period; i < r.period+len(z); i++ {
		r.gamma[r.point(i)] = d.gamma[i]
	}
	return r.gamma
}
