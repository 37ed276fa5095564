package penalty

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
)

// optimalityError checks the optimality conditions from their definition: the γ with
// Dᵀγ = w·(x − z) exists, lies within ±λ, and is λ·sign(Dz) wherever Dz is not zero.
// Plain running sums are accurate enough at the small sizes that it is used for.
func optimalityError(k int, t, z, x, w []float64, lambda float64) error {
	n := len(z)
	gamma := make([]float64, n)
	jumps := slices.Clone(z)
	for i := range gamma {
		if w[i] > 0 {
			gamma[i] = w[i] * (x[i] - z[i])
		}
	}
	size := floats.Norm(z, math.Inf(1))
	slack := 1e-7*lambda + 1e-13*(1+size)*math.Pow(float64(n), float64(k+1))/math.Gamma(float64(k+2))
	for order := 1; order <= k+1 && len(gamma) > 0; order++ {
		floats.Scale(-1, floats.CumSum(gamma, gamma))
		last := len(gamma) - 1
		if !(math.Abs(gamma[last]) <= slack) {
			return fmt.Errorf("the residual has a moment %g of order %d", gamma[last], order-1)
		}
		gamma = gamma[:last]
		for i := range gamma {
			jumps[i] = jumps[i+1] - jumps[i]
			if t != nil && order <= k {
				step := (t[i+order] - t[i]) / float64(order) * float64(n-1) / (t[n-1] - t[0])
				gamma[i] *= step
				jumps[i] /= step
			}
		}
	}
	for i, g := range gamma {
		if !(math.Abs(g) <= lambda+slack) {
			return fmt.Errorf("the dual at %d is %g, beyond λ = %g", i, g, lambda)
		}
		if math.Abs(jumps[i]) > 1e-9*size && math.Abs(g-math.Copysign(lambda, jumps[i])) > slack {
			return fmt.Errorf("the jump at %d is %g, but the dual is %g and λ = %g", i, jumps[i], g, lambda)
		}
	}
	return nil
}

// gappySignal has scattered gaps, long runs of them, or both. Gaps hold NaN.
func gappySignal(rng *rand.Rand, n int) (x, w []float64) {
	x = make([]float64, n)
	w = make([]float64, n)
	scattered := rng.Float64() * 0.9 * float64(rng.IntN(2))
	waves := 20 * rng.Float64()
	for i := range x {
		x[i] = 3*math.Sin(waves*float64(i)/float64(n)) + rng.NormFloat64()
		if rng.Float64() >= scattered {
			w[i] = 0.2 + 2*rng.Float64()
		}
	}
	for range rng.IntN(4) {
		first := rng.IntN(n)
		clear(w[first:min(n, first+rng.IntN(n/3+1))])
	}
	for i := range x {
		if w[i] == 0 {
			x[i] = math.NaN()
		}
	}
	return x, w
}

func TestGapPatternsMeetTheOptimalityConditions(t *testing.T) {
	for k := range maxDegree + 1 {
		t.Run(differencePenalty(k).String(), func(t *testing.T) {
			var ws Workspace
			var warm Warm
			for trial := range 3000 {
				rng := rand.New(rand.NewPCG(uint64(trial), uint64(k)))
				x, w := gappySignal(rng, 1+rng.IntN(120))
				p := differencePenalty(k)
				positions := []float64(nil)
				if k > 0 && trial%3 == 0 {
					for at := 0.0; len(positions) < len(x); at += 0.3 + 2*rng.Float64() {
						positions = append(positions, at)
					}
					p = mustTrendAt(t, k, positions)
				}
				lambda := math.Pow(10, -3+float64(5+k)*rng.Float64())
				// The warm start comes from an unrelated problem, which is the worst case.
				for _, start := range []*Warm{nil, &warm} {
					z := make([]float64, len(x))
					err := ws.Prox(p, z, x, w, lambda, start)
					if err == nil {
						err = optimalityError(k, positions, z, x, w, lambda)
					}
					if err != nil {
						t.Errorf("trial %d, warm %t: %v", trial, start != nil, err)
					}
				}
			}
		})
	}
}

func TestOptimalityCheckRejectsANearMiss(t *testing.T) {
	x, w := gappySignal(rand.New(rand.NewPCG(1, 1)), 60)
	for k := range maxDegree + 1 {
		z, err := Prox(differencePenalty(k), x, w, 1.001)
		if err != nil || optimalityError(k, nil, z, x, w, 1) == nil {
			t.Errorf("degree %d: the solution for another λ passed (%v)", k, err)
		}
	}
}
