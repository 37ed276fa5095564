package factor

import (
	"context"
	"slices"

	"github.com/ptd/ptd/internal/model"
	"github.com/ptd/ptd/solver"
)

// batchProgress is the state of a batch that has paused: the fits so far, and the next group's runs.
type batchProgress struct {
	model.Fits
	Runs [][]byte
}

// Fit implements model.Fitter. Models are scored and let go in groups, so a large batch needs no more memory.
func (f *Fitter[M]) Fit(ctx context.Context, batch model.Batch, turn model.Turn) (*model.Fits, error) {
	training, start, err := f.cellsAndStart(batch.Fold, batch.Start)
	if err != nil {
		return nil, err
	}
	var progress batchProgress
	if err := turn.Restore(&progress); err != nil {
		return nil, err
	}
	allowance := turn.Allowance()
	var runs []Run[M]
	for candidates := range slices.Chunk(batch.Candidates[len(progress.Scores):], f.Engine.Width(start)) {
		if allowance <= 0 {
			return nil, model.Pause(progress)
		}
		g := group[M]{start: start, sweeps: batch.Sweeps}
		for _, candidate := range candidates {
			g.candidates = append(g.candidates, f.Candidate(candidate.Setting, f.Engine.Rank(start)))
			g.ridges = append(g.ridges, candidate.Ridge)
		}
		runs, progress.Runs, err = f.fitGroup(ctx, training, g, progress.Runs, &allowance)
		if err != nil {
			return nil, err
		}
		if progress.Runs != nil {
			return nil, model.Pause(progress)
		}
		scores, err := f.score(ctx, batch.Fold, runs)
		if err != nil {
			return nil, err
		}
		progress.Scores = append(progress.Scores, scores...)
		if batch.Keep {
			progress.States, err = f.appendStates(progress.States, runs, scores)
		}
		if err != nil {
			return nil, err
		}
	}
	return &progress.Fits, f.probeLast(ctx, batch, training, runs[len(runs)-1], &progress.Fits)
}

func (f *Fitter[M]) appendStates(states []model.State, runs []Run[M], scores []model.Score) ([]model.State, error) {
	for i, run := range runs {
		if scores[i].Failure != "" {
			states = append(states, nil)
			continue
		}
		state, err := f.Engine.Encode(run.InCandidateOrder()).State()
		if err != nil {
			return nil, err
		}
		states = append(states, state)
	}
	return states, nil
}

// score scores runs on a fold's held-out cells. A half has none, and its errors are 0.
func (f *Fitter[M]) score(ctx context.Context, fold int, runs []Run[M]) ([]model.Score, error) {
	fits := make([]Fit[M], len(runs))
	var sound []M
	for i, run := range runs {
		fits[i] = run.Fit()
		if fits[i].Err == nil {
			sound = append(sound, fits[i].Model)
		}
	}
	losses := make([]float64, len(sound))
	if !model.IsHalf(fold) {
		heldOut, err := f.HeldOut(fold)
		if err != nil {
			return nil, err
		}
		losses, err = f.Engine.Errors(ctx, heldOut, sound...)
		if err != nil {
			return nil, err
		}
	}
	scores := make([]model.Score, len(fits))
	for i, fit := range fits {
		mse := 0.0
		if fit.Err == nil {
			mse = losses[0]
			losses = losses[1:]
		}
		scores[i] = model.Scored(mse, fit.Sweeps, fit.Converged, fit.Err)
		scores[i].Stopped = !runs[i].Done()
	}
	return scores, nil
}

// probeLast scores any options of the batch around its last fit.
func (f *Fitter[M]) probeLast(
	ctx context.Context, batch model.Batch, training *solver.Data, run Run[M], fits *model.Fits,
) error {
	whole := fits.Scores[len(fits.Scores)-1]
	if whole.Failure != "" || batch.Options == nil {
		return nil
	}
	heldOut, err := f.HeldOut(batch.Fold)
	if err != nil {
		return err
	}
	changes, err := run.Probe(ctx, training, heldOut, f.terms(batch.Options))
	fits.Probes = scoresOfChanges(whole, changes)
	return err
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
