package factor

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/ptd/ptd/internal/fault"
	"github.com/ptd/ptd/internal/model"
	"github.com/ptd/ptd/solver/penalty"
)

// Warnings says what a reader of any final fit should know. Live tells the factors that were not removed.
func (b *Base) Warnings(fitted *model.Fitted, factors [][][]float64, live func(r, m int) bool) (warnings []string) {
	ws := penalty.Workspace{SmoothGaps: true}
	for m, counts := range b.Data.Observed() {
		mode, seen := b.Modes[m], make([]float64, b.Modes[m].Size)
		var empty []string
		for i, count := range counts[:mode.Size] {
			if seen[i] = float64(count); count == 0 {
				empty = append(empty, mode.Label(i))
			}
		}
		if empty != nil {
			warnings = append(warnings, fmt.Sprintf("Mode %s has slices with no data: %s. %s", mode.Name, fault.SomeOf(empty), b.fateOfEmpty(fitted.Selected[:len(factors[m])], m)))
		}
		if s := b.Structures[m]; s.Orthogonal && s.Nonnegative && len(factors[m]) > 1 {
			warnings = append(warnings, fmt.Sprintf("Mode %s is both orthogonal and nonnegative, so each factor can use only the slices that earlier ones leave at 0. "+
				"That may remove components which the data does have; drop one of the two, or give it an l1 penalty.", mode.Name))
		}
		for r, u := range factors[m] { // an l1 bound under 1, for one, can be met only by a vector shorter than 1
			if choice := fitted.Selected[r][m]; choice.Bound > 0 && live(r, m) {
				if norm := ws.Roughness(b.penalties[m][choice.Penalty], u, seen); norm > 1.001*choice.Bound {
					warnings = append(warnings, fmt.Sprintf("Mode %s: the bound %g can be met only by shortening component %d's factor, which at unit length has %.4g. Raise the bound.",
						mode.Name, choice.Bound, r+1, norm))
				}
			}
		}
	}
	if !fitted.Converged {
		warnings = append(warnings, fmt.Sprintf("The fit did not converge in %d sweeps. Raise max_sweeps, or lower the rank.", fitted.Sweeps))
	}
	return warnings
}

// NothingLeft is the warning of a model that is zero.
const NothingLeft = "No structure was found: every component has weight 0. The data is zero or noise, or an l1 penalty is too strong."

func (b *Base) fateOfEmpty(selected model.Setting, m int) string {
	const bridged = "The penalty fills in their factors from their neighbours."
	switch uses := func(is func(string) bool) bool {
		return slices.ContainsFunc(selected, func(row []model.Choice) bool { return is(row[m].Penalty) })
	}; {
	case b.ZeroFill:
		return "They were fitted as zeros, which is no estimate."
	case uses(func(name string) bool { return name == model.None || name == model.L1 }):
		return "Under the penalties none and l1 their factors are 0, which is no estimate."
	case uses(func(name string) bool { return model.Degree(name) < 0 }):
		return bridged + " Those that it links to no data are 0, which is no estimate."
	}
	return bridged
}

// Residuals summarizes a fit from what it explains, 2Σyŷ − Σŷ², in each slice of each mode.
func (b *Base) Residuals(explained [][]float64) *model.Diagnostics {
	d, observed := &model.Diagnostics{}, b.Data.Observed()
	for m, squares := range model.SliceSums(b.Data, model.Square) {
		counts := make([]float64, len(squares))
		for i := range squares {
			squares[i], counts[i] = max(0, squares[i]-explained[m][i]), float64(observed[m][i])
		}
		d.ResidualRMS, d.WorstSlices = math.Sqrt(floats.Sum(squares)/floats.Sum(counts)), append(d.WorstSlices, Worst(squares, counts[:b.Modes[m].Size]))
	}
	return d
}

// Worst returns the slices whose residuals are largest, from their sums of squares and their numbers.
func Worst(squares, counts []float64) (errs []model.SliceError) {
	for i, count := range counts {
		if count > 0 {
			errs = append(errs, model.SliceError{Slice: i + 1, RMS: math.Sqrt(squares[i] / count)})
		}
	}
	slices.SortStableFunc(errs, func(a, b model.SliceError) int { return cmp.Compare(b.RMS, a.RMS) })
	return errs[:min(len(errs), 5)]
}
