package cp

import (
	"context"
	"slices"

	"github.com/ptd/ptd/internal/model"
	"github.com/ptd/ptd/internal/model/factor"
	"github.com/ptd/ptd/solver"
)

// engine implements factor.Engine with package solver.
type engine struct{ *factor.Base }

type fit = factor.Fit[*solver.Model]

func (e engine) Start(ctx context.Context, data *solver.Data, size model.Size) (*solver.Model, error) {
	result, err := solver.StartFor(ctx, data, e.Unpenalized(size.Rank), e.Settings)
	if err != nil {
		return nil, err
	}
	return result.Model, nil
}

func (e engine) Fit(
	ctx context.Context, data *solver.Data, start *solver.Model, candidates []solver.Candidate,
) ([]fit, error) {
	results, err := solver.FitBatch(ctx, data, start, candidates, e.Settings)
	fits := make([]fit, len(results))
	for i, result := range results {
		fits[i] = fit{
			Model:     result.Model,
			Order:     result.Order,
			Terms:     result.Terms,
			Sweeps:    result.Sweeps,
			Converged: result.Converged,
			Err:       result.Err,
		}
	}
	return fits, err
}

func (e engine) Width(start *solver.Model) int {
	const modelsBytes = 64 << 20
	entries := 0
	for _, mode := range e.Modes {
		entries += start.Rank() * mode.Size
	}
	return max(1, modelsBytes/(8*entries))
}

func (engine) Rank(m *solver.Model) int { return m.Rank() }

func (engine) Errors(_ context.Context, data *solver.Data, models ...*solver.Model) ([]float64, error) {
	return data.MeanSquaredErrors(models...)
}

// Unexplained is exactly 1 for a model that is zero.
func (engine) Unexplained(_ context.Context, data *solver.Data, m *solver.Model) (float64, error) {
	if data.SumSquares() == 0 || slices.Max(m.Weights) == 0 {
		return 1, nil
	}
	errs, err := data.MeanSquaredErrors(m)
	if err != nil {
		return 0, err
	}
	return errs[0] * float64(data.Count()) / data.SumSquares(), nil
}

func (engine) Targets(_ context.Context, data *solver.Data, m *solver.Model) ([][]solver.Target, error) {
	return data.Targets(m)
}

func (engine) Probe(
	ctx context.Context, training, heldOut *solver.Data, f fit, terms factor.Terms,
) ([][][]float64, error) {
	return solver.Probe(ctx, training, heldOut, inCandidateOrder(f), terms)
}

func (e engine) Finish(
	ctx context.Context, observed *solver.Data, f fit, setting model.Setting,
) (*model.Fitted, error) {
	unexplained, err := e.Unexplained(ctx, observed, f.Model)
	if err != nil {
		return nil, err
	}
	diagnostics, err := e.diagnose(ctx, f.Model)
	if err != nil {
		return nil, err
	}
	fitted := &model.Fitted{
		Weights:           f.Model.Weights,
		Selected:          factor.Selected(setting, f.Terms, f.Order),
		Order:             f.Order,
		VarianceExplained: 1 - unexplained,
		Sweeps:            f.Sweeps,
		Converged:         f.Converged,
		Diagnostics:       diagnostics,
	}
	live := func(r, _ int) bool { return fitted.Weights[r] > 0 }
	fitted.Warnings = slices.Concat(e.Warnings(fitted, f.Model.Factors, live), Warnings(f.Model))
	fitted.State, err = e.Encode(f.Model).State()
	return fitted, err
}

func (e engine) Encode(m *solver.Model) model.Arrays { return Encode(m, e.Shape()) }

func (e engine) Decode(arrays model.Arrays) (*solver.Model, error) { return Decode(arrays, e.Shape()) }

func (e engine) Zero() model.Arrays { return Zero(e.Shape()) }
