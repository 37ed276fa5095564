package search

import (
	"fmt"

	"github.com/ptd/ptd/internal/model"
)

// grid tries every combination of the modes' choices, at every size, on every fold.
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
		count *= float64(mode.countChoices(c.Rungs))
	}
	return count
}

func (grid) begin(c *Config, b *Branch) int {
	b.Grid = &gridState{}
	shares := make([][]float64, len(c.Modes)) // each choice's λ over its λ_max
	for m, mode := range c.Modes {
		choices := mode.choices(func(p int) []float64 { return b.Spans.modeLadder(c, m, p) })
		b.Grid.Choices = append(b.Grid.Choices, choices)
		shares[m] = make([]float64, len(choices))
		for i, choice := range choices {
			lambdaMax := b.Spans.modeLambdaMax(m, mode.penaltyIndex(choice))
			if lambdaMax > 0 {
				shares[m][i] = choice.Lambda / lambdaMax
			}
		}
	}
	b.Grid.Boxes = strongestFirst(shares)
	return b.Grid.candidates()
}

func (g *gridState) candidates() int {
	count := 0
	for _, box := range g.Boxes {
		count += box.size()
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

// plan fills a round with batches, each on every fold.
func (grid) plan(c *Config, r *Round) []Task {
	stageFits := 0
	for _, b := range r.stage() {
		stageFits += b.Grid.candidates() * c.folds()
	}
	var batches []Task
	roundFits := 0
	for _, b := range r.stage() {
		g := b.Grid
		for g.Planned < g.candidates() {
			count := min(c.batchSize(b.Size, g.candidates(), stageFits), g.candidates()-g.Planned)
			roundFits += count * c.folds()
			if roundFits > maxRoundFits || (len(batches)+1)*c.folds() > MaxRoundTasks {
				return c.onEveryFold(r, batches)
			}
			batches = append(batches, Task{Key: Key{Kind: kindBatch, Branch: b.Index, First: g.Planned}, Count: count})
			g.Planned += count
		}
	}
	return c.onEveryFold(r, batches)
}

func (grid) absorb(c *Config, r *Round, done finishedTasks) []Trial {
	var trials []Trial
	for task, folds := range done.acrossFolds(c) {
		b := r.Branches[task.Branch]
		trials = append(trials, b.offerAll(b.Grid.settings(task), 0, folds)...)
	}
	return trials
}

func (grid) ladderWarnings(c *Config, b *Branch, selected model.Setting) []string {
	var warnings []string
	for m, chosen := range selected[0] {
		if warning := atLadderEnd(chosen, b.Grid.Choices[m]); warning != "" {
			warnings = append(warnings, fmt.Sprintf("Mode %s: %s", c.Modes[m].Name, warning))
		}
	}
	return warnings
}
