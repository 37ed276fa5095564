package search

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/ptd/ptd/internal/model"
)

// coordinate gives each factor its own penalty and λ. In each pass it fits the current
// setting to every fold, scores each factor's options with the rest of those fits fixed,
// and moves every factor to its best. Only whole fits can be selected.
type coordinate struct{}

// passes is the state, on one branch, of a search that chooses for each factor.
type passes struct {
	// Number counts from 1. That pass probes Options around the fit of Setting, unless Settled.
	Number  int           `json:"number"`
	Setting model.Setting `json:"setting,omitempty"`
	Options model.Options `json:"options"`
	Settled bool          `json:"settled,omitempty"`
	// Finalists are settings to fit once the probing is over.
	Finalists []model.Setting `json:"finalists,omitempty"`
}

// mostPasses includes the first, which is at the weakest choices.
const mostPasses = 4

func (coordinate) candidates(c *Config) float64 {
	partialMoves := 1 + len(c.Modes)
	return float64(mostPasses + partialMoves + len(simplerByErrors))
}

func (s coordinate) begin(c *Config, b *Branch) int {
	options := c.optionsOf(b, func(r, m, p int) []float64 { return b.Spans.factorLadder(c, r, m, p) })
	weakest := model.PerFactor(options, func(_, _ int, choices []model.Choice) model.Choice { return choices[0] })
	b.Passes = &passes{Number: 1, Setting: weakest, Options: options}
	return int(s.candidates(c))
}

// optionsOf returns every factor's choices, given each automatic ladder.
func (c *Config) optionsOf(b *Branch, automatic func(r, m, p int) []float64) model.Options {
	options := make(model.Options, b.Size.Rank)
	for r := range options {
		for m, mode := range c.Modes {
			choices := mode.choices(func(p int) []float64 { return automatic(r, m, p) })
			if r >= b.Size.InMode(m) { // there is no such factor
				choices = choices[:1]
			}
			options[r] = append(options[r], choices)
		}
	}
	return options
}

func (coordinate) plan(c *Config, r *Round) []Task {
	var tasks []Task
	for _, b := range slices.Backward(r.stage()) { // the slowest first
		if !b.Passes.Settled {
			tasks = append(tasks, Task{Key: Key{Kind: kindProbe, Branch: b.Index}})
		} else if b.Passes.Finalists != nil {
			tasks = append(tasks, Task{Key: Key{Kind: kindFinalists, Branch: b.Index}})
		}
	}
	return c.onEveryFold(r, tasks)
}

func (coordinate) absorb(c *Config, r *Round, done finishedTasks) []Trial {
	var trials []Trial
	for task, folds := range done.acrossFolds(c) {
		b := r.Branches[task.Branch]
		if task.Kind == kindFinalists {
			trials = append(trials, b.offerAll(b.Passes.Finalists, b.Passes.Number, folds)...)
			b.Passes.Finalists = nil
		} else {
			trials = append(trials, c.absorbPass(b, folds)...)
		}
		b.Passes.Number++
	}
	return trials
}

// absorbPass moves on from a setting that beat the earlier passes, and settles at one that did not.
// A first setting that could not be fitted is moved on from too, if it could be probed.
func (c *Config) absorbPass(b *Branch, folds []*finishedTask) []Trial {
	before := b.Best
	trials := b.offerAll([]model.Setting{b.Passes.Setting}, b.Passes.Number, folds)
	whole := &trials[0]
	improved := b.Best != before
	probed := !slices.ContainsFunc(folds, func(fold *finishedTask) bool { return fold.Probes == nil })
	if !improved && (before != nil || !probed) {
		c.settleAfterHarm(b.Passes, before, whole)
		return trials
	}
	probes := b.probeTrials(folds)
	c.moveOn(b, probes, whole)
	for _, modes := range probes {
		trials = append(trials, slices.Concat(modes...)...)
	}
	return trials
}

// settleAfterHarm ends the passes after a move that did not help. Parts of that move are still worth
// a fit if it was the first, or did clear harm.
func (c *Config) settleAfterHarm(p *passes, before, moved *Trial) {
	p.Settled = true
	if before == nil {
		return
	}
	firstMove := p.Number == 2
	if firstMove || c.clearlyBetter(before, moved, 0) {
		finalists := append(p.Finalists, c.partialMoves(before.Setting, moved.Setting)...)
		p.Finalists = distinct(finalists, before.Setting, moved.Setting)
	}
}

// moveOn gives every factor its best probe, and finer ladders around that. The passes settle at their limit,
// or when nothing moves; but the first had only the coarse ladders, so a second always looks closer.
func (c *Config) moveOn(b *Branch, probes [][][]Trial, whole *Trial) {
	p := b.Passes
	next := model.Setting(model.PerFactor(probes, func(r, m int, tried []Trial) model.Choice {
		return c.bestProbe(c.Modes[m], tried, whole.MSE(), p.Setting[r][m])
	}))
	p.Finalists = nil
	if c.Rule == RuleOneSE {
		p.Finalists = distinct(simplerSettings(probes, next), p.Setting)
	}
	p.Settled = p.Number == mostPasses || p.Number > 1 && next.Equal(p.Setting)
	if p.Settled {
		return
	}
	p.Setting = next
	p.Options = c.optionsOf(b, func(r, m, penalty int) []float64 {
		return c.refinedLadder(b, r, m, penalty, probes[r][m], next[r][m])
	})
}

// probeTrials returns the trial of each option of each component and mode.
func (b *Branch) probeTrials(folds []*finishedTask) [][][]Trial {
	p := b.Passes
	return model.PerFactor(p.Options, func(r, m int, choices []model.Choice) []Trial {
		trials := make([]Trial, len(choices))
		for o, choice := range choices {
			row := slices.Clone(p.Setting[r])
			row[m] = choice
			trials[o] = Trial{Size: b.Size, Setting: model.Setting{row}, Pass: p.Number, Component: r + 1, Mode: m + 1}
			for _, fold := range folds {
				trials[o].Scores = append(trials[o].Scores, fold.Probes[r][m][o])
			}
		}
		return trials
	})
}

// ladderWarnings gives one warning for a mode at most.
func (coordinate) ladderWarnings(c *Config, b *Branch, selected model.Setting) []string {
	var warnings []string
	for m, mode := range c.Modes {
		for r, row := range selected {
			if warning := c.factorAtLadderEnd(b, r, m, row[m]); warning != "" {
				warnings = append(warnings, fmt.Sprintf("Mode %s, for one component or more: %s", mode.Name, warning))
				break
			}
		}
	}
	return warnings
}

// factorAtLadderEnd passes over the ends of an automatic ladder that are real ones: no penalty, and λ_max.
func (c *Config) factorAtLadderEnd(b *Branch, r, m int, chosen model.Choice) string {
	mode := c.Modes[m]
	automatic := mode.Strengths == nil
	lambdaMax := roundLambda(b.Spans.LambdaMax[r][m][mode.penaltyIndex(chosen)])
	if automatic && (!chosen.Penalized() || chosen.Lambda >= lambdaMax) {
		return ""
	}
	tried := b.Passes.Options[r][m]
	if automatic && !mode.Bounded {
		firstPass := mode.choices(func(p int) []float64 { return b.Spans.factorLadder(c, r, m, p) })
		tried = slices.Concat(tried, firstPass)
		slices.SortFunc(tried, func(a, b model.Choice) int {
			return cmp.Or(cmp.Compare(a.Penalty, b.Penalty), cmp.Compare(a.Lambda, b.Lambda))
		})
	}
	return atLadderEnd(chosen, slices.Compact(tried))
}
