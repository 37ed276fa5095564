package penalty

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
)

// allPenalties returns one of each kind, for 80 entries.
func allPenalties() []Penalty {
	return []Penalty{
		L1(), Fused(), Trend(1), Trend(2), Trend(3), must(Cyclic(0, 80)), must(Cyclic(1, 80)), must(Cyclic(3, 80)),
		must(Graph(80, lattice(8, 10))), denseMatrix(80,
			differenceRows(80, 1, false)), Nonnegative(L1()), Nonnegative(Trend(2)),
	}
}

func noisyWave(rng *rand.Rand, n int) (x, w []float64) {
	x = make([]float64, n)
	w = make([]float64, n)
	for i := range x {
		x[i] = 10*math.Cos(12*math.Pi*float64(i)/float64(n)) + rng.NormFloat64()
		w[i] = 0.9 + 0.2*rng.Float64()
	}
	return x, w
}

func mustProx(t *testing.T, p Penalty, x, w []float64, lambda float64) []float64 {
	t.Helper()
	z, err := Prox(p, x, w, lambda)
	if err != nil {
		t.Fatal(err)
	}
	return z
}

func TestEveryPenalty(t *testing.T) {
	for _, p := range allPenalties() {
		x, w := noisyWave(rand.New(rand.NewPCG(1, 2)), 80)
		t.Run(p.String()+"/flat from LambdaMax on", func(t *testing.T) {
			top, err := new(Workspace).LambdaMax(p, x, w)
			if err != nil {
				t.Fatal(err)
			}
			for _, lambda := range []float64{top * (1 + 1e-12), 1e300} {
				if norm := p.Norm(mustProx(t, p, x, w, lambda)); !(norm < 1e-11) {
					t.Errorf("‖Dz‖ = %g at λ = %g", norm, lambda)
				}
			}
			if norm := p.Norm(mustProx(t, p, x, w, top*0.99)); norm < 1e-8 {
				t.Errorf("‖Dz‖ = %g below LambdaMax", norm)
			}
		})
		t.Run(p.String()+"/scales with the data", func(t *testing.T) {
			want := mustProx(t, p, x, w, 3)
			for _, scale := range []float64{1e-100, 1e100} {
				z := mustProx(t, p, floats.ScaleTo(make([]float64, len(x)), scale, x), w, 3*scale)
				floats.Scale(1/scale, z)
				if !floats.EqualApprox(z, want, 1e-9) {
					t.Errorf("scaling by %g changed the solution", scale)
				}
			}
		})
		t.Run(p.String()+"/tends to x as lambda falls", func(t *testing.T) {
			want := slices.Clone(x)
			for i := 0; IsNonnegative(p) && i < len(x); i++ {
				want[i] = max(0, x[i])
			}
			for _, lambda := range []float64{0, 1e-300, 1e-17, 1e-13} {
				if !floats.EqualApprox(mustProx(t, p, x, w, lambda), want, 1e-9) {
					t.Errorf("z is not x at λ = %g", lambda)
				}
			}
		})
		t.Run(p.String()+"/allocates nothing once warm", func(t *testing.T) {
			var ws Workspace
			var warm Warm
			z := make([]float64, len(x))
			path := func() {
				for _, lambda := range []float64{30, 3, 0.3} {
					if err := ws.Prox(p, z, x, w, lambda, &warm); err != nil {
						t.Fatal(err)
					}
				}
			}
			path()
			if allocations := testing.AllocsPerRun(5, path); allocations != 0 {
				t.Errorf("%g allocations", allocations)
			}
		})
	}
}

func TestEntriesWithNoData(t *testing.T) {
	nan := math.NaN()
	x := []float64{nan, 1, nan, nan, 4, 5, nan}
	w := []float64{0, 1, 0, 0, 1, 1, 0}
	for _, c := range []struct {
		p      Penalty
		lambda float64
		smooth bool
		want   []float64
	}{
		{None(), 0, false, []float64{0, 1, 0, 0, 4, 5, 0}},
		{L1(), 0.5, false, []float64{0, 0.5, 0, 0, 3.5, 4.5, 0}},
		{Fused(), 0.3, false, []float64{1.3, 1.3, 2.2, 3.1, 4, 4.7, 4.7}},
		{Trend(1), 0, false, []float64{1, 1, 2, 3, 4, 5, 5}},
		{Trend(1), 2, false, []float64{0, 1, 2, 3, 4, 5, 6}},
		{Trend(1), 2, true, []float64{1, 1, 2, 3, 4, 5, 5}},
		{Trend(3), 2, true, []float64{1, 1, 2, 3, 4, 5, 5}},
	} {
		z := make([]float64, len(x))
		ws := Workspace{SmoothGaps: c.smooth}
		if err := ws.Prox(c.p, z, x, w, c.lambda, nil); err != nil || !floats.EqualApprox(z, c.want, 1e-12) {
			t.Errorf("%s at λ = %g gave %v, %v; want %v", c.p, c.lambda, z, err, c.want)
		}
	}
}

func TestBadArguments(t *testing.T) {
	one := []float64{1}
	for _, c := range []struct {
		p      Penalty
		x, w   []float64
		lambda float64
		want   string
	}{
		{L1(), one, one, -1, "not negative"},
		{L1(), one, one, math.NaN(), "finite"},
		{Fused(), one, []float64{-1}, 1, "w not negative"},
		{Fused(), []float64{math.NaN()}, one, 1, "entry 0"},
		{Fused(), one, []float64{1, 1}, 1, "w has 2 entries"},
		{Trend(4), one, one, 1, "from 1 to 3"},
		{mustTrendAt(t, 1, []float64{1, 2}), one, one, 1, "2 positions for 1"},
	} {
		if _, err := Prox(c.p, c.x, c.w, c.lambda); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("got %v, want an error about %q", err, c.want)
		}
	}
	if _, err := TrendAt(1, []float64{1, 1}); err == nil {
		t.Error("equal positions were accepted")
	}
}

func BenchmarkFused(b *testing.B) {
	x, w := noisyWave(rand.New(rand.NewPCG(1, 2)), 1_000_000)
	var ws Workspace
	z := make([]float64, len(x))
	for b.Loop() {
		if err := ws.Prox(Fused(), z, x, w, 5, nil); err != nil {
			b.Fatal(err)
		}
	}
	b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(b.N*len(x)), "ns/point")
}

// BenchmarkTrendPath solves 20 λ in turn, from λ_max down by five decades.
func BenchmarkTrendPath(b *testing.B) {
	x, w := noisyWave(rand.New(rand.NewPCG(1, 2)), 1000)
	for k := 1; k <= maxDegree; k++ {
		b.Run(fmt.Sprint("trend", k), func(b *testing.B) {
			var ws Workspace
			z := make([]float64, len(x))
			top, err := ws.LambdaMax(Trend(k), x, w)
			if err != nil {
				b.Fatal(err)
			}
			ladder := floats.LogSpan(make([]float64, 20), top/1e5, top)
			for b.Loop() {
				var warm Warm
				for _, lambda := range slices.Backward(ladder) {
					if err := ws.Prox(Trend(k), z, x, w, lambda, &warm); err != nil {
						b.Fatal(err)
					}
				}
			}
			b.ReportMetric(float64(ws.trend.solves)/float64(b.N), "solves")
		})
	}
}
