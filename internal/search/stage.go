package search

import (
	"slices"

	"github.com/ptd/ptd/internal/model"
)

// screenedTogether is how many automatic sizes the coordinate search starts at once.
const screenedTogether = 8

// beginStage opens the next branches, and plans their unpenalized fits. Given sizes are all one stage.
// Automatic ones are a stage each, but under the coordinate search, whose starts are rough.
func (c *Config) beginStage(r *Round) {
	r.Phase = PhaseStart
	r.Stage = len(r.Branches)
	sizes := c.Sizes[r.Stage:]
	r.Total = r.Done + len(sizes)*c.folds()*int(c.strategy().countCandidates(c))
	if c.AutoRank && c.Strategy == Coordinate {
		sizes = sizes[:min(len(sizes), screenedTogether)]
	} else if c.AutoRank {
		sizes = sizes[:1]
	}
	for _, size := range sizes {
		r.Branches = append(r.Branches, &Branch{Index: len(r.Branches), Size: size})
	}
	for _, fold := range c.startFolds() {
		for _, b := range slices.Backward(r.stage()) { // the slowest first
			key := Key{Kind: kindStart, Branch: b.Index, Fold: fold}
			r.Tasks = append(r.Tasks, Task{Key: key, Seconds: c.startSeconds(b.Size)})
		}
	}
}

// startFolds lists the sets of cells that need a start. Each half has its own, so that they share nothing.
func (c *Config) startFolds() []int {
	folds := []int{model.AllData}
	if c.Strategy == Single {
		return folds
	}
	for fold := 1; fold <= c.folds(); fold++ {
		folds = append(folds, fold)
	}
	return append(folds, model.FirstHalf, model.SecondHalf)
}

func (c *Config) startSeconds(size model.Size) float64 {
	const trials = 5
	if c.Strategy == Coordinate {
		const roughSweeps = 16 // for each trial, with its share of the best one's further sweeps
		return c.fitSeconds(size, trials, roughSweeps)
	}
	return c.fitSeconds(size, trials, 0)
}

// absorbStarts notes what the stage's starts showed, and lets the strategy begin on each branch.
func (c *Config) absorbStarts(r *Round, done doneTasks) {
	for _, b := range r.stage() {
		key := Key{Kind: kindStart, Branch: b.Index, Fold: model.AllData}
		all := done.get(key)
		b.Starts = []Place{all.Place}
		b.StartRidge = all.Start.Ridge
		b.Explained = all.Start.Explained
		b.Spans = all.Spans
		b.Unpenalized = Trial{Size: b.Size}
		r.Null = &Trial{Candidate: model.Candidate{Setting: model.Setting{}}}
		for _, fold := range done.onEveryFold(c, key) {
			b.Starts = append(b.Starts, fold.Place)
			b.Unpenalized.Scores = append(b.Unpenalized.Scores, model.Score{MSE: fold.Start.MSE})
			r.Null.Scores = append(r.Null.Scores, model.Score{MSE: fold.Start.NullMSE, Converged: true})
		}
		for _, key.Fold = range []int{model.FirstHalf, model.SecondHalf} {
			if half := done.get(key); half != nil && half.Start != nil {
				b.Halves = append(b.Halves, half.Place)
			}
		}
		announced := int(c.strategy().countCandidates(c))
		needed := c.strategy().begin(c, b)
		r.Total -= (announced - needed) * c.folds()
	}
}

// worthAnotherStage reports whether the first size that has not been begun is worth a try.
func (c *Config) worthAnotherStage(r *Round) bool {
	return len(r.Branches) < len(c.Sizes) && r.isNextAbove(len(r.Branches))
}
