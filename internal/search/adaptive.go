package search

import "github.com/ptd/ptd/internal/model"

// adaptive chooses each factor's penalty and λ inside one fit to all the data.
// The folds serve only to score that setting, and so to choose among ranks.
type adaptive struct{ coordinate }

func (adaptive) candidates(*Config) float64 { return 1 }

func (adaptive) begin(c *Config, k *Rank) int {
	k.Descent = &descent{Pass: 1, Options: c.eachFactor(k, func(r, m, p int) []float64 {
		ladder := k.Ladders.own(c, r, m, p)
		if c.Modes[m].Bounded || len(ladder) < 2 {
			return ladder
		}
		return append(subdivided(ladder), tidy(ladder[1]/2), tidy(ladder[1]/5), tidy(ladder[1]/15))
	})}
	return 1
}

func (s adaptive) plan(c *Config, r *Round) (tasks []Task) {
	for _, k := range r.stage() {
		if !k.Descent.Settled {
			tasks = append(tasks, Task{Kind: kindAdapt, Rank: k.Rank, Fold: model.AllData})
		}
	}
	if tasks != nil {
		return tasks
	}
	return s.coordinate.plan(c, r)
}

func (s adaptive) absorb(c *Config, r *Round, outcomes []Outcome) []Trial {
	if r.Tasks[0].Kind != kindAdapt {
		return s.coordinate.absorb(c, r, outcomes)
	}
	for i, k := range r.stage() {
		k.Descent.Settled, k.Descent.Finals = true, []model.Setting{outcomes[i].Adapted}
	}
	return nil
}
