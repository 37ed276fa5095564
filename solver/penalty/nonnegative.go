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
	tau          float64
	mu           []float64
	x, w, trial  []float64
	first, end   int // the entries that are constrained
	cold         Warm
	dataX, dataW []float64
}

func (s *floorSolver) solve(ws *Workspace, p Penalty, z, x, w []float64, lambda float64, warm *Warm) error {
	n := len(x)
	largest := largestObserved(x, w)
	if warm == nil {
		s.cold.CopyFrom(&Warm{})
		warm = &s.cold
	}
	s.mu = resize(s.mu, n)
	s.x = resize(s.x, n)
	s.w = resize(s.w, n)
	s.trial = resize(s.trial, n)
	s.dataX = x
	s.dataW = w
	s.tau = 1e4 * slices.Max(w)
	s.first = 0
	s.end = n
	if _, onLine := p.(trend); onLine && ws.SmoothGaps {
		s.first, s.end, _ = observedSpan(w)
	}
	clear(s.mu)
	for i := s.first; i < s.end && len(warm.dual) == n; i++ {
		s.mu[i] = max(0, min(warm.dual[i], s.tau*largest))
	}
	clear(z) // so that the entries first pressed are those with a multiplier
	previous := math.Inf(1)
	for round := range 200 {
		if err := s.minimize(ws, p, z, lambda, warm, round == 0, largest); err != nil {
			return err
		}
		moved := 0.0
		for i := s.first; i < s.end; i++ {
			step := min(z[i], s.mu[i]/s.tau)
			s.mu[i] = max(0, s.mu[i]-s.tau*z[i])
			moved = max(moved, math.Abs(step))
		}
		if moved <= 1e-10*largest {
			for i, v := range z {
				if v <= 1e-10*largest {
					z[i] = 0
				}
			}
			warm.dual = append(warm.dual[:0], s.mu...)
			return nil
		}
		if moved > previous/4 && s.tau < 1e8*slices.Max(w) {
			s.tau *= 4
		}
		previous = moved
	}
	return fmt.Errorf("nonnegative %s at λ = %g: %w", p, lambda, ErrNotConverged)
}

// minimize repeats the proximal map until the pressed set stands. Full steps
// nearly always get there soonest, and damped ones always do in the end.
func (s *floorSolver) minimize(
	ws *Workspace, p Penalty, z []float64, lambda float64, warm *Warm, arbitrary bool, largest float64,
) error {
	const fullSteps, mostSteps = 12, 2000
	for step := range mostSteps {
		copy(s.x, s.dataX)
		copy(s.w, s.dataW)
		for i := s.first; i < s.end; i++ {
			if s.tau*z[i] < s.mu[i] {
				s.w[i] += s.tau
				s.x[i] = s.mu[i] / s.w[i]
				if s.dataW[i] > 0 {
					s.x[i] += s.dataW[i] * s.dataX[i] / s.w[i]
				}
			}
		}
		if err := p.prox(ws, s.trial, s.x, s.w, lambda, warm); err != nil {
			return err
		}
		stands := true
		for i := s.first; i < s.end && stands; i++ {
			slack := s.trial[i] - s.mu[i]/s.tau
			stands = (slack < 0) == (s.tau*z[i] < s.mu[i]) || math.Abs(slack) <= 1e-14*largest
		}
		if stands || step < fullSteps && arbitrary {
			copy(z, s.trial)
			if stands {
				return nil
			}
			continue
		}
		share := s.damping(z)
		for i := range z {
			z[i] += share * (s.trial[i] - z[i])
		}
	}
	return fmt.Errorf("nonnegative %s at λ = %g: %w", p, lambda, ErrNotConverged)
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
	if slope(1) <= 0 {
		return 1
	}
	return bracket{low: 0, high: 1, atLow: slope(0), atHigh: slope(1)}.findRoot(slope, 1e-9)
}
