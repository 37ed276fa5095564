package model

import (
	"math"
	"math/rand/v2"
	"reflect"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/ptd/ptd/internal/array"
	"github.com/ptd/ptd/solver"
	"github.com/ptd/ptd/solver/tensor"
)

func TestOnlyLongEmptyFibresCount(t *testing.T) {
	for name, test := range map[string]struct {
		isGap func(i, j, k int) bool
		want  bool
	}{
		"no gaps":                 {func(int, int, int) bool { return false }, false},
		"scattered gaps":          {func(i, j, k int) bool { return (i+j+k)%3 == 0 }, false},
		"a few variables at once": {func(i, j, _ int) bool { return i == j }, false},
		"a whole series":          {func(i, _, k int) bool { return i == 2 && k == 1 }, true},
	} {
		data := &tensor.Dense{Modes: tensor.Unlabelled([]int{5, 20, 4}), Values: make([]float64, 400)}
		for cell := range data.Values {
			if test.isGap(cell/80, cell/4%20, cell%4) {
				data.Values[cell] = math.NaN()
			}
		}
		if got := HasEmptyFibres(data); got != test.want {
			t.Errorf("%s: got %t, want %t", name, got, test.want)
		}
	}
}

func TestAgreementPairsComponentsWhateverTheirOrderAndSign(t *testing.T) {
	stateOf := func(factors ...[][]float64) State {
		state, err := ArraysOf(&solver.Model{Weights: []float64{2, 1}, Factors: factors}, []int{2, 2}).State()
		if err != nil {
			t.Fatalf("want the model stored, got: %v", err)
		}
		return state
	}
	first := stateOf([][]float64{{1, 0}, {0, 1}}, [][]float64{{1, 0}, {0, 1}})
	second := stateOf([][]float64{{0, -1}, {0.8, 0.6}}, [][]float64{{0, 1}, {-1, 0}})
	got, err := Agreement(first, first, second, []int{2, 2})
	if want := [][]float64{{0.8, 1}, {1, 1}}; err != nil || !reflect.DeepEqual(got, want) {
		t.Errorf("got %v (%v), want %v", got, err, want)
	}
}

func TestMultiplyAgreesWithLoops(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	random := func(count int) []float64 {
		values := make([]float64, count)
		for i := range values {
			values[i] = rng.NormFloat64()
		}
		return values
	}
	a := array.Array{Shape: []int{3, 4, 5}, Values: random(60)}
	for mode, stride := range []int{20, 5, 1} {
		size := a.Shape[mode]
		matrix := General(2, size, random(2*size))
		want := make([]float64, 60/size*2)
		for cell, v := range a.Values {
			before, i, after := cell/stride/size, cell/stride%size, cell%stride
			for row := range 2 {
				want[(before*2+row)*stride+after] += matrix.Data[row*size+i] * v
			}
		}
		if got := Multiply(nil, a, mode, matrix).Values; !floats.EqualApprox(got, want, 1e-12) {
			t.Errorf("along mode %d got %v, want %v", mode+1, got, want)
		}
	}
}
