package main

import (
	"context"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/ptd/ptd/internal/model"
	"github.com/ptd/ptd/internal/model/cp"
	"github.com/ptd/ptd/internal/search"
	"github.com/ptd/ptd/solver"
	"github.com/ptd/ptd/solver/tensor"
)

// paperSweeps limits the paper's methods, for which it reports under 10 sweeps a fit.
const paperSweeps = 15

// problem is a tensor, with the starts that all of a table's rows share.
type problem struct {
	observed *tensor.Dense
	truth    []float64
	starts   map[int]*model.Start
}

// startsOnce is a fitter that keeps its starts.
type startsOnce struct {
	model.Fitter
	starts map[int]*model.Start
}

func (f startsOnce) Start(
	ctx context.Context, request model.StartRequest, _ model.Turn,
) (_ *model.Start, err error) {
	fold := request.Fold
	if f.starts[fold] == nil {
		f.starts[fold], err = f.Fitter.Start(ctx, request, model.Turn{})
	}
	return f.starts[fold], err
}

// gridOnOneFold is the paper's method. It returns the distance from the truth. The thousands
// of searches are run in memory, since storing their tensors would take as long as fitting them.
func (p *problem) gridOnOneFold(ctx context.Context, rank, rungs, seed int, penalties []string) (float64, error) {
	folds, err := tensor.RandomFolds(1, 0.1, uint64(seed))
	if err != nil {
		return 0, err
	}
	c := &search.Config{
		Strategy: search.Grid,
		Sizes:    []model.Size{{Rank: rank}},
		HeldOut:  []int{len(p.truth) / 10},
		Rungs:    rungs,
		Batch:    1000,
	}
	bound := model.Problem{
		Data:      p.observed,
		Folds:     folds,
		Seed:      uint64(seed),
		Tolerance: solver.DefaultTolerance,
		MaxSweeps: paperSweeps,
	}
	for m, mode := range p.observed.Modes {
		bound.Structures = append(bound.Structures, model.Structure{Penalties: penalties[m : m+1]})
		c.Modes = append(c.Modes, search.Mode{Structure: bound.Structures[m], Size: mode.Size, Observed: mode.Size})
	}
	fitter, err := cp.Family{}.Bind(bound)
	if err != nil {
		return 0, err
	}
	finished, err := c.RunInMemory(ctx, startsOnce{fitter, p.starts})
	if err != nil {
		return 0, err
	}
	arrays, err := finished.Fitted.State.Arrays()
	if err != nil {
		return 0, err
	}
	values, err := cp.Family{}.Predict(arrays, p.observed.Shape())
	if err != nil {
		return 0, err
	}
	return floats.Distance(values, p.truth, 2), nil
}

func whole(rungs int, penalties []string) method {
	return func(ctx context.Context, s *sample) (float64, error) {
		return s.gridOnOneFold(ctx, s.rank, rungs, s.seed, penalties)
	}
}

// bySlice tunes a penalized matrix decomposition of rank 1 for each slice of the first mode.
func bySlice(rungs int, penalties []string) method {
	return func(ctx context.Context, s *sample) (distance float64, err error) {
		for _, slice := range s.slices {
			part, err := slice.gridOnOneFold(ctx, 1, rungs, s.seed, penalties)
			if err != nil {
				return 0, err
			}
			distance = math.Hypot(distance, part)
		}
		return distance, nil
	}
}
