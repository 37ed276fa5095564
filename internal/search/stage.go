package search

import (
	"slices"

	"github.com/ptd/ptd/internal/model"
)

// beginStage opens the next branches, and plans their unpenalized fits to all the data and to each fold.
// Given sizes are all one stage, and automatic ones a stage each.
func (c *Config) beginStage(r *Round) {
	r.Phase = PhaseStart
	r.Stage = len(r.Branches)
	sizes := c.Sizes[r.Stage:]
	r.Total = r.Done + len(sizes)*c.folds()*int(c.strategy().candidates(c))
	if c.AutoRank {
		sizes = sizes[:1]
	}
	for _, size := range sizes {
		b := &Branch{Index: len(r.Branches), Size: size}
		r.Branches = append(r.Branches, b)
		for fold := range c.folds() + 1 {
			r.Tasks = append(r.Tasks, Task{Key: Key{Kind: kindStart, Branch: b.Index, Fold: fold}})
		}
	}
}

// absorbStarts notes what the stage's starts showed, and lets the strategy begin on each branch.
func (c *Config) absorbStarts(r *Round, done finishedTasks) {
	for _, b := range r.stage() {
		all := done.get(Key{Kind: kindStart, Branch: b.Index, Fold: model.AllData})
		b.Starts = []Place{all.place}
		b.Explained = all.Start.Explained
		b.Spans = all.Spans
		r.Null = &Trial{Setting: model.Setting{}}
		for _, fold := range done.onEveryFold(c, Key{Kind: kindStart, Branch: b.Index}) {
			b.Starts = append(b.Starts, fold.place)
			b.Unpenalized.Scores = append(b.Unpenalized.Scores, model.Score{MSE: fold.Start.MSE})
			r.Null.Scores = append(r.Null.Scores, model.Score{MSE: fold.Start.NullMSE, Converged: true})
		}
		announced := int(c.strategy().candidates(c))
		needed := c.strategy().begin(c, b)
		r.Total -= (announced - needed) * c.folds()
	}
}

// worthAnotherStage goes on past an automatic size that did not help, in case it met a poor optimum, but not
// past two. One is enough if its start does worse than the size below's on every fold.
func (c *Config) worthAnotherStage(r *Round) bool {
	if len(r.Branches) == len(c.Sizes) {
		return false
	}
	last := r.Branches[len(r.Branches)-1]
	below := r.Null
	if last.Index > 0 {
		below = &r.Branches[last.Index-1].Unpenalized
	}
	noBetter := func(a, b model.Score) bool { return a.MSE >= b.MSE }
	overfits := slices.EqualFunc(last.Unpenalized.Scores, below.Scores, noBetter)
	sinceLeader := last.Index - r.indexOf(r.Best)
	return sinceLeader == 0 || sinceLeader == 1 && !overfits
}
