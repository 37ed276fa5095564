package kernel

import "sync"

// These work on plain vectors, on the chosen path. Every argument must be at least as long as the first.

var chosenLoops = sync.OnceValue(func() loops {
	path, _ := Chosen()
	return path.loops
})

// Dot returns Σ a·b.
func Dot(a, b []float64) float64 {
	if len(a) < laneGroup {
		return portable{}.dot(a, b)
	}
	return chosenLoops().dot(a, b)
}

// WeightedDot returns Σ a·b·w.
func WeightedDot(a, b, w []float64) float64 {
	if len(a) < laneGroup {
		return portable{}.weightedDot(a, b, w)
	}
	return chosenLoops().weightedDot(a, b, w)
}

// SetProduct sets dst to a·b, entry by entry.
func SetProduct(dst, a, b []float64) {
	if len(dst) < laneGroup {
		portable{}.setProduct(dst, a, b)
		return
	}
	chosenLoops().setProduct(dst, a, b)
}

// SubtractProduct takes a·b from dst, entry by entry.
func SubtractProduct(dst, a, b []float64) {
	if len(dst) < laneGroup {
		portable{}.subtractProduct(dst, a, b)
		return
	}
	chosenLoops().subtractProduct(dst, a, b)
}
