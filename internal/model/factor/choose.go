package factor

import (
	"context"
	"fmt"

	"github.com/ptd/ptd/internal/model"
)

// Probe implements model.Fitter.
func (f *Fitter[M]) Probe(
	ctx context.Context, fold int, state model.State, setting model.Setting, options model.Options,
) (model.Score, model.Probes, error) {
	training, start, err := f.resume(fold, state)
	if err != nil {
		return model.Score{}, nil, err
	}
	fit, err := f.FitOne(ctx, training, start, f.Candidate(setting, f.Engine.Rank(start)))
	if err != nil {
		return model.Score{}, nil, err
	}
	scores, err := f.score(ctx, fold, fit)
	if err != nil {
		return model.Score{}, nil, err
	}
	whole := scores[0]
	if whole.Failure != "" {
		return whole, nil, nil
	}
	heldOut, err := f.HeldOut(fold)
	if err != nil {
		return whole, nil, err
	}
	changes, err := f.Engine.Probe(ctx, training, heldOut, fit, f.terms(options))
	return whole, scoresOfChanges(whole, changes), err
}

// scoresOfChanges turns each option's change in the held-out error into a score.
func scoresOfChanges(whole model.Score, changes [][][]float64) model.Probes {
	return model.PerFactor(changes, func(_, _ int, changes []float64) []model.Score {
		scores := make([]model.Score, len(changes))
		for i, change := range changes {
			mse := max(0, whole.MSE+change)
			if model.IsFinite(mse) {
				scores[i].MSE = mse
			} else {
				scores[i].Failure = "the update failed numerically"
			}
		}
		return scores
	})
}

// Adapt implements model.Adapter.
func (f *Fitter[M]) Adapt(
	ctx context.Context, state model.State, options model.Options, sigma float64,
) (model.Setting, error) {
	data, start, err := f.resume(model.AllData, state)
	if err != nil {
		return nil, err
	}
	fit, err := f.FitOne(ctx, data, start, f.menus(options, sigma))
	if err != nil {
		return nil, err
	}
	if fit.Err != nil {
		return nil, fmt.Errorf("the adaptive fit failed: %w", fit.Err)
	}
	return settingOf(fit.Terms), nil
}
