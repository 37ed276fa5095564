package cp

import (
	"fmt"
	"slices"

	"github.com/ptd/ptd/internal/model/factor"
	"github.com/ptd/ptd/solver"
)

// Warnings says if components of a canonical model were removed.
func Warnings(m *solver.Model) []string {
	switch live := liveComponents(m); live {
	case 0:
		return []string{factor.NothingLeft}
	case m.Rank():
		return nil
	default:
		return []string{fmt.Sprintf("Only %d of the %d components remain; the rest have weight 0, "+
			"and their factors mean nothing. Rank %[1]d is enough at these penalties.", live, m.Rank())}
	}
}

// liveComponents counts those of a canonical model that were not removed. They come first.
func liveComponents(m *solver.Model) int {
	if removed := slices.Index(m.Weights, 0); removed >= 0 {
		return removed
	}
	return m.Rank()
}
