package alternating

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/ptd/ptd/internal/model"
	"github.com/ptd/ptd/solver"
	"github.com/ptd/ptd/solver/penalty"
)

// Choices from a menu are frozen after adaptiveSweeps, since they could alternate for ever.
const adaptiveSweeps = 6

// run is one candidate's fit.
type run struct {
	Model
	asked, used solver.Candidate
	warm        map[[2]int]*penalty.Warm
	sweeps      int
	// change sums this sweep's squared changes in the fitted tensor, and squaredNorm is that tensor's.
	change, squaredNorm float64
	converged           bool
	err                 error
}

func newRun(start Model, candidate solver.Candidate) *run {
	r := &run{Model: start.Clone(), asked: candidate, warm: map[[2]int]*penalty.Warm{}}
	for _, terms := range candidate {
		r.used = append(r.used, slices.Clone(terms))
	}
	return r
}

// updater is what all the updates on one set of cells share.
type updater struct {
	ws   penalty.Workspace
	data *solver.Data
}

func newUpdater(data *solver.Data) *updater {
	return &updater{ws: penalty.Workspace{SmoothGaps: true}, data: data}
}

// shrink returns the unit factor that a term makes of a target, or nil if it removes it.
func (up *updater) shrink(
	term solver.Term, target solver.Target, warm *penalty.Warm, earlier [][]float64,
) (u []float64, lambda float64, err error) {
	u = make([]float64, len(target.X))
	lambda, err = term.Apply(&up.ws, u, target, warm, earlier...)
	if err != nil {
		return nil, 0, err
	}
	norm := floats.Norm(u, 2)
	switch {
	case !model.IsFinite(norm):
		return nil, 0, errors.New("the factor overflowed")
	case norm <= 1e-12*math.Sqrt(up.data.SumSquares()/up.data.Density()):
		return nil, lambda, nil
	default:
		return floats.ScaleTo(u, 1/norm, u), lambda, nil
	}
}

// advance sweeps in lockstep, so that one pass over the tensor serves every run, until all have ended.
func (e *Engine) advance(ctx context.Context, data *solver.Data, runs []*run) error {
	up := newUpdater(data)
	runs = slices.Clone(runs)
	for len(runs) > 0 {
		models := make([]Model, len(runs))
		for n, r := range runs {
			models[n] = r.Model
			r.change = 0
		}
		for mode := range e.Modes {
			blocks, err := blocksOf(ctx, data, mode, models)
			if err != nil {
				return err
			}
			for n, r := range runs {
				if r.err == nil {
					r.err = r.update(up, blocks[n])
				}
			}
		}
		for _, r := range runs {
			r.sweeps++
			r.converged = r.change <= e.Tolerance*e.Tolerance*r.squaredNorm
		}
		runs = slices.DeleteFunc(runs, func(r *run) bool {
			return r.err != nil || r.converged || r.sweeps >= e.MaxSweeps
		})
	}
	return nil
}

func (r *run) update(up *updater, b *Block) error {
	before := r.Coefficients(b.Mode)
	var earlier [][]float64
	for number, old := range r.Factors()[b.Mode] {
		parts := r.Parts(b, number)
		if parts == nil {
			continue
		}
		c := b.column(old, parts)
		u, err := r.shrink(up, number, b.Mode, c.target(), earlier)
		if err != nil {
			return fmt.Errorf("mode %d, factor %d: %w", b.Mode+1, number+1, err)
		}
		parts = c.reweighed(u)
		if u != nil {
			earlier = append(earlier, u)
		}
		b.move(c, c.steps(old, u, parts))
		r.Adopt(b.Mode, number, u, parts)
	}
	if settler, ok := r.Model.(Settler); ok {
		settler.Settle(b)
	}
	after := r.Coefficients(b.Mode)
	for l, c := range before {
		floats.Sub(c, after[l])
	}
	r.change += b.squaredNorm(before)
	r.squaredNorm = b.squaredNorm(after)
	if !model.IsFinite(r.change + r.squaredNorm) {
		return fmt.Errorf("mode %d: the model overflowed", b.Mode+1)
	}
	return nil
}

func (r *run) shrink(
	up *updater, number, mode int, target solver.Target, earlier [][]float64,
) (u []float64, err error) {
	asked := r.asked[number][mode]
	used := &r.used[number][mode]
	key := [2]int{number, mode}
	if asked.Menu != nil && (r.sweeps < adaptiveSweeps || used.Menu != nil) {
		*used, err = asked.Menu.Choose(&up.ws, target, up.data.Density())
		if err != nil {
			return nil, err
		}
	}
	if r.warm[key] == nil {
		r.warm[key] = new(penalty.Warm)
	}
	u, used.Lambda, err = up.shrink(*used, target, r.warm[key], earlier)
	return u, err
}

// terms returns those last used. A factor that was never updated has its menu's first.
func (r *run) terms() solver.Candidate {
	for _, terms := range r.used {
		for m, term := range terms {
			if term.Menu != nil {
				terms[m] = term.Menu.Terms[0]
			}
		}
	}
	return r.used
}
