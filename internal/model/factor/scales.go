package factor

import (
	"errors"
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/ptd/ptd/internal/model"
	"github.com/ptd/ptd/solver"
	"github.com/ptd/ptd/solver/penalty"
)

// ScalesOf takes the targets of the start for all the data, by mode and component, and the share of Σy² that it
// leaves. A factor that the model lacks has an empty target.
func (b *Base) ScalesOf(targets [][]solver.Target, unexplained float64) (*model.Scales, error) {
	observed, err := b.Observed(model.AllData)
	if err != nil {
		return nil, err
	}
	scales := &model.Scales{LambdaMax: make([][][]float64, len(targets[0]))}
	if exactShare := 1e-20; unexplained > exactShare {
		scales.Sigma = math.Sqrt(unexplained * observed.SumSquares() / float64(observed.Count()))
	}
	var ws penalty.Workspace
	for m, structure := range b.Structures {
		structure.Nonnegative = false // which changes λ_max little, and makes it a search
		penalties, err := structure.Build(b.Modes[m])
		if err != nil {
			return nil, err
		}
		for r, target := range targets[m] {
			tops := make([]float64, len(structure.Penalties))
			for p := 0; p < len(tops) && target.X != nil; p++ {
				if tops[p], err = topLambda(&ws, penalties[structure.Penalties[p]], target); err != nil {
					return nil, fmt.Errorf("mode %s, %s: %w", b.Modes[m].Name, structure.Penalties[p], err)
				}
			}
			scales.LambdaMax[r] = append(scales.LambdaMax[r], tops)
		}
	}
	return scales, nil
}

// topLambda returns λ_max, or where an ill-conditioned D puts that out of the solver's reach, about the largest λ within it.
func topLambda(ws *penalty.Workspace, p penalty.Penalty, target solver.Target) (float64, error) {
	top, err := ws.LambdaMax(p, target.X, target.W)
	if !errors.Is(err, penalty.ErrNotConverged) {
		return top, err
	}
	z, squares := make([]float64, len(target.X)), 0.0
	for i, weight := range target.W {
		if weight > 0 {
			z[i], squares = target.X[i], squares+weight*target.X[i]*target.X[i]
		}
	}
	const ratio, rungs = 4, 30
	for rung, lambda := 0, 1e-3*squares/p.Norm(z); rung < rungs && ws.Prox(p, z, target.X, target.W, lambda, nil) == nil; rung++ {
		top, lambda, err = lambda/ratio, lambda*ratio, nil // a rung is spared, since a fold's fit may be harder
	}
	return top, err
}

// BoundsOf returns the ‖Du‖₁ to which each option brings its factor, from such targets.
func (b *Base) BoundsOf(targets [][]solver.Target, options model.Options) [][][]float64 {
	ws := penalty.Workspace{SmoothGaps: true}
	return PerFactor(options, func(r, m int, choices []model.Choice) []float64 {
		target := targets[m][r]
		bounds, z := make([]float64, len(choices)), make([]float64, len(target.X))
		for i, choice := range choices {
			p := b.penalties[m][choice.Penalty]
			if ws.Prox(p, z, target.X, target.W, choice.Lambda, nil) == nil && floats.Norm(z, 2) > 0 {
				bounds[i] = ws.Roughness(p, z, target.W) / floats.Norm(z, 2)
			}
		}
		return bounds
	})
}
