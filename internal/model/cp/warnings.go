package cp

import (
	"fmt"
	"slices"
	"strings"

	"gonum.org/v1/gonum/floats"

	"github.com/ptd/ptd/internal/model"
	"github.com/ptd/ptd/solver"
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
	return append(warnings, degeneratePairs(result.Model)...)
}

// degeneratePairs finds components that mostly cancel: their tensors point in nearly opposite directions.
func degeneratePairs(m *solver.Model) (warnings []string) {
	const opposed = -0.85
	for s, weight := range m.Weights {
		for r := 0; weight > 0 && r < s; r++ {
			cosine := 1.0
			for _, factors := range m.Factors {
				cosine *= floats.Dot(factors[r], factors[s])
			}
			if cosine < opposed {
				warnings = append(warnings, fmt.Sprintf("Components %d and %d are degenerate: they nearly cancel (cosine %.2f), so neither means much alone. Lower the rank, or centre the data.",
					r+1, s+1, cosine))
			}
		}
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
		if slices.ContainsFunc(selected, func(row []model.Choice) bool { return model.Degree(row[m].Penalty) < 0 }) {
			fate = "Under the penalties none and l1 their factors are 0, which is no estimate."
		}
		warnings = append(warnings, fmt.Sprintf("Mode %s has slices with no data: %s. %s", mode.Name, someOf(empty), fate))
	}
	return warnings
}

func someOf(labels []string) string {
	const shown = 5
	if len(labels) <= shown {
		return strings.Join(labels, ", ")
	}
	return fmt.Sprintf("%s and %d more", strings.Join(labels[:shown], ", "), len(labels)-shown)
}
