package solver

import (
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/ptd/ptd/solver/penalty"
)

func TestNonnegativeOrthogonalFactorsFindATruthThatIsBoth(t *testing.T) {
	signed := Term{Penalty: penalty.Nonnegative(penalty.None())}
	apart := Term{Penalty: signed.Penalty, Orthogonal: true}
	for seed := range uint64(12) {
		rng := rand.New(rand.NewPCG(seed, 21))
		truth := newModel([]int{12, 20, 15}, 3)
		for r := range truth.Weights {
			truth.Weights[r] = 1
			for m, factors := range truth.Factors {
				for i := range factors[r] {
					if m > 0 || i/4 == r {
						factors[r][i] = 0.1 + rng.Float64()
					}
				}
			}
		}
		y := must(truth.Tensor())
		for cell := range y.Values {
			y.Values[cell] += 0.02 * rng.NormFloat64()
		}
		result := must(Fit(t.Context(), y, Uniform(3, apart, signed, signed), &Settings{Iteration: Iteration(seed % 2)}))
		if d := distance(result.Model, truth); !(d < 0.02) || !result.Converged {
			t.Errorf("seed %d: the fit is %g from the truth, converged %t; want under 0.02, and converged",
				seed, d, result.Converged)
		}
	}
}

// randomConstrained draws every kind of penalty, bound, sign and orthogonality, on a tiny tensor with many gaps.
func randomConstrained(rng *rand.Rand) (shape []int, candidate Candidate) {
	var terms []Term
	for range 2 + rng.IntN(2) {
		size := 4 + rng.IntN(8)
		penalties := everyPenalty(size)
		term := Term{Penalty: penalties[rng.IntN(len(penalties))], Orthogonal: rng.IntN(2) == 0}
		if rng.IntN(3) == 0 {
			term.Penalty = penalty.Nonnegative(term.Penalty)
		}
		switch rng.IntN(3) {
		case 0:
			term.Bound = math.Pow(10, 2*rng.Float64()-1)
		case 1:
			term.Lambda = math.Pow(10, 3*rng.Float64()-2)
		}
		shape = append(shape, size)
		terms = append(terms, term)
	}
	return shape, Uniform(1+rng.IntN(4), terms...)
}

// brokenConstraint checks a model from the definitions, and names the first constraint that it breaks.
func brokenConstraint(model *Model, terms []Term, data *Data) string {
	for m, term := range terms {
		observed := slices.Repeat([]float64{1}, data.shape[m])
		for _, i := range data.emptySlices()[m] {
			observed[i] = 0
		}
		for r, u := range model.Factors[m] {
			if term.nonnegative() && slices.Min(u) < 0 {
				return "sign"
			}
			if model.Weights[r] == 0 {
				continue
			}
			roughness := (&penalty.Workspace{SmoothGaps: true}).Roughness(term.Penalty, u, observed)
			if term.Bound > 0 && roughness > term.Bound*(1+2e-6) {
				return "bound"
			}
			for _, v := range model.Factors[m][:r] {
				if term.Orthogonal && math.Abs(floats.Dot(u, v)) > 1e-6 {
					return "orthogonality"
				}
			}
		}
	}
	return ""
}

func TestAResultMeetsItsConstraintsOrSaysThatItDoesNot(t *testing.T) {
	unmet := 0
	trials := []uint64{326, 1128} // in these, a component has no data in a slice at the end of a trend
	for trial := range uint64(150) {
		trials = append(trials, trial)
	}
	for _, trial := range trials {
		rng := rand.New(rand.NewPCG(trial, 22))
		shape, candidate := randomConstrained(rng)
		y := noisyLowRank(rng, shape, 2, 0.6*rng.Float64())
		settings := &Settings{Iteration: Iteration(trial % 2), MaxSweeps: 12}
		result, err := Fit(t.Context(), y, candidate, settings)
		if err != nil {
			t.Errorf("trial %d: got %v, want a result", trial, err)
			continue
		}
		broken := brokenConstraint(result.Model, candidate[0], must(NewData(y, nil)))
		if broken != "" {
			unmet++
		}
		admitted := !result.Converged && strings.Contains(result.Unmet, "bound")
		if broken != "" && (broken != "bound" || !admitted) {
			t.Errorf("trial %d: the result breaks its %s, with Converged %t and Unmet %q; want only a bound broken, and said",
				trial, broken, result.Converged, result.Unmet)
		}
	}
	if unmet == 0 {
		t.Error("no bound was out of reach, want some")
	}
}

func TestFactorsThatAreNotOrthogonalAreReported(t *testing.T) {
	model := randomModel([]int{5, 6}, 2, rand.New(rand.NewPCG(1, 1)))
	model.Weights = []float64{2, 1}
	factors := newTable[FactorState](2, 2)
	factors[1][1].Term.Orthogonal = true
	const want = "components 1 and 2 are not orthogonal in mode 2"
	if got := unmetConstraint(model, factors, []int{0, 1}); !strings.HasPrefix(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}
