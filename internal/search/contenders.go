package search

import (
	"slices"

	"github.com/ptd/ptd/internal/model"
)

// Standing is the trial by which a branch is compared with the others: its best once it is finished,
// and until then the furthest that it has come. It is nil if every candidate failed.
func (b *Branch) Standing() *Trial {
	switch {
	case b.Untuned:
	case b.Passes == nil || b.Passes.Next == stepNone:
		return b.Best
	case b.Passes.Reached != nil:
		return b.Passes.Reached
	}
	return &b.Unpenalized
}

// Screened reports whether a branch was left before its end. Once the search is over, that means it could not win.
func (b *Branch) Screened() bool { return b.Untuned || b.Passes != nil && b.Passes.Next != stepNone }

// canWin reports whether a branch is worth its next step. A given size always is.
//
// Penalties help a larger model more than a smaller one. So a size below the leader's cannot overtake it, though
// the rule 1se may choose one that is near. A size just above it can, while its passes still gain enough.
// One that has been overtaken goes on, since the larger may only have been a pass ahead.
func (c *Config) canWin(r *Round, b *Branch) bool {
	leader := r.branchOf(r.Best)
	switch {
	case !c.AutoRank || b == leader:
		return true
	case leader != nil && b.Index == leader.Index-1 && b.Passes.Reached != nil:
		return true
	case leader != nil && b.Index < leader.Index:
		const standardErrors = 2 // the rule's one, and another for what penalties may change
		return c.Rule == RuleOneSE && b.Unpenalized.within(standardErrors, &leader.Unpenalized)
	case b.Passes.Reached == nil:
		return r.isNextAbove(b.Index)
	}
	const laterGains = 0.25 // as a share of the last pass's
	return c.clearlyBetter(b.Passes.Reached, r.Best, c.unresolved(r)-laterGains*b.Passes.Gain)
}

// isNextAbove reports whether the size with an index is worth a try. The search goes on past a size that did
// not help, in case it met a poor optimum, but not past two. One is enough if its start does worse than the
// size below's on every fold.
func (r *Round) isNextAbove(index int) bool {
	leader := r.indexOf(r.Best)
	if index != leader+2 {
		return index == leader+1
	}
	below := r.Null
	if leader >= 0 {
		below = &r.Branches[leader].Unpenalized
	}
	noBetter := func(a, b model.Score) bool { return a.MSE >= b.MSE }
	return !slices.EqualFunc(r.Branches[leader+1].Unpenalized.Scores, below.Scores, noBetter)
}
