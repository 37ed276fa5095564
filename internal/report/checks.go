package report

import (
	"fmt"

	"github.com/ptd/ptd/internal/result"
)

type worstSlice struct {
	Mode, Label string
	RMS         float64
}

// WorstSlices lists up to three of each mode's, and no more than the worse half of a short mode.
func (p *page) WorstSlices() (rows []worstSlice) {
	for m, worst := range p.Diagnostics.WorstSlices {
		shown := min(len(worst), 3, (p.Shape[m]+1)/2)
		for _, slice := range worst[:shown] {
			rows = append(rows, worstSlice{result.ModeTitle(p.Modes, m), p.Modes[m].Label(slice.Slice - 1), slice.RMS})
		}
	}
	return rows
}

// verdict is a figure, and what to make of it.
type verdict struct{ Value, Advice string }

// Core judges the core consistency. It is nil for a model that is not a plain sum of components.
func (p *page) Core() *verdict {
	const (
		undefined = "It needs three modes or more, each with independent factors, " +
			"and so at least as many slices as the rank."
		high   = "The components do not interact, so this rank suits the model."
		middle = "The components interact somewhat. The rank may be a little high for reading them one by one."
		low    = "Interactions between the components would fit much better. " +
			"That is common in real data, even where the components are real: judge them by their stability first."
	)
	if !p.HasShares() {
		return nil
	}
	if p.Diagnostics.CoreConsistency == nil {
		return &verdict{"Not defined", undefined}
	}
	percent := *p.Diagnostics.CoreConsistency
	value := fmt.Sprintf("%.0f%%", percent)
	switch {
	case p.Rank == 1:
		return &verdict{"100%", "At rank 1 it can be nothing else."}
	case percent >= 90:
		return &verdict{value, high}
	case percent >= 50:
		return &verdict{value, middle}
	case percent >= 0:
		return &verdict{value, low}
	}
	return &verdict{"Below 0%", low}
}
