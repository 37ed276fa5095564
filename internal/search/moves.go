package search

import (
	"math"
	"slices"

	"github.com/ptd/ptd/internal/model"
)

// leastGain is the fall in the held-out sum of squares, in units of the noise's variance, for which a factor
// moves at all. It lets the passes settle.
const leastGain = 0.2

// bestProbe returns a factor's next choice. No held-out cell shows the harm of leaving a
// slice with no data at zero, so a penalty that does so must win clearly.
func (c *Config) bestProbe(mode Mode, tried []Trial, wholeMSE float64, current model.Choice) model.Choice {
	if math.IsInf(wholeMSE, 1) {
		wholeMSE = 0
	}
	unit := wholeMSE / float64(c.heldOutCells()) // a gain of 1, as a change in the mean
	best := current
	least := math.Inf(1)
	for _, trial := range tried {
		choice := trial.probed()
		cost := trial.MSE()
		if choice == current {
			cost -= leastGain * unit
		}
		if mode.Auto && mode.hasEmptySlices() && !model.Bridges(choice.Penalty) {
			cost += clearGain * unit
		}
		if cost < least-rounding*wholeMSE {
			best = choice
			least = cost
		}
	}
	return best
}

// refinedLadder returns a penalty's next automatic ladder for a factor, which is to move to next.
func (c *Config) refinedLadder(b *Branch, r, m, p int, tried []Trial, next model.Choice) []float64 {
	penalty := c.Modes[m].Penalties[p]
	coarse := b.Spans.factorLadder(c, r, m, p)
	tried = slices.DeleteFunc(slices.Clone(tried), func(t Trial) bool {
		return t.probed().Penalty != penalty || t.probed().Lambda == 0
	})
	if len(tried) == 0 {
		return coarse
	}
	best := 0
	for o := range tried {
		if tried[o].beats(&tried[best]) {
			best = o
		}
	}
	rung := bestRung{lambda: tried[best].probed().Lambda, lowest: best == 0, highest: best == len(tried)-1}
	ladder := rung.around(coarse, b.Spans.LambdaMax[r][m][p])
	if next.Penalty == penalty {
		ladder = append(ladder, next.Lambda)
	}
	return ladder
}

// standardErrorsGivenUp are the numbers of standard errors that the rule 1se tries giving up at each factor.
// Their losses add up, so a whole one at every factor is often too much.
var standardErrorsGivenUp = []float64{1, 0.5, 0.2}

// simplerSettings returns the settings that are more penalized than the best, and probed nearly as well.
func simplerSettings(probes [][][]Trial, best model.Setting) []model.Setting {
	var settings []model.Setting
	for _, standardErrors := range standardErrorsGivenUp {
		settings = append(settings, model.PerFactor(probes, func(r, m int, tried []Trial) model.Choice {
			return strongestWithin(standardErrors, tried, best[r][m])
		}))
	}
	return settings
}

// strongestWithin returns the strongest choice within some standard errors of the best. Penalties
// cannot be compared by strength, so it keeps the best's, unless that is no penalty at all.
func strongestWithin(standardErrors float64, tried []Trial, best model.Choice) model.Choice {
	at := slices.IndexFunc(tried, func(t Trial) bool { return t.probed() == best })
	if at < 0 {
		return best
	}
	strongest := best
	for _, trial := range tried[at+1:] {
		samePenalty := trial.probed().Penalty == strongest.Penalty || !strongest.Penalized()
		if samePenalty && trial.within(standardErrors, &tried[at]) {
			strongest = trial.probed()
		}
	}
	return strongest
}

// oneModeMoves returns the parts of a move that change one mode each.
func (c *Config) oneModeMoves(base model.Candidate, moved model.Setting) []model.Candidate {
	var moves []model.Candidate
	for alone := range c.Modes {
		setting := model.PerFactor(base.Setting, func(r, m int, choice model.Choice) model.Choice {
			if m == alone {
				return moved[r][m]
			}
			return choice
		})
		moves = append(moves, model.Candidate{Setting: setting, Ridge: base.Ridge})
	}
	return moves
}

// between returns the geometric mean of two strengths of one penalty, or else a quarter of the second.
func (m Mode) between(from, to model.Choice) model.Choice {
	switch {
	case m.Strengths != nil: // only the given ones may be used
	case from == to:
	case from.Penalty == to.Penalty && from.Penalized():
		to.Lambda = roundLambda(math.Sqrt(from.Lambda * to.Lambda))
		to.Bound = roundLambda(math.Sqrt(from.Bound * to.Bound))
	default:
		to.Lambda = roundLambda(to.Lambda / 4)
	}
	return to
}

// distinct drops the candidates that repeat an earlier one.
func distinct(candidates []model.Candidate) []model.Candidate {
	var kept []model.Candidate
	for _, candidate := range candidates {
		if !slices.ContainsFunc(kept, candidate.Equal) {
			kept = append(kept, candidate)
		}
	}
	return kept
}
