package search

import (
	"cmp"
	"slices"

	"github.com/ptd/ptd/internal/model"
)

// absorbProbes plans the moves that a pass's probes suggest, and the finer ladders of the next pass.
func (c *Config) absorbProbes(b *Branch, tasks []onFolds) []Trial {
	state := b.Passes
	whole := c.trialsOf(b, tasks[0])[0]
	if slices.ContainsFunc(tasks[0], func(fold *doneTask) bool { return fold.Probes == nil }) {
		state.Next = stepNone // the base failed, and nothing is known of the way on
		if state.Reached != nil {
			c.endPasses(b)
		}
		whole.Pass = state.Number
		return []Trial{whole}
	}
	probes := b.probeTrials(tasks)
	next := model.Setting(model.PerFactor(probes, func(r, m int, tried []Trial) model.Choice {
		return c.bestProbe(c.Modes[m], tried, whole.MSE(), state.Base.Setting[r][m])
	}))
	if c.Rule == RuleOneSE {
		state.Simpler = simplerSettings(probes, next)
	}
	state.Options = c.optionsOf(b, func(r, m, penalty int) []float64 {
		return c.refinedLadder(b, r, m, penalty, probes[r][m], next[r][m])
	})
	state.Next = stepMove
	state.Candidates = c.movesTo(b, next)
	nothingMoves := len(state.Candidates) == 1
	if nothingMoves && state.Number > 1 {
		c.endPasses(b)
	}
	return slices.Concat(slices.Concat(probes...)...)
}

// probeTrials returns the trial of each option of each component and mode.
func (b *Branch) probeTrials(tasks []onFolds) [][][]Trial {
	state := b.Passes
	componentsInTask := tasks[0].task().Count
	return model.PerFactor(state.Options, func(r, m int, choices []model.Choice) []Trial {
		trials := make([]Trial, len(choices))
		for o, choice := range choices {
			row := slices.Clone(state.Base.Setting[r])
			row[m] = choice
			trials[o] = Trial{
				Size:      b.Size,
				Candidate: model.Candidate{Setting: model.Setting{row}, Ridge: state.Base.Ridge},
				Pass:      state.Number,
				Component: r + 1,
				Mode:      m + 1,
			}
			for _, fold := range tasks[r/componentsInTask] {
				trials[o].Scores = append(trials[o].Scores, fold.Probes[r][m][o])
			}
		}
		return trials
	})
}

// movesTo returns the candidates of a pass. The base comes first, so that it wins a tie.
//
// Factors that each gain alone can lose together, so parts of the move are tried too: a shorter one, and each
// mode's. Under descent that is common, since a penalty shrinks its component and the others then make up for it.
func (c *Config) movesTo(b *Branch, next model.Setting) []model.Candidate {
	state := b.Passes
	shorter := model.PerFactor(next, func(r, m int, choice model.Choice) model.Choice {
		return c.Modes[m].between(state.Base.Setting[r][m], choice)
	})
	moves := []model.Candidate{
		state.Base,
		{Setting: next, Ridge: state.Base.Ridge},
		{Setting: shorter, Ridge: state.Base.Ridge},
	}
	moves = append(moves, c.oneModeMoves(state.Base, next)...)

	ridges := c.untriedRidges(b, state.Base.Ridge, state.Ridges)
	if state.Number == 1 {
		ridges = c.ridgeLadder(b)
	}
	state.Ridges = append(state.Ridges, ridges...)
	return distinct(append(moves, withRidges(shorter, ridges)...))
}

func withRidges(setting model.Setting, ridges []float64) []model.Candidate {
	var candidates []model.Candidate
	for _, ridge := range ridges {
		candidates = append(candidates, model.Candidate{Setting: setting, Ridge: ridge})
	}
	return candidates
}

// absorbFits ends a pass at its best move, or ends the branch.
func (c *Config) absorbFits(b *Branch, batches []onFolds) []Trial {
	state := b.Passes
	trials := c.trialsOf(b, batches...)
	best := 0
	for i := range trials {
		trials[i].Pass = state.Number
		c.offer(b, trials[i])
		if c.prefers(b, &trials[i], &trials[best]) {
			best = i
		}
	}
	if state.Next == stepConverge || trials[best].failed() {
		state.Next = stepNone
		return trials
	}
	const unmoved = 0 // as movesTo lists them
	stayed := state.Number > 1 && best == unmoved
	state.moveTo(&trials[best], modelsOf(batches, best), &trials[unmoved])
	if stayed || state.Number > mostPasses {
		c.endPasses(b)
	} else {
		state.Next = stepProbe
		c.includeBase(b)
	}
	return trials
}

// modelsOf returns the place of a candidate's fit to each fold.
func modelsOf(batches []onFolds, candidate int) []Place {
	inBatch := batches[0].task().Count
	var places []Place
	for _, fold := range batches[candidate/inBatch] {
		place := fold.Place
		place.Model = candidate % inBatch
		places = append(places, place)
	}
	return places
}

// moveTo makes a move the base of the next pass. Unmoved is the old base, after as many sweeps.
func (state *passes) moveTo(move *Trial, models []Place, unmoved *Trial) {
	state.Number++
	state.Base = move.Candidate
	state.Reached = move
	state.Models = models
	state.Gain = 0
	if !unmoved.failed() {
		state.Gain = unmoved.MSE() - move.MSE()
	}
}

// includeBase adds the base's choices to the options, which a shorter move may lie between.
func (c *Config) includeBase(b *Branch) {
	state := b.Passes
	state.Options = model.PerFactor(state.Options, func(r, m int, choices []model.Choice) []model.Choice {
		mode := c.Modes[m]
		choices = append(choices, state.Base.Setting[r][m])
		slices.SortFunc(choices, func(x, y model.Choice) int {
			return cmp.Or(
				cmp.Compare(mode.penaltyIndex(x), mode.penaltyIndex(y)),
				cmp.Compare(x.Lambda, y.Lambda),
				cmp.Compare(y.Bound, x.Bound),
			)
		})
		return slices.Compact(choices)
	})
}

// endPasses plans the fits that a branch still lacks: its base's to the end, and the simpler ones for the rule 1se.
func (c *Config) endPasses(b *Branch) {
	state := b.Passes
	state.Candidates = []model.Candidate{state.Base}
	for _, setting := range state.Simpler {
		state.Candidates = append(state.Candidates, model.Candidate{Setting: setting, Ridge: state.Base.Ridge})
	}
	state.Candidates = distinct(state.Candidates)
	if !state.Reached.Stopped() {
		state.Candidates = state.Candidates[1:]
	}
	state.Next = stepConverge
	if len(state.Candidates) == 0 {
		state.Next = stepNone
	}
}
