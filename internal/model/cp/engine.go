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

func (e engine) Start(
	ctx context.Context, data *solver.Data, request model.StartRequest, turn model.Turn,
) (*solver.Model, error) {
	return PlainFit(ctx, data, e.Unpenalized(request.Size.Rank), *e.Settings, request, turn)
}

func (e engine) Width(start *solver.Model) int {
	const runsBytes = 32 << 20
	const bytesPerEntry = 64 // a run holds several models, and each factor's warm start
	entries := 0
	for _, mode := range e.Modes {
		entries += start.Rank() * mode.Size
	}
	return max(1, runsBytes/(bytesPerEntry*entries))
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
	losses, err := data.MeanSquaredErrors(m)
	if err != nil {
		return 0, err
	}
	return losses[0] * float64(data.Count()) / data.SumSquares(), nil
}

func (engine) Targets(_ context.Context, data *solver.Data, m *solver.Model) ([][]solver.Target, error) {
	return data.Targets(m)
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
	fitted.Warnings = Warnings(f.Model)
	e.Review(fitted, f.Model.Factors, func(r, _ int) bool { return fitted.Weights[r] > 0 })
	fitted.State, err = e.Encode(f.Model).State()
	return fitted, err
}

func (e engine) Encode(m *solver.Model) model.Arrays { return model.ArraysOf(m, e.Shape()) }

func (e engine) Decode(arrays model.Arrays) (*solver.Model, error) {
	return arrays.Components(e.Shape())
}

func (e engine) Zero() model.Arrays { return model.NoComponents(e.Shape()) }
