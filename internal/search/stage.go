package search

import (
	"slices"

	"github.com/ptd/ptd/internal/model"
)

// sizesInStage is how many automatic sizes are started at once. Rough starts of a small tensor are so quick that
// saving rounds matters more than saving the starts that turn out too large.
func (c *Config) sizesInStage() int {
	switch {
	case !c.startsRoughly():
		return 1
	case c.isLarge():
		return 2
	}
	return 8
}

// beginStage opens the next branches, and plans their unpenalized fits. Given sizes are all one stage.
func (c *Config) beginStage(r *Round) {
	r.Phase = PhaseStart
	r.Tasks = nil
	r.Stage = len(r.Branches)
	sizes := c.Sizes[r.Stage:]
	if r.Done > 0 || r.Stage == 0 { // else the earlier stages' fits are still to come, and this one's are counted
		r.Total = r.Done + len(sizes)*c.folds()*int(c.strategy().countCandidates(c))
	}
	if c.AutoRank {
		sizes = sizes[:min(len(sizes), c.sizesInStage())]
	}
	for _, size := range sizes {
		r.Branches = append(r.Branches, &Branch{Index: len(r.Branches), Size: size})
	}
	for fold := model.AllData; fold <= c.folds(); fold++ {
		for _, b := range slices.Backward(r.stage()) { // the slowest first
			key := Key{Kind: kindStart, Branch: b.Index, Fold: fold}
			r.Tasks = append(r.Tasks, Task{Key: key, Seconds: c.startSeconds(b.Size)})
		}
	}
}

// startsRoughly reports whether most of the starts only serve to compare ranks.
func (c *Config) startsRoughly() bool { return c.Strategy == Coordinate || c.StableRank }

func (c *Config) startSeconds(size model.Size) float64 {
	if c.startsRoughly() {
		return c.roughStartSeconds(size)
	}
	return c.trialSeconds(size, 10+c.winnerSweeps(size))
}

func (c *Config) roughStartSeconds(size model.Size) float64 { return c.trialSeconds(size, 16) }

// trialSeconds estimates a start from each trial's sweeps, with its share of the best one's further sweeps.
func (c *Config) trialSeconds(size model.Size, sweeps int) float64 {
	const trials = 5
	const leastSquares = 50e-9 // for one component in one slice
	const readings = 2         // for each of those sweeps, with the singular vectors and the list of cells
	return float64(sweeps) * (readings*c.readSeconds() + trials*c.sweepSecondsAt(size, leastSquares))
}

// absorbStarts notes what the stage's starts showed, and lets the strategy begin on each branch.
func (c *Config) absorbStarts(r *Round, done doneTasks) {
	for _, b := range r.stage() {
		key := Key{Kind: kindStart, Branch: b.Index, Fold: model.AllData}
		all := done.get(key)
		b.Starts = []Place{all.Place}
		b.StartRidge = all.Start.Ridge
		b.Explained = all.Start.Explained
		b.Interplay = all.Start.Interplay
		b.Spans = all.Spans
		b.Unpenalized = Trial{Size: b.Size}
		r.Null = &Trial{Candidate: model.Candidate{Setting: model.Setting{}}}
		for _, fold := range done.onEveryFold(c, key) {
			b.Starts = append(b.Starts, fold.Place)
			b.Unpenalized.Scores = append(b.Unpenalized.Scores, model.Score{MSE: fold.Start.MSE})
			r.Null.Scores = append(r.Null.Scores, model.Score{MSE: fold.Start.NullMSE, Converged: true})
		}
		if c.StableRank {
			b.Untuned = true
			continue
		}
		announced := int(c.strategy().countCandidates(c))
		needed := c.strategy().begin(c, b)
		r.Total -= (announced - needed) * c.folds()
	}
}

// worthAnotherStage reports whether the first size that has not been begun is worth a try.
func (c *Config) worthAnotherStage(r *Round) bool {
	return !c.StableRank && len(r.Branches) < len(c.Sizes) && r.isNextAbove(len(r.Branches))
}
