package search

import (
	"github.com/ptd/ptd/internal/model"
)

// grid fits every combination of the modes' choices and the ridges, at every size, on every fold.
type grid struct{}

type gridState struct {
	// Choices lists those of each mode.
	Choices [][]model.Choice `json:"choices"`
	// Boxes divides their combinations, in the order that they are fitted.
	Boxes  []box     `json:"boxes"`
	Ridges []float64 `json:"ridges"`
	// Planned counts the candidates that have had tasks.
	Planned int `json:"planned"`
}

// countSettings counts a grid's combinations of choices.
func (c *Config) countSettings() float64 {
	count := 1.0
	for _, mode := range c.Modes {
		count *= float64(mode.countChoices(c.Rungs))
	}
	return count
}

func (grid) countCandidates(c *Config) float64 { return c.countSettings() * float64(c.countRidges()) }

func (grid) begin(c *Config, b *Branch) int {
	b.Grid = c.newGrid(b, c.ridgeLadder(b))
	return b.Grid.candidates()
}

func (c *Config) newGrid(b *Branch, ridges []float64) *gridState {
	g := &gridState{Ridges: ridges}
	shares := make([][]float64, len(c.Modes)) // each choice's λ over its λ_max
	for m, mode := range c.Modes {
		choices := mode.choices(func(p int) []float64 { return b.Spans.modeLadder(c, m, p) })
		g.Choices = append(g.Choices, choices)
		shares[m] = make([]float64, len(choices))
		for i, choice := range choices {
			lambdaMax := b.Spans.modeLambdaMax(m, mode.penaltyIndex(choice))
			if lambdaMax > 0 {
				shares[m][i] = choice.Lambda / lambdaMax
			}
		}
	}
	g.Boxes = strongestFirst(shares)
	return g
}

func (g *gridState) settings() int {
	count := 0
	for _, box := range g.Boxes {
		count += box.size()
	}
	return count
}

func (g *gridState) candidates() int { return g.settings() * len(g.Ridges) }

// candidate counts through all the settings under one ridge before the next.
func (g *gridState) candidate(number int) model.Candidate {
	row := make([]model.Choice, len(g.Choices))
	for m, choice := range candidateAt(g.Boxes, number%g.settings()) {
		row[m] = g.Choices[m][choice]
	}
	return model.Candidate{Setting: model.Setting{row}, Ridge: g.Ridges[number/g.settings()]}
}

// plan fills a round with batches, each on every fold.
func (grid) plan(c *Config, r *Round) []Task {
	var batches []Task
	roundFits := 0
	for _, b := range r.stage() {
		g := b.Grid
		for g.Planned < g.candidates() {
			count := min(c.batchSize(b.Size, g.candidates(), 0), g.candidates()-g.Planned)
			roundFits += count * c.folds()
			if roundFits > maxRoundFits || (len(batches)+1)*c.folds() > MaxRoundTasks {
				return c.onEveryFold(r, batches)
			}
			batches = append(batches, c.batchTask(b, g.Planned, count, 0))
			g.Planned += count
		}
	}
	return c.onEveryFold(r, batches)
}

func (grid) batch(b *Branch, task Task) model.Batch {
	var batch model.Batch
	for i := range task.Count {
		batch.Candidates = append(batch.Candidates, b.Grid.candidate(task.First+i))
	}
	return batch
}

func (grid) absorb(c *Config, r *Round, done doneTasks) []Trial {
	var trials []Trial
	for _, b := range r.stage() {
		for _, trial := range c.trialsOf(b, done.ofBranch(c, b, kindBatch)...) {
			c.offer(b, trial)
			trials = append(trials, trial)
		}
	}
	return trials
}

func (grid) secondsLeft(c *Config, _ *Round, b *Branch) float64 {
	left := int(c.strategy().countCandidates(c))
	if b.Grid != nil {
		left = b.Grid.candidates() - b.Grid.Planned
	}
	return c.fitSeconds(b.Size, left, 0) * float64(min(1, left)*c.folds())
}

func (grid) ladderEnds(c *Config, b *Branch, selected model.Setting) (ends []ladderEnd) {
	for m, chosen := range selected[0] {
		if end, atEnd := c.Modes[m].ladderEnd(chosen, b.Grid.Choices[m]); atEnd {
			ends = append(ends, end)
		}
	}
	return ends
}
