package search

import (
	"context"
	"errors"
	"fmt"

	"github.com/ptd/ptd/internal/model"
)

// Do runs one task of a round, for one turn.
func (c *Config) Do(ctx context.Context, fitter model.Fitter, r *Round, index int, recall Recall) (Outcome, error) {
	w := work{Config: c, Task: r.Tasks[index], fitter: fitter, round: r}
	w.branch = r.Branches[w.Branch]
	if err := w.recallStates(recall); err != nil {
		return Outcome{}, err
	}
	outcome, err := w.do(ctx)
	if paused, ok := errors.AsType[*model.Paused](err); ok {
		return Outcome{Paused: paused.State}, nil
	}
	outcome.NewFits = w.NewFits
	return outcome, err
}

// work is a task with all that it needs.
type work struct {
	*Config
	Task
	fitter    model.Fitter
	round     *Round
	branch    *Branch
	start     model.State
	reference model.State
	turn      model.Turn
}

// recallStates fetches the models that the task names, and the state in which it paused.
func (w *work) recallStates(recall Recall) error {
	w.turn.Sweeps = w.sweepsInTurn(w.branch.Size)
	if w.Resume != nil {
		paused, err := recall.at(*w.Resume)
		if err != nil {
			return err
		}
		w.turn.Resume = paused.Paused
	}
	start, err := recall.modelAt(w.From)
	if err != nil {
		return err
	}
	w.reference, err = recall.modelAt(w.NumberedAs)
	if err != nil {
		return err
	}
	return w.startFrom(start)
}

// startFrom takes a start, with its components in the order of the reference's if they have no fixed one.
func (w *work) startFrom(start model.State) (err error) {
	w.start = start
	aligner, canAlign := w.fitter.(model.Aligner)
	if canAlign && start != nil && w.reference != nil {
		w.start, err = aligner.Align(start, w.reference)
	}
	return err
}

func (w *work) do(ctx context.Context) (o Outcome, err error) {
	b := w.branch
	switch w.Kind {
	case kindStart:
		return w.fitStart(ctx)
	case kindBatch, kindProbe:
		return w.fit(ctx, w.strategy().batch(b, w.Task))
	case kindHalf:
		return w.fitHalf(ctx)
	case kindJudge:
		return w.startHalf(ctx)
	case kindResample:
		return w.resample(ctx)
	case kindAdapt: // CheckFitter has refused any other fitter
		adapter := w.fitter.(model.Adapter)
		o.Adapted, err = adapter.Adapt(ctx, w.start, b.Passes.Options, b.Spans.Sigma, b.StartRidge, w.turn)
	case kindRefit:
		o.Fitted, err = w.fitter.Refit(ctx, w.start, w.round.Best.Candidate, w.turn)
	case kindBaselines:
		o.Baselines, err = w.fitter.Baselines(ctx)
	default:
		err = fmt.Errorf("the task kind %q is unknown", w.Kind)
	}
	return o, err
}

// fitStart also measures the ladders' spans, on the start for all the data.
func (w *work) fitStart(ctx context.Context) (Outcome, error) {
	request := model.StartRequest{
		Fold:        w.Fold,
		Size:        w.branch.Size,
		Ridge:       w.givenRidges()[0],
		AutoRidge:   w.AutoRidge,
		EmptyFibres: w.EmptyFibres,
		Interplay:   len(w.Sizes) > 1,
		Rough:       w.startsRoughly(),
	}
	start, err := w.fitter.Start(ctx, request, w.turn)
	if err != nil || w.Fold != model.AllData || w.Strategy == Single {
		return Outcome{Start: start}, err
	}
	spans, err := w.measureSpans(ctx, w.fitter, start.State)
	return Outcome{Start: start, Spans: spans}, err
}

func (w *work) fit(ctx context.Context, batch model.Batch) (Outcome, error) {
	batch.Fold = w.Fold
	batch.Start = w.start
	fits, err := w.fitter.Fit(ctx, batch, w.turn)
	if err != nil {
		return Outcome{}, err
	}
	return Outcome{Fits: *fits}, nil
}
