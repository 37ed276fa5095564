package report

import (
	"fmt"
	"io"

	"github.com/ptd/ptd/internal/result"
	"github.com/ptd/ptd/internal/search"
)

// tuningFigures shows how the rank and the penalties were chosen.
func tuningFigures(r *result.Result, scores io.ReadSeeker) (figures []figure, err error) {
	if r.CV == nil {
		return nil, nil
	}
	if len(r.ByRank) > 1 {
		figures = append(figures, rankFigure(r))
	}
	if r.Rank == 0 {
		return figures, nil
	}
	penaltyFigures := probeFigures
	if r.Search == search.Grid || r.Search == search.Race {
		penaltyFigures = gridFigures
	}
	more, err := penaltyFigures(r, scores)
	if err != nil {
		return nil, fmt.Errorf("reading %s: %w", result.ScoresFile, err)
	}
	return append(figures, more...), nil
}
