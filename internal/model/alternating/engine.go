package alternating

import (
	"context"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/ptd/ptd/internal/model"
	"github.com/ptd/ptd/internal/model/factor"
	"github.com/ptd/ptd/solver"
)

// Engine implements factor.Engine for a form.
type Engine struct {
	*factor.Base
	Form
}

// Fitter is what the families of this package are bound to.
type Fitter = factor.Fitter[Model]

// NewFitter returns the fitter of a form.
func NewFitter(base *factor.Base, form Form) *Fitter {
	return &Fitter{Base: base, Engine: &Engine{Base: base, Form: form}}
}

// Rank is the most factors that any of a model's modes has.
func Rank(m Model) int {
	rank := 0
	for _, columns := range m.Factors() {
		rank = max(rank, len(columns))
	}
	return rank
}

// Rank implements factor.Engine.
func (*Engine) Rank(m Model) int { return Rank(m) }

// Encode implements factor.Engine.
func (*Engine) Encode(m Model) model.Arrays { return m.Arrays() }

// Start implements factor.Engine. Only what a form takes from the solver can pause.
func (e *Engine) Start(
	ctx context.Context, data *solver.Data, request model.StartRequest, turn model.Turn,
) (Model, error) {
	const roughSweeps = 8 // from a start that is already near
	sweeps := e.MaxSweeps
	if request.Rough {
		sweeps = roughSweeps
	}
	return e.Form.Start(ctx, data, request, turn, func(start Model, candidate solver.Candidate) (Model, error) {
		_, settles := start.(Settler) // with no penalty, its own updates are least squares already
		r := newRun(start, candidate, progress{Ridge: request.Ridge, Descends: e.Iteration == model.Descent && !settles})
		if err := e.Advance(ctx, data, []factor.Run[Model]{r}, sweeps); err != nil {
			return nil, err
		}
		return r.InCandidateOrder(), r.Fit().Err
	})
}

// Width implements factor.Engine. It bounds the sums of the candidates that advance together.
func (e *Engine) Width(start Model) int {
	const sumsBytes = 24 << 20
	const widest = 32 // beyond which a pass over the tensor is no cheaper for each
	pairs := 1
	for mode := range e.Modes {
		pairs = max(pairs, len(start.Design(mode).Pairs))
	}
	bytes := 8 * pairs * len(e.Modes) * slices.Max(e.Shape())
	return max(1, min(widest, sumsBytes/bytes))
}

// Errors implements factor.Engine.
func (*Engine) Errors(ctx context.Context, data *solver.Data, models ...Model) ([]float64, error) {
	blocks, err := blocksOf(ctx, data, 0, models)
	losses := make([]float64, len(blocks))
	for n, b := range blocks {
		squares := data.SumSquares() - floats.Sum(b.explained(models[n]))
		losses[n] = max(0, squares) / float64(data.Count())
	}
	return losses, err
}

// Unexplained implements factor.Engine. It is 0 where it is lost in the rounding of the sums.
func (e *Engine) Unexplained(ctx context.Context, data *solver.Data, m Model) (float64, error) {
	const rounding = 1e-13
	if data.SumSquares() == 0 {
		return 1, nil
	}
	losses, err := e.Errors(ctx, data, m)
	if err != nil {
		return 0, err
	}
	squares := losses[0] * float64(data.Count())
	if squares < rounding*data.SumSquares() {
		return 0, nil
	}
	return squares / data.SumSquares(), nil
}

// Finish implements factor.Engine.
func (e *Engine) Finish(
	ctx context.Context, observed *solver.Data, fit factor.Fit[Model], setting model.Setting,
) (*model.Fitted, error) {
	explained := make([][]float64, len(e.Modes))
	isZero := false
	for mode := range explained {
		block, err := BlockOf(ctx, observed, mode, fit.Model)
		if err != nil {
			return nil, err
		}
		explained[mode] = block.explained(fit.Model)
		isZero = block.squaredNorm(fit.Model.Coefficients(mode)) == 0
	}
	fitted := &model.Fitted{Sweeps: fit.Sweeps, Converged: fit.Converged}
	if !isZero {
		fitted.VarianceExplained = min(1, floats.Sum(explained[0])/observed.SumSquares())
		fitted.Diagnostics = e.Residuals(explained)
	}
	final := e.Canonical(fit.Model, explained, fitted)
	e.constrainRemoved(final)
	fitted.Selected = factor.Selected(setting, fit.Terms, fitted.Order)
	for m, columns := range final.Factors() {
		for _, rowWithNoFactor := range fitted.Selected[len(columns):] {
			rowWithNoFactor[m] = model.Choice{Penalty: model.None}
		}
	}
	e.Review(fitted, final.Factors(), final.Live)
	var err error
	fitted.State, err = final.Arrays().State()
	return fitted, err
}
