package report

import (
	"fmt"
	"io"
	"strconv"

	"github.com/ptd/ptd/internal/result"
	"github.com/ptd/ptd/internal/search"
)

// tuningFigures shows how the penalties were chosen.
func tuningFigures(r *result.Result, scores io.ReadSeeker) ([]figure, error) {
	if r.CV == nil || r.Rank == 0 {
		return nil, nil
	}
	penaltyFigures := probeFigures
	if r.Search == search.Grid || r.Search == search.Race {
		penaltyFigures = gridFigures
	}
	figures, err := penaltyFigures(r, scores)
	if err != nil {
		return nil, fmt.Errorf("reading %s: %w", result.ScoresFile, err)
	}
	for n := range figures {
		figures[n].name = fileName("tuning", strconv.Itoa(n+1), figures[n].Title)
	}
	return figures, nil
}
