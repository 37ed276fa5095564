package solver

import (
	"math"

	"gonum.org/v1/gonum/floats"
)

// momentum starts each sweep beyond the last one's result, by β times the last
// change. Collinear components otherwise need hundreds of sweeps. It is dropped
// when a sweep turns against it (O'Donoghue and Candès 2015) or its step grows.
// Under descent, a sweep in which it raised the objective is also undone.
//
// It is also dropped while components grow and cancel each other. Such valleys
// are endless and nearly flat: plain sweeps stop at their mouth, but momentum
// would run down them, to huge weights and a worse held-out error.
type momentum struct {
	streak   int // sweeps since it was last dropped
	lastStep float64
	// lastCancellation is ‖d‖/‖Ŷ‖, which is 1 for orthogonal components.
	lastCancellation float64
}

const (
	// The first sweeps jump from the start to the penalties' shapes, which is no direction to continue in.
	plainSweeps = 3
	// Fits whose steps shrink faster than this need no help.
	quickDecay = 0.2
	// A step that grows by more than this means that momentum overshot.
	overshoot = 1.5
	// Components cancel only if ‖d‖/‖Ŷ‖ is above 1 by more than rounding.
	leastCancellation = 1 + 1e-6
	// Under descent the costs and the ridge close most valleys, so momentum may go down one until ‖d‖/‖Ŷ‖ is
	// severeCancellation. That is two equal components with a cosine of −0.84.
	severeCancellation = 2.5
)

// beta follows Nesterov's schedule.
func (mo *momentum) beta() float64 { return float64(mo.streak) / float64(mo.streak+3) }

// observe records the sweep that moved t.origin() to t.model, and decides whether the next has momentum.
func (mo *momentum) observe(t *track, step, cancellation float64) {
	needless := t.sweeps < plainSweeps || mo.streak == 0 && step < quickDecay*mo.lastStep
	if needless || mo.cancelling(t, cancellation) || !sameComponentsLive(t.kept, t.model) || mo.overshot(t, step) {
		mo.streak = 0
	} else {
		mo.streak++
	}
	mo.lastStep = step
	mo.lastCancellation = cancellation
}

// cancelling reports whether the components cancel each other, and more than they did.
func (mo *momentum) cancelling(t *track, cancellation float64) bool {
	allowed := leastCancellation
	if t.descent != nil {
		allowed = severeCancellation
	}
	return cancellation > max(allowed, mo.lastCancellation)
}

func (mo *momentum) overshot(t *track, step float64) bool {
	return mo.streak > 0 && (step > overshoot*mo.lastStep || agreement(t) < 0)
}

// extrapolate sets next to current + β·(current − previous), with unit factors. No weight falls by more than half.
func (mo *momentum) extrapolate(next, previous, current *Model) {
	next.copyFrom(current)
	beta := mo.beta()
	for r, weight := range current.Weights {
		if weight == 0 {
			continue
		}
		next.Weights[r] = math.Max(weight/2, weight+beta*(weight-previous.Weights[r]))
		for m, factors := range next.Factors {
			floats.Scale(1+beta, factors[r])
			floats.AddScaled(factors[r], -beta, previous.Factors[m][r])
			normalize(factors[r])
		}
	}
}

func sameComponentsLive(a, b *Model) bool {
	for r := range a.Weights {
		if (a.Weights[r] == 0) != (b.Weights[r] == 0) {
			return false
		}
	}
	return true
}

// agreement is the inner product of the sweep's own step with the whole change,
// each component's factors counting by its weight.
func agreement(t *track) float64 {
	total := 0.0
	for r, weight := range t.model.Weights {
		along := 0.0
		for m, factors := range t.model.Factors {
			origin := t.extrapolated.Factors[m][r]
			kept := t.kept.Factors[m][r]
			for i, v := range factors[r] {
				along += (v - origin[i]) * (v - kept[i])
			}
		}
		total += weight*weight*along + (weight-t.extrapolated.Weights[r])*(weight-t.kept.Weights[r])
	}
	return total
}
