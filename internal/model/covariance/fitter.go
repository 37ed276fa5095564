package covariance

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/ptd/ptd/internal/fault"
	"github.com/ptd/ptd/internal/fill"
	"github.com/ptd/ptd/internal/model"
)

// fitter implements model.Fitter. A setting has one row, and every score is an entropy power.
type fitter struct {
	model.Problem
	shape  []int
	foldOf []uint16 // for each sample
	// meanShare is that of the sum of squares which lies in the mean sample.
	meanShare func() float64
}

// modes lists those that have a precision.
func (f *fitter) modes() (modes []int) {
	for m := range f.shape {
		if m != f.Samples {
			modes = append(modes, m)
		}
	}
	return modes
}

// split returns a fold's samples. If the data was centred on them all, which lets the held-out ones in, it is
// centred again on the training ones.
func (f *fitter) split(fold int) (training, heldOut subset) {
	for sample, own := range f.foldOf {
		if fold != model.AllData && int(own) == fold {
			heldOut.numbers = append(heldOut.numbers, sample)
		} else {
			training.numbers = append(training.numbers, sample)
		}
	}
	const centred = 1e-20 // a mean that is only rounding
	if heldOut.numbers != nil && f.meanShare() < centred {
		training.mean, _ = f.meanOf(training.numbers)
		heldOut.mean = training.mean
	}
	return training, heldOut
}

// independent is the model in which all cells have one variance, and no correlation.
func (f *fitter) independent(ctx context.Context, samples subset) (e estimate, err error) {
	e.precisions = make([]*mat.SymDense, len(f.shape))
	for _, mode := range f.modes() {
		e.precisions[mode] = mat.NewSymDense(f.shape[mode], nil)
		for i := range f.shape[mode] {
			e.precisions[mode].SetSym(i, i, 1)
		}
	}
	s, err := f.scatter(ctx, samples, e.precisions, f.modes()[0])
	if err == nil {
		e.variance = meanProduct(s, e.precisions[f.modes()[0]])
	}
	return e, err
}

// score fits a setting to a fold, stopping after so many sweeps unless that is 0. Only a cancellation is an error.
func (f *fitter) score(
	ctx context.Context, fold int, start estimate, choices []model.Choice, sweeps int,
) (estimate, model.Score, error) {
	training, heldOut := f.split(fold)
	limit := min(cmp.Or(sweeps, f.MaxSweeps), f.MaxSweeps)
	e, failure := f.fit(ctx, training, start, choices, f.Tolerance, limit)
	power := 0.0
	if failure == nil && heldOut.numbers != nil {
		power, failure = f.power(ctx, heldOut, e)
	}
	score := model.Scored(power, e.sweeps, e.converged, failure)
	score.Stopped = failure == nil && !e.converged && limit < f.MaxSweeps
	return e, score, ctx.Err()
}

// Start falls back on independence where there is no maximum-likelihood estimate.
func (f *fitter) Start(ctx context.Context, request model.StartRequest, _ model.Turn) (*model.Start, error) {
	training, _ := f.split(request.Fold)
	independent, err := f.independent(ctx, training)
	if err != nil {
		return nil, err
	}
	e, score, err := f.score(ctx, request.Fold, independent, make([]model.Choice, len(f.shape)), 0)
	if err != nil {
		return nil, err
	}
	start := &model.Start{MSE: score.MSE}
	if score.Failure != "" {
		e = independent
		start.MSE = model.NoScore
	}
	start.State, err = f.encode(e)
	return start, err
}

// Scales takes as a mode's unit the standard error of a correlation between two of its slices.
func (f *fitter) Scales(ctx context.Context, state model.State) (*model.Scales, error) {
	e, err := f.decode(state)
	if err != nil {
		return nil, err
	}
	all, _ := f.split(model.AllData)
	scales := &model.Scales{LambdaMax: [][][]float64{nil}}
	for mode, size := range f.shape {
		lambdaMax := make([]float64, len(f.Structures[mode].Penalties))
		if mode != f.Samples {
			s, err := f.scatter(ctx, all, e.precisions, mode)
			if err != nil {
				return nil, err
			}
			floats.AddConst(largestOffDiagonal(normalized(s)), lambdaMax)
		}
		scales.Sigmas = append(scales.Sigmas, math.Sqrt(float64(size)/float64(product(f.shape))))
		scales.LambdaMax[0] = append(scales.LambdaMax[0], lambdaMax)
	}
	return scales, nil
}

// Fit pauses only between fits, which take a few sweeps each.
func (f *fitter) Fit(ctx context.Context, batch model.Batch, turn model.Turn) (*model.Fits, error) {
	start, err := f.decode(batch.Start)
	if err != nil {
		return nil, err
	}
	fits := &model.Fits{}
	if err := turn.Restore(fits); err != nil {
		return nil, err
	}
	allowance := turn.Allowance()
	last := start
	for _, candidate := range batch.Candidates[len(fits.Scores):] {
		if allowance <= 0 {
			return nil, model.Pause(fits)
		}
		e, score, err := f.score(ctx, batch.Fold, start, candidate.Setting[0], batch.Sweeps)
		if err != nil {
			return nil, err
		}
		fits.Scores = append(fits.Scores, score)
		allowance -= score.Sweeps
		last = e
		if score.Failure != "" {
			last = start
		}
		if batch.Keep {
			state, err := f.encode(last)
			if err != nil {
				return nil, err
			}
			fits.States = append(fits.States, state)
		}
	}
	if batch.Options != nil {
		fits.Probes, err = f.probe(ctx, batch, last, fits.Scores[len(fits.Scores)-1])
	}
	return fits, err
}

func (f *fitter) probe(ctx context.Context, batch model.Batch, e estimate, whole model.Score) (model.Probes, error) {
	probes := make([][]model.Score, len(f.shape))
	probes[f.Samples] = []model.Score{whole}
	for _, mode := range f.modes() {
		scores, err := f.probeMode(ctx, batch.Fold, e, mode, batch.Options[0][mode])
		if err != nil {
			return nil, err
		}
		probes[mode] = scores
	}
	return model.Probes{probes}, nil
}

// probeMode scores each choice for one mode's precision, with the others fixed.
func (f *fitter) probeMode(
	ctx context.Context, fold int, e estimate, mode int, choices []model.Choice,
) ([]model.Score, error) {
	training, heldOut := f.split(fold)
	fitted, err := f.scatter(ctx, training, e.precisions, mode)
	if err != nil {
		return nil, err
	}
	scored, err := f.scatter(ctx, heldOut, e.precisions, mode)
	if err != nil {
		return nil, err
	}
	scores := make([]model.Score, len(choices))
	for o, choice := range slices.Backward(choices) { // the sparsest first, as a warm start for the next
		failure := f.update(ctx, &e, mode, fitted, choice.Lambda, f.Tolerance)
		scores[o] = model.Scored(e.power(mode, scored), 0, false, failure)
	}
	return scores, ctx.Err()
}

// Refit goes far past the tolerance, which costs little, so that each mode is optimal for the others as stored.
func (f *fitter) Refit(
	ctx context.Context, state model.State, candidate model.Candidate, _ model.Turn,
) (*model.Fitted, error) {
	e, err := f.decode(state)
	if err != nil {
		return nil, err
	}
	all, _ := f.split(model.AllData)
	e, err = f.fit(ctx, all, e, candidate.Setting[0], min(f.Tolerance, 1e-7), f.MaxSweeps)
	if err != nil {
		return nil, errors.Join(ctx.Err(), fault.Inputf("%w", err))
	}
	power, err := f.power(ctx, all, e)
	if err != nil {
		return nil, err
	}
	logLikelihood := -float64(f.perSample()) / 2 * math.Log(2*math.Pi*math.E*power)
	fitted := &model.Fitted{
		Weights:   []float64{e.variance},
		Order:     []int{0},
		Selected:  candidate.Setting,
		Sweeps:    e.sweeps,
		Converged: e.converged,
		Warnings:  f.meanWarnings(),
		Facts:     map[string]float64{"log_likelihood_per_sample": logLikelihood},
	}
	if !e.converged {
		fitted.Warnings = append(fitted.Warnings,
			fmt.Sprintf("The fit did not converge in %d sweeps. Raise max_sweeps, or λ.", e.sweeps))
	}
	fitted.State, err = f.encode(e)
	return fitted, err
}

// meanWarnings notes a mean sample that is far larger than chance would make it. The model takes it to be zero.
func (f *fitter) meanWarnings() []string {
	// By chance the share is 1/samples. Ten times that is too much, unless it is still negligible.
	suspect := max(0.02, min(0.9, 10/float64(len(f.foldOf))))
	share := f.meanShare()
	if share <= suspect {
		return nil
	}
	return []string{fmt.Sprintf("The mean sample has %.0f%% of the sum of squares, but the model takes it to be zero. "+
		"List every mode but %s under center.", 100*share, f.Data.Axes()[f.Samples].Name)}
}

func (f *fitter) Baselines(ctx context.Context) (*fill.Baselines, error) {
	baselines := &fill.Baselines{Mean: make([]float64, f.Folds.Count())}
	for fold := range baselines.Mean {
		training, heldOut := f.split(fold + 1)
		e, err := f.independent(ctx, training)
		if err != nil {
			return nil, err
		}
		power, err := f.power(ctx, heldOut, e)
		if err != nil {
			return nil, err
		}
		baselines.Mean[fold] = model.NoScore
		if power < model.NoScore { // and so not NaN
			baselines.Mean[fold] = power
		}
	}
	return baselines, nil
}

func (f *fitter) Memory() (shared, own int64) {
	for _, mode := range f.modes() {
		own += 150 * int64(f.shape[mode]*f.shape[mode])
	}
	return 0, own + 4<<20 + 48*int64(f.perSample())
}
