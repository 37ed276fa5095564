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

// Fitter implements model.Fitter over an engine, with all the optional interfaces but model.Aligner.
type Fitter[M any] struct {
	*Base
	Engine Engine[M]
}

// decode returns the model in a state.
func (f *Fitter[M]) decode(state model.State) (m M, err error) {
	arrays, err := state.Arrays()
	if err != nil {
		return m, err
	}
	return f.Engine.Decode(arrays)
}

// AlignBy is model.Aligner's Align, given how to put one model in the order of another.
func (f *Fitter[M]) AlignBy(
	reorder func(start, reference M) M, state, referenceState model.State,
) (model.State, error) {
	start, err := f.decode(state)
	if err != nil {
		return nil, err
	}
	reference, err := f.decode(referenceState)
	if err != nil {
		return nil, err
	}
	return f.Engine.Encode(reorder(start, reference)).State()
}

// cellsAndStart returns a fold's training cells and its start.
func (f *Fitter[M]) cellsAndStart(fold int, state model.State) (*solver.Data, M, error) {
	start, err := f.decode(state)
	if err != nil {
		return nil, start, err
	}
	training, err := f.Training(fold)
	return training, start, err
}

// Refit implements model.Fitter.
func (f *Fitter[M]) Refit(
	ctx context.Context, state model.State, candidate model.Candidate, turn model.Turn,
) (*model.Fitted, error) {
	if len(state) == 0 {
		zero, err := f.Engine.Zero().State()
		return &model.Fitted{State: zero, Weights: []float64{}, Selected: model.Setting{}, Converged: true}, err
	}
	terms := func(rank int) solver.Candidate { return f.Candidate(candidate.Setting, rank) }
	fit, err := f.fitAllData(ctx, state, terms, candidate.Ridge, turn)
	if err != nil {
		return nil, err
	}
	observed, err := f.ObservedCells(model.AllData)
	if err != nil {
		return nil, err
	}
	fitted, err := f.Engine.Finish(ctx, observed, fit, candidate.Setting)
	if err != nil {
		return nil, err
	}
	fitted.Warnings = slices.Concat(f.outOfSweeps(fit, candidate.Ridge), fitted.Warnings, f.splitWarnings())
	return fitted, nil
}

// outOfSweeps warns of a final fit that had them all, and says what would help.
func (f *Fitter[M]) outOfSweeps(fit Fit[M], ridge float64) []string {
	if fit.Converged || fit.Sweeps < f.MaxSweeps {
		return nil
	}
	return []string{fmt.Sprintf("The fit did not converge in %d sweeps. %s", fit.Sweeps, model.Cure(f.Iteration, ridge))}
}

// Adapt implements model.Adapter.
func (f *Fitter[M]) Adapt(
	ctx context.Context, state model.State, options model.Options, sigma, ridge float64, turn model.Turn,
) (model.Setting, error) {
	fit, err := f.fitAllData(ctx, state, func(int) solver.Candidate { return f.menus(options, sigma) }, ridge, turn)
	return settingOf(fit.Terms), err
}

// Baselines implements model.Fitter.
func (b *Base) Baselines(ctx context.Context) (*fill.Baselines, error) {
	b.forgetFolds()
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
	const (
		leastLanes, mostLanes = 4 << 20, 64 << 20 // the sums and runs of a batch
		lanesPerSlice         = 20_000
		perSum                = 50 // of one fit's: each slice has one for each component and pair
	)
	lanes := min(mostLanes, leastLanes+lanesPerSlice*slicesInAll)
	blocks := perSum * rank * (rank + 3) * slicesInAll
	perCell := int64(1) // for half of the cells, or each one's fold
	if _, isSparse := b.Data.(*tensor.Sparse); isSparse {
		perCell = 40 // to sort the cells by fibre
	}
	shared = fold * int64(min(b.folds.capacity(), b.Folds.Count()+1))
	return shared, lanes + fold + blocks + perCell*int64(len(b.Data.Stored()))
}
