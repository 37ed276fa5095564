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
	fitter model.Fitter
	round  *Round
	branch *Branch
	start  model.State
	turn   model.Turn
}

// recallStates fetches the model that the task starts from, and the state in which it paused.
func (w *work) recallStates(recall Recall) error {
	w.turn.Sweeps = w.sweepsInTurn(w.branch.Size)
	if w.Resume != nil {
		paused, err := recall.at(*w.Resume)
		if err != nil {
			return err
		}
		w.turn.Resume = paused.Paused
	}
	if w.From == nil {
		return nil
	}
	from, err := recall.at(*w.From)
	if err != nil {
		return err
	}
	w.start = from.state()
	aligner, canAlign := w.fitter.(model.Aligner)
	if w.NumberedAs == nil || !canAlign {
		return nil
	}
	reference, err := recall.at(*w.NumberedAs)
	if err != nil {
		return err
	}
	w.start, err = aligner.Align(w.start, reference.state())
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
		return w.fit(ctx, model.Batch{Candidates: []model.Candidate{w.round.Best.Candidate}, Keep: true})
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

// fitStart also measures the ladders' spans, on the start for all the data. A half may have no start.
func (w *work) fitStart(ctx context.Context) (Outcome, error) {
	if model.IsHalf(w.Fold) {
		splitter, ok := w.fitter.(model.Splitter)
		if !ok || !splitter.CanSplit() {
			return Outcome{}, nil
		}
	}
	request := model.StartRequest{
		Fold:        w.Fold,
		Size:        w.branch.Size,
		Ridge:       w.givenRidges()[0],
		AutoRidge:   w.AutoRidge,
		EmptyFibres: w.EmptyFibres,
		Rough:       w.Strategy == Coordinate,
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
