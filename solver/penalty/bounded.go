package penalty

import (
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"
)

const (
	// vanishedShare is the share of the largest |x| under which z has no direction but rounding's.
	vanishedShare = 1e-7
	// metShare is the share of a bound within which a ratio meets it, and lambdaShare that to which λ is found.
	metShare, lambdaShare = 1e-11, 1e-10
	// lowestRungShare is the share of the largest |w·x| at which a cold search begins. A lower λ changes little.
	lowestRungShare = 1e-3
	// A cold search climbs by coldRatio. A warm one begins with warmRatio, and squares it at each step.
	coldRatio, warmRatio = 3, 1.05
	// retreatShare is how far back from the λ at which z vanishes its last direction is taken.
	retreatShare = 1e-5
	// vanishedExcess is the excess of a z that has vanished or is flat.
	vanishedExcess = -1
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
	s := boundSearch{ws: ws, penalty: p, z: u, x: x, w: w, bound: bound, warm: warm, flatFrom: -1}
	s.largest = largestObserved(x, w[:min(len(x), len(w))])
	ws.floor.strict = true
	lambda, flat := s.findLambda()
	ws.floor.strict = false
	if s.err != nil {
		return 0, s.err
	}
	warm.lambda = lambda
	norm := floats.Norm(u, 2)
	if flat && !s.vanished() {
		floats.Scale(1/norm, u)
	} else if norm > 0 {
		floats.Scale(1/max(norm, ws.Roughness(p, u, w)/bound), u)
	}
	return lambda, nil
}

// boundSearch looks for the λ at which a proximal map meets a bound.
type boundSearch struct {
	ws       *Workspace
	penalty  Penalty
	z, x, w  []float64
	bound    float64
	warm     *Warm
	largest  float64 // |x|
	flatFrom float64 // λ_max, or −1 until it is needed
	err      error   // the first failure, after which no map is computed
}

func (s *boundSearch) vanished() bool { return floats.Norm(s.z, 2) <= vanishedShare*s.largest }

// findLambda leaves z at the λ that it returns. Flat says that what roughness is left is rounding, which no λ removes.
func (s *boundSearch) findLambda() (lambda float64, flat bool) {
	atZero := s.excess(0)
	if !(atZero > 0) {
		return 0, false
	}
	b := s.bracket(atZero)
	if b.atHigh == vanishedExcess && s.vanishesFirst(&b) {
		s.excess(b.low)
		return b.low, false
	}
	flat = b.atHigh > 0
	if flat {
		lambda = min(max(s.flatFrom, 0), b.high)
	} else {
		lambda = b.findRoot(s.excess, lambdaShare)
	}
	s.excess(lambda)
	if s.vanished() {
		s.excess(lambda * (1 - retreatShare))
	}
	return lambda, flat
}

// vanishesFirst reports whether z vanishes before it meets the bound, just above the bracket's lower end.
// Either way it narrows the bracket. The excess jumps there, so a search for its root would only bisect. But z
// vanishes at the largest ⟨w·x, z⟩/‖Dz‖₁, which each z's own ratio reaches in a few steps (Dinkelbach 1967).
func (s *boundSearch) vanishesFirst(b *bracket) bool {
	const mostSteps = 12
	s.excess(b.low)
	for range mostSteps {
		along := 0.0
		for i, weight := range s.w {
			if weight > 0 {
				along += weight * s.x[i] * s.z[i]
			}
		}
		next := along / s.ws.Roughness(s.penalty, s.z, s.w) * (1 - retreatShare)
		arrived := next <= b.low*(1+retreatShare)
		if arrived { // this should be just past the end
			next = b.low * (1 + 3*retreatShare)
		}
		if !(next < b.high) {
			return arrived && s.err == nil
		}
		atNext := s.excess(next)
		if atNext <= 0 {
			b.high = next
			b.atHigh = atNext
			return arrived && s.vanished()
		}
		b.low = next
		b.atLow = atNext
	}
	return false
}

// excess sets z to the proximal map at λ, and returns the share by which ‖Dz‖₁/‖z‖ is over the bound.
func (s *boundSearch) excess(lambda float64) float64 {
	if s.err == nil {
		s.err = s.ws.Prox(s.penalty, s.z, s.x, s.w, lambda, s.warm)
	}
	if s.err != nil || s.vanished() {
		return vanishedExcess
	}
	over := s.ws.Roughness(s.penalty, s.z, s.w)/floats.Norm(s.z, 2)/s.bound - 1
	switch {
	case over > 1:
		return 1 + math.Log(over) // or, far above a small bound, the root's search would creep
	case math.Abs(over) > metShare:
		return over
	}
	return 0
}

// flatAt reports whether Dz = 0 at λ.
func (s *boundSearch) flatAt(lambda float64) bool {
	if s.flatFrom < 0 && s.err == nil {
		var err error
		s.flatFrom, err = s.ws.LambdaMax(s.penalty, s.x, s.w)
		if err != nil { // the λ that meets the bound may be in reach all the same
			s.flatFrom = math.Inf(1)
		}
	}
	return lambda >= s.flatFrom
}

// bracket returns a λ at which the excess is positive and a larger one at which it is not, unless
// z is flat first. That is costly to ask, so it waits until the excess stops falling.
func (s *boundSearch) bracket(atZero float64) bracket {
	lowestRung := lowestRungShare * s.largest * floats.Max(s.w)
	guess := s.warm.lambda
	ratio := warmRatio
	if guess == 0 {
		guess = lowestRung
		ratio = coldRatio
	}
	atGuess := s.excess(guess)
	b := bracket{low: guess, high: guess, atLow: atGuess, atHigh: atGuess}
	for ; b.atHigh > 0 && b.high < overwhelming; ratio = min(ratio*ratio, coldRatio) {
		b.moveUp(s.excess, b.high*ratio)
		if b.atHigh >= b.atLow && s.flatAt(b.high) {
			break
		}
	}
	for ; b.atLow <= 0; ratio *= ratio {
		lower := b.low / ratio
		if lower < lowestRung {
			return bracket{low: 0, high: b.low, atLow: atZero, atHigh: b.atLow}
		}
		b = bracket{low: lower, high: b.low, atLow: s.excess(lower), atHigh: b.atLow}
	}
	return b
}

// Roughness is the part of ‖Dz‖₁ that the workspace penalizes: all of it, but for the ends that SmoothGaps holds.
func (ws *Workspace) Roughness(p Penalty, z, w []float64) float64 {
	if constrained, ok := p.(*orthogonal); ok {
		p = constrained.Penalty
	}
	if constrained, ok := p.(nonnegative); ok {
		p = constrained.Penalty
	}
	if t, ok := p.(trend); ok && ws.SmoothGaps && len(w) == len(z) && t.fits(len(z)) == nil {
		first, end, _ := observedSpan(w)
		return t.normFrom(first, z[first:end])
	}
	return p.Norm(z)
}
