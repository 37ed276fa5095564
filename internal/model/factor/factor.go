// Package factor is the one [Fitter] of all models that are made of penalized factors.
//
// It keeps their folds' cells and their penalties, scores their fits, and checks the final one.
// The arithmetic of a fit is left to an [Engine].
package factor

import (
	"fmt"
	"slices"
	"sync"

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
	splits    func() []fill.Split
}

// NewBase builds the penalties of the factors' modes.
func NewBase(problem model.Problem, modes []tensor.Mode) (*Base, error) {
	b := &Base{
		Problem:  problem,
		Modes:    modes,
		folds:    &foldCache{problem: problem},
		Settings: &solver.Settings{Tolerance: problem.Tolerance, MaxSweeps: problem.MaxSweeps, Seed: problem.Seed},
	}
	if problem.Iteration == model.Descent {
		b.Settings.Iteration = solver.Descent
	}
	b.splits = sync.OnceValue(func() []fill.Split { return fill.FindSplits(problem.Data) })
	for m, mode := range modes {
		byName, err := problem.Structures[m].Build(mode)
		if err != nil {
			return nil, err
		}
		rank := problem.HighestRank(m)
		if problem.Structures[m].Orthogonal && rank > mode.Size {
			return nil, fmt.Errorf("mode %s has %d slices, too few for %d orthogonal factors; lower the rank",
				mode.Name, mode.Size, rank)
		}
		b.penalties = append(b.penalties, byName)
	}
	return b, nil
}

// Shape is that of the factors' modes.
func (b *Base) Shape() []int { return tensor.Shape(b.Modes) }

// Term is a choice for one of a mode's factors.
func (b *Base) Term(mode int, choice model.Choice) solver.Term {
	return solver.Term{
		Penalty:    b.penalties[mode][choice.Penalty],
		Lambda:     choice.Lambda,
		Bound:      choice.Bound,
		Orthogonal: b.Structures[mode].Orthogonal,
	}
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
	row := slices.Repeat([]model.Choice{{Penalty: model.None}}, len(b.Modes))
	return b.Candidate(model.Setting{row}, rank)
}

// terms returns those of each factor's options.
func (b *Base) terms(options model.Options) [][][]solver.Term {
	return model.PerFactor(options, func(_, m int, choices []model.Choice) (terms []solver.Term) {
		for _, choice := range choices {
			terms = append(terms, b.Term(m, choice))
		}
		return terms
	})
}

// menus returns the candidate whose updates choose among the options.
func (b *Base) menus(options model.Options, sigma float64) solver.Candidate {
	return model.PerFactor(b.terms(options), func(_, _ int, terms []solver.Term) solver.Term {
		return solver.Term{Menu: &solver.Menu{Terms: terms, Sigma: sigma}, Orthogonal: terms[0].Orthogonal}
	})
}

// settingOf returns the setting that a fit's last terms amount to.
func settingOf(terms solver.Candidate) model.Setting {
	return model.PerFactor(terms, func(_, _ int, term solver.Term) model.Choice {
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
