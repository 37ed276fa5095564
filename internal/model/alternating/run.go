package alternating

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"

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
	// final is the model that a run of descent gives if it stops now. It is nil before the first sweep.
	final Model
}

// progress is what a run stores beside its model.
type progress struct {
	Ridge            float64
	Descends         bool
	Count            int // of sweeps
	Converged, Ended bool
	Failure          string
}

// storedRun has only as much of the factors' states as the next sweep cannot find again.
type storedRun struct {
	Progress     progress
	State, Final model.State
	Costs        [][]storedCost
}

type storedCost struct {
	Cost    float64
	Removed bool
}

// NewRun implements factor.Engine.
func (e *Engine) NewRun(start Model, candidate solver.Candidate, ridge float64) factor.Run[Model] {
	return newRun(start, candidate, progress{Ridge: ridge, Descends: e.Iteration == model.Descent})
}

func newRun(start Model, candidate solver.Candidate, p progress) *run {
	return &run{
		Model:     start.Clone(),
		progress:  p,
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
	m, err := e.decodeState(stored.State)
	if err != nil {
		return nil, err
	}
	r := newRun(m, candidate, stored.Progress)
	for number, costs := range stored.Costs {
		for mode, cost := range costs {
			r.factors[number][mode].Cost = cost.Cost
			r.factors[number][mode].Removed = cost.Removed
		}
	}
	if stored.Final != nil {
		r.final, err = e.decodeState(stored.Final)
	}
	return r, err
}

func (e *Engine) decodeState(state model.State) (Model, error) {
	arrays, err := state.Arrays()
	if err != nil {
		return nil, err
	}
	return e.Decode(arrays)
}

func (r *run) MarshalBinary() (document []byte, err error) {
	stored := storedRun{Progress: r.progress}
	stored.Costs = model.PerFactor(r.factors, func(_, _ int, state solver.FactorState) storedCost {
		return storedCost{state.Cost, state.Removed}
	})
	stored.State, err = r.Arrays().State()
	if err == nil && r.final != nil {
		stored.Final, err = r.final.Arrays().State()
	}
	if err != nil {
		return nil, err
	}
	return json.Marshal(stored)
}

func (r *run) Sweeps() int { return r.Count }

func (r *run) Done() bool { return r.Ended }

func (r *run) InCandidateOrder() Model { return cmp.Or(r.final, r.Model) }

func (r *run) Fit() factor.Fit[Model] {
	fit := factor.Fit[Model]{Model: r.InCandidateOrder(), Sweeps: r.Count, Converged: r.Converged}
	fit.Terms = model.PerFactor(r.factors, func(_, _ int, state solver.FactorState) solver.Term { return state.Term })
	if r.Failure != "" {
		fit.Err = errors.New(r.Failure)
	}
	return fit
}

// Advance implements factor.Engine. One pass over the tensor serves every run.
func (e *Engine) Advance(ctx context.Context, data *solver.Data, all []factor.Run[Model], sweeps int) error {
	up := newUpdater(data, len(e.Modes))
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
		if err := e.sweep(ctx, up, runs); err != nil {
			return err
		}
	}
}

func (e *Engine) sweep(ctx context.Context, up *updater, runs []*run) error {
	models := make([]Model, len(runs))
	for n, r := range runs {
		models[n] = r.Model
		r.change = 0
	}
	for mode := range e.Modes {
		blocks, err := blocksOf(ctx, up.data, mode, models)
		if err != nil {
			return err
		}
		for n, r := range runs {
			if r.Failure != "" {
				continue
			}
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
