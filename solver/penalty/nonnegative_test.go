package penalty

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
)

// dippingWave is the same curve at any length, under zero in long stretches, with unit noise.
func dippingWave(n int) (x, w []float64) {
	rng := rand.New(rand.NewPCG(1, 1))
	for i := range n {
		at := float64(i) / float64(n)
		x = append(x, 5*math.Sin(20*at)+3*math.Sin(47*at)-2+rng.NormFloat64())
		w = append(w, 0.5+rng.Float64())
	}
	return x, w
}

func TestANonnegativeTrendTenTimesAsLongTakesAboutAsManySolves(t *testing.T) {
	for degree := 1; degree <= maxDegree; degree++ {
		var solves []int
		for _, n := range []int{800, 8000} {
			x, w := dippingWave(n)
			z := make([]float64, n)
			var ws Workspace
			var warm Warm
			for _, piece := range []float64{0.25, 0.05, 0.01} { // about the share of the length between knots
				lambda := math.Pow(piece*float64(n), float64(degree)+0.5)
				if err := ws.Prox(Nonnegative(Trend(degree)), z, x, w, lambda, &warm); err != nil || slices.Min(z) < 0 {
					t.Fatalf("trend%d of %d at λ = %g: got %v and the least entry %g, want none below 0",
						degree, n, lambda, err, slices.Min(z))
				}
			}
			solves = append(solves, ws.trend.solves)
		}
		t.Log(solves)
		if solves[1] > 3*solves[0] {
			t.Errorf("trend%d took %v solves, want the second under 3 times the first", degree, solves)
		}
	}
}

func TestALongNonnegativeTrendIsNearTheStrictOne(t *testing.T) {
	x, w := dippingWave(3000)
	for degree := 1; degree <= maxDegree; degree++ {
		p, lambda := Nonnegative(Trend(degree)), math.Pow(100, float64(degree)+0.5)
		want := make([]float64, len(x))
		strict := Workspace{floor: floorSolver{strict: true}}
		if err := strict.Prox(p, want, x, w, lambda, nil); err != nil {
			t.Fatal(err)
		}
		if apart := floats.Distance(mustProx(t, p, x, w, lambda), want, 2) / floats.Norm(want, 2); !(apart < 1e-5) {
			t.Errorf("trend%d is %g from the strict solution, want under 1e-5", degree, apart)
		}
	}
}
