// Package factor holds what the models that are made of penalized factors share: their folds' cells,
// their penalties and the ladders' scales, and the checks of a final fit.
package factor

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/ptd/ptd/internal/fill"
	"github.com/ptd/ptd/internal/model"
	"github.com/ptd/ptd/solver"
	"github.com/ptd/ptd/solver/penalty"
	"github.com/ptd/ptd/solver/tensor"
)

// Base is the part of a fitter that does not depend on how the factors combine.
type Base struct {
	model.Problem
	// Modes are those of the factors. Data may have further slices after theirs.
	Modes    []tensor.Mode
	Settings *solver.Settings

	penalties []map[string]penalty.Penalty // for each mode
	folds     *foldCache
}

// NewBase builds the penalties of the factors' modes.
func NewBase(problem model.Problem, modes []tensor.Mode) (*Base, error) {
	b := &Base{
		Problem: problem, Modes: modes, folds: &foldCache{problem: problem},
		Settings: &solver.Settings{Tolerance: problem.Tolerance, MaxSweeps: problem.MaxSweeps, Seed: problem.Seed},
	}
	for m, mode := range modes {
		byName, err := problem.Structures[m].Build(mode)
		if err != nil {
			return nil, err
		}
		if rank := problem.HighestRank(m); problem.Structures[m].Orthogonal && rank > mode.Size {
			return nil, fmt.Errorf("mode %s has %d slices, too few for %d orthogonal factors; lower the rank", mode.Name, mode.Size, rank)
		}
		b.penalties = append(b.penalties, byName)
	}
	return b, nil
}

// Shape is that of the factors' modes.
func (b *Base) Shape() []int { return tensor.Shape(b.Modes) }

// Term is a choice for one of a mode's factors.
func (b *Base) Term(mode int, choice model.Choice) solver.Term {
	return solver.Term{Penalty: b.penalties[mode][choice.Penalty], Lambda: choice.Lambda, Bound: choice.Bound, Orthogonal: b.Structures[mode].Orthogonal}
}

// Candidate gives a setting a row for each component.
func (b *Base) Candidate(setting model.Setting, rank int) solver.Candidate {
	candidate := make(solver.Candidate, rank)
	for r := range candidate {
		for m, choice := range setting.Row(r) {
			candidate[r] = append(candidate[r], b.Term(m, choice))
		}
	}
	return candidate
}

// Unpenalized is the candidate that has only the modes' constraints.
func (b *Base) Unpenalized(rank int) solver.Candidate {
	return b.Candidate(model.Setting{slices.Repeat([]model.Choice{{Penalty: model.None}}, len(b.Modes))}, rank)
}

// PerFactor applies f to the item of each component and mode.
func PerFactor[From, To any](items [][]From, f func(r, m int, item From) To) [][]To {
	results := make([][]To, len(items))
	for r, row := range items {
		for m, item := range row {
			results[r] = append(results[r], f(r, m, item))
		}
	}
	return results
}

// Terms returns those of each factor's options.
func (b *Base) Terms(options model.Options) [][][]solver.Term {
	return PerFactor(options, func(_, m int, choices []model.Choice) (terms []solver.Term) {
		for _, choice := range choices {
			terms = append(terms, b.Term(m, choice))
		}
		return terms
	})
}

// Menus returns the candidate whose updates choose among the options.
func (b *Base) Menus(options model.Options, sigma float64) solver.Candidate {
	return PerFactor(b.Terms(options), func(_, _ int, terms []solver.Term) solver.Term {
		return solver.Term{Menu: &solver.Menu{Terms: terms, Sigma: sigma}, Orthogonal: terms[0].Orthogonal}
	})
}

// Chosen returns the setting that a fit's last terms amount to.
func Chosen(terms solver.Candidate) model.Setting {
	return PerFactor(terms, func(_, _ int, term solver.Term) model.Choice {
		if term.Bound > 0 {
			term.Lambda = 0
		}
		return model.Choice{Penalty: term.Penalty.String(), Lambda: term.Lambda, Bound: term.Bound}
	})
}

// Selected returns a setting in a model's order, with the λ that met each bound.
func Selected(setting model.Setting, used solver.Candidate, order []int) (selected model.Setting) {
	for _, from := range order {
		row := slices.Clone(setting.Row(from))
		for m := range row {
			row[m].Lambda = used[from][m].Lambda
		}
		selected = append(selected, row)
	}
	return selected
}

// Probes turns each option's change in the held-out error into a score.
func Probes(whole model.Score, changes [][][]float64) [][][]model.Score {
	return PerFactor(changes, func(_, _ int, changes []float64) []model.Score {
		probes := make([]model.Score, len(changes))
		for i, change := range changes {
			if probes[i].MSE = max(0, whole.MSE+change); !(probes[i].MSE <= math.MaxFloat64) {
				probes[i] = model.Score{Failure: "the update failed numerically"}
			}
		}
		return probes
	})
}

// Baselines implements model.Fitter.
func (b *Base) Baselines(ctx context.Context) (*fill.Baselines, error) {
	b.ForgetFolds()
	return fill.ScoreBaselines(ctx, b.Data, b.Folds, b.HoldoutBy...)
}

// Memory implements model.Fitter.
func (b *Base) Memory() (shared, own int64) {
	var slicesInAll, rank int64
	for m, mode := range b.Modes {
		slicesInAll, rank = slicesInAll+int64(mode.Size), max(rank, int64(b.HighestRank(m)))
	}
	fold, stored := int64(b.folds.bytesPerFold()), int64(len(b.Data.Stored()))
	own = min(64<<20, 4<<20+20_000*slicesInAll) + fold + 50*rank*(rank+3)*slicesInAll
	if _, isSparse := b.Data.(*tensor.Sparse); isSparse {
		own += 40 * stored // to sort its cells by fibre
	} else {
		own += stored // for half of its cells, or each one's fold
	}
	return fold * int64(min(b.folds.capacity(), b.Folds.Count()+1)), own
}

// Zero is the final model of rank 0.
func Zero(arrays model.Arrays) (*model.Fitted, error) {
	state, err := arrays.State()
	return &model.Fitted{State: state, Weights: []float64{}, Selected: model.Setting{}, Converged: true}, err
}
