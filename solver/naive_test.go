package solver

import (
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/ptd/ptd/solver/penalty"
	"github.com/ptd/ptd/solver/tensor"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func unravel(cell int, shape []int) []int {
	index := make([]int, len(shape))
	for m := len(shape) - 1; m >= 0; m-- {
		index[m] = cell % shape[m]
		cell /= shape[m]
	}
	return index
}

// noisyLowRank returns a tensor with smooth factors, unit noise and a share of gaps.
func noisyLowRank(rng *rand.Rand, shape []int, rank int, gaps float64) *tensor.Dense {
	model := newModel(shape, rank)
	for r := range rank {
		model.Weights[r] = 8 / float64(r+1)
		for _, factors := range model.Factors {
			phase := 6 * rng.Float64()
			for i := range factors[r] {
				factors[r][i] = math.Cos(phase + 5*float64((r+1)*i)/float64(len(factors[r])))
			}
		}
	}
	t := must(model.Tensor())
	for cell := range t.Values {
		t.Values[cell] += rng.NormFloat64()
		if rng.Float64() < gaps {
			t.Values[cell] = math.NaN()
		}
	}
	return t
}

// naiveUpdate is one factor's update, straight from its definition, cell by cell.
func naiveUpdate(t *tensor.Dense, model *Model, mode, r int, term Term) (u []float64, d float64) {
	size := t.Modes[mode].Size
	x := make([]float64, size)
	w := make([]float64, size)
	observed := 0.0
	for cell, y := range t.Values {
		if math.IsNaN(y) {
			continue
		}
		index := unravel(cell, t.Shape())
		p := 1.0
		for m, i := range index {
			if m != mode {
				p *= model.Factors[m][r][i]
			}
		}
		i := index[mode]
		x[i] += p * (y - model.At(index...) + model.Weights[r]*model.Factors[mode][r][i]*p)
		w[i] += p * p
		observed++
	}
	for i := range x {
		if w[i] > 0 {
			x[i] /= w[i]
		}
		w[i] *= float64(len(t.Values)) / observed
	}
	u = must(penalty.Prox(term.penalty(), x, w, term.Lambda))
	floats.Scale(1/floats.Norm(u, 2), u)
	wu := floats.MulTo(make([]float64, size), w, u)
	return u, floats.Dot(wu, x) / floats.Dot(wu, u)
}

func TestFitIsAFixedPointOfTheNaiveUpdate(t *testing.T) {
	penalties := []penalty.Penalty{penalty.None(), penalty.L1(), penalty.Fused(), penalty.Trend(1), penalty.Trend(2),
		penalty.Trend(3)}
	shapes := [][]int{{23, 31}, {7, 19, 11}, {130, 5, 6}, {5, 6, 7, 8}, {4, 5, 6, 4, 5}}
	for trial := range 30 {
		rng := rand.New(rand.NewPCG(uint64(trial), 1))
		shape := shapes[trial%len(shapes)]
		rank := 1 + trial%3
		if len(shape) == 2 {
			rank = 1 // a matrix's components can rotate, so they have no isolated fixed point
		}
		y := noisyLowRank(rng, shape, rank, []float64{0, 0.25}[trial%2])
		candidate := Uniform(rank, make([]Term, len(shape))...)
		for _, terms := range candidate {
			for m := range terms {
				terms[m] = Term{Penalty: penalties[rng.IntN(len(penalties))], Lambda: 0.5 * rng.Float64()}
			}
		}
		result := must(Fit(t.Context(), y, candidate, &Settings{Tolerance: 1e-11, MaxSweeps: 50000}))
		if !result.Converged {
			t.Errorf("trial %d did not converge", trial)
			continue
		}
		for r, from := range result.Order {
			for m := range shape {
				u, d := naiveUpdate(y, result.Model, m, r, candidate[from][m])
				if !floats.EqualApprox(u, result.Model.Factors[m][r], 1e-7) || !(math.Abs(d-result.Model.Weights[r]) < 1e-6) {
					t.Errorf("trial %d: the naive update moves component %d in mode %d", trial, r, m)
				}
			}
		}
	}
}

func TestMeanSquaredErrorsEqualNaiveSums(t *testing.T) {
	rng := rand.New(rand.NewPCG(2, 2))
	shape := []int{9, 40, 13}
	folds := must(tensor.RandomFolds(3, 0.1, 1))
	truth := randomModel(shape, 2, rng)
	truth.Weights = []float64{1e9, 1e8} // far above the noise, where the fast formula cancels
	other := randomModel(shape, 2, rng)
	other.Weights = []float64{3e8, 1}
	y := must(truth.Tensor())
	floats.Add(y.Values, noisyLowRank(rng, shape, 1, 0.2).Values)
	held := make([]bool, len(y.Values))
	tensor.HeldOut(folds, 2)(0, held)
	got := must(must(NewData(y, tensor.HeldOut(folds, 2))).MeanSquaredErrors(truth, other))
	for i, model := range []*Model{truth, other} {
		sum, count := 0.0, 0.0
		for cell, v := range y.Values {
			if held[cell] && !math.IsNaN(v) {
				residual := v - model.At(unravel(cell, shape)...)
				sum += residual * residual
				count++
			}
		}
		if !(math.Abs(got[i]/(sum/count)-1) < 1e-10) {
			t.Errorf("model %d: error %g, want %g", i, got[i], sum/count)
		}
	}
}

func TestRelativeChangeEqualsTheTensorsDistance(t *testing.T) {
	rng := rand.New(rand.NewPCG(3, 3))
	shape := []int{4, 5, 6}
	for _, size := range []float64{1, 1e-4, 1e-11} {
		a := randomModel(shape, 3, rng)
		step := randomModel(shape, 3, rng)
		a.Weights = []float64{3, 2, 1}
		b := a.clone()
		for r := range b.Weights {
			b.Weights[r] += size * rng.Float64()
			for m := range shape {
				floats.AddScaled(b.Factors[m][r], size, step.Factors[m][r])
			}
		}
		before := must(a.Tensor()).Values
		after := must(b.Tensor()).Values
		want := floats.Distance(before, after, 2) / floats.Norm(after, 2)
		if got := distance(a, b); !(math.Abs(got/want-1) < 1e-4) {
			t.Errorf("change %g, want %g", got, want)
		}
	}
}
