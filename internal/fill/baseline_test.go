package fill

import (
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/ptd/ptd/solver/tensor"
)

// naiveLine interpolates at a step from those of a fibre that are used, or gives otherwise if none is.
func naiveLine(fibre, positions []float64, used func(step int) bool, step int, otherwise float64) float64 {
	before, after := step, step
	for before >= 0 && !used(before) {
		before--
	}
	for after < len(fibre) && !used(after) {
		after++
	}
	switch {
	case before >= 0 && after < len(fibre):
		share := (positions[step] - positions[before]) / (positions[after] - positions[before])
		return (1-share)*fibre[before] + share*fibre[after]
	case before >= 0:
		return fibre[before]
	case after < len(fibre):
		return fibre[after]
	}
	return otherwise
}

func TestBaselinesEqualNaiveLoops(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	y, folds := walks(rng, 40, 12), must(tensor.RandomFolds(3, 0.3, 1))
	y.Modes[1].Positions = []float64{0, 1, 2, 4, 8, 9, 10, 11, 15, 16, 20, 21}
	hide(y, func(cell int) bool { return rng.Float64() < float64(cell/12)/40 })
	assigned := make([]uint16, len(y.Values))
	folds.Assign(0, assigned)
	scores := must(ScoreBaselines(t.Context(), y, folds))
	for fold := range uint16(3) {
		trains := func(cell int) bool { return !math.IsNaN(y.Values[cell]) && assigned[cell] != fold+1 }
		var training, meanSquares, lineSquares []float64
		for cell, v := range y.Values {
			if trains(cell) {
				training = append(training, v)
			}
		}
		mean := stat.Mean(training, nil)
		for cell, v := range y.Values {
			if math.IsNaN(v) || trains(cell) {
				continue
			}
			first := cell / 12 * 12
			used := func(step int) bool { return trains(first + step) }
			line := naiveLine(y.Values[first:][:12], y.Modes[1].Positions, used, cell-first, mean)
			meanSquares, lineSquares = append(meanSquares, square(v-mean)), append(lineSquares, square(v-line))
		}
		got := []float64{scores.Mean[fold], scores.Interpolation[fold]}
		want := []float64{stat.Mean(meanSquares, nil), stat.Mean(lineSquares, nil)}
		if !floats.EqualApprox(got, want, 1e-12) {
			t.Errorf("fold %d: got %v, want %v", fold+1, got, want)
		}
	}
}
