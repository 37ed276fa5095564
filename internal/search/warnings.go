package search

import (
	"fmt"
	"slices"
	"strings"

	"github.com/ptd/ptd/internal/model"
)

// warnings says what a reader should know of the selection. Least is the trial of least error, which the
// rule may have passed over.
func (c *Config) warnings(r *Round, least *Trial) []string {
	if c.Strategy == Single {
		return nil
	}
	if r.Best.Size.Rank == 0 {
		return []string{c.whyNoStructure(r)}
	}
	return slices.Concat(
		c.fitWarnings(r),
		c.assumedOrders(r.Best.Setting),
		ladderWarnings(c.strategy().ladderEnds(c, r.branchOf(least), least.Setting)),
		c.sizeWarnings(least.Size),
	)
}

func (c *Config) whyNoStructure(r *Round) string {
	if rank, known := c.Predictive(r); c.StableRank && (rank > 0 || !known) {
		return "No rank is one to interpret, so the model is zero. To predict or fill gaps, use rank: auto."
	}
	tooFewCells := c.clearShare() < 0.5 && r.Null.MSE() > 0
	if tooFewCells {
		return fmt.Sprintf("Rank 0 was chosen, but %d held-out cells are too few to tell structure from noise. "+
			"Hold out more (--folds 10), or give the rank (--rank).", c.heldOutCells())
	}
	return "No structure was found: no model predicts the held-out cells clearly better than zero does."
}

// sizeWarnings says if a better size may lie beyond those tried.
func (c *Config) sizeWarnings(best model.Size) []string {
	isHighest := best.Equal(c.Sizes[len(c.Sizes)-1])
	isLowest := best.Equal(c.Sizes[0])
	var format string
	switch {
	case c.StableRank && isHighest:
		format = "The rank to interpret, %s, is the highest tried. A higher max_rank may find more components."
	case c.AutoRank && isHighest:
		format = "The best rank, %s, is the highest tried. A higher max_rank may predict better."
	case isHighest && !isLowest:
		format = "The best rank, %s, is the highest tried. A higher one may predict better."
	case isLowest && !isHighest && best.Rank > 1:
		format = "The best rank, %s, is the lowest tried. A lower one may predict better."
	default:
		return nil
	}
	return []string{fmt.Sprintf(format, best)}
}

func (c *Config) assumedOrders(selected model.Setting) []string {
	var names []string
	for m, mode := range c.Modes {
		smoothed := func(row []model.Choice) bool {
			return model.Degree(row[m].Penalty) >= 0 && (row[m].Penalized() || mode.hasEmptySlices())
		}
		if mode.AssumedOrder && slices.ContainsFunc(selected, smoothed) {
			names = append(names, mode.Name)
		}
	}
	if names == nil {
		return nil
	}
	return []string{fmt.Sprintf("%s: with no labels to go by, the slices were smoothed as if they were in order. "+
		"Where they are not, set ordered: false (--unordered).", nameModes(names))}
}

// fitWarnings speaks of fits that failed, and of unconverged ones if they are the winner's or a tenth of a grid.
func (c *Config) fitWarnings(r *Round) []string {
	var warnings []string
	if r.Failed > 0 {
		warnings = append(warnings, fmt.Sprintf("%d of the %d fits failed numerically, and their candidates were "+
			"left out. scores.csv gives the reasons. The first: %s.", r.Failed, r.Done, r.FirstFailure))
	}
	winnerIsRough := slices.ContainsFunc(r.Best.Scores, func(s model.Score) bool { return !s.Converged })
	gridIsRough := c.Strategy == Grid && r.Unconverged > r.Done/10
	if winnerIsRough || gridIsRough {
		warnings = append(warnings, fmt.Sprintf("%d of the %d cross-validation fits did not converge, so their "+
			"scores are rough. %s", r.Unconverged, r.Done, model.Cure(c.Iteration, r.Best.Ridge)))
	}
	return warnings
}

func nameModes(names []string) string {
	if len(names) == 1 {
		return "Mode " + names[0]
	}
	last := len(names) - 1
	return fmt.Sprintf("Modes %s and %s", strings.Join(names[:last], ", "), names[last])
}
