package factor

import (
	"fmt"
	"slices"

	"github.com/ptd/ptd/internal/fault"
	"github.com/ptd/ptd/internal/model"
	"github.com/ptd/ptd/solver/penalty"
	"github.com/ptd/ptd/solver/tensor"
)

// NothingLeft is the warning of a model that is zero.
const NothingLeft = "No structure was found: every component has weight 0. " +
	"The data is zero or noise, or an l1 penalty is too strong."

// Warnings says what a reader of any final fit should know. Live tells the factors that were not removed.
func (b *Base) Warnings(fitted *model.Fitted, factors [][][]float64, live func(r, m int) bool) []string {
	var warnings []string
	for m, counts := range b.Data.Observed() {
		mode := b.Modes[m]
		counts = counts[:mode.Size]
		if empty := emptyLabels(mode, counts); empty != nil {
			warnings = append(warnings, fmt.Sprintf("Mode %s has slices with no data: %s. %s",
				mode.Name, fault.SomeOf(empty), b.fateOfEmpty(fitted.Selected[:len(factors[m])], m)))
		}
		for r, u := range factors[m] {
			if live(r, m) {
				warnings = append(warnings, b.unmetBound(r, m, fitted.Selected[r][m], u, counts)...)
			}
		}
	}
	return warnings
}

func emptyLabels(mode tensor.Mode, counts []int) []string {
	var labels []string
	for i, count := range counts {
		if count == 0 {
			labels = append(labels, mode.Label(i))
		}
	}
	return labels
}

// fateOfEmpty says what became of the factors of a mode's slices that have no data.
func (b *Base) fateOfEmpty(selected model.Setting, m int) string {
	const bridged = "The penalty fills in their factors from their neighbours."
	uses := func(penalties ...string) bool {
		return slices.ContainsFunc(selected, func(row []model.Choice) bool {
			return slices.Contains(penalties, row[m].Penalty)
		})
	}
	switch {
	case b.ZeroFill:
		return "They were fitted as zeros, which is no estimate."
	case uses(model.None, model.L1):
		return "Under the penalties none and l1 their factors are 0, which is no estimate."
	case uses(model.Graph, model.Matrix):
		return bridged + " Those that it links to no data are 0, which is no estimate."
	}
	return bridged
}

// unmetBound warns of a bound that no unit vector near u meets, such as one under 1 on the l1 norm.
func (b *Base) unmetBound(r, m int, choice model.Choice, u []float64, counts []int) []string {
	const slack = 1.001
	if choice.Bound == 0 {
		return nil
	}
	weights := make([]float64, len(counts))
	for i, count := range counts {
		weights[i] = float64(count)
	}
	ws := penalty.Workspace{SmoothGaps: true}
	roughness := ws.Roughness(b.penalties[m][choice.Penalty], u, weights)
	if roughness <= slack*choice.Bound {
		return nil
	}
	return []string{fmt.Sprintf("Mode %s: the bound %g can be met only by shortening component %d's factor, "+
		"which at unit length has %.4g. Raise the bound.", b.Modes[m].Name, choice.Bound, r+1, roughness)}
}
