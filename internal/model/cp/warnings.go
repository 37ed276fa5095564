package cp

import (
	"fmt"
	"math"
	"slices"

	"github.com/ptd/ptd/internal/model/factor"
	"github.com/ptd/ptd/solver"
)

// Warnings finds the components of a canonical model that were removed, or that cancel.
func Warnings(m *solver.Model) (warnings []string) {
	switch live := slices.Index(m.Weights, 0); {
	case live == 0:
		return []string{factor.NothingLeft}
	case live > 0:
		warnings = append(warnings, fmt.Sprintf("Only %d of the %d components remain; the rest have weight 0, and their factors mean nothing. Rank %d is enough at these penalties.",
			live, m.Rank(), live))
	}
	return append(warnings, degeneracies(m)...)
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
