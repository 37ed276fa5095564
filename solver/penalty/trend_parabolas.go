package penalty

// parabolas is the splines of degree 2 on even positions, which it solves several times faster than the general case.
//
// A piece of length L runs from the point after one knot's row to the next knot's. At its jth point, with l = L − j,
//
//	falling = l·(l+1)    middle = 2j·(l+1)    rising = j·(j−1)
//
// are never negative and sum to L·(L+1). Its three B-splines are mixtures of those, with weights that are never
// negative either, so nothing cancels. The data's sums with them depend on the piece's own ends alone,
// and are kept from one fit to the next. The last piece also takes the two points after the last row.
type parabolas struct {
	w, wx        []float64
	pieces       []piece
	coefs        []coefficient // of the B-splines; a piece has that of its own index, and the next two
	sums         pieceCache[pieceSums]
	jumps, gamma []float64
}

type piece struct {
	first     int
	length    float64
	sign      float64 // of the knot that ends it
	perLength float64
	// perBefore is 1/(L + the length of the piece before), and perAfter likewise. Beyond the ends, lengths are 1.
	perBefore, perAfter float64
	// The three nested sums of the residual over the piece.
	once, twice, thrice float64
}

// coefficient has a B-spline's row of the banded system, and then of its LDLᵀ factors.
type coefficient struct {
	diagonal, next, second float64
	value                  float64 // the right-hand side, and then the solution
}

// pieceSums holds Σ w·a·b and Σ w·x·a, for a and b among falling, middle and rising, each over L·(L+1).
type pieceSums struct {
	end                    int
	ff, fm, fr, mm, mr, rr float64
	fx, mx, rx             float64
	perLength              float64
}

func (p *parabolas) reset(x, w []float64) {
	p.w = w
	p.wx = resize(p.wx, len(x))
	weigh(p.wx, x, w)
	p.sums.reset(len(x))
}

func (p *parabolas) problem() (degree, rows int, w, wx []float64) { return 2, len(p.w) - 3, p.w, p.wx }

func (p *parabolas) fit(knots []knot, lambda float64) (jumps []float64, determined bool) {
	p.assemble(knots, lambda)
	coefs := p.coefs
	last := p.eliminate()
	determined = last < 0
	if determined {
		last = len(coefs) - 1
	} else {
		for b := range coefs {
			coefs[b].value = 0
		}
		coefs[last].value = 1
	}
	next, second := coefs[last].value, 0.0
	for b := last - 1; b >= 0; b-- {
		c := &coefs[b]
		c.value = c.value - c.second*second - c.next*next
		second = next
		next = c.value
	}
	p.differentiate()
	if !determined {
		pointDownhill(p.jumps, knots)
	}
	return p.jumps, determined
}

// end returns the point after a piece's last.
func (p *parabolas) end(a int) int {
	if a+1 < len(p.pieces) {
		return p.pieces[a+1].first
	}
	return len(p.w)
}

func (p *parabolas) placePieces(knots []knot) {
	p.pieces = resize(p.pieces, len(knots)+1)
	first := 0
	for a := range knots {
		this := &p.pieces[a]
		this.first = first
		this.length = float64(knots[a].at + 1 - first)
		this.sign = knots[a].sign
		first = knots[a].at + 1
	}
	p.pieces[len(knots)] = piece{first: first, length: float64(len(p.w) - 2 - first)}
}

// assemble sums each piece's share of its three B-splines, and of the penalty's gradient.
func (p *parabolas) assemble(knots []knot, lambda float64) {
	p.placePieces(knots)
	pieces := p.pieces
	p.coefs = resize(p.coefs, len(pieces)+2)
	// What the earlier pieces have added to this piece's first B-spline, and to its second.
	var diagonal0, next0, value0, diagonal1, value1 float64
	signBefore := 0.0
	before := 1.0 // the length of the piece before
	perBefore := 1 / (1 + pieces[0].length)
	for a := range pieces {
		this := &pieces[a]
		after, end := 1.0, len(p.w)
		if a+1 < len(pieces) {
			after, end = pieces[a+1].length, pieces[a+1].first
		}
		s := p.sums.at(this.first)
		if s.end != end {
			p.sum(s, this, end)
		}
		perAfter := 1 / (this.length + after)
		this.perLength = s.perLength
		this.perBefore = perBefore
		this.perAfter = perAfter

		// The B-splines are f·falling, then (1−f)·falling + middle + (1−r)·rising, then r·rising.
		f, r := (this.length+1)*perBefore, (this.length+1)*perAfter
		restF, restR := (before-1)*perBefore, (after-1)*perAfter
		withF := restF*s.ff + s.fm + restR*s.fr
		withM := restF*s.fm + s.mm + restR*s.mr
		withR := restF*s.fr + s.mr + restR*s.rr
		pull := 2 * lambda * (signBefore - this.sign) * s.perLength

		c := &p.coefs[a]
		c.diagonal = diagonal0 + f*f*s.ff
		c.next = next0 + f*withF
		c.second = f * r * s.fr
		c.value = value0 + f*s.fx - pull*perBefore
		diagonal0 = diagonal1 + restF*withF + withM + restR*withR
		next0 = r * withR
		value0 = value1 + restF*s.fx + s.mx + restR*s.rx + pull*(perBefore+perAfter)
		diagonal1 = r * r * s.rr
		value1 = r*s.rx - pull*perAfter
		signBefore = this.sign
		before = this.length
		perBefore = perAfter
	}
	p.coefs[len(pieces)] = coefficient{diagonal: diagonal0, next: next0, value: value0}
	p.coefs[len(pieces)+1] = coefficient{diagonal: diagonal1, value: value1}
}

// sum takes a piece's sums, in two loops so that each keeps its own in registers.
func (p *parabolas) sum(s *pieceSums, this *piece, end int) {
	w, wx := p.w[this.first:end], p.wx[this.first:end]
	var ff, fm, fr, mm, mr, rr, fx, mx, rx float64
	j, l := 0.0, this.length
	for _, weight := range w {
		falling, halfMiddle, rising := l*(l+1), j*(l+1), j*(j-1)
		weightF, weightM := weight*falling, weight*halfMiddle
		ff += weightF * falling
		fm += weightF * halfMiddle
		fr += weightF * rising
		mm += weightM * halfMiddle
		mr += weightM * rising
		rr += weight * rising * rising
		j++
		l--
	}
	j, l = 0.0, this.length
	for _, v := range wx {
		fx += v * l * (l + 1)
		mx += v * j * (l + 1)
		rx += v * j * (j - 1)
		j++
		l--
	}
	scale := 1 / (this.length * (this.length + 1))
	squared := scale * scale
	s.end = end
	s.ff, s.fm, s.fr = ff*squared, 2*fm*squared, fr*squared
	s.mm, s.mr, s.rr = 4*mm*squared, 2*mr*squared, rr*squared
	s.fx, s.mx, s.rx = fx*scale, 2*mx*scale, rx*scale
	s.perLength = scale * (this.length + 1)
}

// eliminate factorizes and substitutes forward.
// It stops at the first column that depends on the earlier ones and returns it, or else −1.
func (p *parabolas) eliminate() int {
	// What the earlier rows take from this row, and from the following one.
	var diagonal0, next0, value0, diagonal1, value1 float64
	for b := range p.coefs {
		c := &p.coefs[b]
		pivot := c.diagonal - diagonal0
		if !(pivot > singularPivot*c.diagonal) {
			return b
		}
		inverse := 1 / pivot
		next, second, value := c.next-next0, c.second, c.value-value0
		c.next = next * inverse
		c.second = second * inverse
		c.value = value * inverse
		diagonal0 = diagonal1 + next*next*inverse
		next0 = second * c.next
		value0 = value1 + value*c.next
		diagonal1 = second * c.second
		value1 = value * c.second
	}
	return -1
}

// differentiate takes the jumps in the pieces' second differences from the coefficients.
func (p *parabolas) differentiate() {
	coefs := p.coefs
	p.jumps = resize(p.jumps, len(p.pieces)-1)
	slope := (coefs[1].value - coefs[0].value) * p.pieces[0].perBefore
	curvature := 0.0
	for a := range p.pieces {
		this := &p.pieces[a]
		nextSlope := (coefs[a+2].value - coefs[a+1].value) * this.perAfter
		nextCurvature := 2 * (nextSlope - slope) * this.perLength
		if a > 0 {
			p.jumps[a-1] = nextCurvature - curvature
		}
		slope = nextSlope
		curvature = nextCurvature
	}
}

func (p *parabolas) evaluate(z []float64) {
	for a := range p.pieces {
		this := &p.pieces[a]
		middle := p.coefs[a+1].value
		falling := (p.coefs[a].value - middle) * this.perBefore * this.perLength
		rising := (p.coefs[a+2].value - middle) * this.perAfter * this.perLength
		out := z[this.first:p.end(a)]
		j, l := 0.0, this.length
		for i := range out {
			out[i] = middle + falling*l*(l+1) + rising*j*(j-1)
			j++
			l--
		}
	}
}

// dual sums the negated residual three times along each piece, and adds the parabola that makes it λ·sign
// at the knots before it, at its end, and at the end of the next. It is 0 beyond the last row.
func (p *parabolas) dual(z []float64, _ []knot, lambda float64) []float64 {
	n := len(z)
	p.gamma = resize(p.gamma, n)
	for a := range p.pieces {
		this := &p.pieces[a]
		gamma := p.gamma[this.first:][:int(this.length)]
		w, wx, fit := p.w[this.first:][:len(gamma)], p.wx[this.first:][:len(gamma)], z[this.first:][:len(gamma)]
		var once, twice, thrice float64
		for i := range gamma {
			once += w[i]*fit[i] - wx[i]
			twice += once
			thrice += twice
			gamma[i] = thrice
		}
		this.once, this.twice, this.thrice = once, twice, thrice
	}
	beyond := piece{length: 1, perLength: 1, thrice: p.w[n-2]*z[n-2] - p.wx[n-2]}
	before := 0.0
	for a := range p.pieces {
		this, next := &p.pieces[a], &beyond
		if a+1 < len(p.pieces) {
			next = &p.pieces[a+1]
		}
		known := lambda * this.sign
		// The added parabola's mean slope across each of the two pieces.
		across := (known - before - this.thrice) * this.perLength
		acrossNext := (lambda*next.sign-known-next.thrice)*next.perLength - this.twice - (next.length+1)/2*this.once
		halfCurvature := (acrossNext - across) * this.perAfter
		gamma := p.gamma[this.first:][:int(this.length)-1]
		steps := 1.0
		for i := range gamma {
			gamma[i] += before + steps*(across+halfCurvature*(steps-this.length))
			steps++
		}
		before = known
	}
	return p.gamma[:n-3]
}
