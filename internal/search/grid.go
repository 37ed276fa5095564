package search

import (
	"fmt"
	"math"
	"slices"

	"github.com/ptd/ptd/internal/model"
)

// grid tries every combination of the modes' choices, at every rank, on every fold.
type grid struct{}

type gridState struct {
	// Choices lists those of each mode.
	Choices [][]model.Choice `json:"choices"`
	// Boxes divides the candidates, in the order that they are fitted.
	Boxes []box `json:"boxes"`
	// Planned counts the candidates that have had tasks.
	Planned int `json:"planned"`
}

func (grid) candidates(c *Config) float64 {
	count := 1.0
	for _, mode := range c.Modes {
		count *= float64(mode.options(c.Rungs))
	}
	return count
}

func (grid) begin(c *Config, k *Rank) int {
	k.Grid = &gridState{}
	strengths := make([][]float64, len(c.Modes))
	for m, mode := range c.Modes {
		choices := mode.choices(func(p int) []float64 { return k.Ladders.shared(c, m, p) })
		k.Grid.Choices, strengths[m] = append(k.Grid.Choices, choices), make([]float64, len(choices))
		for i, choice := range choices {
			if top := k.Ladders.top(m, slices.Index(mode.Penalties, choice.Penalty)); top > 0 {
				strengths[m][i] = choice.Lambda / top
			}
		}
	}
	k.Grid.Boxes = strongestFirst(strengths)
	return k.Grid.candidates()
}

func (g *gridState) candidates() int {
	count := 1
	for _, choices := range g.Choices {
		count *= len(choices)
	}
	return count
}

// settings lists a batch's candidates.
func (g *gridState) settings(task Task) []model.Setting {
	settings := make([]model.Setting, task.Count)
	for i := range settings {
		row := make([]model.Choice, len(g.Choices))
		for m, choice := range candidateAt(g.Boxes, task.First+i) {
			row[m] = g.Choices[m][choice]
		}
		settings[i] = model.Setting{row}
	}
	return settings
}

// batchSize aims at a few seconds' work at most, and at 32 tasks or more. It
// comes from a fixed estimate, since tasks must not depend on the machine.
func (c *Config) batchSize(rank, candidates, total int) int {
	const taskNanoseconds, leastTasks, leastWidth, listedCost = 3e9, 32, 8, 16
	size := c.Batch
	if size == 0 {
		cells, slices := 1.0, 0.0
		for _, mode := range c.Modes {
			cells, slices = cells*float64(mode.Size), slices+float64(mode.Size)
		}
		if c.Listed > 0 {
			cells = listedCost * float64(c.Listed)
		}
		rows, _ := c.Size(rank)
		components := float64(rows)
		sweeps := math.Min(4*components*components, 60)
		fit := sweeps * components * (0.1*cells*(1+components/8) + 100*slices)
		size = max(1, min(max(leastWidth/rows, int(taskNanoseconds/fit)), total/leastTasks))
		size = ceilDiv(candidates, ceilDiv(candidates, size)) // even batches
	}
	return min(size, maxRoundFits/c.folds())
}

func ceilDiv(a, b int) int { return (a + b - 1) / b }

// plan fills a round with batches, each on every fold.
func (grid) plan(c *Config, r *Round) []Task {
	fits, total := 0, 0
	for _, k := range r.stage() {
		total += k.Grid.candidates() * c.folds()
	}
	var batches []Task
	for _, k := range r.stage() {
		for g := k.Grid; g.Planned < g.candidates(); {
			count := min(c.batchSize(k.Rank, g.candidates(), total), g.candidates()-g.Planned)
			if fits += count * c.folds(); fits > maxRoundFits || (len(batches)+1)*c.folds() > MaxRoundTasks {
				return c.onEveryFold(batches)
			}
			batches = append(batches, Task{Kind: kindBatch, Rank: k.Rank, First: g.Planned, Count: count})
			g.Planned += count
		}
	}
	return c.onEveryFold(batches)
}

// onEveryFold lists tasks fold by fold, so that a worker needs few folds' cell lists at a time.
func (c *Config) onEveryFold(kinds []Task) (tasks []Task) {
	for fold := 1; fold <= c.folds(); fold++ {
		for _, task := range kinds {
			task.Fold = fold
			tasks = append(tasks, task)
		}
	}
	return tasks
}

// byTask undoes onEveryFold: it yields each task with its outcome on every fold.
func (c *Config) byTask(r *Round, outcomes []Outcome, visit func(k *Rank, task Task, folds []Outcome)) {
	kinds := len(r.Tasks) / c.folds()
	for t, task := range r.Tasks[:kinds] {
		folds := make([]Outcome, c.folds())
		for fold := range folds {
			folds[fold] = outcomes[fold*kinds+t]
		}
		visit(r.rank(task.Rank), task, folds)
	}
}

func (grid) absorb(c *Config, r *Round, outcomes []Outcome) (trials []Trial) {
	c.byTask(r, outcomes, func(k *Rank, task Task, folds []Outcome) {
		trials = append(trials, k.offerAll(k.Grid.settings(task), 0, folds)...)
	})
	return trials
}

func (grid) atEnd(c *Config, k *Rank, selected model.Setting) (warnings []string) {
	for m, chosen := range selected[0] {
		if warning := c.Modes[m].atLadderEnd(chosen, k.Grid.Choices[m]); warning != "" {
			warnings = append(warnings, fmt.Sprintf("Mode %s: %s", c.Modes[m].Name, warning))
		}
	}
	return warnings
}
