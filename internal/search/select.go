package search

import (
	"cmp"
	"math"
	"slices"

	"github.com/ptd/ptd/internal/fault"
	"github.com/ptd/ptd/internal/model"
)

// clearGain is a fall in the held-out sum of squares, in units of the noise's variance, that luck
// does not give. A useless fit gains at most z² for a normal z, and the best of many is picked.
const clearGain = 20

// obviousShare of the error of predicting zero always beats it. On a handful of cells, clearShare would ask for
// an all but exact fit.
const obviousShare = 1.0 / 6

func (c *Config) heldOutCells() int {
	cells := 0
	for _, count := range c.HeldOut {
		cells += count
	}
	return cells
}

// clearShare is the share of a rival's error that a trial must fall under to beat it by more than luck.
func (c *Config) clearShare() float64 { return math.Exp(-clearGain / float64(c.heldOutCells())) }

// clearlyBetter reports whether a beats b by more than luck, and by more than a floor.
func (c *Config) clearlyBetter(a, b *Trial, floor float64) bool {
	share := c.clearShare()
	if b.Size.Rank == 0 {
		share = max(share, obviousShare)
	}
	return a.MSE()+floor < b.MSE()*share
}

// unresolved is the difference in error that the fits' tolerance can hide.
func (c *Config) unresolved(r *Round) float64 { return 100 * c.Tolerance * c.Tolerance * r.Null.MSE() }

// leader returns the best of the branches' standings, or that of the rank to interpret if that was asked for.
func (c *Config) leader(r *Round) *Trial {
	if !c.StableRank {
		return c.bestOf(r, (*Branch).Standing)
	}
	if stable := r.inPlay(); len(stable) > 0 {
		return stable[0].Standing()
	}
	return r.Null
}

// Predictive returns the rank that predicts best. Where only one was tuned, it compares them all with no penalty,
// which says nothing of whole slices.
func (c *Config) Predictive(r *Round) (rank int, known bool) {
	if c.StableRank {
		return c.bestOf(r, func(b *Branch) *Trial { return &b.Unpenalized }).Size.Rank, !c.WholeSlices
	}
	return c.leader(r).Size.Rank, true
}

// bestOf compares a trial of each branch. An automatic size must earn its place against those below it.
func (c *Config) bestOf(r *Round, trialOf func(*Branch) *Trial) *Trial {
	var best *Trial
	if c.AutoRank {
		best = r.Null
	}
	for _, b := range r.Branches {
		trial := trialOf(b)
		if trial == nil {
			continue
		}
		wins := trial.beats(best)
		if c.AutoRank {
			wins = c.clearlyBetter(trial, best, c.unresolved(r))
		}
		if wins {
			best = trial
		}
	}
	return best
}

// conclude settles r.Best, and adds warnings.
func (c *Config) conclude(r *Round, history History) error {
	if r.Best == nil || !slices.ContainsFunc(r.Branches, func(b *Branch) bool { return b.Standing() != nil }) {
		return fault.Inputf("every candidate failed; the first: %s", r.FirstFailure)
	}
	least := r.Best
	if c.Rule == RuleOneSE {
		if err := c.takeSimplest(r, history); err != nil {
			return err
		}
	}
	r.Warnings = c.warnings(r, least)
	return nil
}

// takeSimplest moves to the simplest whole fit that is within one standard error of the best.
func (c *Config) takeSimplest(r *Round, history History) error {
	least := r.Best
	for trial, err := range history {
		if err != nil {
			return err
		}
		if !trial.IsProbe() && !trial.Stopped() && trial.within(1, least) && c.simpler(r, &trial, r.Best) {
			r.Best = &trial
		}
	}
	return nil
}

// simpler reports whether a is smaller than b, or as large and more penalized.
func (c *Config) simpler(r *Round, a, b *Trial) bool {
	if !a.Size.Equal(b.Size) {
		return r.indexOf(a) < r.indexOf(b)
	}
	spans := r.branchOf(a).Spans
	return c.strength(spans, a.Setting) > c.strength(spans, b.Setting)
}

// strength sums how far each factor's λ lies from 0 towards λ_max, on the scale of the ladders.
func (c *Config) strength(spans *Spans, setting model.Setting) float64 {
	total := 0.0
	for _, row := range setting {
		for m, choice := range row {
			lambdaMax := spans.modeLambdaMax(m, c.Modes[m].penaltyIndex(choice))
			unit := cmp.Or(spans.unit(m), lambdaMax/1000) // an exact fit has no noise to measure by
			if choice.Bound > 0 {
				total += 1 / (1 + choice.Bound)
			} else if lambdaMax > 0 {
				total += math.Log1p(choice.Lambda/unit) / math.Log1p(lambdaMax/unit)
			}
		}
	}
	return total
}
