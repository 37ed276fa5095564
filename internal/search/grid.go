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
	// Choices lists those of each rank and mode.
	Choices [][][]model.Choice `json:"choices"`
	// Boxes divides each rank's candidates, in the order that they are fitted.
	Boxes [][]box `json:"boxes"`
	// The next candidate to plan is number Next of the rank with index NextRank.
	NextRank int `json:"next_rank"`
	Next     int `json:"next"`
}

func (grid) fits(c *Config) float64 {
	fits := float64(len(c.Ranks) * c.folds())
	for _, mode := range c.Modes {
		fits *= float64(mode.options(c.Rungs))
	}
	return fits
}

func (grid) begin(c *Config, r *Round, scales []*model.Scales) {
	r.Grid, r.Total = &gridState{}, 0
	for rank, scale := range scales {
		var choices [][]model.Choice
		var strengths [][]float64
		for m, mode := range c.Modes {
			tops := make([]float64, len(mode.Penalties))
			for _, component := range scale.LambdaMax {
				for p, top := range component[m] {
					tops[p] = max(tops[p], top)
				}
			}
			choices = append(choices, mode.choices(c.Rungs, scale, tops))
			strengths = append(strengths, mode.strengths(choices[m], tops))
		}
		r.Grid.Boxes = append(r.Grid.Boxes, strongestFirst(strengths))
		r.Grid.Choices = append(r.Grid.Choices, choices)
		r.Total += r.Grid.candidates(rank) * c.folds()
	}
}

func (g *gridState) candidates(rankIndex int) int {
	count := 1
	for _, choices := range g.Choices[rankIndex] {
		count *= len(choices)
	}
	return count
}

// settings lists a batch's candidates.
func (g *gridState) settings(c *Config, task Task) []model.Setting {
	rankIndex := slices.Index(c.Ranks, task.Rank)
	settings := make([]model.Setting, task.Count)
	for i := range settings {
		row := make([]model.Choice, len(c.Modes))
		for m, choice := range candidateAt(g.Boxes[rankIndex], task.First+i) {
			row[m] = g.Choices[rankIndex][m][choice]
		}
		settings[i] = model.Setting{row}
	}
	return settings
}

// batchSize aims at a few seconds' work at most, and at 32 tasks or more. It
// comes from a fixed estimate, since tasks must not depend on the machine.
func (c *Config) batchSize(rank, candidates, total int) int {
	const taskNanoseconds, leastTasks, leastWidth = 3e9, 32, 8
	size := c.Batch
	if size == 0 {
		cells, slices := 1.0, 0.0
		for _, mode := range c.Modes {
			cells, slices = cells*float64(mode.Size), slices+float64(mode.Size)
		}
		components := float64(rank)
		sweeps := math.Min(4*components*components, 60)
		fit := sweeps * components * (0.1*cells*(1+components/8) + 100*slices)
		size = max(1, min(max(leastWidth/rank, int(taskNanoseconds/fit)), total/leastTasks))
		size = ceilDiv(candidates, ceilDiv(candidates, size)) // even batches
	}
	return min(size, maxRoundFits/c.folds())
}

func ceilDiv(a, b int) int { return (a + b - 1) / b }

// plan fills a round with batches, each on every fold. It lists them fold by fold, so
// that a worker needs few folds' cell lists at a time.
func (grid) plan(c *Config, r *Round) (tasks []Task) {
	g, fits := r.Grid, 0
	var batches []Task
	for g.NextRank < len(c.Ranks) && (len(batches)+1)*c.folds() <= MaxRoundTasks {
		rank, candidates := c.Ranks[g.NextRank], g.candidates(g.NextRank)
		count := min(c.batchSize(rank, candidates, r.Total), candidates-g.Next)
		if fits += count * c.folds(); fits > maxRoundFits {
			break
		}
		batches = append(batches, Task{Kind: kindBatch, Rank: rank, First: g.Next, Count: count})
		if g.Next += count; g.Next == candidates {
			g.NextRank, g.Next = g.NextRank+1, 0
		}
	}
	for fold := 1; fold <= c.folds(); fold++ {
		for _, batch := range batches {
			batch.Fold = fold
			tasks = append(tasks, batch)
		}
	}
	return tasks
}

func (grid) absorb(c *Config, r *Round, outcomes []Outcome) (trials []Trial) {
	batches := len(r.Tasks) / c.folds()
	for b, task := range r.Tasks[:batches] {
		for i, setting := range r.Grid.settings(c, task) {
			trial := Trial{Rank: task.Rank, Setting: setting}
			for fold := range c.folds() {
				trial.Scores = append(trial.Scores, outcomes[fold*batches+b].Scores[i])
			}
			r.offer(trial)
			trials = append(trials, trial)
		}
	}
	return trials
}

func (grid) conclude(c *Config, r *Round, history History) error {
	if err := r.requireBest(history); err != nil {
		return err
	}
	for m, chosen := range r.Best.Setting[0] {
		if warning := c.Modes[m].atLadderEnd(chosen, r.Grid.Choices[slices.Index(c.Ranks, r.Best.Rank)][m]); warning != "" {
			r.Warnings = append(r.Warnings, fmt.Sprintf("Mode %s: %s", c.Modes[m].Name, warning))
		}
	}
	r.Warnings = append(r.Warnings, c.selectionWarnings(r)...)
	return nil
}

// atLadderEnd warns if a better λ may lie beyond those tried.
func (m Mode) atLadderEnd(chosen model.Choice, tried []model.Choice) string {
	var lambdas []float64
	for _, choice := range tried {
		if choice.Penalty == chosen.Penalty {
			lambdas = append(lambdas, choice.Lambda)
		}
	}
	switch at := slices.Index(lambdas, chosen.Lambda); {
	case len(lambdas) < 2:
	case at == len(lambdas)-1 && m.Lambdas == nil && chosen.Penalty != model.L1:
		return fmt.Sprintf("the best λ, %g, is the largest tried, and makes the factors as simple as %s can.", chosen.Lambda, chosen.Penalty)
	case at == len(lambdas)-1:
		return fmt.Sprintf("the best λ, %g, is the largest tried. Give larger ones under lambda.", chosen.Lambda)
	case at == 0 && chosen.Lambda == 0:
		return fmt.Sprintf("the best λ is 0, at the end of those tried. Either %s does not help, or its best λ is under %g; give smaller ones under lambda.", chosen.Penalty, lambdas[1])
	case at == 0:
		return fmt.Sprintf("the best λ, %g, is the smallest tried. Give smaller ones under lambda.", chosen.Lambda)
	}
	return ""
}
