package alternating

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/ptd/ptd/internal/model"
	"github.com/ptd/ptd/internal/model/factor"
	"github.com/ptd/ptd/solver"
)

// Fitter implements model.Fitter for a form.
type Fitter struct {
	*factor.Base
	Form Form
}

// Rank is the most factors that any of a model's modes has.
func Rank(m Model) (rank int) {
	for _, columns := range m.Factors() {
		rank = max(rank, len(columns))
	}
	return rank
}

// Fit returns the model that a candidate's updates lead to from a start.
func (f *Fitter) Fit(ctx context.Context, data *solver.Data, start Model, candidate solver.Candidate) (Model, error) {
	r := newRun(start, candidate)
	return r.Model, errors.Join(f.advance(ctx, data, []*run{r}), r.err)
}

// errors returns each model's mean squared error on some cells.
func (f *Fitter) errors(ctx context.Context, data *solver.Data, models ...Model) (errs []float64, err error) {
	blocks, err := Blocks(ctx, data, 0, models...)
	for n, b := range blocks {
		errs = append(errs, max(0, data.SumSquares()-floats.Sum(b.Explained(models[n])))/float64(data.Count()))
	}
	return errs, err
}

// unexplained is RSS/Σy² over all observed cells, or 0 if that is lost in the rounding of those sums.
func (f *Fitter) unexplained(ctx context.Context, m Model) (float64, error) {
	data, err := f.Observed(model.AllData)
	if err != nil || data.SumSquares() == 0 {
		return 1, err
	}
	errs, err := f.errors(ctx, data, m)
	if err != nil || errs[0]*float64(data.Count()) < 1e-13*data.SumSquares() {
		return 0, err
	}
	return errs[0] * float64(data.Count()) / data.SumSquares(), nil
}

// Start implements model.Fitter.
func (f *Fitter) Start(ctx context.Context, fold, rank int) (*model.Start, error) {
	training, err := f.Training(fold)
	if err != nil {
		return nil, err
	}
	m, err := f.Form.Start(ctx, f, training, rank)
	if err != nil {
		return nil, err
	}
	start := &model.Start{}
	if start.State, err = m.Arrays().State(); err != nil {
		return nil, err
	}
	if fold == model.AllData {
		unexplained, err := f.unexplained(ctx, m)
		start.Explained = 1 - unexplained
		return start, err
	}
	heldOut, err := f.HeldOut(fold)
	if err != nil {
		return nil, err
	}
	errs, err := f.errors(ctx, heldOut, m)
	if err != nil {
		return nil, err
	}
	start.MSE, start.NullMSE = min(errs[0], model.NoScore), heldOut.SumSquares()/float64(heldOut.Count())
	return start, nil
}

func (f *Fitter) decode(state model.State) (Model, error) {
	arrays, err := state.Arrays()
	if err != nil {
		return nil, err
	}
	return f.Form.Decode(arrays)
}

// resume returns a fold's training cells and its start.
func (f *Fitter) resume(fold int, state model.State) (*solver.Data, Model, error) {
	start, err := f.decode(state)
	if err != nil {
		return nil, nil, err
	}
	training, err := f.Training(fold)
	return training, start, err
}

// fit fits one candidate, of the start's rank, to a fold's training cells.
func (f *Fitter) fit(ctx context.Context, fold int, state model.State, candidate func(rank int) solver.Candidate) (*solver.Data, *run, error) {
	training, start, err := f.resume(fold, state)
	if err != nil {
		return nil, nil, err
	}
	r := newRun(start, candidate(Rank(start)))
	return training, r, f.advance(ctx, training, []*run{r})
}

// groupBytes bounds the sums of the candidates that advance together.
const groupBytes, mostInGroup = 24 << 20, 32

// Score implements model.Fitter.
func (f *Fitter) Score(ctx context.Context, fold int, state model.State, settings []model.Setting) (scores []model.Score, err error) {
	training, start, err := f.resume(fold, state)
	if err != nil {
		return nil, err
	}
	bytes := 1
	for mode := range f.Modes {
		bytes = max(bytes, 8*len(start.Design(mode).Pairs)*len(f.Modes)*slices.Max(f.Shape()))
	}
	for group := range slices.Chunk(settings, max(1, min(mostInGroup, groupBytes/bytes))) {
		var runs []*run
		for _, setting := range group {
			runs = append(runs, newRun(start, f.Candidate(setting, Rank(start))))
		}
		if err := f.advance(ctx, training, runs); err != nil {
			return nil, err
		}
		more, err := f.score(ctx, fold, runs...)
		if err != nil {
			return nil, err
		}
		scores = append(scores, more...)
	}
	return scores, nil
}

func (f *Fitter) score(ctx context.Context, fold int, runs ...*run) ([]model.Score, error) {
	heldOut, err := f.HeldOut(fold)
	if err != nil {
		return nil, err
	}
	models := make([]Model, len(runs))
	for n, r := range runs {
		models[n] = r.Model
	}
	errs, err := f.errors(ctx, heldOut, models...)
	scores := make([]model.Score, len(errs))
	for n, mse := range errs {
		scores[n] = model.Scored(mse, runs[n].sweeps, runs[n].converged, runs[n].err)
	}
	return scores, err
}

// Refit implements model.Fitter.
func (f *Fitter) Refit(ctx context.Context, state model.State, setting model.Setting) (*model.Fitted, error) {
	if len(state) == 0 {
		return factor.Zero(f.Form.Zero())
	}
	_, r, err := f.fit(ctx, model.AllData, state, func(rank int) solver.Candidate { return f.Candidate(setting, rank) })
	if err != nil {
		return nil, err
	}
	if r.err != nil {
		return nil, fmt.Errorf("the fit to all the data failed: %w", r.err)
	}
	observed, err := f.Observed(model.AllData)
	if err != nil {
		return nil, err
	}
	explained := make([][]float64, len(f.Modes))
	for mode := range explained {
		blocks, err := Blocks(ctx, observed, mode, r.Model)
		if err != nil {
			return nil, err
		}
		explained[mode] = blocks[0].Explained(r.Model)
	}
	fitted := &model.Fitted{Sweeps: r.sweeps, Converged: r.converged}
	if r.size > 0 {
		fitted.VarianceExplained, fitted.Diagnostics = min(1, floats.Sum(explained[0])/observed.SumSquares()), f.Residuals(explained)
	}
	final := f.Form.Finish(r.Model, explained, fitted)
	fitted.Selected = factor.Selected(setting, r.terms(), fitted.Order)
	for m, columns := range final.Factors() {
		for _, row := range fitted.Selected[len(columns):] {
			row[m] = model.Choice{Penalty: model.None}
		}
	}
	fitted.Warnings = append(f.Warnings(fitted, final.Factors(), final.Live), fitted.Warnings...)
	fitted.State, err = final.Arrays().State()
	return fitted, err
}
