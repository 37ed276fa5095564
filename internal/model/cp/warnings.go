package cp

import (
	"fmt"
	"math"
	"slices"

	"github.com/ptd/ptd/internal/fault"
	"github.com/ptd/ptd/internal/model"
	"github.com/ptd/ptd/solver"
	"github.com/ptd/ptd/solver/penalty"
)

// warnings says what a reader of the final fit should know.
func (f *fitter) warnings(result solver.Result, selected model.Setting) []string {
	warnings := f.emptySlices(selected)
	if !result.Converged {
		warnings = append(warnings, fmt.Sprintf("The fit did not converge in %d sweeps. Raise max_sweeps, or lower the rank.", result.Sweeps))
	}
	weights := result.Model.Weights
	switch live := slices.Index(weights, 0); {
	case live == 0:
		warnings = append(warnings, "No structure was found: every component has weight 0. The data is zero or noise, or an l1 penalty is too strong.")
	case live > 0:
		warnings = append(warnings, fmt.Sprintf("Only %d of the %d components remain; the rest have weight 0, and their factors mean nothing. Rank %d is enough at these penalties.",
			live, len(weights), live))
	}
	return slices.Concat(warnings, f.unmetBounds(result.Model, selected), degeneracies(result.Model))
}

// unmetBounds finds bounds that only a vector shorter than 1 can meet. An l1 bound under 1 is one.
func (f *fitter) unmetBounds(fitted *solver.Model, selected model.Setting) (warnings []string) {
	ws := penalty.Workspace{SmoothGaps: true}
	for m, counts := range f.Data.Observed() {
		seen := make([]float64, len(counts))
		for i, count := range counts {
			seen[i] = float64(count)
		}
		for r, row := range selected {
			if bound := row[m].Bound; bound > 0 && fitted.Weights[r] > 0 {
				if norm := ws.Roughness(f.penalties[m][row[m].Penalty], fitted.Factors[m][r], seen); norm > 1.001*bound {
					warnings = append(warnings, fmt.Sprintf("Mode %s: the bound %g can be met only by shortening component %d's factor, which at unit length has %.4g. Raise the bound.",
						f.Data.Modes[m].Name, bound, r+1, norm))
				}
			}
		}
	}
	return warnings
}

// degeneracies finds components that mostly cancel: pairs whose tensors point in nearly opposite directions, or else larger groups.
func degeneracies(m *solver.Model) (warnings []string) {
	const opposed, cure = -0.85, "Lower the rank, centre the data, or make the factors nonnegative."
	apart, together := 0.0, 0.0
	for s, weight := range m.Weights {
		apart, together = apart+weight*weight, together+weight*weight
		for r := 0; weight > 0 && r < s; r++ {
			cosine := cosine(m, r, m, s)
			if together += 2 * weight * m.Weights[r] * cosine; cosine < opposed {
				warnings = append(warnings, fmt.Sprintf("Components %d and %d are degenerate: they nearly cancel (cosine %.2f), so neither means much alone. %s", r+1, s+1, cosine, cure))
			}
		}
	}
	if warnings == nil && together < (1+opposed)*apart {
		return []string{fmt.Sprintf("The components are degenerate: they cancel to %.0f%% of their size, so they mean little alone. %s", 100*math.Sqrt(max(0, together)/apart), cure)}
	}
	return warnings
}

func (f *fitter) emptySlices(selected model.Setting) (warnings []string) {
	for m, counts := range f.Data.Observed() {
		mode := f.Data.Modes[m]
		var empty []string
		for i, count := range counts {
			if count == 0 {
				empty = append(empty, mode.Label(i))
			}
		}
		if len(empty) == 0 {
			continue
		}
		fate := "The penalty fills in their factors from their neighbours."
		switch uses := func(is func(string) bool) bool {
			return slices.ContainsFunc(selected, func(row []model.Choice) bool { return is(row[m].Penalty) })
		}; {
		case f.ZeroFill:
			fate = "They were fitted as zeros, which is no estimate."
		case uses(func(name string) bool { return name == model.None || name == model.L1 }):
			fate = "Under the penalties none and l1 their factors are 0, which is no estimate."
		case uses(func(name string) bool { return model.Degree(name) < 0 }):
			fate += " Those that it links to no data are 0, which is no estimate."
		}
		warnings = append(warnings, fmt.Sprintf("Mode %s has slices with no data: %s. %s", mode.Name, fault.SomeOf(empty), fate))
	}
	return warnings
}
