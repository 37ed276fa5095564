package penalty

import (
	"fmt"
	"math"
	"slices"
)

// trendSolver is an active-set method for trend filtering. It holds a feasible
// point: a spline that is optimal for its signed knots, and whose jumps have
// those signs. Each round adds knots where the dual exceeds λ, then drops knots
// until the signs hold again. It stops when the dual is within ±λ everywhere,
// which certifies the optimum.
type trendSolver struct {
	space        splineSpace
	k, rows      int
	w, wx        []float64
	jumps, gamma []float64
	lambda       float64
	knots, trial []knot
	widened      []knot // knots, and this round's new ones
	z, trialZ    []float64
	visited      []uint64
	// A hasty solve stops at a feasible point after one round, and sets cutShort unless that is the optimum.
	hasty, cutShort bool
	solves          int // linear systems solved so far, for benchmarks
}

// splineSpace is the discrete splines on a line or on a circle.
type splineSpace interface {
	// problem gives the rows of D, and w and w·x as z is indexed: with any padding in front.
	problem() (degree, rows int, w, wx []float64)
	// fit minimizes with the knots and their signs fixed, and returns Dz at the knots. If
	// gaps in the data leave the spline undetermined, they are those of a nonzero spline
	// that vanishes on the data and along which the penalty does not rise.
	fit(knots []knot, lambda float64) (jumps []float64, determined bool)
	// evaluate sets z to the last fit.
	evaluate(z []float64)
	// dual returns the last fit's γ for each row of D, but for the knots.
	dual(z []float64, knots []knot, lambda float64) []float64
}

const (
	// dualSlack is how far, relative to λ, the dual may exceed it.
	dualSlack = 1e-10
	// The dual also carries the rounding of the residual, magnified by the sums.
	// The allowance for that starts at minRounding of the largest |w·x|, and grows
	// only while rounds make no progress.
	minRounding = 1e-18
	maxRounding = 1e-11
)

func (s *trendSolver) reset(space splineSpace, lambda float64) {
	s.space = space
	s.lambda = lambda
	s.trial = s.trial[:0]
	s.visited = s.visited[:0]
	s.k, s.rows, s.w, s.wx = space.problem()
}

func (s *trendSolver) fit() (determined bool) {
	s.solves++
	s.jumps, determined = s.space.fit(s.trial, s.lambda)
	return determined
}

func (s *trendSolver) solve(space splineSpace, z []float64, lambda float64, warm *Warm) error {
	s.reset(space, lambda)
	if warm != nil {
		for _, old := range warm.knots {
			if k := old.knot(); k.at < s.rows {
				s.trial = append(s.trial, k)
			}
		}
	}
	if err := s.start(); err != nil {
		return err
	}
	largest := 0.0
	for _, v := range s.wx {
		if math.Abs(v) > largest {
			largest = math.Abs(v)
		}
	}
	rounding := minRounding
	for s.widen(rounding * largest) {
		if s.hasty && len(s.visited) > 0 {
			s.cutShort = true
			break
		}
		if !s.descend() {
			return fmt.Errorf("%w: the weights are too uneven to determine a trend", ErrNotConverged)
		}
		if s.revisited() {
			rounding *= 10
			if rounding > maxRounding {
				return fmt.Errorf("%w: the knots keep repeating", ErrNotConverged)
			}
		}
	}
	copy(z, s.z[len(s.z)-len(z):])
	if warm != nil {
		warm.knots = resize(warm.knots, len(s.knots))
		for j, k := range s.knots {
			warm.knots[j] = k.signedRow()
		}
	}
	return nil
}

func (s *trendSolver) lambdaMax(space splineSpace) (float64, error) {
	s.reset(space, 0)
	if err := s.start(); err != nil {
		return 0, err
	}
	largest := 0.0
	for _, gamma := range s.gamma {
		largest = max(largest, math.Abs(gamma))
	}
	return largest, nil
}

// start makes a first feasible point from the trial knots.
func (s *trendSolver) start() error {
	s.z = resize(s.z, len(s.w))
	s.trialZ = resize(s.trialZ, len(s.w))
	if !s.dropInBlocks() {
		return fmt.Errorf("%w: the weights are too uneven to determine a polynomial", ErrNotConverged)
	}
	s.space.evaluate(s.trialZ)
	s.accept()
	return nil
}

// accept makes the trial, just fitted and evaluated, the feasible point.
func (s *trendSolver) accept() {
	for j := range s.trial {
		s.trial[j].jump = s.jumps[j]
		s.trial[j].excess = 0
	}
	s.knots, s.trial = s.trial, s.knots
	s.z, s.trialZ = s.trialZ, s.z
	s.gamma = s.space.dual(s.z, s.knots, s.lambda)
}

// widen lists the knots together with the peak of each run where the dual is out
// of bounds, and reports whether there is such a run.
func (s *trendSolver) widen(rounding float64) bool {
	s.widened = s.widened[:0]
	for j, first := 0, 0; j <= len(s.knots); j++ {
		end := s.rows
		magnified := rounding
		if j < len(s.knots) {
			end = s.knots[j].at
		}
		for range s.k + 1 {
			magnified *= float64(end+1-first) / float64(s.k+1)
		}
		s.addPeaks(s.gamma[first:end], first, s.lambda*(1+dualSlack)+magnified)
		if j < len(s.knots) {
			s.widened = append(s.widened, s.knots[j])
			first = end + 1
		}
	}
	return len(s.widened) > len(s.knots)
}

func (s *trendSolver) addPeaks(gamma []float64, offset int, bound float64) {
	for i := 0; i < len(gamma); i++ {
		if math.Abs(gamma[i]) <= bound {
			continue
		}
		sign := math.Copysign(1, gamma[i])
		peak := i
		for ; i+1 < len(gamma) && sign*gamma[i+1] > bound; i++ {
			if sign*gamma[i+1] > sign*gamma[peak] {
				peak = i + 1
			}
		}
		s.widened = append(s.widened, knot{at: offset + peak, sign: sign, excess: sign*gamma[peak] - s.lambda})
	}
}

// descend moves to a better feasible point on the widened knots: by block drops
// if they lower the objective, and otherwise by safe steps, which always do.
func (s *trendSolver) descend() bool {
	s.trial = append(s.trial[:0], s.widened...)
	if s.dropInBlocks() {
		s.space.evaluate(s.trialZ)
		if s.trialIsBetter() {
			s.accept()
			return true
		}
	}
	s.trial = append(s.trial[:0], s.widened...)
	for {
		determined := s.fit()
		if determined && s.signsHold() {
			s.space.evaluate(s.trialZ)
			s.accept()
			return true
		}
		if !s.stepSafely(determined) {
			return false
		}
	}
}

func (s *trendSolver) signsHold() bool {
	for j, k := range s.trial {
		if !(k.sign*s.jumps[j] > 0) {
			return false
		}
	}
	return true
}

// dropInBlocks drops trial knots, many at a time, until the signs hold. A knot's jump is tied to those of
// k knots either side, so only the worst wrong sign among them is dropped.
func (s *trendSolver) dropInBlocks() bool {
	for {
		determined := s.fit()
		if determined && s.signsHold() {
			return true
		}
		signed := s.jumps
		for j, k := range s.trial {
			signed[j] *= k.sign
		}
		kept := s.trial[:0]
		for j, k := range s.trial {
			wrong := signed[j] < 0 || (determined && signed[j] == 0)
			if !wrong || signed[j] > slices.Min(signed[max(0, j-s.k):min(len(signed), j+s.k+1)]) {
				kept = append(kept, k)
			}
		}
		if len(kept) == len(s.trial) {
			return false
		}
		s.trial = kept
	}
}

// trialIsBetter compares objectives without subtracting two large sums. With γ
// the current dual, the change is ½Σw(Δz)² + Σ(λ − |γ|)·|jump| over the new knots.
func (s *trendSolver) trialIsBetter() bool {
	change := 0.0
	for i, weight := range s.w {
		step := s.trialZ[i] - s.z[i]
		change += weight * step * step
	}
	change /= 2
	for j, k := range s.trial {
		change -= k.excess * math.Abs(s.jumps[j])
	}
	return change < 0
}

// stepSafely moves the feasible jumps towards the fitted ones (or, if those are
// not determined, along them) until the first reaches zero, and drops that knot.
func (s *trendSolver) stepSafely(determined bool) bool {
	blocker := -1
	step := math.Inf(1)
	for j, k := range s.trial {
		if determined {
			s.jumps[j] -= k.jump
		}
		if speed := -k.sign * s.jumps[j]; speed > 0 || (determined && speed == 0 && k.jump == 0) {
			if reach := math.Abs(k.jump) / max(speed, math.SmallestNonzeroFloat64); reach < step {
				blocker = j
				step = reach
			}
		}
	}
	if blocker < 0 {
		return false
	}
	kept := s.trial[:0]
	for j, k := range s.trial {
		wrongAndNew := determined && k.jump == 0 && k.sign*s.jumps[j] <= 0
		if j != blocker && !wrongAndNew {
			k.jump = k.sign * max(0, k.sign*(k.jump+step*s.jumps[j]))
			kept = append(kept, k)
		}
	}
	s.trial = kept
	return true
}

// revisited records the current knots, and reports whether they were met before.
func (s *trendSolver) revisited() bool {
	hash := uint64(len(s.knots))
	for _, k := range s.knots {
		hash = (hash ^ uint64(4*k.at+int(k.sign)+1)) * 0x9e3779b97f4a7c15
		hash ^= hash >> 29
	}
	seen := slices.Contains(s.visited, hash)
	s.visited = append(s.visited, hash)
	return seen
}
