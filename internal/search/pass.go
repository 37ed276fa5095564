package search

import (
	"cmp"
	"slices"

	"github.com/ptd/ptd/internal/model"
)

// absorbProbes plans the moves that a pass's probes suggest, and the finer ladders of the next pass.
func (c *Config) absorbProbes(b *Branch, tasks []onFolds) []Trial {
	p := b.Passes
	whole := c.trialsOf(b, tasks[0])[0]
	if slices.ContainsFunc(tasks[0], func(fold *finishedTask) bool { return fold.Probes == nil }) {
		p.Next = stepNone // the base failed, and nothing is known of the way on
		if p.Reached != nil {
			c.endPasses(b)
		}
		whole.Pass = p.Number
		return []Trial{whole}
	}
	probes := b.probeTrials(tasks)
	next := model.Setting(model.PerFactor(probes, func(r, m int, tried []Trial) model.Choice {
		return c.bestProbe(c.Modes[m], tried, whole.MSE(), p.Base.Setting[r][m])
	}))
	if c.Rule == RuleOneSE {
		p.Simpler = simplerSettings(probes, next)
	}
	p.Options = c.optionsOf(b, func(r, m, penalty int) []float64 {
		return c.refinedLadder(b, r, m, penalty, probes[r][m], next[r][m])
	})
	p.Next = stepMove
	p.Candidates = c.movesTo(b, next)
	nothingMoves := len(p.Candidates) == 1
	if nothingMoves && p.Number > 1 {
		c.endPasses(b)
	}
	return slices.Concat(slices.Concat(probes...)...)
}

// probeTrials returns the trial of each option of each component and mode.
func (b *Branch) probeTrials(tasks []onFolds) [][][]Trial {
	p := b.Passes
	componentsInTask := tasks[0].task().Count
	return model.PerFactor(p.Options, func(r, m int, choices []model.Choice) []Trial {
		trials := make([]Trial, len(choices))
		for o, choice := range choices {
			row := slices.Clone(p.Base.Setting[r])
			row[m] = choice
			trials[o] = Trial{
				Size:      b.Size,
				Candidate: model.Candidate{Setting: model.Setting{row}, Ridge: p.Base.Ridge},
				Pass:      p.Number,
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

// movesTo returns the candidates of a pass. The base comes first, so that it wins a tie. The shorter move is for
// factors that each gain alone but lose together.
func (c *Config) movesTo(b *Branch, next model.Setting) []model.Candidate {
	p := b.Passes
	shorter := model.PerFactor(next, func(r, m int, choice model.Choice) model.Choice {
		return c.Modes[m].between(p.Base.Setting[r][m], choice)
	})
	ridges := c.untriedRidges(b, p.Base.Ridge, p.Ridges)
	if p.Number == 1 {
		ridges = c.ridgeLadder(b)
	}
	p.Ridges = append(p.Ridges, ridges...)
	moves := []model.Candidate{p.Base, {Setting: next, Ridge: p.Base.Ridge}, {Setting: shorter, Ridge: p.Base.Ridge}}
	return distinct(append(moves, withRidges(next, ridges)...))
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
	p := b.Passes
	trials := c.trialsOf(b, batches...)
	best := 0
	for i := range trials {
		trials[i].Pass = p.Number
		c.offer(b, trials[i])
		if c.prefers(b, &trials[i], &trials[best]) {
			best = i
		}
	}
	if p.Next == stepFinish || trials[best].failed() {
		p.Next = stepNone
		return trials
	}
	firstMoveFailed := p.Number == 1 && best == 0 && len(trials) > 1
	stayed := best == 0 && p.Number > 1
	p.moveTo(&trials[best], batches[best], &trials[0])
	switch {
	case firstMoveFailed:
		p.Candidates = distinct(append([]model.Candidate{p.Base}, c.oneModeMoves(p.Base, trials[1].Setting)...))
	case stayed || p.Number > mostPasses:
		c.endPasses(b)
	default:
		p.Next = stepProbe
		c.includeBase(b)
	}
	return trials
}

// moveTo makes a move the base of the next pass. Unmoved is the old base, after as many sweeps.
func (p *passes) moveTo(move *Trial, fits onFolds, unmoved *Trial) {
	p.Number++
	p.Base = move.Candidate
	p.Reached = move
	p.Models = nil
	for _, fold := range fits {
		p.Models = append(p.Models, fold.Place)
	}
	p.Gain = 0
	if !unmoved.failed() {
		p.Gain = unmoved.MSE() - move.MSE()
	}
}

// includeBase adds the base's choices to the options, which a shorter move may lie between.
func (c *Config) includeBase(b *Branch) {
	p := b.Passes
	p.Options = model.PerFactor(p.Options, func(r, m int, choices []model.Choice) []model.Choice {
		mode := c.Modes[m]
		choices = append(choices, p.Base.Setting[r][m])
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
	p := b.Passes
	p.Candidates = []model.Candidate{p.Base}
	for _, setting := range p.Simpler {
		p.Candidates = append(p.Candidates, model.Candidate{Setting: setting, Ridge: p.Base.Ridge})
	}
	p.Candidates = distinct(p.Candidates)
	if !p.Reached.Stopped() {
		p.Candidates = p.Candidates[1:]
	}
	p.Next = stepFinish
	if len(p.Candidates) == 0 {
		p.Next = stepNone
	}
}
