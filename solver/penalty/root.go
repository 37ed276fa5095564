package penalty

import "math"

// findRoot narrows a bracket around a root of f by the Illinois method, until it is under a
// share of its upper end wide. It returns that end. The ends' values have opposite signs.
func findRoot(f func(float64) float64, low, high, atLow, atHigh, share float64) float64 {
	lastMoved := 0
	for step := 1; high-low > share*high && atHigh != 0 && step < 400; step++ {
		at := low + (high-low)*atLow/(atLow-atHigh)
		if !(at > low && at < high) || step%8 == 0 {
			at = (low + high) / 2
		}
		if value := f(at); value == 0 || math.Signbit(value) == math.Signbit(atHigh) {
			if high, atHigh = at, value; lastMoved > 0 {
				atLow /= 2
			}
			lastMoved = 1
		} else {
			if low, atLow = at, value; lastMoved < 0 {
				atHigh /= 2
			}
			lastMoved = -1
		}
	}
	return high
}
