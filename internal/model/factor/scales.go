package factor

import (
	"context"
	"errors"
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/ptd/ptd/internal/model"
	"github.com/ptd/ptd/solver"
	"github.com/ptd/ptd/solver/penalty"
)

// Scales implements model.Fitter.
func (f *Fitter[M]) Scales(ctx context.Context, state model.State) (*model.Scales, error) {
	start, targets, err := f.targets(ctx, state)
	if err != nil {
		return nil, err
	}
	sigma, err := f.residualRMS(ctx, start)
	if err != nil {
		return nil, err
	}
	scales := &model.Scales{Sigma: sigma, LambdaMax: make([][][]float64, len(targets[0]))}
	for m := range f.Structures {
		lambdaMax, err := f.lambdaMaxOfMode(m, targets[m])
		if err != nil {
			return nil, err
		}
		for r := range lambdaMax {
			scales.LambdaMax[r] = append(scales.LambdaMax[r], lambdaMax[r])
		}
	}
	return scales, nil
}

// targets returns the start for all the data, and its factors' targets.
func (f *Fitter[M]) targets(ctx context.Context, state model.State) (M, [][]solver.Target, error) {
	data, start, err := f.cellsAndStart(model.AllData, state)
	if err != nil {
		return start, nil, err
	}
	targets, err := f.Engine.Targets(ctx, data, start)
	return start, targets, err
}

// residualRMS is 0 for a model that fits all the data exactly.
func (f *Fitter[M]) residualRMS(ctx context.Context, m M) (float64, error) {
	const exactShare = 1e-20 // of Σy², which is only rounding
	observed, err := f.ObservedCells(model.AllData)
	if err != nil {
		return 0, err
	}
	unexplained, err := f.Engine.Unexplained(ctx, observed, m)
	if err != nil || unexplained <= exactShare {
		return 0, err
	}
	return math.Sqrt(unexplained * observed.SumSquares() / float64(observed.Count())), nil
}

// lambdaMaxOfMode returns λ_max for each of a mode's factors and penalties.
func (b *Base) lambdaMaxOfMode(m int, targets []solver.Target) ([][]float64, error) {
	structure := b.Structures[m]
	structure.Nonnegative = false // which changes λ_max little, and makes it a search
	penalties, err := structure.Build(b.Modes[m])
	if err != nil {
		return nil, err
	}
	var ws penalty.Workspace
	lambdaMax := make([][]float64, len(targets))
	for r, target := range targets {
		lambdaMax[r] = make([]float64, len(structure.Penalties))
		if target.X == nil {
			continue
		}
		for p, name := range structure.Penalties {
			lambdaMax[r][p], err = reachableLambdaMax(&ws, penalties[name], target)
			if err != nil {
				return nil, fmt.Errorf("mode %s, %s: %w", b.Modes[m].Name, name, err)
			}
		}
	}
	return lambdaMax, nil
}

// reachableLambdaMax returns λ_max. Where an ill-conditioned D puts that out of the solver's reach, it climbs
// a ladder of λ until the solver fails, and stops one rung short, since a fold's fit may be harder.
func reachableLambdaMax(ws *penalty.Workspace, p penalty.Penalty, target solver.Target) (float64, error) {
	top, err := ws.LambdaMax(p, target.X, target.W)
	if !errors.Is(err, penalty.ErrNotConverged) {
		return top, err
	}
	z := make([]float64, len(target.X))
	squares := 0.0
	for i, weight := range target.W {
		if weight > 0 {
			z[i] = target.X[i]
			squares += weight * target.X[i] * target.X[i]
		}
	}
	const ratio, rungs = 4, 30
	lambda := 1e-3 * squares / p.Norm(z) // at which the penalty is a thousandth of the sum of squares
	for range rungs {
		if err := ws.Prox(p, z, target.X, target.W, lambda, nil); err != nil {
			break
		}
		top = lambda / ratio
		err = nil
		lambda *= ratio
	}
	return top, err
}

// Bounds implements model.Bounder.
func (f *Fitter[M]) Bounds(ctx context.Context, state model.State, options model.Options) ([][][]float64, error) {
	_, targets, err := f.targets(ctx, state)
	if err != nil {
		return nil, err
	}
	ws := penalty.Workspace{SmoothGaps: true}
	return model.PerFactor(options, func(r, m int, choices []model.Choice) []float64 {
		target := targets[m][r]
		bounds := make([]float64, len(choices))
		z := make([]float64, len(target.X))
		for i, choice := range choices {
			p := f.penalties[m][choice.Penalty]
			err := ws.Prox(p, z, target.X, target.W, choice.Lambda, nil)
			norm := floats.Norm(z, 2)
			if err == nil && norm > 0 {
				bounds[i] = ws.Roughness(p, z, target.W) / norm
			}
		}
		return bounds
	}), nil
}
