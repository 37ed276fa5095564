package penalty

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// multiplierSolver is the method of multipliers, a proximal ascent of the dual γ. Each
// round minimizes a smooth, piecewise quadratic function by Newton's method, so that
//
//	w·(z − x) + Dᵀγ⁺ = 0  with  γ⁺ = clip(γ + τ·Dz, ±λ)
//
// and it stops on the duality gap. The constraint z ≥ 0 is more rows, whose γ is at most 0.
// All is in units of the largest |x| and w.
type multiplierSolver struct {
	rows            []matrixRow
	units           []term
	low, high       []float64
	gamma, raw, way []float64 // γ, γ + τ·Dz, and its change along a step
	tau             float64
	x, w, z         []float64
	free            []int // entries with no data, which are tied weakly to their last values
	gradient, step  []float64
	hessian         envelope
}

const (
	// exactGap is the duality gap, as a share of Σw·x², that rounding alone leaves.
	exactGap = 1e-15
	// An ill-conditioned D needs a large τ, whose rounding may allow no smaller gap than acceptedGap.
	// That is taken once mostStalls rounds in a row have failed to halve the gap.
	acceptedGap, mostStalls = 1e-9, 8
	// A larger τ takes fewer rounds, but more of Newton's steps in each. So it begins small,
	// and grows by tauRatio after any round that fails to divide the gap by wantedFall.
	firstTau, largestTau, tauRatio, wantedFall = 30, 1e10, 4, 100
	// An entry with no data is tied to its last value by tieShare·τ, which keeps Newton's system definite.
	// If the ties are what is slow, τ falls again, to no less than about tiedTau.
	tieShare, tiedTau = 1e-13, 100
	// zeroShare is the share of the largest |x| under which an entry is taken to be 0.
	zeroShare = 1e-11
	// These limits are reached only when rounding has stopped all progress.
	mostRounds, mostNewtonSteps = 200, 100
)

func (s *multiplierSolver) solve(p *matrix, z, x, w []float64, lambda float64, nonnegative bool, warm *Warm) error {
	unit := largestObserved(x, w)
	weight := slices.Max(w)
	if lambda == 0 || unit == 0 {
		return none{}.prox(nil, z, x, w, 0, nil)
	}
	s.setRows(p, lambda/unit/weight, nonnegative)
	s.setData(p, x, w, unit, weight)
	if warm != nil && len(warm.dual) == len(s.gamma) {
		for j, v := range warm.dual {
			s.gamma[j] = s.clip(j, v)
		}
	}
	best, previous := math.Inf(1), math.Inf(1)
	stalls := 0
	for range mostRounds {
		if best <= exactGap || stalls >= mostStalls && best <= acceptedGap {
			break
		}
		gap, tied := s.advance()
		stalls++
		if gap < best/2 {
			stalls = 0
		}
		if gap < best {
			best = gap
			for at, v := range s.z {
				z[p.order[at]] = v * unit
				if math.Abs(v) < zeroShare {
					z[p.order[at]] = 0
				}
			}
		}
		if tied > gap/2 && s.tau > tiedTau { // the ties grow with τ, and then are what is slow
			s.tau /= tauRatio
		} else if gap > previous/wantedFall {
			s.tau = min(tauRatio*s.tau, largestTau)
		}
		previous = gap
	}
	if !(best <= acceptedGap) {
		return fmt.Errorf("matrix at λ = %g: %w: the duality gap stays at %.2g of the sum of squares; "+
			"D is too ill-conditioned for so strong a penalty, so weaken it, or use a trend for differences",
			lambda, ErrNotConverged, best)
	}
	if warm != nil {
		warm.dual = append(warm.dual[:0], s.gamma...)
	}
	return nil
}

func (s *multiplierSolver) setRows(p *matrix, lambda float64, nonnegative bool) {
	s.rows = append(s.rows[:0], p.rows...)
	s.low = s.low[:0]
	s.high = s.high[:0]
	for _, row := range p.rows {
		s.low = append(s.low, -lambda*row.norm)
		s.high = append(s.high, lambda*row.norm)
	}
	s.units = resize(s.units, len(p.order))
	for at := 0; nonnegative && at < len(p.order); at++ {
		s.units[at] = term{at, 1}
		s.rows = append(s.rows, matrixRow{terms: s.units[at : at+1]})
		s.low = append(s.low, math.Inf(-1))
		s.high = append(s.high, 0)
	}
	s.gamma = resize(s.gamma, len(s.rows))
	s.raw = resize(s.raw, len(s.rows))
	s.way = resize(s.way, len(s.rows))
	clear(s.gamma)
	s.tau = firstTau
	s.hessian.first = p.first
}

func (s *multiplierSolver) setData(p *matrix, x, w []float64, unit, weight float64) {
	n := len(x)
	s.x = resize(s.x, n)
	s.w = resize(s.w, n)
	s.gradient = resize(s.gradient, n)
	s.step = resize(s.step, n)
	s.free = s.free[:0]
	for at, i := range p.order {
		s.x[at] = x[i] / unit
		s.w[at] = w[i] / weight
		if w[i] == 0 {
			s.x[at] = 0
			s.free = append(s.free, at)
		}
	}
	s.z = append(s.z[:0], s.x...)
}

func (s *multiplierSolver) clip(j int, v float64) float64 { return max(s.low[j], min(s.high[j], v)) }

// advance does one round, and returns the duality gap as a share of Σw·x², and the part of it due to the ties.
func (s *multiplierSolver) advance() (gap, tied float64) {
	for _, at := range s.free {
		s.x[at] = s.z[at]
		s.w[at] = tieShare * s.tau
	}
	// Steps update raw instead of forming it again, so a last one can cancel the rounding that τ magnifies.
	for j := range s.rows {
		s.raw[j] = s.gamma[j] + s.tau*s.rows[j].times(s.z)
	}
	for range mostNewtonSteps {
		if s.newtonStep() {
			break
		}
	}
	s.newtonStep()
	s.setGradient()
	for j, raw := range s.raw {
		s.gamma[j] = s.clip(j, raw)
	}
	squares := 0.0
	for _, at := range s.free { // the true problem has no tie, and needs Dᵀγ = 0 there
		tied += math.Abs(s.gradient[at]-s.w[at]*(s.z[at]-s.x[at])) * max(1, math.Abs(s.z[at]))
		s.w[at] = 0
	}
	for at, weight := range s.w {
		if weight > 0 {
			gap += s.gradient[at] * s.gradient[at] / weight / 2
			squares += weight * s.x[at] * s.x[at]
		}
	}
	// A limit far above every γ gives the same solution as one just above, whose gap is not swamped by rounding.
	reach := 2*floats.Norm(s.gamma, math.Inf(1)) + 1
	for j := range s.rows {
		v := s.rows[j].times(s.z)
		gap += max(v*max(s.low[j], -reach), v*min(s.high[j], reach)) - s.gamma[j]*v
	}
	return (gap + tied) / squares, tied / squares
}

func (s *multiplierSolver) setGradient() {
	for at := range s.z {
		s.gradient[at] = s.w[at] * (s.z[at] - s.x[at])
	}
	for j := range s.rows {
		s.rows[j].addTo(s.gradient, s.clip(j, s.raw[j]))
	}
}

// newtonStep moves z to the least value along Newton's direction, and reports whether that is the minimum.
func (s *multiplierSolver) newtonStep() (done bool) {
	s.setGradient()
	s.hessian.reset()
	for at, weight := range s.w {
		s.hessian.add(at, at, weight)
	}
	for j, row := range s.rows {
		for a := 0; a < len(row.terms) && s.clip(j, s.raw[j]) == s.raw[j]; a++ {
			for _, b := range row.terms[:a+1] {
				s.hessian.add(row.terms[a].column, b.column, s.tau*row.terms[a].value*b.value)
			}
		}
	}
	if s.hessian.factorize(0, 0) >= 0 {
		return true // the gap will tell
	}
	s.hessian.solve(floats.ScaleTo(s.step, -1, s.gradient))
	initial := floats.Dot(s.step, s.gradient)
	curvature := 0.0
	samePiece := true
	for at, v := range s.step {
		curvature += s.w[at] * v * v
	}
	for j, raw := range s.raw {
		s.way[j] = s.tau * s.rows[j].times(s.step)
		next := raw + s.way[j]
		samePiece = samePiece && (raw < s.low[j]) == (next < s.low[j]) && (raw > s.high[j]) == (next > s.high[j])
	}
	slope := func(share float64) float64 {
		total := initial + share*curvature
		for j, raw := range s.raw {
			total += s.way[j] / s.tau * (s.clip(j, raw+share*s.way[j]) - s.clip(j, raw))
		}
		return total
	}
	share := 1.0
	if atEnd := slope(1); !samePiece && atEnd > 0 && initial < 0 {
		share = bracket{low: 0, high: 1, atLow: initial, atHigh: atEnd}.findRoot(slope, lineSearchShare)
	}
	floats.AddScaled(s.z, share, s.step)
	floats.AddScaled(s.raw, share, s.way)
	return samePiece || floats.Norm(s.step, math.Inf(1)) < 1e-14
}
