package factor

import (
	"context"
	"fmt"
	"slices"

	"github.com/ptd/ptd/internal/fill"
	"github.com/ptd/ptd/internal/model"
	"github.com/ptd/ptd/solver"
	"github.com/ptd/ptd/solver/tensor"
)

// Fitter implements model.Fitter, model.Bounder and model.Adapter over an engine.
type Fitter[M any] struct {
	*Base
	Engine Engine[M]
}

// Start implements model.Fitter.
func (f *Fitter[M]) Start(ctx context.Context, fold int, size model.Size) (*model.Start, error) {
	training, err := f.Training(fold)
	if err != nil {
		return nil, err
	}
	m, err := f.Engine.Start(ctx, training, size)
	if err != nil {
		return nil, err
	}
	state, err := f.Engine.Encode(m).State()
	if err != nil {
		return nil, err
	}
	if fold == model.AllData {
		observed, err := f.Observed(fold)
		if err != nil {
			return nil, err
		}
		unexplained, err := f.Engine.Unexplained(ctx, observed, m)
		return &model.Start{State: state, Explained: 1 - unexplained}, err
	}
	heldOut, err := f.HeldOut(fold)
	if err != nil {
		return nil, err
	}
	errs, err := f.Engine.Errors(ctx, heldOut, m)
	if err != nil {
		return nil, err
	}
	nullMSE := heldOut.SumSquares() / float64(heldOut.Count())
	return &model.Start{State: state, MSE: min(errs[0], model.NoScore), NullMSE: nullMSE}, nil
}

// Decode returns the model in a state.
func (f *Fitter[M]) Decode(state model.State) (m M, err error) {
	arrays, err := state.Arrays()
	if err != nil {
		return m, err
	}
	return f.Engine.Decode(arrays)
}

// resume returns a fold's training cells and its start.
func (f *Fitter[M]) resume(fold int, state model.State) (*solver.Data, M, error) {
	start, err := f.Decode(state)
	if err != nil {
		return nil, start, err
	}
	training, err := f.Training(fold)
	return training, start, err
}

// FitOne fits a single candidate.
func (f *Fitter[M]) FitOne(ctx context.Context, data *solver.Data, start M, c solver.Candidate) (Fit[M], error) {
	fits, err := f.Engine.Fit(ctx, data, start, []solver.Candidate{c})
	if err != nil {
		return Fit[M]{}, err
	}
	return fits[0], nil
}

// Score implements model.Fitter. Models are scored and let go in groups, so a large batch needs no more memory.
func (f *Fitter[M]) Score(
	ctx context.Context, fold int, state model.State, settings []model.Setting,
) ([]model.Score, error) {
	training, start, err := f.resume(fold, state)
	if err != nil {
		return nil, err
	}
	var scores []model.Score
	for group := range slices.Chunk(settings, f.Engine.Width(start)) {
		var candidates []solver.Candidate
		for _, setting := range group {
			candidates = append(candidates, f.Candidate(setting, f.Engine.Rank(start)))
		}
		fits, err := f.Engine.Fit(ctx, training, start, candidates)
		if err != nil {
			return nil, err
		}
		groupScores, err := f.score(ctx, fold, fits...)
		if err != nil {
			return nil, err
		}
		scores = append(scores, groupScores...)
	}
	return scores, nil
}

// score scores fits on a fold's held-out cells.
func (f *Fitter[M]) score(ctx context.Context, fold int, fits ...Fit[M]) ([]model.Score, error) {
	heldOut, err := f.HeldOut(fold)
	if err != nil {
		return nil, err
	}
	var sound []M
	for _, fit := range fits {
		if fit.Err == nil {
			sound = append(sound, fit.Model)
		}
	}
	errs, err := f.Engine.Errors(ctx, heldOut, sound...)
	if err != nil {
		return nil, err
	}
	scores := make([]model.Score, len(fits))
	for i, fit := range fits {
		mse := 0.0
		if fit.Err == nil {
			mse = errs[0]
			errs = errs[1:]
		}
		scores[i] = model.Scored(mse, fit.Sweeps, fit.Converged, fit.Err)
	}
	return scores, nil
}

// Refit implements model.Fitter.
func (f *Fitter[M]) Refit(ctx context.Context, state model.State, setting model.Setting) (*model.Fitted, error) {
	if len(state) == 0 {
		zero, err := f.Engine.Zero().State()
		return &model.Fitted{State: zero, Weights: []float64{}, Selected: model.Setting{}, Converged: true}, err
	}
	training, start, err := f.resume(model.AllData, state)
	if err != nil {
		return nil, err
	}
	fit, err := f.FitOne(ctx, training, start, f.Candidate(setting, f.Engine.Rank(start)))
	if err != nil {
		return nil, err
	}
	if fit.Err != nil {
		return nil, fmt.Errorf("the fit to all the data failed: %w", fit.Err)
	}
	observed, err := f.Observed(model.AllData)
	if err != nil {
		return nil, err
	}
	return f.Engine.Finish(ctx, observed, fit, setting)
}

// Baselines implements model.Fitter.
func (b *Base) Baselines(ctx context.Context) (*fill.Baselines, error) {
	b.ForgetFolds()
	return fill.ScoreBaselines(ctx, b.Data, b.Folds, b.HoldoutBy...)
}

// Memory implements model.Fitter. Its constants are measured.
func (b *Base) Memory() (shared, own int64) {
	var slicesInAll, rank int64
	for m, mode := range b.Modes {
		slicesInAll += int64(mode.Size)
		rank = max(rank, int64(b.HighestRank(m)))
	}
	fold := int64(b.folds.bytesPerFold())
	lanes := min(64<<20, 4<<20+20_000*slicesInAll)
	blocks := 50 * rank * (rank + 3) * slicesInAll
	perCell := int64(1) // for half of the cells, or each one's fold
	if _, isSparse := b.Data.(*tensor.Sparse); isSparse {
		perCell = 40 // to sort the cells by fibre
	}
	shared = fold * int64(min(b.folds.capacity(), b.Folds.Count()+1))
	return shared, lanes + fold + blocks + perCell*int64(len(b.Data.Stored()))
}
