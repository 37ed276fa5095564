package search

import (
	"cmp"
	"fmt"
	"math"
	"reflect"
	"slices"

	"github.com/ptd/ptd/internal/model"
)

// coordinate gives each factor its own penalty and λ. In each pass it fits the current
// setting to every fold, scores each factor's options with the rest of those fits fixed,
// and moves every factor to its best. Only whole fits can be selected.
type coordinate struct{}

// descent is the state, at one rank, of a search that chooses for each factor.
type descent struct {
	// Pass counts from 1. It probes Options around the fit of Setting, unless Settled.
	Pass    int           `json:"pass"`
	Setting model.Setting `json:"setting,omitempty"`
	Options model.Options `json:"options"`
	Settled bool          `json:"settled,omitempty"`
	// Finals are candidates to fit once the probing is over.
	Finals []model.Setting `json:"finals,omitempty"`
}

const (
	// mostPasses includes the first, which is at the weakest choices.
	mostPasses = 4
	// A factor moves only if that lowers the held-out sum of squares by this many times the noise's variance.
	leastGain = 0.2
	// A trend must beat one of a higher degree by this many, for each degree. That is about the noise in
	// their difference, and on a smooth factor a lower degree that wins by less is mostly the worse.
	degreeGain = 6
)

// cautions are the numbers of standard errors that the rule 1se tries giving up at each factor.
var cautions = []float64{1, 0.5, 0.2}

func (coordinate) candidates(c *Config) float64 {
	return float64(mostPasses + 1 + len(c.Modes) + len(cautions))
}

func (s coordinate) begin(c *Config, k *Rank) int {
	d := &descent{Pass: 1, Options: c.eachFactor(k, func(r, m, p int) []float64 { return k.Ladders.own(c, r, m, p) })}
	for _, modes := range d.Options {
		var row []model.Choice
		for _, choices := range modes {
			row = append(row, choices[0])
		}
		d.Setting = append(d.Setting, row)
	}
	k.Descent = d
	return int(s.candidates(c))
}

// eachFactor returns every factor's choices, given each automatic ladder.
func (c *Config) eachFactor(k *Rank, automatic func(r, m, p int) []float64) model.Options {
	rows, ranks := c.Size(k.Rank)
	options := make(model.Options, rows)
	for r := range options {
		for m, mode := range c.Modes {
			choices := mode.choices(func(p int) []float64 { return automatic(r, m, p) })
			if ranks != nil && r >= ranks[m] { // there is no such factor
				choices = choices[:1]
			}
			options[r] = append(options[r], choices)
		}
	}
	return options
}

func (coordinate) plan(c *Config, r *Round) []Task {
	var kinds []Task
	for _, k := range slices.Backward(r.stage()) { // the slowest first
		if !k.Descent.Settled {
			kinds = append(kinds, Task{Kind: kindProbe, Rank: k.Rank})
		} else if k.Descent.Finals != nil {
			kinds = append(kinds, Task{Kind: kindFinals, Rank: k.Rank})
		}
	}
	return c.onEveryFold(kinds)
}

func (coordinate) absorb(c *Config, r *Round, outcomes []Outcome) (trials []Trial) {
	c.byTask(r, outcomes, func(k *Rank, task Task, folds []Outcome) {
		d := k.Descent
		if task.Kind == kindFinals {
			trials, d.Finals = append(trials, k.offerAll(d.Finals, d.Pass, folds)...), nil
		} else {
			trials = append(trials, c.endPass(k, folds)...)
		}
		d.Pass++
	})
	return trials
}

// endPass decides a descent's next setting and options, or that it has settled.
func (c *Config) endPass(k *Rank, folds []Outcome) []Trial {
	d, before := k.Descent, k.Best
	trials := k.offerAll([]model.Setting{d.Setting}, d.Pass, folds)
	whole := &trials[0]
	// A first setting that cannot be fitted may still have been probed.
	if k.Best == before && (before != nil || slices.ContainsFunc(folds, func(fold Outcome) bool { return fold.Probes == nil })) {
		if d.Settled = true; before != nil && (d.Pass == 2 || c.clearlyBetter(before, whole, 0)) {
			d.Finals = distinct(append(d.Finals, c.partWays(before.Setting, d.Setting)...), before.Setting, d.Setting)
		}
		return trials
	}
	probes := d.probes(k.Rank, folds)
	next := settingOf(probes, func(r, m int, tried []Trial) model.Choice { return c.bestProbe(m, tried, whole.MSE(), d.Setting[r][m]) })
	d.Finals = nil
	for i := 0; c.Rule == RuleOneSE && i < len(cautions); i++ {
		d.Finals = append(d.Finals, settingOf(probes, func(r, m int, tried []Trial) model.Choice { return cautious(tried, next[r][m], cautions[i]) }))
	}
	d.Finals = distinct(d.Finals, d.Setting)
	// The first pass had only the coarse ladders, so a second looks closer even if nothing moved.
	if d.Settled = d.Pass == mostPasses || d.Pass > 1 && reflect.DeepEqual(next, d.Setting); !d.Settled {
		d.Setting, d.Options = next, c.eachFactor(k, func(r, m, p int) []float64 { return c.refine(k, r, m, p, probes[r][m], next[r][m]) })
	}
	return slices.Concat(trials, slices.Concat(slices.Concat(probes...)...))
}

// probes returns the trial of each option of each component and mode.
func (d *descent) probes(rank int, folds []Outcome) [][][]Trial {
	probes := make([][][]Trial, len(d.Options))
	for r, modes := range d.Options {
		probes[r] = make([][]Trial, len(modes))
		for m, choices := range modes {
			for o, choice := range choices {
				trial := Trial{Rank: rank, Setting: model.Setting{slices.Clone(d.Setting[r])}, Pass: d.Pass, Component: r + 1, Mode: m + 1}
				trial.Setting[0][m] = choice
				for _, fold := range folds {
					trial.Scores = append(trial.Scores, fold.Probes[r][m][o])
				}
				probes[r][m] = append(probes[r][m], trial)
			}
		}
	}
	return probes
}

func settingOf(probes [][][]Trial, choose func(r, m int, tried []Trial) model.Choice) model.Setting {
	setting := make(model.Setting, len(probes))
	for r, modes := range probes {
		for m, tried := range modes {
			setting[r] = append(setting[r], choose(r, m, tried))
		}
	}
	return setting
}

func (t *Trial) probed() model.Choice { return t.Setting[0][t.Mode-1] }

// bestProbe returns a factor's next choice. No held-out cell shows the harm of leaving a
// slice with no data at zero, so a penalty that does so must win clearly.
func (c *Config) bestProbe(m int, tried []Trial, whole float64, current model.Choice) model.Choice {
	if math.IsInf(whole, 1) {
		whole = 0
	}
	mode, variance := c.Modes[m], whole/float64(c.heldOutCells())
	costOf := func(trial Trial) float64 {
		choice, cost := trial.probed(), trial.MSE()
		if choice == current {
			cost -= leastGain * variance
		}
		if mode.Auto && mode.Observed < mode.Size && !model.Bridges(choice.Penalty) {
			cost += clearGain * variance
		}
		return cost
	}
	best, least := current, math.Inf(1)
	for _, trial := range tried {
		if cost := costOf(trial); cost < least-rounding*whole {
			best, least = trial.probed(), cost
		}
	}
	degree := model.Degree(best.Penalty)
	if !mode.Auto || mode.Observed < mode.Size || degree < 1 || !best.Penalized() {
		return best
	}
	for _, trial := range tried {
		higher := model.Degree(trial.probed().Penalty) - degree
		if cost := costOf(trial) - degreeGain*variance*float64(higher); higher > 0 && trial.probed().Penalized() && cost < least-rounding*whole {
			best, least = trial.probed(), cost
		}
	}
	return best
}

// cautious returns the strongest choice within some standard errors of the best. Penalties
// cannot be compared by strength, so it keeps the best's, unless that is no penalty at all.
func cautious(tried []Trial, best model.Choice, errors float64) model.Choice {
	at := slices.IndexFunc(tried, func(t Trial) bool { return t.probed() == best })
	strongest := at
	for o := at + 1; at >= 0 && o < len(tried); o++ {
		kept := tried[strongest].probed()
		if (tried[o].probed().Penalty == kept.Penalty || !kept.Penalized()) && tried[o].within(&tried[at], errors) {
			strongest = o
		}
	}
	if at < 0 {
		return best
	}
	return tried[strongest].probed()
}

// refine returns a penalty's next automatic ladder for a factor.
func (c *Config) refine(k *Rank, r, m, p int, tried []Trial, next model.Choice) []float64 {
	mode, coarse := c.Modes[m], k.Ladders.own(c, r, m, p)
	tried = slices.DeleteFunc(slices.Clone(tried), func(t Trial) bool { return t.probed().Penalty != mode.Penalties[p] || t.probed().Lambda == 0 })
	if len(tried) == 0 {
		return coarse
	}
	best := 0
	for o := range tried {
		if tried[o].MSE() < tried[best].MSE()*(1-rounding) {
			best = o
		}
	}
	ladder := around(tried[best].probed().Lambda, coarse, best == 0, best == len(tried)-1, k.Ladders.LambdaMax[r][m][p])
	if next.Penalty == mode.Penalties[p] {
		ladder = append(ladder, next.Lambda)
	}
	return ladder
}

// partWays returns settings between a good one and a move from it that did harm, as when factors
// that each gain alone lose together: one with weaker λ, and one for each mode that moves alone.
func (c *Config) partWays(good, moved model.Setting) []model.Setting {
	mixed := func(choose func(m int, good, moved model.Choice) model.Choice) (setting model.Setting) {
		for r := range good {
			setting = append(setting, slices.Clone(good[r]))
			for m := range setting[r] {
				setting[r][m] = choose(m, good[r][m], moved[r][m])
			}
		}
		return setting
	}
	settings := []model.Setting{mixed(func(m int, good, moved model.Choice) model.Choice {
		switch {
		case c.Modes[m].Strengths != nil: // only the given ones may be used
		case good.Penalty == moved.Penalty && good.Penalized():
			moved.Lambda, moved.Bound = tidy(math.Sqrt(good.Lambda*moved.Lambda)), tidy(math.Sqrt(good.Bound*moved.Bound))
		default:
			moved.Lambda = tidy(moved.Lambda / 4)
		}
		return moved
	})}
	for alone := range good[0] {
		settings = append(settings, mixed(func(m int, good, moved model.Choice) model.Choice {
			if m == alone {
				return moved
			}
			return good
		}))
	}
	return settings
}

// distinct drops the settings that repeat an earlier one, or one already fitted.
func distinct(settings []model.Setting, fitted ...model.Setting) (kept []model.Setting) {
	for _, setting := range settings {
		if !slices.ContainsFunc(slices.Concat(fitted, kept), func(s model.Setting) bool { return reflect.DeepEqual(s, setting) }) {
			kept = append(kept, setting)
		}
	}
	return kept
}

// atEnd passes over the ends of an automatic ladder that are real ones: no penalty, and λ_max.
func (coordinate) atEnd(c *Config, k *Rank, selected model.Setting) (warnings []string) {
	for m, mode := range c.Modes {
		for r, row := range selected {
			chosen := row[m]
			top := k.Ladders.LambdaMax[r][m][slices.Index(mode.Penalties, chosen.Penalty)]
			if mode.Strengths == nil && (!chosen.Penalized() || chosen.Lambda >= tidy(top)) {
				continue
			}
			tried := k.Descent.Options[r][m]
			if mode.Strengths == nil && !mode.Bounded { // the first pass had the whole ladder
				tried = slices.Concat(tried, mode.choices(func(p int) []float64 { return k.Ladders.own(c, r, m, p) }))
				slices.SortFunc(tried, func(a, b model.Choice) int {
					return cmp.Or(cmp.Compare(a.Penalty, b.Penalty), cmp.Compare(a.Lambda, b.Lambda))
				})
			}
			if warning := mode.atLadderEnd(chosen, slices.Compact(tried)); warning != "" {
				warnings = append(warnings, fmt.Sprintf("Mode %s, for one component or more: %s", mode.Name, warning))
				break
			}
		}
	}
	return warnings
}
