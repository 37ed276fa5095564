package solver

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/ptd/ptd/solver/penalty"
	"github.com/ptd/ptd/solver/tensor"
)

func relativeDistance(a, b *Model) float64 {
	distance, _ := new(changeMeter).measure(a, b)
	return distance
}

func TestSparseTensorsFitAsDenseOnesDo(t *testing.T) {
	shape := []int{30, 40, 12}
	settings := &Settings{Tolerance: 1e-9, MaxSweeps: 5000}
	candidate := Uniform(2, Term{Penalty: penalty.Fused(), Lambda: 2}, Term{Penalty: penalty.Trend(1), Lambda: 5}, Term{})
	for _, c := range []struct {
		zeros bool
		by    []int
	}{{false, nil}, {true, nil}, {true, []int{1}}, {true, []int{0, 2}}} {
		sparse := noisyLowRank(rand.New(rand.NewPCG(1, 2)), shape, 2, 0.7).Sparse()
		sparse.Zeros = c.zeros
		folds := must(tensor.RandomFolds(2, 0.2, 1))
		if c.by != nil {
			folds = must(tensor.GroupedFolds(2, 0.2, 1, shape, c.by))
		}
		var models []*Model
		var errs []float64
		for _, y := range []tensor.Tensor{must(sparse.Dense()), sparse} {
			training := must(NewData(y, tensor.Training(folds, 1), c.by...))
			heldOut := must(NewData(y, tensor.HeldOut(folds, 1), c.by...))
			start := must(Start(t.Context(), training, 2, settings)).Model
			models = append(models, must(FitBatch(t.Context(), training, start, []Candidate{candidate}, settings))[0].Model)
			errs = append(errs, must(heldOut.MeanSquaredErrors(models[len(models)-1]))[0])
		}
		if distance := relativeDistance(models[0], models[1]); !(distance < 1e-6 && math.Abs(errs[0]/errs[1]-1) < 1e-6) {
			t.Errorf("%+v: the fits are %g apart, and score %v", c, distance, errs)
		}
	}
}

func TestAShortcutEndsWhereSweepsOfTheDataDo(t *testing.T) {
	settings := &Settings{Tolerance: 1e-9, MaxSweeps: 5000}
	for degree, p := range []penalty.Penalty{penalty.Fused(), penalty.Trend(1), penalty.Trend(2), penalty.Trend(3)} {
		for mode := range 3 {
			shape := []int{18, 21, 20}
			shape[mode] = 150
			terms := []Term{{Penalty: penalty.L1(), Lambda: 0.3}, {Penalty: penalty.Fused(), Lambda: 1}, {}}
			terms[mode] = Term{Penalty: p, Lambda: 1e12}
			data := must(NewData(noisyLowRank(rand.New(rand.NewPCG(uint64(degree), 3)), shape, 2,
				[]float64{0, 0.2, 0.7}[mode]), nil))
			if degree == 2 {
				data = data.ZeroFilled()
			}
			plain := *data
			taken := 0
			moments := data.shortcuts.moments[flatness{mode, degree}]
			plain.shortcuts = &shortcuts{}
			data.shortcuts.moments[flatness{mode, degree}] = func() *Data { taken++; return moments() }
			start := must(Start(t.Context(), data, 1, settings)).Model
			got := must(FitBatch(t.Context(), data, start, []Candidate{{terms}}, settings))[0]
			want := must(FitBatch(t.Context(), &plain, start, []Candidate{{terms}}, settings))[0]
			if distance := relativeDistance(got.Model, want.Model); taken != 1 || !got.Converged || !(distance < 1e-7) {
				t.Errorf("%s on mode %d: %d shortcuts, and the fits are %g apart", p, mode+1, taken, distance)
			}
		}
	}
}

func TestOrthogonalFactorsAreSoUnderEveryPenalty(t *testing.T) {
	const n = 40
	var ring []penalty.Edge
	var contrasts []penalty.Entry
	for i := range n - 2 {
		ring = append(ring, penalty.Edge{A: i, B: i + 2, Weight: 1})
		contrasts = append(contrasts, penalty.Entry{Row: i, Column: i, Value: 1},
			penalty.Entry{Row: i, Column: i + 1, Value: -0.9})
	}
	for i, p := range []penalty.Penalty{
		penalty.None(), penalty.L1(), penalty.Fused(), penalty.Trend(1), penalty.Trend(2), penalty.Trend(3),
		must(penalty.Graph(n, ring)), must(penalty.Matrix(n, contrasts)), must(penalty.Cyclic(1,
			n)), penalty.Nonnegative(penalty.L1()),
	} {
		y := noisyLowRank(rand.New(rand.NewPCG(uint64(i), 4)), []int{9, n, 11}, 3, 0.2*float64(i%2))
		for _, term := range []Term{{Lambda: 1}, {Lambda: 30}, {Lambda: 1e5}, {Bound: 0.5}} {
			term.Penalty = p
			term.Orthogonal = true
			factors := must(Fit(t.Context(), y, Uniform(3, Term{}, term, Term{}), &Settings{MaxSweeps: 20})).Model.Factors[1]
			for r, u := range factors {
				for s, v := range factors[:r] {
					if dot := floats.Dot(u, v); !(math.Abs(dot) < 1e-8 && math.Abs(floats.Norm(u, 2)-1) < 1e-12) {
						t.Errorf("%s, %+v: factors %d and %d have the product %g", p, term, r+1, s+1, dot)
					}
				}
			}
		}
	}
}

func TestSumsEqualNaiveLoops(t *testing.T) {
	rng := rand.New(rand.NewPCG(5, 6))
	shape := []int{4, 7, 5}
	y := noisyLowRank(rng, shape, 1, 0.3)
	products := make([]Product, 400)
	for n := range products {
		for _, factors := range randomModel(shape, 1, rng).Factors {
			products[n] = append(products[n], factors[0])
		}
	}
	k, g, err := must(NewData(y, nil)).Sums(t.Context(), 1, products[:3], products)
	for n, p := range products {
		wantK := make([]float64, 7)
		wantG := make([]float64, 7)
		for cell, v := range y.Values {
			if i := unravel(cell, shape); !math.IsNaN(v) {
				wantK[i[1]] += v * p[0][i[0]] * p[2][i[2]]
				wantG[i[1]] += p[0][i[0]] * p[2][i[2]]
			}
		}
		if err != nil || !floats.EqualApprox(g[n], wantG, 1e-12) || n < 3 && !floats.EqualApprox(k[n], wantK, 1e-12) {
			t.Fatalf("product %d: %v", n, err)
		}
	}
	if _, _, err := must(NewData(y, nil)).Sums(t.Context(), 1, []Product{slices.Repeat(products[0][:1], 3)},
		nil); err == nil {
		t.Error("a product of the wrong shape was taken")
	}
}
