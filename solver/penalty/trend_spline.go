package penalty

// knot is a row of D at which Dz may be nonzero.
type knot struct {
	at   int
	sign float64
	// jump is Dz there at the last feasible point, or 0 for a knot added since.
	jump float64
	// excess is how far |dual| exceeded λ there when this round began.
	excess float64
}

// window holds a value for each of the up to four B-splines that overlap at a point.
type window = [maxDegree + 1]float64

// spline solves weighted least squares over the discrete splines of degree k
// with given knots, where the penalty λ·Σ sign·jump is linear. In the B-spline
// basis that system is banded and well conditioned, which D·Dᵀ is not.
//
// With k+1 virtual knots beyond each end, the breaks τ cut the points −k…n−1
// into stretches (τ[a], τ[a+1]]. B-splines a−k…a are nonzero on stretch a.
// Arrays over points are indexed from point −k.
type spline struct {
	k, n  int
	w, wx []float64            // w and w·x, zero before point 0
	steps [][maxDegree]float64 // steps[i][l−1] = (t[i+l] − t[i]) / l
	even  bool

	breaks []int // τ, as indices into the arrays over points
	basis  []window
	totals [maxDegree][]float64 // each level's B-splines summed over the points
	band   []window             // band[b][j] is the Gram entry (b, b+j), and then its LDLᵀ factor
	coef   []float64
	jumps  []float64 // Dz at the knots
	duals  dualSolver
}

func (s *spline) reset(k int, x, w, t []float64) {
	s.k = k
	s.n = len(x)
	points := s.n + k
	s.w = resize(s.w, points)
	s.wx = resize(s.wx, points)
	clear(s.w[:k])
	clear(s.wx[:k])
	copy(s.w[k:], w)
	weigh(s.wx[k:], x, w)
	if t == nil && s.even && len(s.steps) >= points {
		return
	}
	s.steps = resize(s.steps, points)
	s.even = t == nil
	for i := range s.steps {
		for l := 1; l <= maxDegree; l++ {
			s.steps[i][l-1] = 1
			if !s.even {
				s.steps[i][l-1] = (extended(t, i-k+l) - extended(t, i-k)) / float64(l)
			}
		}
	}
}

// extended continues the positions t beyond their ends, with the end gaps.
func extended(t []float64, i int) float64 {
	last := len(t) - 1
	switch {
	case i < 0:
		return t[0] + float64(i)*(t[1]-t[0])
	case i > last:
		return t[last] + float64(i-last)*(t[last]-t[last-1])
	}
	return t[i]
}

func (s *spline) problem() (degree, rows int, w, wx []float64) { return s.k, s.n - s.k - 1, s.w, s.wx }

func (s *spline) fit(knots []knot, lambda float64) (jumps []float64, determined bool) {
	s.placeBreaks(knots)
	s.buildBasis()
	s.assemble(len(knots) + s.k + 1)
	return s.solve(knots, lambda)
}

// solve finishes a fit whose system is assembled.
func (s *spline) solve(knots []knot, lambda float64) (jumps []float64, determined bool) {
	s.subtractPenalty(knots, lambda)
	if column := s.eliminate(); column >= 0 {
		clear(s.coef)
		s.coef[column] = 1
		s.backSubstitute(column)
		s.differentiate()
		pointDownhill(s.jumps, knots)
		return s.jumps, false
	}
	s.backSubstitute(len(s.coef) - 1)
	s.differentiate()
	return s.jumps, true
}

// pointDownhill flips the jumps if the penalty rises along them.
func pointDownhill(jumps []float64, knots []knot) {
	slope := 0.0
	for j, knot := range knots {
		slope += knot.sign * jumps[j]
	}
	for j := 0; slope > 0 && j < len(knots); j++ {
		jumps[j] = -jumps[j]
	}
}

func (s *spline) placeBreaks(knots []knot) {
	s.breaks = s.breaks[:0]
	for j := range s.k + 1 {
		s.breaks = append(s.breaks, j-1)
	}
	for _, knot := range knots {
		s.breaks = append(s.breaks, knot.at+s.k)
	}
	for j := range s.k + 1 {
		s.breaks = append(s.breaks, s.n-1+j)
	}
}

// stretch returns the range of points in stretch a.
func (s *spline) stretch(a int) (first, end int) { return s.breaks[a] + 1, s.breaks[a+1] + 1 }

// buildBasis raises the level k times. Level 0 is the stretches' indicators, and
// each next level is the differences of neighbouring normalised running sums.
// On stretch a, basis[i][j] is B-spline a−j.
func (s *spline) buildBasis() {
	stretches := len(s.breaks) - 1
	s.basis = resize(s.basis, len(s.w))
	for level := range s.k {
		s.sumLevel(level)
		var running [maxDegree]float64
		for a := range stretches {
			// Functions that would need more virtual knots never reach the data: they count as flat.
			var scale [maxDegree]float64
			running = [maxDegree]float64{0, running[0], running[1]}
			for j := 0; j <= level; j++ {
				if b := a - j; b < 0 {
					running[j] = 1
				} else if b < stretches-level {
					scale[j] = 1 / s.totals[level][b]
				}
			}
			first, end := s.stretch(a)
			running = raise(level, s.basis[first:end], s.steps[first:end], s.k-level-1, running, scale)
		}
	}
}

// sumLevel totals each B-spline of a level, weighted by the steps of the next running sum.
func (s *spline) sumLevel(level int) {
	s.totals[level] = resize(s.totals[level], len(s.breaks)-1-level)
	totals := s.totals[level]
	if s.even {
		share := 1 / float64(level+1)
		for b := range totals {
			totals[b] = float64(s.breaks[b+level+1]-s.breaks[b]) * share
		}
		return
	}
	clear(totals)
	for a := range len(s.breaks) - 1 {
		first, end := s.stretch(a)
		for j := max(0, a+1-len(totals)); j <= min(level, a); j++ {
			for i := first; i < end; i++ {
				value := 1.0
				if level > 0 {
					value = s.basis[i][j]
				}
				totals[a-j] += value * s.steps[i][s.k-level-1]
			}
		}
	}
}

// raise replaces one stretch of a level by the next, and returns the running sums at its end.
func raise(
	level int, basis []window, steps [][maxDegree]float64, order int, running, scale [maxDegree]float64,
) [maxDegree]float64 {
	c0, c1, c2 := running[0], running[1], running[2]
	steps = steps[:len(basis)]
	switch level {
	case 0:
		// Summing the steps before scaling keeps even positions free of accumulated rounding.
		length := 0.0
		for i := range basis {
			c0 = length * scale[0]
			basis[i][0] = c0
			basis[i][1] = 1 - c0
			length += steps[i][order]
		}
		c0 = 1
	case 1:
		for i := range basis {
			b := &basis[i]
			h := steps[i][order]
			b0, b1 := b[0], b[1]
			b[0] = c0
			b[1] = c1 - c0
			b[2] = 1 - c1
			c0 += h * scale[0] * b0
			c1 += h * scale[1] * b1
		}
	default:
		for i := range basis {
			b := &basis[i]
			h := steps[i][order]
			b0, b1, b2 := b[0], b[1], b[2]
			b[0] = c0
			b[1] = c1 - c0
			b[2] = c2 - c1
			b[3] = 1 - c2
			c0 += h * scale[0] * b0
			c1 += h * scale[1] * b1
			c2 += h * scale[2] * b2
		}
	}
	return [maxDegree]float64{c0, c1, c2}
}

func (s *spline) clearSystem(functions int) {
	s.band = resize(s.band, functions)
	s.coef = resize(s.coef, functions)
	clear(s.band)
	clear(s.coef)
}

// assemble forms the banded Gram matrix, and the right-hand side in coef.
func (s *spline) assemble(functions int) {
	s.clearSystem(functions)
	var gram [maxDegree + 1]window
	var rhs window
	for a := range len(s.breaks) - 1 {
		first, end := s.stretch(a)
		localSums(s.k, s.basis[first:end], s.w[first:end], s.wx[first:end], &gram, &rhs)
		lowest := max(0, a+1-functions)
		for j := lowest; j <= min(s.k, a); j++ {
			s.coef[a-j] += rhs[j]
			for l := lowest; l <= j; l++ {
				s.band[a-j][j-l] += gram[j][l]
			}
		}
	}
}

// localSums sets the lower triangle of Σ w·b·bᵀ, and Σ w·x·b, over one stretch.
// Each degree is written out so that the sums stay in registers.
func localSums(k int, basis []window, w, wx []float64, gram *[maxDegree + 1]window, rhs *window) {
	w = w[:len(basis)]
	wx = wx[:len(basis)]
	var g00, g10, g11, r0, r1 float64
	for i := range basis {
		b0, b1 := basis[i][0], basis[i][1]
		wb0 := w[i] * b0
		g00 += wb0 * b0
		g10 += wb0 * b1
		g11 += w[i] * b1 * b1
		r0 += wx[i] * b0
		r1 += wx[i] * b1
	}
	gram[0][0] = g00
	gram[1][0] = g10
	gram[1][1] = g11
	rhs[0] = r0
	rhs[1] = r1
	for j := 2; j <= k; j++ {
		var g0, g1, g2, gj, r float64
		for i := range basis {
			b := &basis[i]
			wb := w[i] * b[j&3]
			g0 += wb * b[0]
			g1 += wb * b[1]
			g2 += wb * b[2]
			gj += wb * b[j&3]
			r += wx[i] * b[j&3]
		}
		gram[j][0] = g0
		gram[j][1] = g1
		gram[j][2] = g2
		gram[j][j] = gj
		rhs[j] = r
	}
}

// eliminate overwrites band with Lᵀ of its LDLᵀ factors, and substitutes forward in coef. It stops at the first
// column that depends on the earlier ones and returns it, or else −1. A lower degree's outer bands are zero.
func (s *spline) eliminate() int {
	least := negligibleWeight * s.scale()
	// What the earlier rows take from this row (a), from the next (b) and from the one after (c).
	var a0, a1, a2, b0, b1, c0, valueA, valueB, valueC float64
	for i := range s.band {
		row := &s.band[i]
		pivot := row[0] - a0
		if !(pivot > singularPivot*row[0]) || row[0] < least {
			return i
		}
		inverse := 1 / pivot
		first, second, third, value := row[1]-a1, row[2]-a2, row[3], s.coef[i]-valueA
		l1, l2, l3 := first*inverse, second*inverse, third*inverse
		row[1], row[2], row[3] = l1, l2, l3
		s.coef[i] = value * inverse
		a0, a1, a2 = b0+first*l1, b1+second*l1, third*l1
		b0, b1 = c0+second*l2, third*l2
		c0 = third * l3
		valueA, valueB, valueC = valueB+value*l1, valueC+value*l2, value*l3
	}
	return -1
}

// singularPivot is the share of its diagonal under which a pivot counts as zero.
const singularPivot = 1e-12

// negligibleWeight is the Gram diagonal, relative to a typical weight, of a
// B-spline that meets the data only through the rounding in its tails.
const negligibleWeight = 1e-28

// scale is a typical weight. The first point always has data.
func (s *spline) scale() float64 { return s.w[s.k] }

func (s *spline) backSubstitute(last int) {
	first, second, third := s.coef[last], 0.0, 0.0 // the next three coefficients
	for b := last - 1; b >= 0; b-- {
		row := &s.band[b]
		s.coef[b] = s.coef[b] - row[3]*third - row[2]*second - row[1]*first
		first, second, third = s.coef[b], first, second
	}
}

// differentiate takes the jumps from the coefficients, which keeps far more digits than Dz would.
func (s *spline) differentiate() {
	c := append(s.jumps[:0], s.coef...)
	for level := s.k - 1; level >= 0; level-- {
		c = differences(c)
		for b, total := range s.totals[level][s.k-level:][:len(c)] {
			c[b] /= total
		}
	}
	s.jumps = differences(c)
}

// differences replaces c by its first differences, which are one fewer.
func differences(c []float64) []float64 {
	for b := range len(c) - 1 {
		c[b] = c[b+1] - c[b]
	}
	return c[:len(c)-1]
}

// subtractPenalty takes the gradient of λ·Σ sign·jump, the transpose of differentiate, from the right-hand side.
func (s *spline) subtractPenalty(knots []knot, lambda float64) {
	g := s.jumps[:0]
	for _, knot := range knots {
		g = append(g, knot.sign)
	}
	g = transposedDifferences(g)
	for level := range s.k {
		for b, total := range s.totals[level][s.k-level:][:len(g)] {
			g[b] /= total
		}
		g = transposedDifferences(g)
	}
	for b := range s.coef {
		s.coef[b] -= lambda * g[b]
	}
	s.jumps = g
}

func transposedDifferences(g []float64) []float64 {
	previous := 0.0
	for b, value := range g {
		g[b] = previous - value
		previous = value
	}
	return append(g, previous)
}

// evaluate sets z, which is indexed from point −k, to the fitted spline.
func (s *spline) evaluate(z []float64) {
	for a := range len(s.breaks) - 1 {
		var c window
		for j := max(0, a+1-len(s.coef)); j <= min(s.k, a); j++ {
			c[j] = s.coef[a-j]
		}
		first, end := s.stretch(a)
		basis := s.basis[first:end]
		out := z[first:end]
		switch s.k {
		case 1:
			for i := range basis {
				out[i] = c[0]*basis[i][0] + c[1]*basis[i][1]
			}
		case 2:
			for i := range basis {
				out[i] = c[0]*basis[i][0] + c[1]*basis[i][1] + c[2]*basis[i][2]
			}
		default:
			for i := range basis {
				out[i] = c[0]*basis[i][0] + c[1]*basis[i][1] + c[2]*basis[i][2] + c[3]*basis[i][3]
			}
		}
	}
}
