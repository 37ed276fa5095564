package penalty

// cubics is the splines of degree 3 on even positions. It solves the general spline's system, but takes
// the sums from closed forms, so that a fit costs little where its pieces are those of an earlier one.
//
// At the jth point of a piece of length L, with l = L + 2 − j, the four discrete Bernstein polynomials
//
//	l·(l−1)·(l−2)    3j·l·(l−1)    3j·(j−1)·l    j·(j−1)·(j−2)
//
// are never negative, and sum to L·(L+1)·(L+2). The last piece also takes the three points after the last row.
type cubics struct {
	spline
	pieces pieceCache[cubicPiece]
	// nested has the four nested sums of the residual over each piece, and over the stretch beyond each end.
	nested []window
}

// cubicPiece holds a piece's sums, which depend on its ends alone, and its share of the system,
// which depends also on the two breaks either side.
type cubicPiece struct {
	end     int
	sums    cubicSums
	breaks  [6]int
	mixture mixture
	band    [4]window
	rhs     window
}

// mixture gives a piece's Bernstein coefficients from its four B-splines' coefficients.
// The entries come from inserting knots (Boehm 1980), and none is negative.
type mixture struct {
	first, last [3]float64 // of the first three B-splines, and of the last three
	second      [2]float64 // of the middle two
	third       [2]float64
}

func (m *mixture) apply(c *window) window {
	return window{
		m.first[0]*c[0] + m.first[1]*c[1] + m.first[2]*c[2],
		m.second[0]*c[1] + m.second[1]*c[2],
		m.third[0]*c[1] + m.third[1]*c[2],
		m.last[0]*c[1] + m.last[1]*c[2] + m.last[2]*c[3],
	}
}

// applyTransposed turns sums with the Bernstein polynomials into sums with the B-splines.
func (m *mixture) applyTransposed(b0, b1, b2, b3 float64) (c0, c1, c2, c3 float64) {
	return m.first[0] * b0,
		m.first[1]*b0 + m.second[0]*b1 + m.third[0]*b2 + m.last[0]*b3,
		m.first[2]*b0 + m.second[1]*b1 + m.third[1]*b2 + m.last[1]*b3,
		m.last[2] * b3
}

// cubicSums holds Σ w·b·bᵀ and Σ w·x·b over a piece, for its Bernstein polynomials scaled to sum to 1.
type cubicSums struct {
	gram [4]window
	rhs  window
}

func (s *cubics) reset(x, w []float64) {
	s.spline.reset(3, x, w, nil)
	s.pieces.reset(len(s.w))
}

func (s *cubics) pieceCount() int { return len(s.breaks) - 1 - 2*s.k }

// piece returns the range of a piece's points, and its length.
func (s *cubics) piece(a int) (first, end int, length float64) {
	first, end = s.stretch(a + s.k)
	length = float64(end - first)
	if a == s.pieceCount()-1 {
		end = len(s.w)
	}
	return first, end, length
}

func (s *cubics) fit(knots []knot, lambda float64) (jumps []float64, determined bool) {
	s.placeBreaks(knots)
	for level := range s.k {
		s.sumLevel(level)
	}
	s.clearSystem(len(knots) + s.k + 1)
	for a := range s.pieceCount() {
		first, end, length := s.piece(a)
		p := s.pieces.at(first)
		if breaks := (*[6]int)(s.breaks[a+1:]); p.breaks != *breaks {
			if p.end != end {
				p.end = end
				p.sums.set(s.w[first:end], s.wx[first:end], length)
			}
			p.breaks = *breaks
			p.mixture.set(breaks)
			p.project()
		}
		p.addTo((*[4]window)(s.band[a:]), (*window)(s.coef[a:]))
	}
	return s.solve(knots, lambda)
}

// set takes the piece between the middle two of six breaks.
func (m *mixture) set(breaks *[6]int) {
	length := float64(breaks[3] - breaks[2])
	before, twoBefore := float64(breaks[2]-breaks[1]), float64(breaks[2]-breaks[0])
	after, twoAfter := float64(breaks[4]-breaks[3]), float64(breaks[5]-breaks[3])
	perSpan := 1 / (before + length + after)
	m.second = [2]float64{(length + after + 1) * perSpan, (before - 1) * perSpan}
	m.third = [2]float64{(after - 1) * perSpan, (length + before + 1) * perSpan}
	m.first[0], m.first[1], m.first[2] = endMixture(length, before, twoBefore, after, perSpan)
	m.last[2], m.last[1], m.last[0] = endMixture(length, after, twoAfter, before, perSpan)
}

// endMixture returns the values of three B-splines, from the outermost inwards, at one end of a piece.
// Near and far are the lengths of one and of two pieces beyond that end, and opposite of one beyond the other.
func endMixture(length, near, far, opposite, perSpan float64) (outer, middle, inner float64) {
	perBoth := 1 / ((near + length) * (far + length))
	outward, inward := (length+1)*perBoth, (near-1)*(far+length)*perBoth*perSpan
	return outward * (length + 2), outward*(far-2) + inward*(length+opposite+2), inward * (near - 2)
}

func bernstein(j, l float64) (b0, b1, b2, b3 float64) {
	falling, rising := l*(l-1), j*(j-1)
	return falling * (l - 2), falling * j, rising * l, rising * (j - 2) // the middle two lack their factor of 3
}

// set takes the sums, in two loops so that each keeps its own in registers.
func (c *cubicSums) set(w, wx []float64, length float64) {
	var g00, g01, g02, g03, g11, g12, g13 float64
	j := 0.0
	for _, weight := range w {
		b0, b1, b2, b3 := bernstein(j, length+2-j)
		wb0, wb1 := weight*b0, weight*b1
		g00 += wb0 * b0
		g01 += wb0 * b1
		g02 += wb0 * b2
		g03 += wb0 * b3
		g11 += wb1 * b1
		g12 += wb1 * b2
		g13 += wb1 * b3
		j++
	}
	var g22, g23, g33, r0, r1, r2, r3 float64
	j = 0
	for i, v := range wx[:len(w)] {
		b0, b1, b2, b3 := bernstein(j, length+2-j)
		g22 += w[i] * b2 * b2
		g23 += w[i] * b2 * b3
		g33 += w[i] * b3 * b3
		r0 += v * b0
		r1 += v * b1
		r2 += v * b2
		r3 += v * b3
		j++
	}
	outer := 1 / (length * (length + 1) * (length + 2))
	inner := 3 * outer
	ends, mixed, middles := outer*outer, outer*inner, inner*inner
	c.gram[0] = window{ends * g00, mixed * g01, mixed * g02, ends * g03}
	c.gram[1] = window{mixed * g01, middles * g11, middles * g12, mixed * g13}
	c.gram[2] = window{mixed * g02, middles * g12, middles * g22, mixed * g23}
	c.gram[3] = window{ends * g03, mixed * g13, mixed * g23, ends * g33}
	c.rhs = window{outer * r0, inner * r1, inner * r2, outer * r3}
}

// project sets the band to Mᵀ·gram·M and the right-hand side to Mᵀ·rhs, where M is the piece's mixture.
func (p *cubicPiece) project() {
	m := &p.mixture
	var half [4]window
	for i := range half {
		g, h := &p.sums.gram[i], &half[i]
		h[0], h[1], h[2], h[3] = m.applyTransposed(g[0], g[1], g[2], g[3])
	}
	b := &p.band
	b[0][0] = m.first[0] * half[0][0]
	b[0][1], b[1][0], _, _ = m.applyTransposed(half[0][1], half[1][1], half[2][1], half[3][1])
	b[0][2], b[1][1], b[2][0], _ = m.applyTransposed(half[0][2], half[1][2], half[2][2], half[3][2])
	b[0][3], b[1][2], b[2][1], b[3][0] = m.applyTransposed(half[0][3], half[1][3], half[2][3], half[3][3])
	rhs := &p.sums.rhs
	p.rhs[0], p.rhs[1], p.rhs[2], p.rhs[3] = m.applyTransposed(rhs[0], rhs[1], rhs[2], rhs[3])
}

// addTo adds the piece's share to its four rows. It is the first piece to reach the end of each.
func (p *cubicPiece) addTo(band *[4]window, rhs *window) {
	band[0][0] += p.band[0][0]
	band[0][1] += p.band[0][1]
	band[0][2] += p.band[0][2]
	band[0][3] = p.band[0][3]
	band[1][0] += p.band[1][0]
	band[1][1] += p.band[1][1]
	band[1][2] = p.band[1][2]
	band[2][0] += p.band[2][0]
	band[2][1] = p.band[2][1]
	band[3][0] = p.band[3][0]
	rhs[0] += p.rhs[0]
	rhs[1] += p.rhs[1]
	rhs[2] += p.rhs[2]
	rhs[3] = p.rhs[3]
}

func (s *cubics) evaluate(z []float64) {
	clear(z[:s.k])
	for a := range s.pieceCount() {
		first, end, length := s.piece(a)
		b := s.pieces.at(first).mixture.apply((*window)(s.coef[a:]))
		scale := 1 / (length * (length + 1) * (length + 2))
		c0, c1, c2, c3 := scale*b[0], 3*scale*b[1], 3*scale*b[2], scale*b[3]
		out := z[first:end]
		j, l := 0.0, length+2
		for i := range out {
			out[i] = l*(l-1)*(c0*(l-2)+c1*j) + j*(j-1)*(c2*l+c3*(j-2))
			j++
			l--
		}
	}
}

// dual sums the residual four times along each piece. It adds the cubic that makes the result λ·sign at the piece's
// two knots and at the next either side, and 0 at the virtual ones.
func (s *cubics) dual(z []float64, knots []knot, lambda float64) []float64 {
	s.duals.gamma = resize(s.duals.gamma, len(z))
	s.nested = resize(s.nested, s.pieceCount()+2)
	for a := range s.nested {
		first, end := s.stretch(a + s.k - 1)
		gamma, w, wx, fit := s.duals.gamma[first:end], s.w[first:end], s.wx[first:end], z[first:end]
		var s0, s1, s2, s3 float64
		for i := range gamma {
			s0 += wx[i] - w[i]*fit[i]
			s1 += s0
			s2 += s1
			s3 += s2
			gamma[i] = s3
		}
		sums := &s.nested[a]
		sums[0], sums[1], sums[2], sums[3] = s0, s1, s2, s3
	}
	known := func(j int) float64 {
		if j < 0 || j >= len(knots) {
			return 0
		}
		return lambda * knots[j].sign
	}
	for a := range s.pieceCount() {
		breaks := (*[4]int)(s.breaks[a+s.k-1:])
		gamma := s.duals.gamma[breaks[1]+1 : breaks[2]]
		if len(gamma) == 0 {
			continue
		}
		before, length, after := float64(breaks[1]-breaks[0]), float64(breaks[2]-breaks[1]), float64(breaks[3]-breaks[2])
		earlier, own, later := &s.nested[a], &s.nested[a+1], &s.nested[a+2]
		// The cubic's divided differences, where the piece's own sums are continued over its neighbours.
		slopeBefore := (known(a-1)-known(a-2)-earlier[3])/before + meanSlope(earlier, -before)
		slope := (known(a) - known(a-1) - own[3]) / length
		slopeAfter := (known(a+1)-known(a)-later[3])/after - meanSlope(own, after)
		curvature := (slopeAfter - slope) / (length + after)
		third := (curvature - (slope-slopeBefore)/(before+length)) / (before + length + after)
		start, steps := known(a-1), 1.0
		for i := range gamma {
			gamma[i] += start + steps*(slope+(steps-length)*(curvature+(steps-length-after)*third))
			steps++
		}
	}
	return s.duals.gamma[s.k : s.n-1]
}

// meanSlope is that of the last of four nested sums, if they go on for some steps with nothing more to add.
func meanSlope(sums *window, steps float64) float64 {
	const third = 1.0 / 3
	return sums[2] + (steps+1)/2*(sums[1]+(steps+2)*third*sums[0])
}
