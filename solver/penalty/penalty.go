// Package penalty computes exact, weighted proximal maps:
//
//	z = argmin ½ Σ wᵢ(xᵢ − zᵢ)² + λ‖Dz‖₁
//
// Each [Penalty] is one choice of D. A weight of zero marks an entry with no
// data: its x is ignored, and the penalty alone decides its z.
package penalty

import (
	"errors"
	"fmt"
	"math"
	"slices"
)

// Penalty is a choice of the matrix D. Penalties are immutable, comparable with
// ==, and safe for concurrent use.
type Penalty interface {
	// String is the penalty's name in a job spec.
	String() string
	// Norm returns ‖Dz‖₁.
	Norm(z []float64) float64

	// fits reports why the penalty cannot apply to n entries.
	fits(n int) error
	// prox and lambdaMax may assume that their arguments are valid, and that a weight is positive.
	prox(ws *Workspace, z, x, w []float64, lambda float64, warm *Warm) error
	lambdaMax(ws *Workspace, x, w []float64) (float64, error)
}

// ErrNotConverged is wrapped by the error of a solver that could not certify its answer.
var ErrNotConverged = errors.New("no certified optimum was reached")

// Workspace holds the memory that proximal maps reuse, so that once warm they
// allocate nothing. The zero value is ready. It serves one goroutine at a time.
type Workspace struct {
	// SmoothGaps prefers likely values to optimal ones where there is no data. A trend
	// then repeats its first and last values outwards, instead of continuing as
	// polynomials that can run far away. A graph takes the neighbours' mean, not their median.
	SmoothGaps bool

	chain       chainSolver
	trend       trendSolver
	line        spline
	polyline    polyline
	parabolas   parabolas
	cubics      cubics
	ring        ring
	floor       floorSolver
	cuts        cutSolver
	means       meanSolver
	multipliers multiplierSolver
}

// Prox returns the proximal map of p at x. A nil w weights all entries by 1.
func Prox(p Penalty, x, w []float64, lambda float64) ([]float64, error) {
	if w == nil {
		w = slices.Repeat([]float64{1}, len(x))
	}
	z := make([]float64, len(x))
	if err := new(Workspace).Prox(p, z, x, w, lambda, nil); err != nil {
		return nil, err
	}
	return z, nil
}

// Prox stores the proximal map of p at x in z, which must not overlap x or w.
// If warm is not nil, the solver starts from it and updates it.
func (ws *Workspace) Prox(p Penalty, z, x, w []float64, lambda float64, warm *Warm) error {
	if len(z) != len(x) {
		return fmt.Errorf("penalty: z has %d entries, but x has %d", len(z), len(x))
	}
	if !(lambda >= 0) || math.IsInf(lambda, 1) {
		return fmt.Errorf("penalty: λ must be finite and not negative, not %g", lambda)
	}
	observed, err := validate(p, x, w)
	if err != nil {
		return err
	}
	if !observed {
		clear(z)
		return nil
	}
	return p.prox(ws, z, x, w, lambda, warm)
}

// LambdaMax returns the smallest λ at which the proximal map of p has Dz = 0.
func (ws *Workspace) LambdaMax(p Penalty, x, w []float64) (float64, error) {
	if observed, err := validate(p, x, w); !observed {
		return 0, err
	}
	return p.lambdaMax(ws, x, w)
}

// Check reports why p cannot apply to a vector of n entries.
func Check(p Penalty, n int) error { return p.fits(n) }

func validate(p Penalty, x, w []float64) (observed bool, err error) {
	if len(w) != len(x) {
		return false, fmt.Errorf("penalty: w has %d entries, but x has %d", len(w), len(x))
	}
	if err := p.fits(len(x)); err != nil {
		return false, err
	}
	for i, weight := range w {
		if weight == 0 {
			continue
		}
		if !(weight > 0 && weight <= math.MaxFloat64 && math.Abs(x[i]) <= math.MaxFloat64) {
			return false, fmt.Errorf("penalty: entry %d has x = %g and w = %g; both must be finite, and w not negative",
				i, x[i], weight)
		}
		observed = true
	}
	return observed, nil
}

func sameSize(own, n int) error {
	if own != n {
		return fmt.Errorf("the penalty is for %d entries, not %d", own, n)
	}
	return nil
}

// weigh sets wx to w·x, which is 0 where there is no data.
func weigh(wx, x, w []float64) {
	for i, weight := range w {
		wx[i] = 0
		if weight > 0 {
			wx[i] = weight * x[i]
		}
	}
}

func largestObserved(x, w []float64) (largest float64) {
	for i, weight := range w {
		if weight > 0 && math.Abs(x[i]) > largest {
			largest = math.Abs(x[i])
		}
	}
	return largest
}

// resize returns s with length n, reusing its memory. The contents are undefined.
func resize[T any](s []T, n int) []T { return slices.Grow(s[:0], n)[:n] }
