package factor

import (
	"context"
	"errors"
	"math"

	"github.com/ptd/ptd/internal/model"
	"github.com/ptd/ptd/solver"
)

// roughSweeps is how far a rough start goes on from its best trial. Its error has then all but settled.
const roughSweeps = 24

// startProgress is the state of a start that has paused, in the engine or in the run that follows a rough one.
type startProgress struct {
	// Ridge is known once it is given or measured.
	Ridge      float64
	RidgeKnown bool
	InEngine   []byte
	Run        [][]byte
}

// Start implements model.Fitter.
func (f *Fitter[M]) Start(ctx context.Context, request model.StartRequest, turn model.Turn) (*model.Start, error) {
	training, err := f.Training(request.Fold)
	if err != nil {
		return nil, err
	}
	m, ridge, err := f.fitStart(ctx, training, request, turn)
	if err != nil {
		return nil, err
	}
	if bridger, bridges := f.Engine.(Bridger[M]); bridges {
		bridger.Bridge(m)
	}
	state, err := f.Engine.Encode(m).State()
	if err != nil {
		return nil, err
	}
	start := &model.Start{State: state, Ridge: ridge}
	switch {
	case request.Fold == model.AllData:
		start.Explained, err = f.explained(ctx, m)
		if err == nil && request.Interplay {
			start.Interplay, err = f.Engine.Interplay(ctx, m)
		}
	case !model.IsHalf(request.Fold):
		start.MSE, start.NullMSE, err = f.heldOutErrors(ctx, request.Fold, m)
	}
	return start, err
}

// fitStart measures an automatic ridge on a rough start that has none. That is then taken on under the ridge,
// or replaced by a thorough one.
func (f *Fitter[M]) fitStart(
	ctx context.Context, training *solver.Data, request model.StartRequest, turn model.Turn,
) (m M, ridge float64, err error) {
	progress := startProgress{Ridge: request.Ridge, RidgeKnown: !request.AutoRidge}
	if err := turn.Restore(&progress); err != nil {
		return m, 0, err
	}
	inEngine := func(rough bool) (M, error) {
		stage := model.StartRequest{Size: request.Size, Ridge: progress.Ridge, Rough: rough}
		m, err := f.Engine.Start(ctx, training, stage, model.Turn{Sweeps: turn.Sweeps, Resume: progress.InEngine})
		progress.InEngine = nil
		if paused, ok := errors.AsType[*model.Paused](err); ok {
			progress.InEngine = paused.State
			return m, model.Pause(progress)
		}
		return m, err
	}

	needsRough := request.Rough && progress.Run == nil
	if needsRough || !progress.RidgeKnown {
		m, err = inEngine(true)
	}
	if err == nil && !progress.RidgeKnown {
		progress.Ridge, err = f.automaticRidge(ctx, training, m, request)
		progress.RidgeKnown = true
	}
	if err != nil {
		return m, 0, err
	}
	if request.Rough {
		m, err = f.takeOn(ctx, training, m, request.Size, progress, turn.Allowance())
	} else {
		m, err = inEngine(false)
	}
	return m, progress.Ridge, err
}

// takeOn gives the best of a rough start's trials its further sweeps.
func (f *Fitter[M]) takeOn(
	ctx context.Context, training *solver.Data, m M, size model.Size, progress startProgress, allowance int,
) (M, error) {
	g := group[M]{
		start:      m,
		candidates: []solver.Candidate{f.Unpenalized(size.Rank)},
		ridges:     []float64{progress.Ridge},
		sweeps:     roughSweeps,
	}
	runs, unfinished, err := f.fitGroup(ctx, training, g, progress.Run, &allowance)
	if err != nil {
		return m, err
	}
	if unfinished != nil {
		progress.Run = unfinished
		return m, model.Pause(progress)
	}
	fit := runs[0].Fit()
	return fit.Model, fit.Err
}

// automaticRidge returns an α that vanishes with the noise, from v, the variance of an unpenalized fit (σ² for each
// parameter) as a share of ‖Ŷ‖².
//
// Halving a large component between two lowers the objective by αd²/4. With α well under v, no real component
// loses its place to such a twin. Where whole fibres are gaps, components can grow there unseen, which is worse:
// α may then rise until its bias, α²‖Ŷ‖², is a hundredth of that variance.
func (f *Fitter[M]) automaticRidge(
	ctx context.Context, data *solver.Data, m M, request model.StartRequest,
) (float64, error) {
	const (
		strongest  = 1e-3 // beyond which cross-validation must show the need
		negligible = 1e-7 // which shrinks a fit by less than any tolerance resolves
	)
	unexplained, err := f.Engine.Unexplained(ctx, data, m)
	if err != nil || unexplained >= 1 {
		return strongest, err
	}
	parametersPerCell := float64(request.Size.Parameters(f.Shape())) / float64(data.Count())
	variance := parametersPerCell * unexplained / (1 - unexplained)
	ridge := variance / 10
	if request.EmptyFibres {
		ridge = math.Sqrt(variance) / 10
	}
	if ridge < negligible {
		return 0, nil
	}
	// A power of ten, so that the folds mostly agree and the result is easy to type.
	return min(strongest, math.Pow10(int(math.Round(math.Log10(ridge))))), nil
}

// explained is a model's share of the sum of squares of all the observed cells.
func (f *Fitter[M]) explained(ctx context.Context, m M) (float64, error) {
	observed, err := f.ObservedCells(model.AllData)
	if err != nil {
		return 0, err
	}
	unexplained, err := f.Engine.Unexplained(ctx, observed, m)
	return 1 - unexplained, err
}

// heldOutErrors returns a model's, and that of predicting zero.
func (f *Fitter[M]) heldOutErrors(ctx context.Context, fold int, m M) (mse, nullMSE float64, err error) {
	heldOut, err := f.HeldOut(fold)
	if err != nil {
		return 0, 0, err
	}
	losses, err := f.Engine.Errors(ctx, heldOut, m)
	if err != nil {
		return 0, 0, err
	}
	return min(losses[0], model.NoScore), heldOut.SumSquares() / float64(heldOut.Count()), nil
}
