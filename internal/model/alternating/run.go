package alternating

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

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
	// change sums this sweep's squared changes in the fitted tensor, and size is that tensor's squared norm.
	change, size float64
	converged    bool
	err          error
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
func (up *updater) shrink(term solver.Term, target solver.Target, warm *penalty.Warm, earlier [][]float64) (u []float64, lambda float64, err error) {
	u = make([]float64, len(target.X))
	if lambda, err = term.Apply(&up.ws, u, target, warm, earlier...); err != nil {
		return nil, 0, err
	}
	switch norm := floats.Norm(u, 2); {
	case !(norm <= math.MaxFloat64):
		return nil, 0, errors.New("the factor overflowed")
	case norm <= 1e-12*math.Sqrt(up.data.SumSquares()/up.data.Density()):
		return nil, lambda, nil
	default:
		return floats.ScaleTo(u, 1/norm, u), lambda, nil
	}
}

// advance sweeps in lockstep, so that one pass over the tensor serves every run, until all have ended.
func (f *Fitter) advance(ctx context.Context, data *solver.Data, runs []*run) error {
	up := newUpdater(data)
	for runs = slices.Clone(runs); len(runs) > 0; {
		models := make([]Model, len(runs))
		for n, r := range runs {
			models[n], r.change = r.Model, 0
		}
		for mode := range f.Modes {
			blocks, err := Blocks(ctx, data, mode, models...)
			if err != nil {
				return err
			}
			for n, r := range runs {
				if r.err == nil {
					r.err = r.update(up, blocks[n])
				}
			}
		}
		runs = slices.DeleteFunc(runs, func(r *run) bool {
			r.sweeps, r.converged = r.sweeps+1, r.change <= f.Tolerance*f.Tolerance*r.size
			return r.err != nil || r.converged || r.sweeps >= f.MaxSweeps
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
		if parts = c.reweighed(u); u != nil {
			earlier = append(earlier, u)
		}
		b.move(c, c.steps(old, u, parts))
		r.Adopt(b.Mode, number, u, parts)
	}
	r.Settle(b)
	after := r.Coefficients(b.Mode)
	for l, c := range before {
		floats.Sub(c, after[l])
	}
	if r.change, r.size = r.change+b.squaredNorm(before), b.squaredNorm(after); !(r.change+r.size <= math.MaxFloat64) {
		return fmt.Errorf("mode %d: the model overflowed", b.Mode+1)
	}
	return nil
}

func (r *run) shrink(up *updater, number, mode int, target solver.Target, earlier [][]float64) (u []float64, err error) {
	asked, used, key := r.asked[number][mode], &r.used[number][mode], [2]int{number, mode}
	if asked.Menu != nil && (r.sweeps < adaptiveSweeps || used.Menu != nil) {
		if *used, err = asked.Menu.Choose(&up.ws, target, up.data.Density()); err != nil {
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
