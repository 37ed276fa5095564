package result

import (
	"slices"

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
