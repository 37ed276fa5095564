package cp

import (
	"fmt"
	"math"
	"slices"

	"github.com/ptd/ptd/internal/model"
	"github.com/ptd/ptd/internal/model/factor"
	"github.com/ptd/ptd/solver"
)

// Warnings finds the components of a canonical model that were removed, or that cancel.
func Warnings(m *solver.Model, iteration string) []string {
	live := liveComponents(m)
	if live == 0 {
		return []string{factor.NothingLeft}
	}
	var warnings []string
	if live < m.Rank() {
		warnings = append(warnings, fmt.Sprintf("Only %d of the %d components remain; the rest have weight 0, "+
			"and their factors mean nothing. Rank %[1]d is enough at these penalties.", live, m.Rank()))
	}
	return append(warnings, degeneracies(m, iteration)...)
}

// liveComponents counts those of a canonical model that were not removed. They come first.
func liveComponents(m *solver.Model) int {
	if removed := slices.Index(m.Weights, 0); removed >= 0 {
		return removed
	}
	return m.Rank()
}

// opposed is the cosine under which two components of one weight cancel to less than 40% of their size.
const opposed = -0.85

// degeneracies finds components that mostly cancel: pairs whose tensors point in nearly opposite directions,
// or else larger groups.
func degeneracies(m *solver.Model, iteration string) []string {
	cure := "Set a larger ridge, lower the rank, centre the data, or make the factors nonnegative."
	if iteration == model.Paper {
		cure = "Set iteration: descent and a ridge, lower the rank, centre the data, or make the factors nonnegative."
	}
	var warnings []string
	var apart, together float64 // Σ d², and the squared norm of the components' sum
	for s, weight := range m.Weights[:liveComponents(m)] {
		apart += weight * weight
		together += weight * weight
		for r := range s {
			cosine := model.Cosine(m, r, m, s)
			together += 2 * weight * m.Weights[r] * cosine
			if cosine < opposed {
				warnings = append(warnings, fmt.Sprintf("Components %d and %d are degenerate: "+
					"they nearly cancel (cosine %.2f), so neither means much alone. %s", r+1, s+1, cosine, cure))
			}
		}
	}
	if warnings == nil && together < (1+opposed)*apart {
		left := 100 * math.Sqrt(max(0, together)/apart)
		return []string{fmt.Sprintf("The components are degenerate: they cancel to %.0f%% of their size, "+
			"so they mean little alone. %s", left, cure)}
	}
	return warnings
}
