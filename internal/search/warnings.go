package search

import (
	"fmt"
	"slices"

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
		c.strategy().ladderWarnings(c, r.branchOf(least), least.Setting),
		c.sizeWarnings(least.Size),
		c.screeWarnings(r),
		c.assumedOrders(r.Best.Setting),
		c.fitWarnings(r),
	)
}

func (c *Config) whyNoStructure(r *Round) string {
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

// screeWarnings says why the chosen rank is not the scree rank.
func (c *Config) screeWarnings(r *Round) []string {
	chosen := r.Best.Size.Rank
	scree, known := c.ScreeRank(r)
	if !known || scree == chosen || len(c.Sizes) == 1 && !c.AutoRank {
		return nil
	}
	if scree > chosen {
		return []string{fmt.Sprintf("The scree rank is %d: components up to there each add 0.1%% of the sum of squares "+
			"or more. Rank %d was chosen because the rest do not clearly help to predict held-out cells.", scree, chosen)}
	}
	warning := fmt.Sprintf("The scree rank is %d: the next component adds under 0.1%% of the sum of squares. "+
		"Rank %d was chosen because it predicts held-out cells better.", scree, chosen)
	if scree > 0 {
		warning += fmt.Sprintf(" To read components as real sources, rank %d may serve better.", scree)
	}
	return []string{warning}
}

func (c *Config) assumedOrders(selected model.Setting) []string {
	var warnings []string
	for m, mode := range c.Modes {
		smoothed := func(row []model.Choice) bool {
			return model.Degree(row[m].Penalty) >= 0 && (row[m].Penalized() || mode.hasEmptySlices())
		}
		if mode.AssumedOrder && slices.ContainsFunc(selected, smoothed) {
			warnings = append(warnings, fmt.Sprintf("Mode %s has no labels, and was smoothed as if its slices were "+
				"in order. If they are not, set ordered: false for it (--unordered).", mode.Name))
		}
	}
	return warnings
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

// atLadderEnd warns if a better strength may lie beyond those tried, which go from the weakest to the strongest.
func atLadderEnd(chosen model.Choice, tried []model.Choice) string {
	tried = slices.DeleteFunc(slices.Clone(tried), func(c model.Choice) bool { return c.Penalty != chosen.Penalty })
	at := slices.Index(tried, chosen)
	if len(tried) < 2 || at < 0 {
		return ""
	}
	isWeakest := at == 0
	isStrongest := at == len(tried)-1
	isWeakestAboveZero := at == 1 && tried[0].Lambda == 0
	switch {
	case chosen.Bound > 0 && isStrongest:
		return fmt.Sprintf("the best bound, %g, is the smallest tried. Give smaller ones under bound.", chosen.Bound)
	case chosen.Bound > 0 && isWeakest:
		return fmt.Sprintf("the best bound, %g, is the largest tried. "+
			"Either %s does not help, or it needs larger ones under bound.", chosen.Bound, chosen.Penalty)
	case chosen.Bound > 0:
		return ""
	case isStrongest:
		return fmt.Sprintf("the best λ, %g, is the largest tried. Unless the factors are already as simple as "+
			"%s can make them, give larger ones under lambda.", chosen.Lambda, chosen.Penalty)
	case chosen.Lambda == 0:
		return fmt.Sprintf("the best λ is 0, at the end of those tried. Either %s does not help, "+
			"or its best λ is under %g; give smaller ones under lambda.", chosen.Penalty, tried[1].Lambda)
	case isWeakest || isWeakestAboveZero:
		return fmt.Sprintf("the best λ, %g, is the smallest tried above 0. Give smaller ones under lambda.",
			chosen.Lambda)
	}
	return ""
}
