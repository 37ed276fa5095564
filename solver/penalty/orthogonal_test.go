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

// countedMaps counts the proximal maps that a constraint asks of a penalty.
type countedMaps struct {
	Penalty
	maps *int
}

func (p countedMaps) prox(ws *Workspace, z, x, w []float64, lambda float64, warm *Warm) error {
	*p.maps++
	return p.Penalty.prox(ws, z, x, w, lambda, warm)
}

func TestABoundThatOrthogonalityPutsOutOfReachIsGivenUpQuickly(t *testing.T) {
	const n, trials = 12, 40
	maps := 0
	p := countedMaps{must(Graph(n, lattice(3, 4))), &maps}
	for trial := range uint64(trials) {
		rng := rand.New(rand.NewPCG(trial, 8))
		x, w := noisyWave(rng, n)
		other, _ := noisyWave(rng, n)
		u := make([]float64, n)
		constrained := Orthogonal(p, slices.Repeat([]float64{1}, n), other)
		if _, err := new(Workspace).Bounded(constrained, u, x, w, 0.01, nil); err != nil {
			t.Fatal(err)
		}
		if norm := floats.Norm(u, 2); !(norm > 0 && norm < 0.1) || math.Abs(p.Norm(u)-0.01) > 1e-9 {
			t.Errorf("trial %d: u has the norm %g and the roughness %g, want it shortened to 0.01", trial, norm, p.Norm(u))
		}
	}
	if maps > 600*trials {
		t.Errorf("a cold search took %d maps, want under 600", maps/trials)
	}
}

func TestNonnegativeAndOrthogonalToNonnegativeVectorsIsZeroWhereTheyAreNot(t *testing.T) {
	const n = 20
	for trial, p := range []Penalty{None(), L1(), Fused(), Trend(1), Trend(3), must(Graph(n, lattice(4, 5)))} {
		rng := rand.New(rand.NewPCG(uint64(trial), 9))
		x, w := noisyWave(rng, n)
		floats.AddConst(5, x)
		q := make([]float64, n)
		q[3], q[4], q[11] = 1, 1e-9, 0.5
		got, err := Prox(Orthogonal(Nonnegative(p), q), x, w, 0.7)
		if err != nil {
			t.Fatalf("%s: %v", p, err)
		}
		for _, i := range []int{3, 4, 11} { // a great weight on a target of 0 is another way to the same z
			x[i] = 0
			w[i] = 1e8
		}
		want := must(Prox(Nonnegative(p), x, w, 0.7))
		if !floats.EqualApprox(got, want, 1e-5) || floats.Dot(got, q) != 0 {
			t.Errorf("%s: got %v, want %v", p, got, want)
		}
	}
}
