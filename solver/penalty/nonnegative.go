package penalty

import (
	"fmt"
	"math"
	"slices"
)

// Nonnegative returns p with the constraint z ≥ 0.
func Nonnegative(p Penalty) Penalty {
	if constrained, ok := p.(*orthogonal); ok {
		return Orthogonal(Nonnegative(constrained.Penalty), constrained.against...)
	}
	if IsNonnegative(p) {
		return p
	}
	return nonnegative{p}
}

// IsNonnegative reports whether p comes from [Nonnegative].
func IsNonnegative(p Penalty) bool {
	if constrained, ok := p.(*orthogonal); ok {
		p = constrained.Penalty
	}
	_, is := p.(nonnegative)
	return is
}

type nonnegative struct{ Penalty }

func (p nonnegative) prox(ws *Workspace, z, x, w []float64, lambda float64, warm *Warm) (err error) {
	switch inner := p.Penalty.(type) {
	case *matrix:
		err = ws.multipliers.solve(inner, z, x, w, lambda, true, warm)
	case trend, cyclicTrend:
		if lambda == 0 {
			err = inner.prox(ws, z, x, w, 0, nil)
		} else {
			err = ws.floor.solve(ws, inner, z, x, w, lambda, warm)
		}
	default: // these act on each level set by itself, so clipping is exact
		err = inner.prox(ws, z, x, w, lambda, warm)
	}
	for i, v := range z {
		z[i] = max(0, v)
	}
	return err
}

func (p nonnegative) lambdaMax(ws *Workspace, x, w []float64) (float64, error) {
	return searchLambdaMax(ws, p, x, w)
}

// floorSolver keeps a trend above zero by the method of multipliers. With μ fixed it
// minimizes the objective plus ½τ·Σ max(0, μᵢ/τ − zᵢ)², which on a fixed set of pressed
// entries is the same proximal map with other weights. Then μ ← max(0, μ − τz).
type floorSolver struct {
	// strict asks for exactFloor at any length. A bound needs it, since clipping adds to ‖Dz‖₁.
	strict bool

	penalty      Penalty
	lambda       float64
	dataX, dataW []float64
	largest      float64 // |x|
	first, end   int     // the entries that are constrained
	warm         *Warm

	tau         float64
	mu          []float64
	x, w, trial []float64
	cold        Warm
}

const (
	// τ is a multiple of the largest weight. It grows by tauGrowth after a round that fails to divide the error by
	// as much. Beyond stiffestFloor, the data's own weights would be lost in the sums.
	firstFloor, stiffestFloor, tauGrowth = 1e4, 1e8, 4
	// exactFloor is the share of the largest |x| within which z should meet the floor.
	exactFloor = 1e-10
	// A smooth curve that touches the floor is within about 1/n² of it at the neighbouring entries, and the rounds
	// crawl while they tell those apart. So above shortLength entries, a round that divides the error by less than
	// crawlingFall may leave exactFloor·(n/shortLength)², but no more than roughestFloor.
	shortLength, crawlingFall, roughestFloor = 200, 10, 1e-6
	mostFloorRounds                          = 200
)

func (s *floorSolver) solve(ws *Workspace, p Penalty, z, x, w []float64, lambda float64, warm *Warm) error {
	s.begin(ws, p, x, w, lambda, warm)
	clear(z) // so that the entries first pressed are those with a multiplier
	enough := exactFloor
	if !s.strict {
		enough = min(roughestFloor, exactFloor*math.Pow(float64(len(x))/shortLength, 2))
	}
	previous := math.Inf(1)
	for round := 1; round <= mostFloorRounds; round++ {
		if err := s.minimize(ws, z, round == 1); err != nil {
			return err
		}
		moved := s.updateMultipliers(z)
		allowed := exactFloor
		if round == mostFloorRounds {
			allowed = roughestFloor
		} else if moved > previous/crawlingFall {
			allowed = max(exactFloor, enough)
		}
		if moved <= allowed*s.largest {
			zeroUnder(z, max(moved, exactFloor*s.largest))
			s.warm.dual = append(s.warm.dual[:0], s.mu...)
			return nil
		}
		if moved > previous/tauGrowth && s.tau < stiffestFloor*slices.Max(w) {
			s.tau *= tauGrowth
		}
		previous = moved
	}
	return s.failure()
}

func (s *floorSolver) failure() error {
	return fmt.Errorf("nonnegative %s at λ = %g: %w", s.penalty, s.lambda, ErrNotConverged)
}

func (s *floorSolver) begin(ws *Workspace, p Penalty, x, w []float64, lambda float64, warm *Warm) {
	n := len(x)
	if warm == nil {
		s.cold.CopyFrom(&Warm{})
		warm = &s.cold
	}
	s.penalty = p
	s.lambda = lambda
	s.warm = warm
	s.dataX, s.dataW = x, w
	s.largest = largestObserved(x, w)
	s.tau = firstFloor * slices.Max(w)
	s.mu = resize(s.mu, n)
	s.x = resize(s.x, n)
	s.w = resize(s.w, n)
	s.trial = resize(s.trial, n)
	s.first, s.end = 0, n
	if _, onLine := p.(trend); onLine && ws.SmoothGaps {
		s.first, s.end, _ = observedSpan(w)
	}
	clear(s.mu)
	for i := s.first; i < s.end && len(warm.dual) == n; i++ {
		s.mu[i] = max(0, min(warm.dual[i], s.tau*s.largest))
	}
}

// updateMultipliers returns how far μ/τ moved, which is how far z is from meeting the floor.
func (s *floorSolver) updateMultipliers(z []float64) (moved float64) {
	for i := s.first; i < s.end; i++ {
		moved = max(moved, math.Abs(min(z[i], s.mu[i]/s.tau)))
		s.mu[i] = max(0, s.mu[i]-s.tau*z[i])
	}
	return moved
}

func zeroUnder(z []float64, least float64) {
	for i, v := range z {
		if v <= least {
			z[i] = 0
		}
	}
}

// minimize repeats the proximal map until the pressed set stands. Full steps nearly always get there soonest,
// and damped ones always do in the end. From an arbitrary z there is nothing to damp towards.
func (s *floorSolver) minimize(ws *Workspace, z []float64, arbitrary bool) error {
	// The first hastySteps take one round of knots each, since the next pressed set would undo the work of more.
	const hastySteps, fullSteps, mostSteps = 60, 12, 2000
	for step := range mostSteps {
		s.press(z)
		ws.trend.hasty = step < hastySteps
		ws.trend.cutShort = false
		err := s.penalty.prox(ws, s.trial, s.x, s.w, s.lambda, s.warm)
		ws.trend.hasty = false
		switch {
		case err != nil:
			return err
		case !ws.trend.cutShort && s.pressedSetStands(z):
			copy(z, s.trial)
			return nil
		case ws.trend.cutShort || arbitrary && step < fullSteps:
			copy(z, s.trial)
		default:
			share := s.damping(z)
			for i := range z {
				z[i] += share * (s.trial[i] - z[i])
			}
		}
	}
	return s.failure()
}

// press sets the x and w of the proximal map in which the entries with z < μ/τ are pulled towards μ/τ.
func (s *floorSolver) press(z []float64) {
	copy(s.x, s.dataX)
	copy(s.w, s.dataW)
	for i := s.first; i < s.end; i++ {
		if s.tau*z[i] >= s.mu[i] {
			continue
		}
		pull := s.mu[i]
		if s.dataW[i] > 0 {
			pull += s.dataW[i] * s.dataX[i]
		}
		s.w[i] += s.tau
		s.x[i] = pull / s.w[i]
	}
}

// pressedSetStands reports whether the trial presses the same entries as z, but for rounding.
func (s *floorSolver) pressedSetStands(z []float64) bool {
	rounding := 1e-14 * s.largest * s.tau
	for i := s.first; i < s.end; i++ {
		slack := s.tau*s.trial[i] - s.mu[i]
		if (slack < 0) != (s.tau*z[i] < s.mu[i]) && math.Abs(slack) > rounding {
			return false
		}
	}
	return true
}

// damping minimizes, along the step, a bound on the objective that needs no ‖Dz‖₁,
// whose rounding would mislead: the trial's optimality bounds the penalty's slope.
func (s *floorSolver) damping(z []float64) float64 {
	slope := func(share float64) (total float64) {
		for i := s.first; i < s.end; i++ {
			step := s.trial[i] - z[i]
			total += step * (s.dataW[i]*(share-1)*step + min(0, s.tau*(z[i]+share*step)-s.mu[i]))
			if s.tau*z[i] < s.mu[i] {
				total -= step * (s.tau*s.trial[i] - s.mu[i])
			}
		}
		return total
	}
	atEnd := slope(1)
	if atEnd <= 0 {
		return 1
	}
	// The step ends at a kink as steep as τ, so its length must be precise.
	const precision = 1e-9
	return bracket{low: 0, high: 1, atLow: slope(0), atHigh: atEnd}.findRoot(slope, precision)
}
