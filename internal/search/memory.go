package search

import (
	"context"

	"github.com/ptd/ptd/internal/model"
)

// InMemory is a search that was run in memory.
type InMemory struct {
	Outcome
	// Round is the last.
	Round  *Round
	Trials []Trial
}

// RunInMemory does a whole search on one core, keeping every outcome.
func (c *Config) RunInMemory(ctx context.Context, fitter model.Fitter) (*InMemory, error) {
	var outcomes [][]Outcome
	recall := func(round, index int) (*Outcome, error) { return &outcomes[round][index], nil }
	f := &InMemory{Round: c.First()}
	for len(f.Round.Tasks) > 0 {
		current := make([]Outcome, len(f.Round.Tasks))
		for index := range current {
			var err error
			current[index], err = c.Do(ctx, fitter, f.Round, index, recall)
			if err != nil {
				return nil, err
			}
		}
		outcomes = append(outcomes, current)
		trials, err := c.Next(f.Round, current, Past{Outcome: recall, Trials: HistoryOf(f.Trials)})
		if err != nil {
			return nil, err
		}
		f.Trials = append(f.Trials, trials...)
	}
	var err error
	f.Outcome, err = c.Final(f.Round, recall)
	return f, err
}
