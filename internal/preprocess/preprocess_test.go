package preprocess

import (
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/ptd/ptd/solver/tensor"
)

func TestCentersAndScalesEachGroup(t *testing.T) {
	nan := math.NaN()
	y, _ := tensor.New([]int{3, 4}, []float64{1, 0.1, nan, 1e200, 5, 0.1, nan, 3e200, nan, 0.1, nan, nan})
	arrays, err := Apply(y, "none", []int{1}, []int{1})
	if want := []float64{-1, 0, nan, -1, 1, 0, nan, 1, nan, 0, nan, nan}; err != nil ||
		!slices.EqualFunc(y.Values, want, near) {
		t.Errorf("got %v, %v; want %v", y.Values, err, want)
	}
	if !slices.Equal(arrays["center"].Shape, []int{1, 4}) || !slices.EqualFunc(arrays["center"].Values,
		[]float64{3, 0.1, 0, 2e200}, near) ||
		!slices.EqualFunc(arrays["scale"].Values, []float64{2, 2, 1, 1e200}, near) {
		t.Errorf("got %v, want the means, and the RMS or for a constant group the median of the others", arrays)
	}
}

func near(a, b float64) bool {
	return math.Abs(a-b) <= 1e-14*math.Abs(b) || (math.IsNaN(a) && math.IsNaN(b))
}

func TestRestoreInvertsApply(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	for _, transform := range Transforms() {
		for range 10 {
			y, _ := tensor.New([]int{3, 1, 4, 2}, nil)
			for cell := range y.Values {
				y.Values[cell] = 100 * rng.Float64()
			}
			want := slices.Clone(y.Values)
			arrays, err := Apply(y, transform, rng.Perm(4)[:rng.IntN(4)], rng.Perm(4)[:rng.IntN(4)])
			if err != nil {
				t.Fatal(err)
			}
			scaling, err := Stored(y.Shape(), transform, arrays)
			for cell := 0; err == nil && cell < len(y.Values); cell++ {
				y.Values[cell] = scaling.Restore(cell, y.Values[cell])
			}
			if err != nil || !floats.EqualApprox(y.Values, want, 1e-12) {
				t.Errorf("%s: got %v, %v; want the values as they were", transform, y.Values, err)
			}
		}
	}
}

func TestValuesOutsideATransformsDomain(t *testing.T) {
	for _, transform := range []string{"log1p", "sqrt"} {
		y, _ := tensor.New([]int{1, 2}, []float64{0, -1})
		if _, err := Apply(y, transform, nil, nil); err == nil || !strings.Contains(err.Error(), "cell (1, 2) is -1") {
			t.Errorf("%s: got %v, want an error that names the cell", transform, err)
		}
	}
}
