package penalty

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
)

func TestOracleOrthogonal(t *testing.T) {
	ran := 0
	for i, c := range readOracle(t) {
		if c.Problem != "orthogonal" {
			continue
		}
		ran++
		p := Orthogonal(c.penalty(t), c.Against...)
		w := slices.Repeat([]float64{1}, len(c.X))
		z, err := Prox(p, c.X, w, c.Lambda)
		if err != nil {
			t.Fatalf("case %d, %s: %v", i, p, err)
		}
		if got := objective(p, z, c.X, w, c.Lambda); !(math.Abs(got/c.Objective-1) <= 1e-7 &&
			floats.Distance(z, c.Solution, math.Inf(1)) <= 1e-5) {
			t.Errorf("case %d, %s: objective %.12g, want %.12g", i, p, got, c.Objective)
		}
	}
	if ran != 13 {
		t.Errorf("ran %d cases, want 13", ran)
	}
}

func TestOrthogonalHoldsUnderEveryPenaltyWeightAndStrength(t *testing.T) {
	const n = 36
	penalties := []Penalty{
		None(), L1(), Fused(), Trend(1), Trend(2), Trend(3), must(Cyclic(1, n)), must(Graph(n, lattice(6, 6))),
		denseMatrix(n, [][]float64{{1, -2, 1}, {0, 1, 0, 0, -1},
			{0, 0, 0, 1, 1, 1, 1}}), Nonnegative(L1()), Nonnegative(Fused()),
	}
	for trial := range 550 {
		rng := rand.New(rand.NewPCG(uint64(trial), 7))
		x, w := noisyWave(rng, n)
		for i := range w {
			w[i] = 0.3 + rng.Float64()
			if trial%3 == 0 && rng.Float64() < 0.15 {
				w[i] = 0
			}
		}
		ws := Workspace{SmoothGaps: true}
		p := penalties[trial%len(penalties)]
		lambda := math.Pow(10, 4*rng.Float64()-2)
		var against [][]float64
		for range 5 { // each is made orthogonal to those before, as in a fit
			z := make([]float64, n)
			if err := ws.Prox(Orthogonal(p, against...), z, x, w, lambda, nil); err != nil {
				t.Fatalf("trial %d, %s at λ = %g against %d: %v", trial, p, lambda, len(against), err)
			}
			for _, q := range against {
				if overlap := floats.Dot(q, z) / floats.Norm(q, 2); !(math.Abs(overlap) <= 5e-9*floats.Norm(z, 2)) {
					t.Fatalf("trial %d, %s: overlap %g at a norm of %g", trial, p, overlap, floats.Norm(z, 2))
				}
			}
			if floats.Norm(z, 2) > 0 {
				against = append(against, z)
			}
			for i := range x {
				x[i] = x[i]/2 + 5*math.Sin(float64(len(against)*i)/6) + rng.NormFloat64()
			}
		}
	}
}
