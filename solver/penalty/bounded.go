package penalty

import (
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"
)

// Bounded solves the constrained form. With equal weights it stores in u the maximum of
//
//	xᵀu  subject to  ‖u‖ ≤ 1 and ‖Du‖₁ ≤ bound
//
// which is the direction of the proximal map at the λ where ‖Dz‖₁/‖z‖ meets the bound.
// It returns that λ. If z vanishes first, u is its last direction, shortened to meet the bound.
//
// With unequal weights the ratio need not fall steadily. A cold start takes its
// first crossing on a rising ladder of λ, and a warm one the crossing near the last.
func (ws *Workspace) Bounded(p Penalty, u, x, w []float64, bound float64, warm *Warm) (lambda float64, err error) {
	if !(bound > 0) || math.IsInf(bound, 1) {
		return 0, fmt.Errorf("penalty: a bound must be finite and above 0, not %g", bound)
	}
	if warm == nil {
		warm = new(Warm)
	}
	// A z that has all but vanished has no direction but rounding's.
	vanished := 1e-7 * largestObserved(x, w[:min(len(x), len(w))])
	excess := func(lambda float64) float64 {
		if err == nil {
			err = ws.Prox(p, u, x, w, lambda, warm)
		}
		size := floats.Norm(u, 2)
		if err != nil || size <= vanished {
			return -1
		}
		if over := ws.Roughness(p, u, w)/size/bound - 1; over > 1 {
			return 1 + math.Log(over) // or, far above a small bound, the root's search would creep
		} else if math.Abs(over) > 1e-11 {
			return over
		}
		return 0
	}
	top, flat := -1.0, false
	flatAt := func(lambda float64) bool {
		if top < 0 && err == nil {
			var unknown error
			if top, unknown = ws.LambdaMax(p, x, w); unknown != nil { // the λ that meets the bound may be in reach all the same
				top = math.Inf(1)
			}
		}
		return lambda >= top
	}
	if atZero := excess(0); atZero > 0 {
		low, high, atLow, atHigh := bracket(excess, flatAt, atZero, warm.lambda, 1e-3*largestObserved(x, w)*floats.Max(w))
		if flat = atHigh > 0; flat { // what roughness is left is rounding, which no λ removes
			lambda = min(max(top, 0), high)
		} else {
			lambda = findRoot(excess, low, high, atLow, atHigh, 1e-10)
		}
		if excess(lambda) == -1 && floats.Norm(u, 2) <= vanished {
			excess(lambda * (1 - 1e-5))
		}
	}
	if err != nil {
		return 0, err
	}
	if warm.lambda = lambda; flat && floats.Norm(u, 2) > vanished {
		floats.Scale(1/floats.Norm(u, 2), u)
	} else if floats.Norm(u, 2) > 0 {
		floats.Scale(1/max(floats.Norm(u, 2), ws.Roughness(p, u, w)/bound), u)
	}
	return lambda, nil
}

// bracket returns a λ at which excess is positive and a larger one at which it is not, unless
// z is flat first. That is costly to ask, so it waits until excess stops falling.
func bracket(excess func(float64) float64, flatAt func(float64) bool, atZero, guess, lowestRung float64) (low, high, atLow, atHigh float64) {
	ratio := 1.05
	if guess == 0 {
		guess, ratio = lowestRung, 3
	}
	high, atHigh = guess, excess(guess)
	for low, atLow = high, atHigh; atHigh > 0 && high < overwhelming; ratio = min(ratio*ratio, 3) {
		low, atLow, high = high, atHigh, high*ratio
		if atHigh = excess(high); atHigh >= atLow && flatAt(high) {
			break
		}
	}
	for ; atLow <= 0; ratio *= ratio {
		if high, atHigh, low = low, atLow, low/ratio; low < lowestRung {
			return 0, high, atZero, atHigh
		}
		atLow = excess(low)
	}
	return low, high, atLow, atHigh
}

// Roughness is the part of ‖Dz‖₁ that the workspace penalizes: all of it, but for the ends that SmoothGaps holds.
func (ws *Workspace) Roughness(p Penalty, z, w []float64) float64 {
	if constrained, is := p.(*orthogonal); is {
		p = constrained.Penalty
	}
	if constrained, is := p.(nonnegative); is {
		p = constrained.Penalty
	}
	if t, is := p.(trend); is && ws.SmoothGaps && len(w) == len(z) && t.fits(len(z)) == nil {
		first, end, _ := observedSpan(w)
		return t.normFrom(first, z[first:end])
	}
	return p.Norm(z)
}
