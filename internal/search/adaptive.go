package search

import "github.com/ptd/ptd/internal/model"

// adaptive chooses each factor's penalty and λ inside one fit to all the data.
// The folds serve only to score that setting, and so to choose among sizes.
type adaptive struct{ coordinate }

func (adaptive) candidates(*Config) float64 { return 1 }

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
	b.Passes = &passes{Number: 1, Options: options}
	return 1
}

func (s adaptive) plan(c *Config, r *Round) []Task {
	var tasks []Task
	for _, b := range r.stage() {
		if !b.Passes.Settled {
			key := Key{Kind: kindAdapt, Branch: b.Index, Fold: model.AllData}
			tasks = append(tasks, Task{Key: key, From: &b.Starts[model.AllData]})
		}
	}
	if tasks != nil {
		return tasks
	}
	return s.coordinate.plan(c, r)
}

func (s adaptive) absorb(c *Config, r *Round, done finishedTasks) []Trial {
	for _, b := range r.stage() {
		adapted := done.get(Key{Kind: kindAdapt, Branch: b.Index, Fold: model.AllData})
		if adapted != nil {
			b.Passes.Settled = true
			b.Passes.Finalists = []model.Setting{adapted.Adapted}
		}
	}
	return s.coordinate.absorb(c, r, done)
}
