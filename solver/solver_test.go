package solver

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/ptd/ptd/internal/kernel"
	"github.com/ptd/ptd/solver/penalty"
	"github.com/ptd/ptd/solver/tensor"
)

func smallGrid() (grid []Candidate) {
	const rank = 2
	for _, first := range []float64{0, 1} {
		for _, second := range []float64{0, 2, 20} {
			for _, third := range []float64{0.5, 5} {
				grid = append(grid, Uniform(rank, Term{Penalty: penalty.L1(), Lambda: first},
					Term{Penalty: penalty.Trend(2), Lambda: second}, Term{Penalty: penalty.Fused(), Lambda: third}))
			}
		}
	}
	return grid
}

func distance(a, b *Model) float64 {
	change, _ := new(changeMeter).measure(a, b)
	return change
}

func requireCanonical(t *testing.T, model *Model) {
	t.Helper()
	if err := model.Validate(); err != nil {
		t.Fatal(err)
	}
	for r, weight := range model.Weights {
		if weight < 0 || (r > 0 && weight > model.Weights[r-1]) {
			t.Errorf("weights %v do not fall to 0 or more", model.Weights)
		}
		for m, factors := range model.Factors {
			if u := factors[r]; math.Abs(floats.Norm(u, 2)-1) > 1e-12 ||
				(m > 0 && floats.Max(u) < floats.Norm(u, math.Inf(1))) {
				t.Errorf("factor %d of mode %d is not canonical: %v", r, m, u)
			}
		}
	}
}

func TestABatchEqualsItsFitsAloneOnEveryPath(t *testing.T) {
	data := must(NewData(noisyLowRank(rand.New(rand.NewPCG(1, 1)), []int{6, 50, 21}, 2, 0.2), nil))
	start := must(Start(t.Context(), data, 2, nil)).Model
	grid := smallGrid()
	together := must(FitBatch(t.Context(), data, start, grid, nil))
	for _, path := range kernel.Paths() {
		data.path = path
		for i, candidate := range grid {
			alone := must(FitBatch(t.Context(), data, start, []Candidate{candidate}, nil))[0]
			requireCanonical(t, alone.Model)
			if d := distance(alone.Model, together[i].Model); !(d < 1e-9) || alone.Sweeps != together[i].Sweeps {
				t.Errorf("%s: candidate %d differs by %g", path.Name, i, d)
			}
		}
	}
}

func TestAFitThatEndsBeforeItsLastModeHasConverged(t *testing.T) {
	terms := []Term{{Penalty: penalty.L1(), Lambda: 0.5}, {Penalty: penalty.Trend(1), Lambda: 3},
		{Penalty: penalty.Fused(), Lambda: 1}}
	early := 0
	for seed := range uint64(20) {
		data := must(NewData(noisyLowRank(rand.New(rand.NewPCG(seed, 5)), []int{6, 50, 21}, 1, 0.2), nil))
		fit := func(from *Model, settings *Settings) Result {
			return must(FitBatch(t.Context(), data, from, []Candidate{{terms}}, settings))[0]
		}
		start := must(Start(t.Context(), data, 1, nil)).Model
		got := fit(start, nil)
		exact := fit(start, &Settings{Tolerance: 1e-12})
		if d := distance(got.Model, exact.Model); !got.Converged || !(d < DefaultTolerance) {
			t.Errorf("seed %d: the fit ended %g from its limit", seed, d)
		}
		if before := fit(start, &Settings{MaxSweeps: got.Sweeps - 1}); slices.Equal(before.Model.Factors[2][0],
			got.Model.Factors[2][0]) {
			early++
		}
	}
	if early == 0 {
		t.Error("no fit saved its last update")
	}
}

func TestHeldOutValuesNeverReachTheFit(t *testing.T) {
	y := noisyLowRank(rand.New(rand.NewPCG(2, 1)), []int{6, 50, 21}, 2, 0.1)
	folds := must(tensor.RandomFolds(5, 0.1, 7))
	fitFold := func(fold int) []Result {
		data := must(NewData(y, tensor.Training(folds, fold)))
		return must(FitBatch(t.Context(), data, must(Start(t.Context(), data, 2, nil)).Model, smallGrid(), nil))
	}
	own, other := fitFold(3), fitFold(4)
	held := make([]bool, len(y.Values))
	tensor.HeldOut(folds, 3)(0, held)
	for cell := range held {
		if held[cell] {
			y.Values[cell] *= -1e12
		}
	}
	if !reflect.DeepEqual(own, fitFold(3)) {
		t.Error("the fold's fits changed with its held-out values")
	}
	if reflect.DeepEqual(other, fitFold(4)) {
		t.Error("another fold, which trains on those cells, did not change")
	}
}

func TestAllOnes(t *testing.T) {
	ones := must(tensor.New([]int{2, 3, 4}, slices.Repeat([]float64{1}, 24)))
	for _, rank := range []int{1, 2, 7} {
		for _, term := range []Term{{}, {Penalty: penalty.Fused(), Lambda: 1}, {Penalty: penalty.Trend(3), Lambda: 1}} {
			result := must(Fit(t.Context(), ones, Uniform(rank, term, term, term), nil))
			requireCanonical(t, result.Model)
			want := make([]float64, rank)
			want[0] = math.Sqrt(24)
			if !floats.EqualApprox(result.Model.Weights, want, 1e-12) || !result.Converged {
				t.Errorf("rank %d, %v: weights %v", rank, term, result.Model.Weights)
			}
		}
	}
}

func TestAwkwardTensors(t *testing.T) {
	smooth := Term{Penalty: penalty.Trend(1), Lambda: 0.5}
	for _, c := range []struct {
		name  string
		shape []int
		rank  int
	}{
		{"a first mode of size 1", []int{1, 20, 9}, 2},
		{"a middle mode of size 1", []int{20, 1, 9}, 2},
		{"rank above a mode's size", []int{2, 20, 9}, 4},
		{"rank above every size", []int{2, 3}, 5},
		{"one cell", []int{1, 1}, 2},
	} {
		t.Run(c.name, func(t *testing.T) {
			y := noisyLowRank(rand.New(rand.NewPCG(4, 1)), c.shape, 2, 0)
			result := must(Fit(t.Context(), y, Uniform(c.rank, slices.Repeat([]Term{smooth}, len(c.shape))...), nil))
			requireCanonical(t, result.Model)
			if left := floats.Distance(must(result.Model.Tensor()).Values, y.Values, 2) / floats.Norm(y.Values,
				2); !(left < 0.5) {
				t.Errorf("%g of the norm is unexplained", left)
			}
		})
	}
}

func TestEmptyAndZeroSlices(t *testing.T) {
	shape := []int{5, 30, 8}
	y := noisyLowRank(rand.New(rand.NewPCG(5, 1)), shape, 1, 0.1)
	for cell := range y.Values {
		switch index := unravel(cell, shape); {
		case index[0] == 1, index[1] == 10, index[1] >= 28:
			y.Values[cell] = math.NaN()
		case index[2] == 3:
			y.Values[cell] = 0
		}
	}
	for _, p := range []penalty.Penalty{penalty.Fused(), penalty.Trend(1)} {
		model := must(Fit(t.Context(), y, Uniform(1, Term{}, Term{Penalty: p, Lambda: 1}, Term{}), nil)).Model
		requireCanonical(t, model)
		u := model.Factors[0][0]
		v := model.Factors[1][0]
		w := model.Factors[2][0]
		if u[1] != 0 || w[3] != 0 {
			t.Errorf("%s: the empty slice is %g and the zero slice %g", p, u[1], w[3])
		}
		if math.Abs(v[10]-(v[9]+v[11])/2) > 1e-12 || v[10] == 0 || v[28] != v[27] || v[29] != v[27] {
			t.Errorf("%s: empty slices were not bridged and held: %v", p, v)
		}
	}
}

func TestAllZerosAndAnOverwhelmingPenaltyGiveNoComponent(t *testing.T) {
	noisy := noisyLowRank(rand.New(rand.NewPCG(6, 1)), []int{4, 9, 5}, 1, 0)
	for _, y := range []*tensor.Dense{must(tensor.New([]int{4, 9, 5}, nil)), noisy} {
		// The later, unpenalized modes must not bring the component back.
		result := must(Fit(t.Context(), y, Uniform(2, Term{Penalty: penalty.L1(), Lambda: 1e6}, Term{}, Term{}), nil))
		requireCanonical(t, result.Model)
		if result.Model.Weights[0] != 0 || !result.Converged {
			t.Errorf("weights %v, converged %t", result.Model.Weights, result.Converged)
		}
	}
}

func TestScaleDoesNotMatter(t *testing.T) {
	fitScaled := func(scale float64) *Model {
		y := noisyLowRank(rand.New(rand.NewPCG(7, 1)), []int{6, 30, 11}, 2, 0.1)
		floats.Scale(scale, y.Values)
		candidate := smallGrid()[9]
		for _, terms := range candidate {
			for m := range terms {
				terms[m].Lambda *= scale
			}
		}
		model := must(Fit(t.Context(), y, candidate, nil)).Model
		floats.Scale(1/scale, model.Weights)
		return model
	}
	for _, scale := range []float64{1e-118, 1e-100, 1e100, 1e118} {
		if d := distance(fitScaled(1), fitScaled(scale)); !(d < 1e-8) {
			t.Errorf("scaling by %g changed the fit by %g", scale, d)
		}
	}
}

func TestRefusals(t *testing.T) {
	of := func(values ...float64) *tensor.Dense { return must(tensor.New([]int{1, len(values)}, values)) }
	plain := Uniform(1, Term{}, Term{})
	for want, err := range map[string]error{
		"(1, 2) is infinite":      second(Fit(t.Context(), of(1, math.Inf(1)), plain, nil)),
		"nothing is observed":     second(Fit(t.Context(), of(math.NaN()), plain, nil)),
		"change the data's units": second(Fit(t.Context(), of(1e200), plain, nil)),
		"at least 1":              second(Fit(t.Context(), of(1), nil, nil)),
		"1 terms for 2 modes":     second(Fit(t.Context(), of(1), Uniform(1, Term{}), nil)),
		"not negative":            second(Fit(t.Context(), of(1), Uniform(1, Term{}, Term{Lambda: -1}), nil)),
		"must not be negative":    second(Fit(t.Context(), of(1), plain, &Settings{MaxSweeps: -1})),
		"needs a component":       second(FitBatch(t.Context(), must(NewData(of(1), nil)), nil, nil, nil)),
	} {
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want an error about %q", err, want)
		}
	}
	cancelled, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := Fit(cancelled, of(1, 2), plain, nil); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v from a cancelled fit", err)
	}
}

func second[T any](_ T, err error) error { return err }
