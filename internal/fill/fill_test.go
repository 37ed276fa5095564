package fill

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/ptd/ptd/solver/tensor"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// walks returns series × time values that each follow their own correlated noise.
func walks(rng *rand.Rand, series, length int) *tensor.Dense {
	t := must(tensor.New([]int{series, length}, nil))
	t.Modes[0].Ordered = false
	for cell := range t.Values {
		if t.Values[cell] = rng.NormFloat64(); cell%length > 0 {
			t.Values[cell] = 0.95*t.Values[cell-1] + 0.3*t.Values[cell]
		}
	}
	return t
}

func TestBaselinesEqualNaiveLoops(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	y, folds := walks(rng, 40, 12), must(tensor.RandomFolds(3, 0.3, 1))
	y.Modes[1].Positions = []float64{0, 1, 2, 4, 8, 9, 10, 11, 15, 16, 20, 21}
	for cell := range y.Values {
		if rng.Float64() < float64(cell/12)/40 {
			y.Values[cell] = math.NaN()
		}
	}
	assigned := make([]uint16, len(y.Values))
	folds.Assign(0, assigned)
	got := must(ScoreBaselines(t.Context(), y, folds))
	for fold := range uint16(3) {
		trains := func(cell int) bool { return !math.IsNaN(y.Values[cell]) && assigned[cell] != fold+1 }
		var training, meanMisses, lineMisses []float64
		for cell, v := range y.Values {
			if trains(cell) {
				training = append(training, v)
			}
		}
		mean := floats.Sum(training) / float64(len(training))
		for cell, v := range y.Values {
			if math.IsNaN(v) || trains(cell) {
				continue
			}
			first, before, after, line := cell/12*12, cell, cell, mean
			for before >= first && !trains(before) {
				before--
			}
			for after < first+12 && !trains(after) {
				after++
			}
			switch at := y.Modes[1].Positions; {
			case before >= first && after < first+12:
				line = y.Values[before] + (y.Values[after]-y.Values[before])*(at[cell-first]-at[before-first])/(at[after-first]-at[before-first])
			case before >= first:
				line = y.Values[before]
			case after < first+12:
				line = y.Values[after]
			}
			meanMisses, lineMisses = append(meanMisses, v-mean), append(lineMisses, v-line)
		}
		count := float64(len(meanMisses))
		if want := []float64{floats.Dot(meanMisses, meanMisses) / count, floats.Dot(lineMisses, lineMisses) / count}; !floats.EqualApprox([]float64{got.Mean[fold], got.Interpolation[fold]}, want, 1e-12) {
			t.Errorf("fold %d: got %+v, want %v", fold+1, got, want)
		}
	}
}

// A model of zero leaves everything to the residuals. Scattered hold-outs would promise half the error that these runs have.
func TestTheStatedErrorIsThatOfTheRealGaps(t *testing.T) {
	rng := rand.New(rand.NewPCG(2, 1))
	y := walks(rng, 60, 800)
	truth := slices.Clone(y.Values)
	for range 200 {
		first := rng.IntN(60)*800 + 1 + rng.IntN(770)
		floats.AddConst(math.NaN(), y.Values[first:first+20])
	}
	filled, squares := fillWith(t, y, zeroModel), 0.0
	for n, cell := range filled.Cells {
		if !isGap(y.Values[cell]) || filled.Basis(cell) != Interpolated {
			t.Fatalf("cell %d was filled as %s, want an interpolated gap", cell, filled.Basis(cell))
		}
		squares += square(filled.Values[n] - truth[cell])
	}
	stated, actual := filled.Groups[0].Expected, math.Sqrt(squares/float64(len(filled.Cells)))
	if math.Abs(stated.Filled/actual-1) > 0.08 || actual > 0.7*stated.ModelAlone {
		t.Errorf("stated %+v; want within 8%% of the real error, %g, and the model's well above", stated, actual)
	}
}

func zeroModel(t *tensor.Dense) []float64 { return make([]float64, len(t.Values)) }

// fillWith fills a tensor with no transform, given a way to fit a model.
func fillWith(t *testing.T, y *tensor.Dense, fit func(*tensor.Dense) []float64, edits ...func(*Problem)) *Filled {
	t.Helper()
	p := &Problem{
		Data: y, Model: fit(y), Options: Options{Level: 0.9}, Cores: 2,
		Refit:   func(_ context.Context, fewer *tensor.Dense) ([]float64, error) { return fit(fewer), nil },
		Restore: func(v float64) float64 { return v },
	}
	for _, edit := range edits {
		edit(p)
	}
	filled, err := p.Fill(t.Context())
	if err != nil {
		t.Fatal(err)
	}
	return filled
}
