package factor

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/ptd/ptd/internal/model"
)

// worstSlicesListed is how many slices of a mode the diagnostics name.
const worstSlicesListed = 5

// Residuals summarizes a fit from what it explains, 2Σyŷ − Σŷ², in each slice of each mode.
func (b *Base) Residuals(explained [][]float64) *model.Diagnostics {
	d := &model.Diagnostics{}
	observed := b.Data.Observed()
	for m, squares := range model.SliceSums(b.Data, model.Square) {
		counts := make([]float64, len(squares))
		for i := range squares {
			squares[i] = max(0, squares[i]-explained[m][i])
			counts[i] = float64(observed[m][i])
		}
		d.ResidualRMS = math.Sqrt(floats.Sum(squares) / floats.Sum(counts))
		d.WorstSlices = append(d.WorstSlices, WorstSlices(squares, counts[:b.Modes[m].Size]))
	}
	return d
}

// WorstSlices returns the slices whose residuals are largest, from their sums of squares and their numbers.
func WorstSlices(squares, counts []float64) []model.SliceError {
	var worst []model.SliceError
	for i, count := range counts {
		if count > 0 {
			worst = append(worst, model.SliceError{Slice: i + 1, RMS: math.Sqrt(squares[i] / count)})
		}
	}
	slices.SortStableFunc(worst, func(a, b model.SliceError) int { return cmp.Compare(b.RMS, a.RMS) })
	return worst[:min(len(worst), worstSlicesListed)]
}
