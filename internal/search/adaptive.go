package search

import "github.com/ptd/ptd/internal/model"

// adaptive chooses each factor's penalty and λ inside one fit to all the data.
// The folds serve only to score that setting, and so to choose among sizes and ridges.
type adaptive struct{ coordinate }

func (adaptive) countCandidates(c *Config) float64 { return float64(c.countRidges()) }

// begin gives each factor a fine ladder that also reaches lower, since there will be no second look.
func (adaptive) begin(c *Config, b *Branch) int {
	options := c.optionsOf(b, func(r, m, p int) []float64 {
		ladder := b.Spans.factorLadder(c, r, m, p)
		if c.Modes[m].Bounded || len(ladder) < 2 {
			return ladder
		}
		lowest := ladder[1]
		return append(subdivided(ladder), roundLambda(lowest/2), roundLambda(lowest/5), roundLambda(lowest/15))
	})
	b.Passes = &passes{Number: 1, Next: stepAdapt, Options: options}
	return len(c.ridgeLadder(b))
}

func (adaptive) plan(c *Config, round *Round) []Task {
	var tasks []Task
	for _, b := range round.stage() {
		if b.Passes.Next == stepAdapt {
			tasks = append(tasks, Task{
				Key:     Key{Kind: kindAdapt, Branch: b.Index, Fold: model.AllData},
				From:    &b.Starts[model.AllData],
				Seconds: c.fitSeconds(b.Size, 1, 0),
			})
		}
		tasks = append(tasks, c.onEveryFold(round, c.passTasks(b))...)
	}
	return tasks
}

func (s adaptive) absorb(c *Config, round *Round, done doneTasks) []Trial {
	trials := s.coordinate.absorb(c, round, done)
	for _, b := range round.stage() {
		adapted := done.get(Key{Kind: kindAdapt, Branch: b.Index, Fold: model.AllData})
		if adapted != nil {
			b.Passes.Next = stepConverge
			b.Passes.Candidates = withRidges(adapted.Adapted, c.ridgeLadder(b))
		}
	}
	return trials
}

func (adaptive) secondsLeft(c *Config, _ *Round, b *Branch) float64 {
	if b.Passes != nil && b.Passes.Next != stepAdapt {
		return 0
	}
	return c.fitSeconds(b.Size, 1, 0) * float64(c.countRidges()*c.folds())
}
