package penalty

import "math"

// Fused returns the fused lasso penalty Σ|zᵢ₊₁ − zᵢ|, which makes z piecewise
// constant. Its proximal map takes O(n) time. Entries with no data are
// interpolated linearly, and repeat the nearest value at the ends.
func Fused() Penalty { return fused{} }

type fused struct{}

func (fused) String() string { return "fused" }
func (fused) fits(int) error { return nil }

func (fused) Norm(z []float64) float64 {
	norm := 0.0
	for i := 1; i < len(z); i++ {
		norm += math.Abs(z[i] - z[i-1])
	}
	return norm
}

func (fused) prox(ws *Workspace, z, x, w []float64, lambda float64, _ *Warm) error {
	// A large λ would swamp x in the programme's sums, so the flat case is taken apart.
	switch mean, flatFrom := flatFit(x, w); {
	case lambda >= flatFrom:
		for i := range z {
			z[i] = mean
		}
		return nil
	case lambda == 0:
		copy(z, x)
	default:
		ws.chain.solve(z, x, w, lambda)
	}
	interpolateGaps(z, w, nil)
	return nil
}

func (fused) lambdaMax(_ *Workspace, x, w []float64) (float64, error) {
	_, flatFrom := flatFit(x, w)
	return flatFrom, nil
}

// flatFit returns the weighted mean, and the λ from which it is the solution.
func flatFit(x, w []float64) (mean, flatFrom float64) {
	total, dual := 0.0, 0.0
	for i, weight := range w {
		if weight > 0 {
			mean += weight * x[i]
			total += weight
		}
	}
	mean /= total
	for i, weight := range w[:len(w)-1] {
		if weight > 0 {
			dual += weight * (x[i] - mean)
		}
		if size := math.Abs(dual); size > flatFrom {
			flatFrom = size
		}
	}
	return mean, flatFrom
}

// interpolateGaps draws straight lines through the entries of z that have no
// weight, and holds the end values. A nil t means even positions.
func interpolateGaps(z, w, t []float64) {
	previous := -1
	for i, weight := range w {
		if weight == 0 {
			continue
		}
		for gap := previous + 1; gap < i; gap++ {
			if previous < 0 {
				z[gap] = z[i]
				continue
			}
			share := float64(gap-previous) / float64(i-previous)
			if t != nil {
				share = (t[gap] - t[previous]) / (t[i] - t[previous])
			}
			z[gap] = z[previous] + share*(z[i]-z[previous])
		}
		previous = i
	}
	for gap := previous + 1; gap < len(z); gap++ {
		z[gap] = z[previous]
	}
}

// chainSolver is the dynamic programme of Johnson (2013), with weights.
//
// The least cost of entries 0…i, as a function of zᵢ, has a rising piecewise
// linear derivative. The fusion term clips that derivative to ±λ, and the best
// zᵢ is zᵢ₊₁ clipped to the two places where it does so.
type chainSolver struct {
	bends []bend    // a double-ended queue that starts in the middle
	upper []float64 // each entry's upper clip; the lower one waits in z
}

// bend is a place where the derivative's slope changes.
type bend struct{ at, slope float64 }

// solve fills the entries of z that have weight.
func (c *chainSolver) solve(z, x, w []float64, lambda float64) {
	n := len(x)
	c.bends = resize(c.bends, 2*n+2)
	c.upper = resize(c.upper, n)
	bends, upper := c.bends, c.upper
	last := n - 1
	for w[last] == 0 {
		last--
	}
	left := n + 1
	right := n
	edge := 0.0 // beyond the bends, the clipped derivative is ±edge
	for i, weight := range w[:last+1] {
		if weight == 0 {
			continue
		}
		level := -lambda
		if i == last {
			level = 0
		}
		// From the left, find where the derivative slope·z − offset reaches level.
		slope := weight
		offset := weight*x[i] + edge
		for ; left <= right && slope*bends[left].at-offset < level; left++ {
			slope += bends[left].slope
			offset += bends[left].slope * bends[left].at
		}
		if left > right { // past every bend, the line is known without the sums' rounding
			slope = weight
			offset = weight*x[i] - edge
		}
		lower := bend{(offset + level) / slope, slope}
		z[i] = lower.at
		if i == last {
			break
		}
		slope = weight
		offset = weight*x[i] - edge
		for ; left <= right && slope*bends[right].at-offset > lambda; right-- {
			slope -= bends[right].slope
			offset -= bends[right].slope * bends[right].at
		}
		if left > right {
			upper[i] = lower.at + 2*lambda/lower.slope
			slope = lower.slope
		} else {
			upper[i] = (offset + lambda) / slope
		}
		left--
		right++
		edge = lambda
		bends[left] = lower
		bends[right] = bend{upper[i], -slope}
	}
	next := z[last]
	for i := last - 1; i >= 0; i-- {
		if w[i] > 0 {
			if next < z[i] { // seldom, so that branches beat min and max
				next = z[i]
			}
			if next > upper[i] {
				next = upper[i]
			}
			z[i] = next
		}
	}
}
