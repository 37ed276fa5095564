package search

import (
	"context"
	"fmt"
	"slices"

	"github.com/ptd/ptd/internal/model"
)

const (
	kindStart = "start"
	kindBatch = "batch"
	kindRefit = "refit"
)

// Task is work for one core.
type Task struct {
	Kind string `json:"kind"`
	Rank int    `json:"rank"`
	Fold int    `json:"fold"`
	// First and Count are a batch's range among its rank's candidates.
	First int `json:"first,omitempty"`
	Count int `json:"count,omitempty"`

	Setting model.Setting `json:"setting,omitempty"`
}

// Outcome is what a task produced.
type Outcome struct {
	Start  model.State   `json:"start,omitempty"`
	Scales *model.Scales `json:"scales,omitempty"`
	Scores []model.Score `json:"scores,omitempty"`
	Fitted *model.Fitted `json:"fitted,omitempty"`
}

// Recall returns the outcome of a task of an earlier round.
type Recall func(round, index int) (Outcome, error)

// Execute runs one task of a round.
func (c *Config) Execute(ctx context.Context, fitter model.Fitter, r *Round, index int, recall Recall) (outcome Outcome, err error) {
	task := r.Tasks[index]
	if task.Kind == kindStart {
		return c.executeStart(ctx, fitter, task)
	}
	started, err := recall(0, slices.Index(c.Ranks, task.Rank)*(c.folds()+1)+task.Fold)
	if err != nil {
		return outcome, err
	}
	switch task.Kind {
	case kindBatch:
		outcome.Scores, err = fitter.Score(ctx, task.Fold, started.Start, r.Grid.settings(c, task))
	case kindRefit:
		outcome.Fitted, err = fitter.Refit(ctx, started.Start, task.Setting)
	default:
		err = fmt.Errorf("the task kind %q is unknown", task.Kind)
	}
	return outcome, err
}

func (c *Config) executeStart(ctx context.Context, fitter model.Fitter, task Task) (outcome Outcome, err error) {
	outcome.Start, err = fitter.Start(ctx, task.Fold, task.Rank)
	if err != nil || task.Fold != model.AllData || c.Strategy == Single {
		return outcome, err
	}
	penalties := make([][]string, len(c.Modes))
	for m, mode := range c.Modes {
		penalties[m] = mode.Penalties
	}
	outcome.Scales, err = fitter.Scales(outcome.Start, penalties)
	return outcome, err
}
