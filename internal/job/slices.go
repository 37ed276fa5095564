package job

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/ptd/ptd/internal/fault"
	"github.com/ptd/ptd/solver/tensor"
)

// sliceSums returns each slice's sum of a function of its observed values.
func sliceSums(t *tensor.Dense, of func(float64) float64) [][]float64 {
	sums := make([][]float64, len(t.Modes))
	for m, mode := range t.Modes {
		sums[m] = make([]float64, mode.Size)
	}
	last := len(t.Modes) - 1
	for fibre := range len(t.Values) / t.Modes[last].Size {
		total := 0.0
		for i, v := range t.Values[fibre*t.Modes[last].Size:][:t.Modes[last].Size] {
			if !math.IsNaN(v) {
				v = of(v)
				sums[last][i], total = sums[last][i]+v, total+v
			}
		}
		for m, rest := last-1, fibre; m >= 0; m-- {
			sums[m][rest%t.Modes[m].Size] += total
			rest /= t.Modes[m].Size
		}
	}
	return sums
}

// zeroSlices finds slices whose observed values are all zero, which often means that nothing was reported.
func zeroSlices(t *tensor.Dense) (warnings []string) {
	counts := t.Observed()
	for m, sizes := range sliceSums(t, math.Abs) {
		var zero []string
		for i, size := range sizes {
			if size == 0 && counts[m][i] > 0 {
				zero = append(zero, t.Modes[m].Label(i))
			}
		}
		if zero != nil && len(zero) < len(sizes) {
			warnings = append(warnings, fmt.Sprintf("Mode %s has slices that are all zero: %s. If zero there means that nothing was reported, make them gaps with table.missing_when or mask.",
				t.Modes[m].Name, fault.SomeOf(zero)))
		}
	}
	return warnings
}

// dominantSlices finds a slice that has most of the sum of squares, and far more than its share.
func dominantSlices(t *tensor.Dense) (warnings []string) {
	for m, squares := range sliceSums(t, func(v float64) float64 { return v * v }) {
		mode, share := t.Modes[m], slices.Max(squares)/floats.Sum(squares)
		if share > max(0.5, 0.4+1.1/float64(mode.Size)) && share*float64(mode.Size) > 1.5 && (mode.Labels != nil || mode.Size > 3) {
			warnings = append(warnings, fmt.Sprintf("In mode %s, %s has %.0f%% of the sum of squares, so the fit is mostly of it. If it is a total, leave it out (table.drop). If it is only larger, set scale: [%s] or transform: log1p.",
				mode.Name, mode.Label(floats.MaxIdx(squares)), 100*share, mode.Name))
		}
	}
	return warnings
}
