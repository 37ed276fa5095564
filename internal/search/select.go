package search

import (
	"cmp"
	"errors"
	"math"
	"slices"

	"github.com/ptd/ptd/internal/fault"
	"github.com/ptd/ptd/internal/model"
)

// clearGain is a fall in the held-out sum of squares, in units of the noise's variance, that luck
// does not give. A useless fit gains at most z² for a normal z, and the best of many is picked.
const clearGain = 20

func (c *Config) heldOutCells() (cells int) {
	for _, size := range c.HeldOut {
		cells += size
	}
	return cells
}

// clearShare is the share of a rival's error that a trial must fall under to beat it by more than luck.
func (c *Config) clearShare() float64 { return math.Exp(-clearGain / float64(c.heldOutCells())) }

// obviousShare is always enough against rank 0. On a handful of cells clearShare would ask for an all but exact fit.
const obviousShare = 1.0 / 6

// clearlyBetter reports whether a beats b by more than luck, and by more than a floor.
func (c *Config) clearlyBetter(a, b *Trial, floor float64) bool {
	share := c.clearShare()
	if b.Rank == 0 {
		share = max(share, obviousShare)
	}
	return a.MSE()+floor < b.MSE()*share
}

// leader returns the best of the ranks' best. An automatic rank must earn its place against those below it.
func (c *Config) leader(r *Round) (best *Trial) {
	if c.AutoRank {
		best = r.Null
	}
	for _, k := range r.Ranks {
		switch {
		case k.Best == nil:
		case best == nil,
			c.AutoRank && c.clearlyBetter(k.Best, best, 100*c.Tolerance*c.Tolerance*r.Null.MSE()),
			!c.AutoRank && k.Best.MSE() < best.MSE()*(1-rounding):
			best = k.Best
		}
	}
	return best
}

// worthAnotherRank goes on past a rank that did not help, in case it met a poor optimum, but
// not past two. One is enough if its start does worse than the rank below's on every fold.
func (c *Config) worthAnotherRank(r *Round) bool {
	if !c.AutoRank || len(r.Ranks) == len(c.Ranks) {
		return false
	}
	last, below := r.Ranks[len(r.Ranks)-1], r.Null
	if len(r.Ranks) > 1 {
		below = &r.Ranks[len(r.Ranks)-2].Unpenalized
	}
	overfits := slices.EqualFunc(last.Unpenalized.Scores, below.Scores, func(a, b model.Score) bool { return a.MSE >= b.MSE })
	return r.Best.Rank == last.Rank || r.Best.Rank == last.Rank-1 && !overfits
}

// conclude settles r.Best, and adds warnings.
func (c *Config) conclude(r *Round, history History) error {
	if !slices.ContainsFunc(r.Ranks, func(k *Rank) bool { return k.Best != nil }) {
		return explainFailure(history)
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

func explainFailure(history History) error {
	for trial, err := range history {
		if err != nil {
			return err
		}
		if at := slices.IndexFunc(trial.Scores, func(s model.Score) bool { return s.Failure != "" }); at >= 0 {
			return fault.Inputf("every candidate failed; the first: %s", trial.Scores[at].Failure)
		}
	}
	return errors.New("no candidate was scored")
}

// takeSimplest moves to the whole fit of lowest rank, and then most penalized, within one standard error of the best.
func (c *Config) takeSimplest(r *Round, history History) error {
	least := r.Best
	for trial, err := range history {
		switch {
		case err != nil:
			return err
		case trial.Mode != 0, trial.Rank > r.Best.Rank, !trial.within(least, 1):
		case trial.Rank < r.Best.Rank, c.strength(r, &trial) > c.strength(r, r.Best):
			r.Best = &trial
		}
	}
	return nil
}

// strength sums how far each factor's λ lies from 0 towards λ_max, on the scale of the ladders.
func (c *Config) strength(r *Round, t *Trial) (total float64) {
	spans := r.rank(t.Rank).Ladders
	for _, row := range t.Setting {
		for m, choice := range row {
			top := spans.top(m, slices.Index(c.Modes[m].Penalties, choice.Penalty))
			if unit := cmp.Or(spans.sigma(m), top/1000); choice.Bound > 0 {
				total += 1 / (1 + choice.Bound)
			} else if top > 0 {
				total += math.Log1p(choice.Lambda/unit) / math.Log1p(top/unit)
			}
		}
	}
	return total
}

// screeShare is the least share of the sum of squares that a component must add, by the paper's rule.
const screeShare = 0.001

// ScreeRank returns the smallest rank after which an unpenalized component adds under 0.1% of
// the sum of squares. That is known only if the ranks from 1 to one past it were tried, of a model whose ranks count components.
func (c *Config) ScreeRank(r *Round) (rank int, known bool) {
	explained := 0.0
	for i, k := range r.Ranks {
		if k.Rank != i+1 || c.Sizes != nil || len(r.Ranks) == 1 && !c.AutoRank && k.Explained == 0 {
			break
		}
		if k.Explained-explained < screeShare {
			return i, true
		}
		explained = k.Explained
	}
	return 0, false
}
