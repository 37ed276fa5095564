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

func TestAProbeEqualsANaiveUpdateScoredCellByCell(t *testing.T) {
	y := noisyLowRank(rand.New(rand.NewPCG(1, 5)), []int{6, 30, 11}, 2, 0.1)
	folds := must(tensor.RandomFolds(1, 0.2, 1))
	training := must(NewData(y, tensor.Training(folds, 1)))
	heldOut := must(NewData(y, tensor.HeldOut(folds, 1)))
	seen := &tensor.Dense{Modes: y.Modes, Values: slices.Clone(y.Values)}
	for cell := range heldOut.layout.All() {
		seen.Values[cell] = math.NaN()
	}
	model := must(Start(t.Context(), training, 2, nil)).Model
	options := []Term{{Penalty: penalty.L1(), Lambda: 1}, {Penalty: penalty.Fused(), Lambda: 2},
		{Penalty: penalty.Trend(2), Lambda: 9}}
	changes := must(Probe(t.Context(), training, heldOut, model,
		slices.Repeat([][][]Term{{options, options, options}}, 2)))
	for r := range 2 {
		for m := range 3 {
			for o, term := range options {
				moved := model.clone()
				moved.Factors[m][r], moved.Weights[r] = naiveUpdate(seen, model, m, r, term)
				want := (heldOut.sumSquaredResiduals(moved) - heldOut.sumSquaredResiduals(model)) / float64(heldOut.Count())
				if !(math.Abs(changes[r][m][o]-want) < 1e-10) {
					t.Errorf("component %d, mode %d, %s: the error changes by %g, want %g", r, m, term.Penalty,
						changes[r][m][o], want)
				}
			}
		}
	}
}

func TestZeroFillEqualsAFitOfZeros(t *testing.T) {
	y := noisyLowRank(rand.New(rand.NewPCG(2, 5)), []int{6, 50, 21}, 2, 0.3)
	zeros := &tensor.Dense{Modes: y.Modes, Values: slices.Clone(y.Values)}
	for cell, v := range y.Values {
		if math.IsNaN(v) {
			zeros.Values[cell] = 0
		}
	}
	data := must(NewData(y, nil)).ZeroFilled()
	candidate := smallGrid()[9]
	got := must(FitBatch(t.Context(), data, must(Start(t.Context(), data, 2, nil)).Model, []Candidate{candidate},
		nil))[0].Model
	if d := distance(got, must(Fit(t.Context(), zeros, candidate, nil)).Model); !(d < 1e-10) {
		t.Errorf("the fits differ by %g", d)
	}
}

func TestABoundGivesTheFitOfTheLambdaThatMeetsIt(t *testing.T) {
	y := noisyLowRank(rand.New(rand.NewPCG(3, 5)), []int{6, 50, 21}, 1, 0.1)
	tight := &Settings{Tolerance: 1e-10}
	want := must(Fit(t.Context(), y, Uniform(1, Term{Penalty: penalty.L1(), Lambda: 5},
		Term{Penalty: penalty.Trend(1), Lambda: 30}, Term{}), tight)).Model
	got := must(Fit(t.Context(), y, Uniform(1,
		Term{Penalty: penalty.L1(), Bound: penalty.L1().Norm(want.Factors[0][0])}, Term{Penalty: penalty.Trend(1),
			Bound: penalty.Trend(1).Norm(want.Factors[1][0])}, Term{}), tight))
	if lambdas := []float64{got.Terms[0][0].Lambda, got.Terms[0][1].Lambda}; !(distance(got.Model, want) < 1e-7) ||
		!floats.EqualApprox(lambdas, []float64{5, 30}, 1e-5) {
		t.Errorf("the fits differ by %g, at λ = %v", distance(got.Model, want), lambdas)
	}
}

func TestNonnegativeFactorsAreRecoveredWhicheverModesAreConstrained(t *testing.T) {
	rng := rand.New(rand.NewPCG(4, 5))
	truth := randomModel([]int{7, 25, 12}, 3, rng)
	truth.Weights = []float64{300, 200, 100}
	for _, factors := range truth.Factors {
		for _, u := range factors {
			clipNegatives(u)
		}
	}
	y := must(truth.Tensor())
	for cell := range y.Values {
		y.Values[cell] += 0.1 * rng.NormFloat64()
	}
	signed := Term{Penalty: penalty.Nonnegative(penalty.Trend(1)), Lambda: 0.01}
	for constrained := 1; constrained < 8; constrained++ {
		terms := make([]Term, 3)
		for m := range terms {
			if constrained>>m&1 == 1 {
				terms[m] = signed
			}
		}
		model := must(Fit(t.Context(), y, Uniform(3, terms...), nil)).Model
		for m, factors := range model.Factors {
			if least := slices.Min(slices.Concat(factors...)); terms[m] == signed && least != 0 ||
				distance(model, truth) > 0.01 {
				t.Errorf("modes %03b: mode %d has the least entry %g, and the fit is %g off", constrained, m, least,
					distance(model, truth))
			}
		}
	}
}

// With a tiny weight in place of none, a held-out entry would be predicted by itself, and the least λ would win.
func TestAMenuSmoothsNoiseAndKeepsSpikes(t *testing.T) {
	rng := rand.New(rand.NewPCG(5, 5))
	menu := &Menu{Sigma: 1}
	for _, p := range []penalty.Penalty{penalty.L1(), penalty.Fused()} {
		for _, lambda := range []float64{1e-9, 0.3, 1.5, 8, 1e4} {
			menu.Terms = append(menu.Terms, Term{Penalty: p, Lambda: lambda})
		}
	}
	for want, signal := range map[Term]func(int) int{
		menu.Terms[8]: func(i int) int { return 5 + i/200*3 },
		menu.Terms[2]: func(i int) int { return max(0, 9-i%20*9) },
	} {
		target := Target{X: make([]float64, 400), W: slices.Repeat([]float64{1}, 400)}
		for i := range target.X {
			target.X[i] = float64(signal(i)) + rng.NormFloat64()
		}
		if got := must(menu.Choose(new(penalty.Workspace), target, 1)); got != want {
			t.Errorf("chose %v, want %v", got, want)
		}
	}
}
