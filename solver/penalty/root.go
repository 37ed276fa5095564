package penalty

import "math"

// lineSearchShare is the precision of a step's length, whose error the next step corrects.
const lineSearchShare = 1e-6

// bracket is an interval, with a function's values at its ends.
type bracket struct{ low, high, atLow, atHigh float64 }

// moveUp makes the bracket run from its upper end to a higher one.
func (b *bracket) moveUp(f func(float64) float64, high float64) {
	*b = bracket{low: b.high, high: high, atLow: b.atHigh, atHigh: f(high)}
}

// findRoot narrows the bracket around a root of f by the Illinois method, until it is under a
// share of its upper end wide. It returns that end. The ends' values have opposite signs.
func (b bracket) findRoot(f func(float64) float64, share float64) float64 {
	// An occasional bisection bounds the time where f jumps; 50 of them exhaust a float64.
	const bisectEvery, mostSteps = 8, 400
	lastMoved := 0 // +1 for the upper end, and −1 for the lower
	for step := 1; b.high-b.low > share*b.high && b.atHigh != 0 && step < mostSteps; step++ {
		at := b.low + (b.high-b.low)*b.atLow/(b.atLow-b.atHigh)
		if !(at > b.low && at < b.high) || step%bisectEvery == 0 {
			at = (b.low + b.high) / 2
		}
		value := f(at)
		if value == 0 || math.Signbit(value) == math.Signbit(b.atHigh) {
			b.high = at
			b.atHigh = value
			if lastMoved > 0 {
				b.atLow /= 2
			}
			lastMoved = 1
		} else {
			b.low = at
			b.atLow = value
			if lastMoved < 0 {
				b.atHigh /= 2
			}
			lastMoved = -1
		}
	}
	return b.high
}
