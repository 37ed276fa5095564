package search

import (
	"context"
	"errors"
	"slices"

	"gonum.org/v1/gonum/stat"

	"github.com/ptd/ptd/internal/model"
)

// splits is how many times the cells are halved. A half can meet a poor optimum, or a few odd cells, so that one
// split says little. The median of several is the same from seed to seed.
const splits = 3

// splitsOf spares a large tensor's one component the further splits: it has neither other optima nor so few cells.
func (c *Config) splitsOf(size model.Size) int {
	if size.Rank == 1 && c.isLarge() {
		return 1
	}
	return splits
}

// halfSweeps take a half's start near enough to its penalized fit to compare it with another.
const halfSweeps = 24

// halfTasks returns a task for each half of each split.
func (c *Config) halfTasks(kind string, b *Branch, seconds float64) []Task {
	var tasks []Task
	for split := range c.splitsOf(b.Size) {
		for side := range 2 {
			tasks = append(tasks, Task{Key: Key{Kind: kind, Branch: b.Index, Fold: model.Half(split, side)}, Seconds: seconds})
		}
	}
	return tasks
}

// halves returns the two models of each split, but for the splits that lack one.
func (done doneTasks) halves(kind string, b *Branch) (pairs [][2]model.State) {
	for split := range splits {
		first := done.get(Key{Kind: kind, Branch: b.Index, Fold: model.Half(split, 0)})
		second := done.get(Key{Kind: kind, Branch: b.Index, Fold: model.Half(split, 1)})
		if first != nil && len(first.state(0)) > 0 && len(second.state(0)) > 0 {
			pairs = append(pairs, [2]model.State{first.state(0), second.state(0)})
		}
	}
	return pairs
}

// startHalf fits a start of the half's own, so that the two share nothing. There is none if the cells
// cannot be split.
func (w *work) startHalf(ctx context.Context) (Outcome, error) {
	split, _ := model.SplitAndSide(w.Fold)
	splitter, ok := w.fitter.(model.Splitter)
	if !ok || !splitter.CanSplit(split) {
		return Outcome{}, nil
	}
	request := model.StartRequest{Fold: w.Fold, Size: w.branch.Size, Ridge: w.branch.StartRidge, Rough: true}
	start, err := w.fitter.Start(ctx, request, w.turn)
	return Outcome{Start: start}, err
}

// halfProgress is the state of a winner's fit to a half that has paused: in its start, or else after that.
type halfProgress struct {
	Start  model.State
	Paused []byte
}

// fitHalf fits the winner to a half, after that half's start unless the task was given it.
func (w *work) fitHalf(ctx context.Context) (Outcome, error) {
	var progress halfProgress
	if err := w.turn.Restore(&progress); err != nil {
		return Outcome{}, err
	}
	outcome, err := w.carryOnHalf(ctx, &progress)
	if paused, ok := errors.AsType[*model.Paused](err); ok {
		progress.Paused = paused.State
		return Outcome{}, model.Pause(progress)
	}
	return outcome, err
}

func (w *work) carryOnHalf(ctx context.Context, progress *halfProgress) (Outcome, error) {
	w.turn.Resume = progress.Paused
	w.turn.Sweeps = ceilDiv(w.turn.Sweeps, 2) // for each of the two steps
	if w.start == nil && progress.Start == nil {
		started, err := w.startHalf(ctx)
		if err != nil || started.Start == nil {
			return Outcome{}, err
		}
		progress.Start = started.Start.State
		w.turn.Resume = nil
	}
	if progress.Start != nil {
		if err := w.startFrom(progress.Start); err != nil {
			return Outcome{}, err
		}
	}
	return w.fit(ctx, model.Batch{Candidates: []model.Candidate{w.round.Best.Candidate}, Sweeps: halfSweeps, Keep: true})
}

// medianAgreement returns that of each of a model's factors, over the splits. It is nil if there are none.
func (c *Config) medianAgreement(fitted model.State, pairs [][2]model.State) ([][]float64, error) {
	var bySplit [][][]float64
	for _, pair := range pairs {
		agreement, err := model.Agreement(fitted, pair[0], pair[1], c.shape())
		if err != nil {
			return nil, err
		}
		bySplit = append(bySplit, agreement)
	}
	if bySplit == nil {
		return nil, nil
	}
	return model.PerFactor(bySplit[0], func(r, m int, _ float64) float64 {
		var cosines []float64
		for _, agreement := range bySplit {
			cosines = append(cosines, agreement[r][m])
		}
		return median(cosines)
	}), nil
}

func median(values []float64) float64 {
	return stat.Quantile(0.5, stat.Empirical, slices.Sorted(slices.Values(values)), nil)
}
