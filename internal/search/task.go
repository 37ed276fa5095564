package search

import (
	"context"
	"fmt"

	"github.com/ptd/ptd/internal/fill"
	"github.com/ptd/ptd/internal/model"
)

const (
	kindStart     = "start"
	kindBatch     = "batch"  // score a range of a grid
	kindProbe     = "probe"  // score a descent's setting, and each factor's options
	kindAdapt     = "adapt"  // choose a descent's setting on all the data
	kindFinals    = "finals" // score a descent's last candidates
	kindRefit     = "refit"
	kindHalves    = "halves"
	kindBaselines = "baselines"
)

// Task is work for one core.
type Task struct {
	Kind string `json:"kind"`
	Rank int    `json:"rank"`
	Fold int    `json:"fold"`
	// First and Count are a batch's range among its rank's candidates.
	First int `json:"first,omitempty"`
	Count int `json:"count,omitempty"`
}

// Outcome is what a task produced.
type Outcome struct {
	Start   *model.Start `json:"start,omitempty"`
	Ladders *Spans       `json:"ladders,omitempty"`
	// Scores are those of whole fits, and Probes those of each factor's options.
	Scores  []model.Score     `json:"scores,omitempty"`
	Probes  [][][]model.Score `json:"probes,omitempty"`
	Adapted model.Setting     `json:"adapted,omitempty"`
	Fitted  *model.Fitted     `json:"fitted,omitempty"`

	Agreement [][]float64     `json:"agreement,omitempty"`
	Baselines *fill.Baselines `json:"baselines,omitempty"`
}

// Recall returns the outcome of a task of an earlier round.
type Recall func(round, index int) (Outcome, error)

// Execute runs one task of a round.
func (c *Config) Execute(ctx context.Context, fitter model.Fitter, r *Round, index int, recall Recall) (outcome Outcome, err error) {
	task := r.Tasks[index]
	switch {
	case task.Kind == kindStart:
		if outcome.Start, err = fitter.Start(ctx, task.Fold, task.Rank); err == nil && task.Fold == model.AllData && c.Strategy != Single {
			outcome.Ladders, err = c.measureSpans(ctx, fitter, outcome.Start.State)
		}
		return outcome, err
	case task.Kind == kindBaselines:
		outcome.Baselines, err = fitter.Baselines(ctx)
		return outcome, err
	case task.Rank == 0 && task.Kind == kindHalves:
		return outcome, nil
	case task.Rank == 0:
		outcome.Fitted, err = fitter.Refit(ctx, nil, nil)
		return outcome, err
	}
	k := r.rank(task.Rank)
	start, err := k.start(fitter, task.Fold, recall)
	if err != nil {
		return outcome, err
	}
	switch task.Kind {
	case kindBatch:
		outcome.Scores, err = fitter.Score(ctx, task.Fold, start, k.Grid.settings(task))
	case kindProbe:
		outcome.Scores = make([]model.Score, 1)
		outcome.Scores[0], outcome.Probes, err = fitter.Probe(ctx, task.Fold, start, k.Descent.Setting, k.Descent.Options)
	case kindAdapt:
		outcome.Adapted, err = fitter.Adapt(ctx, start, k.Descent.Options, k.Ladders.Sigma)
	case kindFinals:
		outcome.Scores, err = fitter.Score(ctx, task.Fold, start, k.Descent.Finals)
	case kindHalves:
		outcome.Agreement, err = fitter.Agreement(ctx, start, r.Best.Setting)
	case kindRefit:
		outcome.Fitted, err = fitter.Refit(ctx, start, r.Best.Setting)
	default:
		err = fmt.Errorf("the task kind %q is unknown", task.Kind)
	}
	return outcome, err
}

// start returns a fold's start. Where components have penalties of their own, it numbers
// them as the start for all the data does; no value of that one reaches the fold.
func (k *Rank) start(fitter model.Fitter, fold int, recall Recall) (model.State, error) {
	own, err := recall(k.StartRound, k.StartTask+fold)
	if err != nil {
		return nil, err
	}
	if k.Descent == nil || len(k.Descent.Options) == 1 || fold == model.AllData {
		return own.Start.State, nil
	}
	reference, err := recall(k.StartRound, k.StartTask)
	if err != nil {
		return nil, err
	}
	return fitter.Align(own.Start.State, reference.Start.State)
}

// Final merges the outcomes of the refit's round. It puts the agreement in the model's order.
func (c *Config) Final(round int, recall Recall) (final Outcome, err error) {
	if final, err = recall(round, 0); err != nil || !c.Appraise || final.Fitted == nil {
		return final, err
	}
	halves, err := recall(round, 1)
	if err != nil {
		return final, err
	}
	for _, from := range final.Fitted.Order {
		if d := final.Fitted.Diagnostics; d != nil && halves.Agreement != nil {
			d.Agreement = append(d.Agreement, halves.Agreement[from])
		}
	}
	baselines, err := recall(round, 2)
	final.Baselines = baselines.Baselines
	return final, err
}

// RunInMemory does a whole search on one core, keeping every outcome, and returns the refitted model.
func (c *Config) RunInMemory(ctx context.Context, fitter model.Fitter) (*model.Fitted, error) {
	var outcomes [][]Outcome
	var trials []Trial
	for r := c.First(); len(r.Tasks) > 0; {
		outcomes = append(outcomes, nil)
		for index := range r.Tasks {
			outcome, err := c.Execute(ctx, fitter, r, index, func(round, index int) (Outcome, error) { return outcomes[round][index], nil })
			if err != nil {
				return nil, err
			}
			outcomes[r.Number] = append(outcomes[r.Number], outcome)
		}
		more, err := c.Advance(r, outcomes[r.Number], followedBy(func(func(Trial, error) bool) {}, trials))
		if err != nil {
			return nil, err
		}
		trials = append(trials, more...)
	}
	return outcomes[len(outcomes)-1][0].Fitted, nil
}
