package search

import (
	"slices"

	"github.com/ptd/ptd/internal/model"
)

// The ranks are judged by their unpenalized fits, from 1 upwards. The rank to interpret is the last before a flaw.

// Flaw is a reason not to interpret the components of a rank.
type Flaw string

// The flaws, in the order that they are looked for. Only the last takes further fits.
const (
	PredictsNoBetter Flaw = "predicts_no_better"
	AddsLittle       Flaw = "adds_little"
	Cancels          Flaw = "cancels"
	Unstable         Flaw = "unstable"
)

// screeShare is the least share of the sum of squares that a component must add, by the paper's rule.
const screeShare = 0.001

// JudgesRanks reports whether the sizes are automatic, or plain ranks that begin at 1 and leave none out.
func (c *Config) JudgesRanks() bool {
	if c.AutoRank {
		return true
	}
	for index, size := range c.Sizes {
		if !size.Equal(model.Size{Rank: index + 1}) {
			return false
		}
	}
	return len(c.Sizes) > 1
}

// Added is the share of the sum of squares that a branch's start explains beyond that of the one below.
func (r *Round) Added(b *Branch) float64 {
	if b.Index == 0 {
		return b.Explained
	}
	return b.Explained - r.Branches[b.Index-1].Explained
}

// flaw returns the first that is known of a branch, or nothing.
func (c *Config) flaw(r *Round, b *Branch) Flaw {
	below := r.Null
	if b.Index > 0 {
		below = &r.Branches[b.Index-1].Unpenalized
	}
	switch {
	case !c.WholeSlices && !c.clearlyBetter(&b.Unpenalized, below, c.unresolved(r)):
		return PredictsNoBetter
	case r.Added(b) < screeShare:
		return AddsLittle
	case b.Cancels:
		return Cancels
	case b.Stability != nil && *b.Stability < model.LeastAgreement:
		return Unstable
	}
	return ""
}

// Sound returns the branches below the first that is known to have a flaw, and that flaw.
//
// It passes over a rank that is only unstable, if the next has no flaw. With one component too few, a fit can
// mix the true ones in several ways that are about as good.
func (c *Config) Sound(r *Round) ([]*Branch, Flaw) {
	for index, b := range r.Branches {
		flaw := c.flaw(r, b)
		nextIsSound := index+1 < len(r.Branches) && c.flaw(r, r.Branches[index+1]) == ""
		if flaw != "" && (flaw != Unstable || !nextIsSound) {
			return r.Branches[:index], flaw
		}
	}
	return r.Branches, ""
}

// judgingTasks fits the halves of the lowest ranks that may be sound, and have yet to be halved. Taking few in a round
// saves those above the first that is unstable.
func (c *Config) judgingTasks(r *Round, ranks int) []Task {
	if !c.JudgesRanks() {
		return nil
	}
	sound, _ := c.Sound(r)
	waiting := slices.DeleteFunc(slices.Clone(sound), func(b *Branch) bool { return b.Halves != nil })
	var tasks []Task
	for _, b := range slices.Backward(waiting[:min(len(waiting), ranks)]) { // the slowest first
		tasks = append(tasks, c.halfTasks(kindJudge, b, c.roughStartSeconds(b.Size))...)
	}
	return tasks
}

// absorbJudging takes as a rank's stability the median, over the splits, of its components' least agreement.
func (c *Config) absorbJudging(r *Round, done doneTasks) error {
	for _, b := range r.Branches {
		for _, task := range c.halfTasks(kindJudge, b, 0) {
			if half := done.get(task.Key); half != nil {
				b.Halves = append(b.Halves, half.Place)
			}
		}
		var least []float64
		for _, pair := range done.halves(kindJudge, b) {
			agreement, err := model.Agreement(pair[0], pair[0], pair[1], c.shape())
			if err != nil {
				return err
			}
			least = append(least, slices.Min(slices.Concat(agreement...)))
		}
		if least != nil {
			b.Stability = new(median(least))
		}
	}
	return nil
}

// seekStableRank plans the next step towards the rank to interpret. It reports false once that is known, and
// has been handed to the strategy.
func (c *Config) seekStableRank(r *Round) bool {
	r.Tasks = c.judgingTasks(r, len(r.Branches))
	if r.Tasks != nil {
		return true
	}
	sound, flaw := c.Sound(r)
	nextMayBeSound := flaw == "" || flaw == Unstable && len(sound) == len(r.Branches)-1
	if nextMayBeSound && len(r.Branches) < len(c.Sizes) {
		c.beginStage(r)
		return true
	}
	r.Judged = true
	r.Stage = 0
	r.Total = r.Done
	if len(sound) > 0 {
		stable := sound[len(sound)-1]
		stable.Untuned = false
		r.Total += c.strategy().begin(c, stable) * c.folds()
	}
	return false
}

// ScreeRank returns the smallest rank after which an unpenalized component adds under 0.1% of the sum of squares.
// That is known only if the ranks from 1 to one past it were tried, of a model whose ranks count components.
func (c *Config) ScreeRank(r *Round) (rank int, known bool) {
	hasNoRank := len(r.Branches) == 1 && !c.AutoRank && r.Branches[0].Explained == 0
	if hasNoRank {
		return 0, false
	}
	for below, b := range r.Branches {
		if !b.Size.Equal(model.Size{Rank: below + 1}) {
			break
		}
		if r.Added(b) < screeShare {
			return below, true
		}
	}
	return 0, false
}
