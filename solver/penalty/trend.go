package penalty

import (
	"fmt"
	"math"
	"slices"
)

// maxDegree is the highest degree of a trend.
const maxDegree = 3

// Trend returns the trend filtering penalty of degree k = 1, 2 or 3: the sum of
// the absolute differences of order k+1, which makes z piecewise polynomial of
// degree k. Any other degree is an error when the penalty is used.
func Trend(degree int) Penalty { return trend{degree: degree} }

// TrendAt is [Trend] for entries at the given rising positions t. With t rescaled to a
// mean gap of 1, D⁽ᵏ⁺¹⁾ = D⁽¹⁾·diag(k/(tᵢ₊ₖ − tᵢ))·D⁽ᵏ⁾.
func TrendAt(degree int, positions []float64) (Penalty, error) {
	n := len(positions)
	for i, t := range positions {
		if math.IsNaN(t) || math.IsInf(t, 0) || (i > 0 && t <= positions[i-1]) {
			return nil, fmt.Errorf("positions must be finite and rising, but number %d is %g", i+1, t)
		}
	}
	uneven := &spacing{t: make([]float64, n)}
	for i := 1; i < n; i++ {
		uneven.t[i] = (positions[i] - positions[0]) / (positions[n-1] - positions[0]) * float64(n-1)
	}
	p := trend{degree: degree, uneven: uneven}
	return p, p.fits(n)
}

type trend struct {
	degree int
	uneven *spacing // nil for even positions
}

type spacing struct{ t []float64 }

func (p trend) String() string { return fmt.Sprint("trend", p.degree) }

func (p trend) fits(n int) error {
	if p.degree < 1 || p.degree > maxDegree {
		return fmt.Errorf("a trend's degree must be from 1 to %d, not %d", maxDegree, p.degree)
	}
	if p.uneven != nil && len(p.uneven.t) != n {
		return fmt.Errorf("there are %d positions for %d entries", len(p.uneven.t), n)
	}
	return nil
}

// positions returns those of entries first…end−1, or nil if they are even.
func (p trend) positions(first, end int) []float64 {
	if p.uneven == nil {
		return nil
	}
	return p.uneven.t[first:end]
}

func (p trend) position(i int) float64 {
	if p.uneven == nil {
		return float64(i)
	}
	return p.uneven.t[i]
}

func (p trend) Norm(z []float64) float64 {
	if p.fits(len(z)) != nil {
		return math.NaN()
	}
	return p.normFrom(0, z)
}

// normFrom is Norm of the entries from first on.
func (p trend) normFrom(first int, z []float64) float64 {
	d := slices.Clone(z)
	for order := 1; order <= p.degree && len(d) > 0; order++ {
		for i := range len(d) - 1 {
			d[i] = (d[i+1] - d[i]) * float64(order) / (p.position(first+i+order) - p.position(first+i))
		}
		d = d[:len(d)-1]
	}
	return fused{}.Norm(d)
}

// observedSpan returns the range from the first weighted entry to the last, and how many there are.
func observedSpan(w []float64) (first, end, count int) {
	for _, weight := range w {
		if weight > 0 {
			count++
		}
	}
	for end = len(w); end > 0 && !(w[end-1] > 0); {
		end--
	}
	for first < end && !(w[first] > 0) {
		first++
	}
	return first, end, count
}

func (p trend) prox(ws *Workspace, z, x, w []float64, lambda float64, warm *Warm) error {
	first, end, count := observedSpan(w)
	var nodes [maxDegree + 1]int
	switch {
	case lambda == 0:
		copy(z, x)
		interpolateGaps(z, w, p.positions(0, len(z)))
		return nil
	case count <= p.degree+1: // one polynomial passes through all the data, at no cost
		copy(z, x)
		through := nodes[:0]
		for i := first; i < end; i++ {
			if w[i] > 0 {
				through = append(through, i)
			}
		}
		p.continuePolynomial(z, through, 0, len(z))
	default:
		if err := ws.trend.solve(p.space(ws, x, w, first, end), z[first:end], lambda, warm); err != nil {
			return fmt.Errorf("%s at λ = %g: %w", p, lambda, err)
		}
		for _, side := range [][3]int{{first, 0, first}, {end - p.degree - 1, end, len(z)}} {
			for j := range nodes {
				nodes[j] = side[0] + j
			}
			p.continuePolynomial(z, nodes[:p.degree+1], side[1], side[2])
		}
	}
	if ws.SmoothGaps {
		for i := range first {
			z[i] = z[first]
		}
		for i := end; i < len(z); i++ {
			z[i] = z[end-1]
		}
	}
	return nil
}

// continuePolynomial sets z[first:end] to the polynomial through z at nodes, in Newton's form.
func (p trend) continuePolynomial(z []float64, nodes []int, first, end int) {
	var divided [maxDegree + 1]float64
	for j, node := range nodes {
		divided[j] = z[node]
		for l := range j {
			divided[j] = (divided[j] - divided[l]) / (p.position(node) - p.position(nodes[l]))
		}
	}
	for i := first; i < end; i++ {
		z[i] = 0
		for j := len(nodes) - 1; j >= 0; j-- {
			z[i] = z[i]*(p.position(i)-p.position(nodes[j])) + divided[j]
		}
	}
}

func (p trend) lambdaMax(ws *Workspace, x, w []float64) (float64, error) {
	first, end, count := observedSpan(w)
	if count <= p.degree+1 {
		return 0, nil
	}
	return ws.trend.lambdaMax(p.space(ws, x, w, first, end))
}

// space returns the workspace's splines over entries first…end−1.
func (p trend) space(ws *Workspace, x, w []float64, first, end int) splineSpace {
	switch {
	case p.degree == 1:
		ws.polyline.reset(x[first:end], w[first:end], p.positions(first, end))
		return &ws.polyline
	case p.degree == 2 && p.uneven == nil:
		ws.parabolas.reset(x[first:end], w[first:end])
		return &ws.parabolas
	case p.degree == 3 && p.uneven == nil:
		ws.cubics.reset(x[first:end], w[first:end])
		return &ws.cubics
	}
	ws.line.reset(p.degree, x[first:end], w[first:end], p.positions(first, end))
	return &ws.line
}
