package penalty

import (
	"fmt"
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/floats"
)

// differenceRows writes out D, the differences of order k+1.
func differenceRows(n, k int, cyclic bool) (rows [][]float64) {
	stencil := [][]float64{{-1, 1}, {1, -2, 1}, {-1, 3, -3, 1}, {1, -4, 6, -4, 1}}[k]
	for j := 0; j < n && (cyclic || j+k+1 < n); j++ {
		row := make([]float64, n)
		for l, v := range stencil {
			row[(j+l)%n] += v
		}
		rows = append(rows, row)
	}
	return rows
}

func lattice(height, width int) (edges []Edge) {
	for i := range height * width {
		if i%width > 0 {
			edges = append(edges, Edge{i - 1, i, 1})
		}
		if i >= width {
			edges = append(edges, Edge{i - width, i, 1})
		}
	}
	return edges
}

// randomGraph has islands, lone entries, loops and repeated edges.
func randomGraph(rng *rand.Rand, n int) (Penalty, [][]float64) {
	var edges []Edge
	var rows [][]float64
	for range rng.IntN(3 * n) {
		e := Edge{rng.IntN(n), rng.IntN(n), float64(rng.IntN(5)) / 2}
		row := make([]float64, n)
		row[e.A] -= e.Weight
		row[e.B] += e.Weight
		edges = append(edges, e)
		rows = append(rows, row)
	}
	return must(Graph(n, edges)), rows
}

// The solver for any matrix shares no method with the others, so each checks the other.
func TestSpecialSolversAgreeWithTheGeneralOne(t *testing.T) {
	kinds := map[string]func(*rand.Rand, int) (Penalty, [][]float64){"graph": randomGraph}
	for k := range maxDegree + 1 {
		kinds[fmt.Sprint("line", k)] = func(_ *rand.Rand, n int) (Penalty, [][]float64) {
			return differencePenalty(k), differenceRows(n, k, false)
		}
		kinds[fmt.Sprint("circle", k)] = func(_ *rand.Rand, n int) (Penalty, [][]float64) {
			return must(Cyclic(k, n)), differenceRows(n, k, true)
		}
	}
	for name, kind := range kinds {
		t.Run(name, func(t *testing.T) {
			var ws Workspace
			for trial := range 400 {
				rng := rand.New(rand.NewPCG(uint64(trial), 9))
				x, w := gappySignal(rng, 1+rng.IntN(70))
				p, rows := kind(rng, len(x))
				general := denseMatrix(len(x), rows)
				if trial%2 == 1 {
					p = Nonnegative(p)
					general = Nonnegative(general)
				}
				var warm, generalWarm Warm
				for range 2 {
					lambda := math.Pow(10, -2+5*rng.Float64())
					got := make([]float64, len(x))
					want := make([]float64, len(x))
					if err := ws.Prox(p, got, x, w, lambda, &warm); err != nil {
						t.Errorf("trial %d: %v", trial, err)
					} else if err := ws.Prox(general, want, x, w, lambda, &generalWarm); err != nil {
						t.Errorf("trial %d: %v", trial, err)
					} else if apart := floats.Distance(floats.MulTo(got, got, w), floats.MulTo(want, want,
						w), math.Inf(1)); !(apart < 1e-5) {
						t.Errorf("trial %d, λ = %g: the solutions are %g apart", trial, lambda, apart)
					}
				}
			}
		})
	}
}

func TestTurningALargeCircleTurnsItsSolution(t *testing.T) {
	const n, turn = 5000, 1234
	x, w := noisyWave(rand.New(rand.NewPCG(1, 3)), n)
	turned := func(v []float64) []float64 { return append(append([]float64{}, v[turn:]...), v[:turn]...) }
	for k := range maxDegree + 1 {
		for _, lambda := range []float64{1, math.Pow(30, float64(k+1))} {
			p := must(Cyclic(k, n))
			if apart := floats.Distance(turned(mustProx(t, p, x, w, lambda)),
				mustProx(t, p, turned(x), turned(w), lambda), math.Inf(1)); !(apart < 1e-7) {
				t.Errorf("%s at λ = %g: %g apart", p, lambda, apart)
			}
		}
	}
}

func TestAGraphFillsGapsWithTheNeighboursMean(t *testing.T) {
	star := must(Graph(7, []Edge{{0, 3, 1}, {1, 3, 1}, {2, 3, 1}, {4, 5, 1}}))
	x := []float64{1, 1, 7, 0, 9, 9, 5}
	w := []float64{1, 1, 1, 0, 0, 0, 1}
	z := make([]float64, 7)
	for smooth, want := range map[bool][]float64{false: {1.25, 1.25, 6.5, 1.25, 0, 0, 5},
		true: {1.25, 1.25, 6.5, 3, 0, 0, 5}} {
		if err := (&Workspace{SmoothGaps: smooth}).Prox(star, z, x, w, 0.5, nil); err != nil ||
			!floats.EqualApprox(z, want, 1e-12) {
			t.Errorf("got %v, %v; want %v", z, err, want)
		}
	}
}

func TestABoundThatNoUnitVectorMeetsGivesAShorterOne(t *testing.T) {
	u := make([]float64, 3)
	_, err := new(Workspace).Bounded(L1(), u, []float64{1, -3, 2}, []float64{1, 1, 1}, 0.5, nil)
	if err != nil || !floats.EqualApprox(u, []float64{0, -0.5, 0}, 1e-9) {
		t.Errorf("got %v, %v", u, err)
	}
}

// counted counts a penalty's proximal maps.
type counted struct {
	Penalty
	calls *int
}

func (c counted) prox(ws *Workspace, z, x, w []float64, lambda float64, warm *Warm) error {
	*c.calls++
	return c.Penalty.prox(ws, z, x, w, lambda, warm)
}

func TestATinyBoundEndsAtTheFlatSolution(t *testing.T) {
	for seed := range uint64(12) {
		x, w := noisyWave(rand.New(rand.NewPCG(seed, 1)), 35)
		floats.AddConst(4, x)
		p := counted{Nonnegative(denseMatrix(35, differenceRows(35, int(seed%3), false))), new(int)}
		top := must(new(Workspace).LambdaMax(p, x, w))
		want := mustProx(t, p, x, w, 2*top)
		floats.Scale(1/floats.Norm(want, 2), want)
		for _, bound := range []float64{1e-300, 1e-17, 1e-9} {
			var warm Warm
			for range 2 {
				u := make([]float64, 35)
				*p.calls = 0
				lambda, err := new(Workspace).Bounded(p, u, x, w, bound, &warm)
				if err != nil || math.Abs(lambda/top-1) > 0.01 || !floats.EqualApprox(u, want, 1e-5) || *p.calls > 90 {
					t.Errorf("seed %d, bound %g: λ is %g of λ_max and ‖u‖ is %g after %d calls: %v", seed, bound, lambda/top,
						floats.Norm(u, 2), *p.calls, err)
				}
			}
		}
	}
}

// BenchmarkGraphLattice is a cold call on a noisy disc and slope, 200×200.
func BenchmarkGraphLattice(b *testing.B) {
	const side = 200
	x, w := noisyWave(rand.New(rand.NewPCG(1, 2)), side*side)
	for i := range x {
		row := float64(i/side) / side
		column := float64(i%side) / side
		x[i] += 2*column - 10*math.Cos(12*math.Pi*float64(i)/side/side)
		if math.Hypot(row-0.4, column-0.5) < 0.25 {
			x[i] += 2
		}
	}
	p := must(Graph(len(x), lattice(side, side)))
	z := make([]float64, len(x))
	for _, lambda := range []float64{0.1, 0.5, 2, 10, 40, 1000} {
		b.Run(fmt.Sprint("λ=", lambda), func(b *testing.B) {
			var ws Workspace
			for b.Loop() {
				if err := ws.Prox(p, z, x, w, lambda, nil); err != nil {
					b.Fatal(err)
				}
			}
		})
	}
}

func TestTrendsOnEvenPositionsAgreeWithTheGeneralSpline(t *testing.T) {
	var ws Workspace // shared, so that sums kept from an earlier problem would show
	for trial := range uint64(300) {
		rng := rand.New(rand.NewPCG(trial, 12))
		n, degree := 5+rng.IntN(150), 2+int(trial%2)
		x, w := noisyWave(rng, n)
		for i := 1; i < n-1 && trial%3 == 0; i++ {
			w[i] *= float64(rng.IntN(2))
		}
		lambda := math.Pow(10, 7*rng.Float64()-2)
		got := make([]float64, n)
		if err := ws.Prox(Trend(degree), got, x, w, lambda, nil); err != nil {
			t.Fatalf("trial %d: %v", trial, err)
		}
		want := mustProx(t, must(TrendAt(degree, floats.Span(make([]float64, n), 0, 1))), x, w, lambda)
		floats.Mul(got, w) // the values in gaps need not be unique
		floats.Mul(want, w)
		if apart := floats.Distance(got, want, math.Inf(1)); !(apart < 1e-7) {
			t.Errorf("trial %d: trend%d of %d entries at λ = %g is %g from the general one, want 0",
				trial, degree, n, lambda, apart)
		}
	}
}
