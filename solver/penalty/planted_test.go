package penalty

import (
	"fmt"
	"math"
	"math/big"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
)

// differencePenalty is the penalty on differences of order k+1.
func differencePenalty(k int) Penalty {
	if k == 0 {
		return Fused()
	}
	return Trend(k)
}

func exactly(v float64) *big.Float { return big.NewFloat(v).SetPrec(256) }

func rounded(v *big.Float) float64 {
	f, _ := v.Float64()
	return f
}

// plantedSpline returns a random discrete spline of degree k and the signs of its
// jumps. Each B-spline is a divided difference of truncated falling factorials,
// taken in 256 bits, and so shares nothing with the solver's construction.
func plantedSpline(rng *rand.Rand, n, k int, knots []int) (z, signs []float64) {
	var breaks []int
	for j := range k + 1 {
		breaks = append(breaks, j-k-1)
	}
	breaks = append(breaks, knots...)
	for j := range k + 1 {
		breaks = append(breaks, n-k-1+j)
	}
	jumps := make([]*big.Float, len(breaks))
	for j := range jumps {
		jumps[j] = exactly(0)
	}
	for b := range len(knots) + k + 1 {
		height := rng.NormFloat64() * float64(breaks[b+k+1]-breaks[b]) * math.Gamma(float64(k+1))
		for j := b; j <= b+k+1; j++ {
			term := exactly(height)
			for l := b; l <= b+k+1; l++ {
				if l != j {
					term.Quo(term, exactly(float64(breaks[l]-breaks[j])))
				}
			}
			jumps[j].Add(jumps[j], term)
		}
	}
	sums := make([]*big.Float, k+1)
	for l := range sums {
		sums[l] = exactly(0)
	}
	for row := -k - 1; row < n-k-1; row++ {
		if j, found := slices.BinarySearch(breaks, row); found {
			sums[0].Add(sums[0], jumps[j])
			if row >= 0 {
				signs = append(signs, float64(jumps[j].Sign()))
			}
		}
		for l := 1; l <= k; l++ {
			sums[l].Add(sums[l], sums[l-1])
		}
		z = append(z, rounded(sums[k]))
	}
	return z, signs
}

// plant returns x, w and the z that is optimal for them: x = z + W⁻¹Dᵀγ, where γ
// is λ·sign at the knots, and smooth and smaller between them.
func plant(rng *rand.Rand, n, k, count int, lambda float64) (x, w, z []float64) {
	rows := n - k - 1
	knots := make([]int, count)
	for j := range knots {
		knots[j] = int((float64(j) + 0.7 + 0.6*rng.Float64()) * float64(rows) / float64(count+1))
	}
	z, signs := plantedSpline(rng, n, k, knots)
	gamma := make([]*big.Float, n+k+1) // with k+1 zeros at each end
	for i := range gamma {
		gamma[i] = exactly(0)
	}
	edges := slices.Concat([]int{-1}, knots, []int{rows})
	for j, sign := range signs {
		for row := edges[j] + 1; row < edges[j+2]; row++ {
			reach := edges[j+2] - knots[j]
			if row < knots[j] {
				reach = edges[j] - knots[j]
			}
			u := exactly(float64(row - knots[j]))
			u.Quo(u, exactly(float64(reach)))
			u.Sub(exactly(1), u.Mul(u, u))
			bump := exactly(sign * lambda)
			for range 6 { // (1 − u²)⁶: two neighbours' bumps sum to under 1
				bump.Mul(bump, u)
			}
			gamma[row+k+1].Add(gamma[row+k+1], bump)
		}
	}
	for range k + 1 {
		for i := range len(gamma) - 1 {
			gamma[i].Sub(gamma[i], gamma[i+1])
		}
	}
	x = make([]float64, n)
	w = make([]float64, n)
	for i := range x {
		w[i] = 0.5 + rng.Float64()
		x[i] = z[i] + rounded(gamma[i])/w[i]
	}
	return x, w, z
}

func TestPlantedOptimaFromAColdStart(t *testing.T) {
	const n = 20000
	for k := range maxDegree + 1 {
		for _, count := range []int{5, 100, 2000} {
			// At the natural λ the residual is about as large as z.
			natural := math.Pow(n/float64(count+1)/4, float64(k+1))
			for seed, lambda := range []float64{1, natural / 100, natural, natural * 100} {
				t.Run(fmt.Sprintf("degree=%d/knots=%d/lambda=%.2g", k, count, lambda), func(t *testing.T) {
					x, w, want := plant(rand.New(rand.NewPCG(uint64(seed), uint64(k+count))), n, k, count, lambda)
					var ws Workspace
					z := make([]float64, n)
					if err := ws.Prox(differencePenalty(k), z, x, w, lambda, nil); err != nil {
						t.Fatal(err)
					}
					worst := floats.Distance(z, want, math.Inf(1))
					allowed := 1e-9*floats.Norm(want, math.Inf(1)) + 1e-14*floats.Norm(x, math.Inf(1))
					t.Logf("error %.2g of that allowed, %d solves", worst/allowed, ws.trend.solves)
					if !(worst <= allowed) || floats.HasNaN(z) {
						t.Errorf("off by %.3g; %.3g is allowed", worst, allowed)
					}
				})
			}
		}
	}
}
