package residual

import (
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"testing"

	"github.com/ptd/ptd/internal/model"
	"github.com/ptd/ptd/internal/model/cp"
	"github.com/ptd/ptd/solver"
	"github.com/ptd/ptd/solver/tensor"
)

var sameUnits = Units{Restore: func(_ int, v float64) float64 { return v }, Least: math.Inf(-1)}

// simulated returns a random model of rank 3, and its tensor plus noise.
func simulated(t testing.TB, rng *rand.Rand, shape []int, noise func() float64) (*tensor.Dense, model.Arrays) {
	t.Helper()
	m := &solver.Model{Weights: []float64{3, 2, 1}, Factors: make([][][]float64, len(shape))}
	for mode, size := range shape {
		for range m.Weights {
			factor := make([]float64, size)
			for i := range factor {
				factor[i] = rng.NormFloat64()
			}
			m.Factors[mode] = append(m.Factors[mode], factor)
		}
	}
	data, err := m.Tensor()
	if err != nil {
		t.Fatal(err)
	}
	for cell := range data.Values {
		data.Values[cell] += noise()
	}
	return data, model.ArraysOf(m, shape)
}

func summaryOf(t testing.TB, data tensor.Tensor, arrays model.Arrays) *Summary {
	t.Helper()
	c, err := Compare(data, cp.Family{}, arrays)
	if err != nil {
		t.Fatal(err)
	}
	return c.Summarize(sameUnits)
}

func TestAListOfCellsGivesWhatItsDenseFormDoes(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	for _, shape := range [][]int{{30, 4, 5}, {4, 30, 5}, {1, 4, 30}, {2, 2}, {3, 9, 2, 4}, {40, 600, 20}} {
		data, arrays := simulated(t, rng, shape, func() float64 {
			if rng.Float64() < 0.2 {
				return math.NaN()
			}
			return rng.ExpFloat64()
		})
		dense, listed := summaryOf(t, data, arrays), summaryOf(t, data.Sparse(), arrays)
		if !reflect.DeepEqual(dense, listed) || !dense.Fits(shape) {
			t.Errorf("%v: got %+v from the list; want %+v, within the shape", shape, listed, dense)
		}
	}
}

func TestTheScaleIsTheNoisesDespiteWildCells(t *testing.T) {
	rng := rand.New(rand.NewPCG(3, 4))
	for _, shape := range [][]int{{10, 50, 10}, {64, 128, 64}} { // the second is sampled
		data, arrays := simulated(t, rng, shape, func() float64 {
			if rng.Float64() < 0.005 {
				return 1000
			}
			return 2 * rng.NormFloat64()
		})
		if scale := summaryOf(t, data, arrays).Scale; math.Abs(scale-2) > 0.1 {
			t.Errorf("%v: got the scale %g; want 2", shape, scale)
		}
	}
}

func TestAnExactFitHasNothingUnusual(t *testing.T) {
	data, arrays := simulated(t, rand.New(rand.NewPCG(5, 6)), []int{5, 20, 4}, func() float64 { return 0 })
	if s := summaryOf(t, data, arrays); s.Unusual != 0 || len(s.Runs) != 0 {
		t.Errorf("got %d unusual cells and the runs %v; want none", s.Unusual, s.Runs)
	}
}

func TestRunsKeepToOneSideAndEndAtGaps(t *testing.T) {
	gap := math.NaN()
	for _, test := range []struct {
		zs   []float64
		want [][2]int // the first step and the length
	}{
		{[]float64{0, 3, 3, 3, 0}, [][2]int{{1, 3}}},
		{[]float64{1.5, 3, 1.5, 3, 3, 1.5}, [][2]int{{1, 4}}},
		{[]float64{3, 3, 3, -3, -3, -3, -3}, [][2]int{{0, 3}, {3, 4}}},
		{[]float64{3, 3, gap, 3, 3}, nil},
		{[]float64{3, 3, 0.5, 3, 3}, nil},
		{[]float64{1.5, 90, 1.5, 1.5}, nil},
	} {
		f := &fibre{z: test.zs, steps: []int{0, 1, 2, 3, 4, 5, 6}}
		var got [][2]int
		findRuns(f, func(p place) { got = append(got, [2]int{p.from, p.length}) })
		if !slices.Equal(got, test.want) {
			t.Errorf("%v: got the runs %v; want %v", test.zs, got, test.want)
		}
	}
}

func BenchmarkSummary(b *testing.B) {
	rng := rand.New(rand.NewPCG(7, 8))
	data, arrays := simulated(b, rng, []int{10, 1000, 400}, rng.NormFloat64)
	for b.Loop() {
		summaryOf(b, data, arrays)
	}
}
