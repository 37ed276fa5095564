package solver

import (
	"math"

	"gonum.org/v1/gonum/floats"
)

// momentum starts each sweep beyond the last one's result, by β times the last
// change. Collinear components otherwise need hundreds of sweeps. The penalized
// iteration has no objective that always falls, so momentum is instead dropped
// when a sweep turns against it (O'Donoghue and Candès 2015) or its step grows.
//
// It is also dropped while components grow and cancel each other. Such valleys
// are endless and nearly flat: plain sweeps stop at their mouth, but momentum
// would run down them, to huge weights and a worse held-out error.
type momentum struct {
	beta     float64
	run      int // sweeps since the last restart
	lastStep float64
	// lastCancellation is ‖d‖/‖Ŷ‖, which is 1 for orthogonal components.
	lastCancellation float64
}

const (
	// Fits whose steps shrink faster than this need no help.
	quickDecay = 0.2
	// A step that grows by more than this means that momentum overshot.
	overshoot = 1.5
)

// advance records the sweep that moved t.origin to t.model, and extrapolates t.model.
func (mo *momentum) advance(t *track, step, cancellation float64) {
	switch {
	case t.sweeps < 3, mo.run == 0 && step < quickDecay*mo.lastStep, !sameComponentsLive(t.previous, t.model),
		cancellation > max(1+1e-6, mo.lastCancellation),
		mo.beta > 0 && (step > overshoot*mo.lastStep || agreement(t) < 0):
		mo.run = 0
	default:
		mo.run++
	}
	mo.beta, mo.lastStep, mo.lastCancellation = float64(mo.run)/float64(mo.run+3), step, cancellation
	t.origin.copyFrom(t.model)
	for r, weight := range t.model.Weights {
		if mo.run == 0 || weight == 0 {
			continue
		}
		t.origin.Weights[r] = math.Max(weight/2, weight+mo.beta*(weight-t.previous.Weights[r]))
		for m, factors := range t.origin.Factors {
			floats.Scale(1+mo.beta, factors[r])
			floats.AddScaled(factors[r], -mo.beta, t.previous.Factors[m][r])
			normalize(factors[r])
		}
	}
	t.previous.copyFrom(t.model)
	t.model.copyFrom(t.origin)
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
			origin, previous := t.origin.Factors[m][r], t.previous.Factors[m][r]
			for i, v := range factors[r] {
				along += (v - origin[i]) * (v - previous[i])
			}
		}
		total += weight*weight*along + (weight-t.origin.Weights[r])*(weight-t.previous.Weights[r])
	}
	return total
}
