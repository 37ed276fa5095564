package alternating

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/ptd/ptd/internal/model"
	"github.com/ptd/ptd/internal/model/factor"
	"github.com/ptd/ptd/solver"
	"github.com/ptd/ptd/solver/penalty"
)

// run implements factor.Run.
type run struct {
	Model
	progress
	candidate solver.Candidate
	factors   [][]solver.FactorState // by component and mode
	warm      [][]penalty.Warm
	// change sums this sweep's squared changes in the fitted tensor, and squaredNorm is that tensor's.
	change, squaredNorm float64
}

// progress is what a run stores beside its model.
type progress struct {
	Ridge            float64
	Count            int // of sweeps
	Converged, Ended bool
	Failure          string
}

// storedRun leaves out the factors' states, which the next sweep finds again.
type storedRun struct {
	Progress progress
	State    model.State
}

// NewRun implements factor.Engine.
func (*Engine) NewRun(start Model, candidate solver.Candidate, ridge float64) factor.Run[Model] {
	return newRun(start, candidate, ridge)
}

func newRun(start Model, candidate solver.Candidate, ridge float64) *run {
	return &run{
		Model:     start.Clone(),
		progress:  progress{Ridge: ridge},
		candidate: candidate,
		factors: model.PerFactor(candidate, func(_, _ int, term solver.Term) solver.FactorState {
			if term.Menu != nil { // a factor that is never updated has its menu's first
				term = term.Menu.Terms[0]
			}
			return solver.FactorState{Term: term}
		}),
		warm: model.PerFactor(candidate, func(int, int, solver.Term) penalty.Warm { return penalty.Warm{} }),
	}
}

// RestoreRun implements factor.Engine.
func (e *Engine) RestoreRun(document []byte, candidate solver.Candidate) (factor.Run[Model], error) {
	var stored storedRun
	if err := json.Unmarshal(document, &stored); err != nil {
		return nil, err
	}
	arrays, err := stored.State.Arrays()
	if err != nil {
		return nil, err
	}
	m, err := e.Decode(arrays)
	if err != nil {
		return nil, err
	}
	r := newRun(m, candidate, stored.Progress.Ridge)
	r.progress = stored.Progress
	return r, nil
}

func (r *run) MarshalBinary() ([]byte, error) {
	state, err := r.Arrays().State()
	if err != nil {
		return nil, err
	}
	return json.Marshal(storedRun{Progress: r.progress, State: state})
}

func (r *run) Sweeps() int { return r.Count }

func (r *run) Done() bool { return r.Ended }

func (r *run) InCandidateOrder() Model { return r.Model }

func (r *run) Fit() factor.Fit[Model] {
	fit := factor.Fit[Model]{Model: r.Model, Sweeps: r.Count, Converged: r.Converged}
	fit.Terms = model.PerFactor(r.factors, func(_, _ int, state solver.FactorState) solver.Term { return state.Term })
	if r.Failure != "" {
		fit.Err = errors.New(r.Failure)
	}
	return fit
}

// Advance implements factor.Engine. One pass over the tensor serves every run.
func (e *Engine) Advance(ctx context.Context, data *solver.Data, all []factor.Run[Model], sweeps int) error {
	up := solver.NewUpdater(data)
	for {
		var runs []*run
		for _, r := range all {
			if !r.Done() && r.Sweeps() < sweeps {
				runs = append(runs, r.(*run))
			}
		}
		if runs == nil {
			return nil
		}
		if err := e.sweep(ctx, data, up, runs); err != nil {
			return err
		}
	}
}

func (e *Engine) sweep(ctx context.Context, data *solver.Data, up *solver.Updater, runs []*run) error {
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
			if r.Failure != "" {
				continue
			}
			blocks[n].addRidge(r.Ridge, r.Model)
			if err := r.update(up, blocks[n]); err != nil {
				r.Failure = err.Error()
			}
		}
	}
	for _, r := range runs {
		r.Count++
		r.Converged = r.change <= e.Tolerance*e.Tolerance*r.squaredNorm
		r.Ended = r.Failure != "" || r.Converged || r.Count >= e.MaxSweeps
	}
	return nil
}

// update updates a mode's columns, and then any weights that they do not refit.
func (r *run) update(up *solver.Updater, b *Block) error {
	before := r.Coefficients(b.Mode)
	if err := r.updateColumns(up, b); err != nil {
		return err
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

// updateColumns updates each of a mode's columns in turn.
func (r *run) updateColumns(up *solver.Updater, b *Block) error {
	apart := r.candidate[:len(r.Factors()[b.Mode])].KeepsApart(b.Mode)
	if apart {
		r.dealSlices(b)
	}
	var earlier [][]float64
	var skipped []int
	for number, old := range r.Factors()[b.Mode] {
		parts := r.Parts(b, number)
		if parts == nil {
			skipped = append(skipped, number)
			continue
		}
		c := b.column(old, parts)
		update := solver.Update{
			Mode:    b.Mode,
			Sweeps:  r.Count,
			Term:    r.candidate[number][b.Mode],
			Target:  c.target(),
			Earlier: earlier,
			Warm:    &r.warm[number][b.Mode],
		}
		if apart {
			update.Earlier = slices.Concat(earlier, r.liveAfter(number, b.Mode))
		}
		u, err := updated(up, &r.factors[number][b.Mode], update)
		if err != nil {
			return fmt.Errorf("mode %d, factor %d: %w", b.Mode+1, number+1, err)
		}
		if u != nil {
			earlier = append(earlier, u)
		}
		parts = c.reweighed(u)
		b.move(c, c.steps(old, u, parts))
		r.Adopt(b.Mode, number, u, parts)
	}
	// A skipped column adds nothing to the model now, but another mode's update or the core's may bring it back.
	constrain(r.Factors()[b.Mode], skipped, r.candidate[0][b.Mode], earlier)
	return nil
}

// updated returns the new unit factor that an update gives, or nil if it removes it.
func updated(up *solver.Updater, state *solver.FactorState, update solver.Update) ([]float64, error) {
	u := make([]float64, len(update.Target.X))
	if err := up.Apply(u, state, update); err != nil || state.Removed {
		return nil, err
	}
	return u, nil
}
