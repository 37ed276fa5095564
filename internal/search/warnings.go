package search

import (
	"fmt"
	"slices"

	"github.com/ptd/ptd/internal/model"
)

// warnings says what a reader should know of the selection. Least is the trial of least error, which the rule may have passed over.
func (c *Config) warnings(r *Round, least *Trial) (warnings []string) {
	if c.Strategy == Single {
		return nil
	}
	if r.Best.Rank == 0 && c.clearShare() < 0.5 && r.Null.MSE() > 0 {
		return []string{fmt.Sprintf("Rank 0 was chosen, but %d held-out cells are too few to tell structure from noise. Hold out more (--folds 10), or give the rank (--rank).", c.heldOutCells())}
	} else if r.Best.Rank == 0 {
		return []string{"No structure was found: no model predicts the held-out cells clearly better than zero does."}
	}
	warnings = slices.Concat(strategies[c.Strategy].atEnd(c, r.rank(least.Rank), least.Setting), c.rankWarnings(r, least), c.assumedOrders(r.Best.Setting))
	if r.Failed > 0 {
		warnings = append(warnings, fmt.Sprintf("%d of the %d fits failed numerically, and their candidates were left out. scores.csv gives the reasons. The first: %s.", r.Failed, r.Done, r.Cause))
	}
	if slices.ContainsFunc(r.Best.Scores, func(s model.Score) bool { return !s.Converged }) || c.Strategy == Grid && r.Unconverged > r.Done/10 {
		warnings = append(warnings, fmt.Sprintf("%d of the %d cross-validation fits did not converge, so their scores are rough. Raise max_sweeps, or lower the rank.", r.Unconverged, r.Done))
	}
	return warnings
}

func (c *Config) rankWarnings(r *Round, least *Trial) (warnings []string) {
	switch lowest, highest := c.Ranks[0], c.Ranks[len(c.Ranks)-1]; {
	case c.AutoRank && least.Rank == highest:
		warnings = append(warnings, fmt.Sprintf("The best rank, %s, is the highest tried. A higher max_rank may predict better.", c.rankName(highest)))
	case lowest == highest:
		return nil
	case least.Rank == highest:
		warnings = append(warnings, fmt.Sprintf("The best rank, %s, is the highest tried. A higher one may predict better.", c.rankName(highest)))
	case least.Rank == lowest && (lowest > 1 || c.Sizes != nil && model.Entries(c.Sizes[0]) > 1):
		warnings = append(warnings, fmt.Sprintf("The best rank, %s, is the lowest tried. A lower one may predict better.", c.rankName(lowest)))
	}
	switch scree, known := c.ScreeRank(r); {
	case !known, scree == r.Best.Rank:
	case scree < r.Best.Rank:
		advice := ""
		if scree > 0 {
			advice = fmt.Sprintf(" To read components as real sources, rank %d may serve better.", scree)
		}
		warnings = append(warnings, fmt.Sprintf("The scree rank is %d: the next component adds under 0.1%% of the sum of squares. Rank %d was chosen because it predicts held-out cells better.%s", scree, r.Best.Rank, advice))
	default:
		warnings = append(warnings, fmt.Sprintf("The scree rank is %d: components up to there each add 0.1%% of the sum of squares or more. Rank %d was chosen because the rest do not clearly help to predict held-out cells.", scree, r.Best.Rank))
	}
	return warnings
}

func (c *Config) assumedOrders(selected model.Setting) (warnings []string) {
	for m, mode := range c.Modes {
		smoothed := func(row []model.Choice) bool {
			return model.Degree(row[m].Penalty) >= 0 && (row[m].Penalized() || mode.Observed < mode.Size)
		}
		if mode.AssumedOrder && slices.ContainsFunc(selected, smoothed) {
			warnings = append(warnings, fmt.Sprintf("Mode %s has no labels, and was smoothed as if its slices were in order. If they are not, set ordered: false for it (--unordered).", mode.Name))
		}
	}
	return warnings
}

// atLadderEnd warns if a better strength may lie beyond those tried.
func (m Mode) atLadderEnd(chosen model.Choice, tried []model.Choice) string {
	tried = slices.DeleteFunc(slices.Clone(tried), func(c model.Choice) bool { return c.Penalty != chosen.Penalty })
	switch at := slices.Index(tried, chosen); {
	case len(tried) < 2 || at < 0:
	case chosen.Bound > 0 && at == len(tried)-1:
		return fmt.Sprintf("the best bound, %g, is the smallest tried. Give smaller ones under bound.", chosen.Bound)
	case chosen.Bound > 0 && at == 0:
		return fmt.Sprintf("the best bound, %g, is the largest tried. Either %s does not help, or it needs larger ones under bound.", chosen.Bound, chosen.Penalty)
	case chosen.Bound > 0:
	case at == len(tried)-1:
		return fmt.Sprintf("the best λ, %g, is the largest tried. Unless the factors are already as simple as %s can make them, give larger ones under lambda.", chosen.Lambda, chosen.Penalty)
	case at == 0 && chosen.Lambda == 0:
		return fmt.Sprintf("the best λ is 0, at the end of those tried. Either %s does not help, or its best λ is under %g; give smaller ones under lambda.", chosen.Penalty, tried[1].Lambda)
	case at == 0, at == 1 && tried[0].Lambda == 0 && len(tried) > 2:
		return fmt.Sprintf("the best λ, %g, is the smallest tried above 0. Give smaller ones under lambda.", chosen.Lambda)
	}
	return ""
}
