package penalty

// polyline is the splines of degree 1, which are the most used, and far quicker to solve than the
// general case. The unknowns are the values at the nodes: the two ends and the knots' middle points.
type polyline struct {
	w, wx, t []float64
	even     []float64 // 0, 1, 2, …
	nodes    []node
	jumps    []float64
	gamma    []float64 // indexed by the rows' middle points
	sums     pieceCache[hatSums]
}

// hatSums holds a piece's sums of w times its two hat functions, and of w·x. They are kept from one fit to the next.
type hatSums struct {
	end               int
	perLength         float64
	left, both, right float64
	leftX, rightX     float64
}

// node has a point's row of the tridiagonal system, and then of its LDLᵀ factors.
type node struct {
	at               int
	sign             float64
	perLength        float64 // of the piece that follows
	diagonal, beside float64
	value            float64 // the right-hand side, and then the solution
}

func (p *polyline) reset(x, w, t []float64) {
	for t == nil && len(p.even) < len(x) {
		p.even = append(p.even, float64(len(p.even)))
	}
	p.w = w
	p.wx = resize(p.wx, len(x))
	p.t = t
	if t == nil {
		p.t = p.even[:len(x)]
	}
	weigh(p.wx, x, w)
	p.sums.reset(len(x))
}

func (p *polyline) problem() (degree, rows int, w, wx []float64) { return 1, len(p.w) - 2, p.w, p.wx }

func (p *polyline) fit(knots []knot, lambda float64) (jumps []float64, determined bool) {
	p.nodes = resize(p.nodes, len(knots)+2)
	nodes := p.nodes
	last := len(knots) + 1
	nodes[0] = node{}
	nodes[last] = node{at: len(p.w) - 1}
	for j := range knots {
		nodes[j+1].at = knots[j].at + 1
		nodes[j+1].sign = knots[j].sign
	}
	p.assemble(lambda)
	column := p.eliminate()
	determined = column < 0
	if determined {
		column = last
	} else {
		for j := range nodes {
			nodes[j].value = 0
		}
		nodes[column].value = 1
	}
	for j := column - 1; j >= 0; j-- {
		nodes[j].value -= nodes[j].beside * nodes[j+1].value
	}
	p.jumps = resize(p.jumps, len(knots))
	slope := (nodes[1].value - nodes[0].value) * nodes[0].perLength
	for j := range p.jumps {
		next := (nodes[j+2].value - nodes[j+1].value) * nodes[j+1].perLength
		p.jumps[j] = next - slope
		slope = next
	}
	if !determined {
		pointDownhill(p.jumps, knots)
	}
	return p.jumps, determined
}

// assemble sums each piece's share of its two hat functions.
// The penalty's gradient is λ times the changes in the signs' slope.
func (p *polyline) assemble(lambda float64) {
	var diagonal, value float64 // from the piece before
	for j := range len(p.nodes) - 1 {
		from, to := &p.nodes[j], &p.nodes[j+1]
		s := p.sums.at(from.at)
		if s.end != to.at {
			p.sum(s, from.at, to.at)
		}
		pull := lambda * (to.sign - from.sign) * s.perLength
		from.perLength = s.perLength
		from.diagonal = diagonal + s.left
		from.beside = s.both
		from.value = value + s.leftX - pull
		diagonal = s.right
		value = s.rightX + pull
	}
	end := &p.nodes[len(p.nodes)-1]
	end.diagonal = diagonal + p.w[end.at]
	end.beside = 0
	end.value = value + p.wx[end.at]
}

func (p *polyline) sum(s *hatSums, first, end int) {
	t := p.t[first:end]
	w := p.w[first:end]
	wx := p.wx[first:end]
	origin := t[0]
	perLength := 1 / (p.t[end] - origin)
	left, leftX := w[0], wx[0]
	var both, right, rightX float64
	for i := 1; i < len(t); i++ {
		up := (t[i] - origin) * perLength
		down := 1 - up
		weightUp := w[i] * up
		left += w[i] * down * down
		both += weightUp * down
		right += weightUp * up
		leftX += wx[i] * down
		rightX += wx[i] * up
	}
	s.end = end
	s.perLength = perLength
	s.left, s.both, s.right = left, both, right
	s.leftX, s.rightX = leftX, rightX
}

// eliminate factorizes and substitutes forward.
// It stops at the first column that depends on the earlier ones and returns it, or else −1.
func (p *polyline) eliminate() int {
	var taken, carried float64
	for j := range p.nodes {
		n := &p.nodes[j]
		pivot := n.diagonal - taken
		if !(pivot > singularPivot*n.diagonal) {
			return j
		}
		inverse := 1 / pivot
		beside := n.beside
		n.beside = beside * inverse
		n.value = (n.value - carried) * inverse
		taken = beside * n.beside
		carried = beside * n.value
	}
	return -1
}

func (p *polyline) evaluate(z []float64) {
	for j := range len(p.nodes) - 1 {
		from := &p.nodes[j]
		to := &p.nodes[j+1]
		t := p.t[from.at:to.at]
		out := z[from.at:to.at]
		first := t[0]
		value := from.value
		slope := (to.value - from.value) * from.perLength
		for i := range t {
			out[i] = value + slope*(t[i]-first)
		}
	}
	z[len(z)-1] = p.nodes[len(p.nodes)-1].value
}

// dual sums the residual twice along each piece, and adds the line that makes it λ·sign at both nodes.
func (p *polyline) dual(z []float64, _ []knot, lambda float64) []float64 {
	p.gamma = resize(p.gamma, len(z))
	for j := range len(p.nodes) - 1 {
		from := &p.nodes[j]
		to := &p.nodes[j+1]
		t := p.t[from.at : to.at+1]
		w := p.w[from.at:to.at]
		wx := p.wx[from.at:to.at]
		fit := z[from.at:to.at]
		gamma := p.gamma[from.at:to.at]
		var slope, sum float64
		for i := 1; i < len(gamma); i++ {
			slope += wx[i] - w[i]*fit[i]
			gamma[i] = sum
			sum += slope * (t[i+1] - t[i])
		}
		first := t[0]
		known := lambda * from.sign
		rise := (lambda*(to.sign-from.sign) - sum) * from.perLength
		for i := 1; i < len(gamma); i++ {
			gamma[i] += known + rise*(t[i]-first)
		}
	}
	return p.gamma[1 : len(z)-1]
}
