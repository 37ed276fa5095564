package dataset

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/gonum/floats"

	"github.com/ptd/ptd/internal/fault"
	"github.com/ptd/ptd/internal/model"
	"github.com/ptd/ptd/solver/tensor"
)

// zeroSlices finds slices whose observed values are all zero, which often means that nothing was reported.
func zeroSlices(t tensor.Tensor, counts [][]int) []string {
	var found []string
	for m, sizes := range model.SliceSums(t, math.Abs) {
		mode := t.Axes()[m]
		var zero []string
		for i, size := range sizes {
			if size == 0 && counts[m][i] > 0 {
				zero = append(zero, mode.Label(i))
			}
		}
		if zero != nil && len(zero) < len(sizes) {
			found = append(found, fmt.Sprintf("Mode %s has slices that are all zero: %s. ", mode.Name, fault.SomeOf(zero)))
		}
	}
	if found == nil {
		return nil
	}
	return []string{strings.Join(found, "") +
		"If zero there means that nothing was reported, make them gaps with missing, table.missing_when or mask."}
}

// dominantSlices finds a slice that has most of the sum of squares, and far more than its share.
// In a mode that is scaled, such a slice only has more cells.
func dominantSlices(t tensor.Tensor, scaled []int) (warnings []string) {
	for m, squares := range model.SliceSums(t, model.Square) {
		mode := t.Axes()[m]
		share := slices.Max(squares) / floats.Sum(squares)
		// Of few slices one often has half by chance, so the bar is 95% of two, 77% of three and half of eleven.
		bar := max(0.5, 0.4+1.1/float64(mode.Size))
		couldBeTotal := mode.Labels != nil || mode.Size > 3
		if share > bar && couldBeTotal && !slices.Contains(scaled, m) {
			warnings = append(warnings, fmt.Sprintf("In mode %s, %s has %.0f%% of the sum of squares, so the fit is "+
				"mostly of it. If it is a total, leave it out (table.drop). "+
				"If it is only larger, set scale: [%[1]s] or transform: log1p.",
				mode.Name, mode.Label(floats.MaxIdx(squares)), 100*share))
		}
	}
	return warnings
}
