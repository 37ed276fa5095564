package residual

import "math"

// Run is neighbouring cells that all lie on one side of the model. Slices are those of its first cell.
type Run struct {
	Slices []int `json:"slices"`
	Length int   `json:"length"`
	// Z is the mean over its cells.
	Z float64 `json:"z"`
}

// A run begins and ends with a |z| over runEndZ, and has shortestRun such cells. Those between need only pass
// runMiddleZ, so that noise does not cut an event in two. Normal noise makes about one run in 25,000 cells.
const (
	runEndZ, runMiddleZ = 2, 1
	shortestRun         = 3
)

// findRuns offers each run of a fibre, scored by |Σz|/√n, which is the z of its mean if its cells are
// independent. A gap ends a run.
func findRuns(f *fibre, offer func(place)) {
	for start := 0; start < len(f.z); start++ {
		isStrong := math.Abs(f.z[start]) > runEndZ
		if !isStrong {
			continue
		}
		side := math.Copysign(1, f.z[start])
		run := place{first: f.first, from: f.steps[start]}
		strong, sum := 0, 0.0
		for n, z := range f.z[start:] {
			goesOn := side*z > runMiddleZ && f.steps[start+n] == run.from+n
			if !goesOn {
				break
			}
			sum += side * z
			if side*z > runEndZ {
				strong++
				run.length = n + 1
				run.z = side * sum / float64(run.length)
			}
		}
		if strong >= shortestRun {
			run.score = math.Abs(run.z) * math.Sqrt(float64(run.length))
			offer(run)
		}
		start += run.length - 1
	}
}
