package search

import (
	"context"
	"fmt"

	"github.com/ptd/ptd/internal/model"
)

// Do runs one task of a round.
func (c *Config) Do(ctx context.Context, fitter model.Fitter, r *Round, index int, recall Recall) (Outcome, error) {
	task := r.Tasks[index]
	start, err := task.startingState(fitter, recall)
	if err != nil {
		return Outcome{}, err
	}
	b := r.Branches[task.Branch]
	var o Outcome
	switch task.Kind {
	case kindStart:
		return c.fitStart(ctx, fitter, task.Fold, b.Size)
	case kindBatch:
		o.Scores, err = fitter.Score(ctx, task.Fold, start, b.Grid.settings(task))
	case kindProbe:
		o.Scores = make([]model.Score, 1)
		o.Scores[0], o.Probes, err = fitter.Probe(ctx, task.Fold, start, b.Passes.Setting, b.Passes.Options)
	case kindAdapt: // CheckFitter has refused any other
		o.Adapted, err = fitter.(model.Adapter).Adapt(ctx, start, b.Passes.Options, b.Spans.Sigma)
	case kindFinalists:
		o.Scores, err = fitter.Score(ctx, task.Fold, start, b.Passes.Finalists)
	case kindRefit:
		o.Fitted, err = fitter.Refit(ctx, start, r.Best.Setting)
	case kindHalves:
		if splitter, ok := fitter.(model.Splitter); ok {
			o.Agreement, err = splitter.Agreement(ctx, start, r.Best.Setting)
		}
	case kindBaselines:
		o.Baselines, err = fitter.Baselines(ctx)
	default:
		err = fmt.Errorf("the task kind %q is unknown", task.Kind)
	}
	return o, err
}

// startingState is nil for a task that starts from none.
func (t Task) startingState(fitter model.Fitter, recall Recall) (model.State, error) {
	if t.From == nil {
		return nil, nil
	}
	own, err := recall.at(*t.From)
	if err != nil {
		return nil, err
	}
	aligner, canAlign := fitter.(model.Aligner)
	if t.NumberedAs == nil || !canAlign {
		return own.Start.State, nil
	}
	reference, err := recall.at(*t.NumberedAs)
	if err != nil {
		return nil, err
	}
	return aligner.Align(own.Start.State, reference.Start.State)
}

// fitStart also measures the ladders' spans, on the start for all the data.
func (c *Config) fitStart(ctx context.Context, fitter model.Fitter, fold int, size model.Size) (Outcome, error) {
	start, err := fitter.Start(ctx, fold, size)
	if err != nil || fold != model.AllData || c.Strategy == Single {
		return Outcome{Start: start}, err
	}
	spans, err := c.measureSpans(ctx, fitter, start.State)
	return Outcome{Start: start, Spans: spans}, err
}

// RunInMemory does a whole search on one core, keeping every outcome. It returns the last round and the trials.
func (c *Config) RunInMemory(ctx context.Context, fitter model.Fitter) (*Finished, error) {
	var outcomes [][]Outcome
	recall := func(round, index int) (Outcome, error) { return outcomes[round][index], nil }
	f := &Finished{Round: c.First()}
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

// Finished is a search that was run in memory.
type Finished struct {
	Outcome
	Round  *Round
	Trials []Trial
}
