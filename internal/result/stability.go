package result

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/ptd/ptd/internal/model"
)

// JudgeComponents gives each component its verdict, from the halves' agreement and from the model itself.
func (r *Result) JudgeComponents(arrays model.Arrays) {
	if r.Diagnostics == nil {
		return
	}
	sum, err := arrays.Components(r.Shape)
	isSum := err == nil && arrays.IsSum()
	verdicts := make([]string, r.Rank)
	for component := range verdicts {
		switch {
		case r.Weights[component] == 0:
			verdicts[component] = model.Removed
		case isSum && model.Cancels(sum, component):
			verdicts[component] = model.Cancelling
		case r.Diagnostics.Agreement == nil:
			verdicts[component] = model.Untested
		case slices.Min(r.Diagnostics.Agreement[component]) < model.LeastAgreement:
			verdicts[component] = model.Unstable
		default:
			verdicts[component] = model.Stable
		}
	}
	r.Diagnostics.Stability = verdicts
}

// StabilityWarnings names the components that are not to be interpreted, once they have been judged.
func (r *Result) StabilityWarnings() []string {
	var warnings []string
	if cancelling := r.nameJudged(model.Cancelling); cancelling != "" {
		cure := "Set a larger ridge"
		if r.Iteration == model.Paper && r.Traits().NoDescent == "" {
			cure = "Set iteration: descent and a ridge"
		}
		warnings = append(warnings, fmt.Sprintf("Degenerate, and not to be interpreted: %s. "+
			"Components that cancel each other mean little alone. %s, lower the rank (--rank stable), "+
			"centre the data, or make the factors nonnegative.", cancelling, cure))
	}
	if unstable := r.nameJudged(model.Unstable); unstable != "" {
		warnings = append(warnings, fmt.Sprintf("Unstable, and not to be interpreted: %s. "+
			"Halves of the data give different factors there, though the model may still predict well.", unstable))
	}
	return warnings
}

// nameJudged lists the components that have a verdict, or is empty.
func (r *Result) nameJudged(verdict string) string {
	if r.Diagnostics == nil {
		return ""
	}
	var numbers []string
	for component, own := range r.Diagnostics.Stability {
		if own == verdict {
			numbers = append(numbers, strconv.Itoa(component+1))
		}
	}
	part := strings.ToLower(r.Traits().Part)
	switch len(numbers) {
	case 0:
		return ""
	case 1:
		return part + " " + numbers[0]
	}
	return part + "s " + strings.Join(numbers, ", ")
}
