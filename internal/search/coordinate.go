package search

import (
	"slices"

	"github.com/ptd/ptd/internal/model"
)

// coordinate gives each factor its own penalty and λ.
//
// A pass takes two rounds. The first scores each factor's options, with the rest of each fold's model fixed.
// The second tries moving every factor to its best, beside parts of that move, other ridges and no move, for a few
// sweeps each. The best of those is where the next pass begins. After the last, it is fitted to the end.
//
// It works only on the sizes that can win. The others keep the score of their start.
type coordinate struct{}

// passes is the state, on one branch, of a search that chooses for each factor.
type passes struct {
	// Number counts from 1, and Next is that pass's next step.
	Number int    `json:"number"`
	Next   string `json:"next"`
	// Base is the candidate that it moves from. Models has the place of its fit to each fold, and Reached
	// its trial. Both are nil while those are the starts.
	Base    model.Candidate `json:"base"`
	Models  []Place         `json:"models,omitempty"`
	Reached *Trial          `json:"reached,omitempty"`
	// Gain is how far the last pass lowered the error.
	Gain    float64       `json:"gain"`
	Options model.Options `json:"options"`
	// Candidates are those that the next step fits.
	Candidates []model.Candidate `json:"candidates,omitempty"`
	// Simpler has the settings that the rule 1se may choose in place of the best.
	Simpler []model.Setting `json:"simpler,omitempty"`
	// Ridges has those tried.
	Ridges []float64 `json:"ridges,omitempty"`
}

// The steps of a pass.
const (
	stepProbe    = "probe"
	stepAdapt    = "adapt" // in its place, under the adaptive search
	stepMove     = "move"
	stepConverge = "converge" // fit the last candidates to their end
	stepNone     = ""
)

const (
	mostPasses = 3
	// probeSweeps let a stored model's weights and warm starts settle before it is probed.
	probeSweeps = 2
	// moveSweeps are enough to tell moves from one model apart.
	moveSweeps = 12
	// probeTasks divide a fold's components, whose ladders can take longer than a move.
	probeTasks = 4
)

func (coordinate) countCandidates(c *Config) float64 {
	moves := 3 + len(c.Modes) // none, whole, shorter, and each mode's
	const ridges = 2
	finalists := 1 + len(standardErrorsGivenUp)
	return float64(mostPasses*(moves+ridges) + c.countRidges() + finalists)
}

func (s coordinate) begin(c *Config, b *Branch) int {
	options := c.optionsOf(b, func(r, m, p int) []float64 { return b.Spans.factorLadder(c, r, m, p) })
	weakest := model.PerFactor(options, func(_, _ int, choices []model.Choice) model.Choice { return choices[0] })
	base := model.Candidate{Setting: weakest, Ridge: b.StartRidge}
	b.Passes = &passes{Number: 1, Next: stepProbe, Base: base, Options: options}
	return int(s.countCandidates(c))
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

// plan leaves to a later round the branches that do not fit in this one.
func (coordinate) plan(c *Config, round *Round) []Task {
	var tasks []Task
	for _, b := range slices.Backward(round.inPlay()) { // the slowest first
		if !c.canWin(round, b) {
			continue
		}
		more := c.passTasks(b)
		if tasks == nil || (len(tasks)+len(more))*c.folds() <= MaxRoundTasks {
			tasks = append(tasks, more...)
		}
	}
	return c.onEveryFold(round, tasks)
}

// passTasks returns those of a branch's next step, before they are given folds.
func (c *Config) passTasks(b *Branch) []Task {
	state := b.Passes
	switch state.Next {
	case stepMove:
		return c.batchTasks(b, len(state.Candidates), c.movesInBatch(b.Size, len(state.Candidates)), moveSweeps)
	case stepConverge:
		return c.batchTasks(b, len(state.Candidates), c.movesInBatch(b.Size, len(state.Candidates)), 0)
	case stepProbe:
		tasks := c.batchTasks(b, b.Size.Rank, c.componentsInProbe(b.Size), 0)
		for i := range tasks {
			tasks[i].Kind = kindProbe
			tasks[i].NewFits = 0
			tasks[i].Seconds = c.probeSeconds(b.Size)
		}
		return tasks
	}
	return nil
}

// movesInBatch lets moves share the passes over a large tensor. On a small one that saves less than more tasks gain.
func (c *Config) movesInBatch(size model.Size, moves int) int {
	const lanes = 4 * model.VectorLanes // at which a pass has stopped waiting for memory
	if !c.isLarge() {
		return 1
	}
	batches := ceilDiv(moves*size.Rank, lanes)
	return ceilDiv(moves, batches)
}

// componentsInProbe is all of them on a large tensor, where each task's sweeps cost more than the ladders.
func (c *Config) componentsInProbe(size model.Size) int {
	if c.isLarge() {
		return size.Rank
	}
	return ceilDiv(size.Rank, probeTasks)
}

func (coordinate) batch(b *Branch, task Task) model.Batch {
	state := b.Passes
	switch state.Next {
	case stepMove:
		return model.Batch{Candidates: state.Candidates[task.First:][:task.Count], Sweeps: moveSweeps, Keep: true}
	case stepConverge:
		return model.Batch{Candidates: state.Candidates[task.First:][:task.Count]}
	}
	own := model.PerFactor(state.Options, func(r, _ int, choices []model.Choice) []model.Choice {
		if r < task.First || r >= task.First+task.Count {
			return nil
		}
		return choices
	})
	return model.Batch{Candidates: []model.Candidate{state.Base}, Sweeps: probeSweeps, Options: own}
}

func (coordinate) absorb(c *Config, round *Round, done doneTasks) []Trial {
	var trials []Trial
	for _, b := range round.Branches {
		if probes := done.ofBranch(c, b, kindProbe); probes != nil {
			trials = append(trials, c.absorbProbes(b, probes)...)
		}
		if batches := done.ofBranch(c, b, kindBatch); batches != nil {
			trials = append(trials, c.absorbFits(b, batches)...)
		}
	}
	return trials
}

// secondsLeft counts all the passes that the leader may still take, and one of a branch that may overtake it.
func (coordinate) secondsLeft(c *Config, round *Round, b *Branch) float64 {
	passesLeft := float64(mostPasses)
	if b.Passes != nil && c.AutoRank && b != round.branchOf(round.Best) {
		passesLeft = 1
	}
	switch {
	case b.Passes == nil && c.AutoRank && b.Index < len(round.Branches)-1: // as if only the largest will be tuned
		return 0
	case b.Passes == nil:
	case b.Passes.Next == stepConverge || b.Passes.Next == stepNone || !c.canWin(round, b):
		return 0
	case b.Passes.Next == stepProbe:
		passesLeft -= float64(b.Passes.Number) - 0.5
	default:
		passesLeft -= float64(b.Passes.Number)
	}
	const moves = 6
	inBatch := c.movesInBatch(b.Size, moves)
	pass := float64(ceilDiv(b.Size.Rank, c.componentsInProbe(b.Size))) * c.probeSeconds(b.Size)
	pass += float64(moves/inBatch) * c.fitSeconds(b.Size, inBatch, moveSweeps)
	onOneFold := max(0, passesLeft)*pass + c.fitSeconds(b.Size, 1, c.winnerSweeps(b.Size))
	return onOneFold * float64(c.folds())
}

// probeSeconds takes a probe's ladders to cost as much as a move.
func (c *Config) probeSeconds(size model.Size) float64 { return c.fitSeconds(size, 1, moveSweeps) }

// ladderEnds gives the first of each mode's. It passes over an automatic ladder of λ, whose ends the passes have
// looked beyond.
func (coordinate) ladderEnds(c *Config, b *Branch, selected model.Setting) (ends []ladderEnd) {
	for m, mode := range c.Modes {
		for r, row := range selected {
			lookedBeyond := mode.Strengths == nil && row[m].Bound == 0
			if end, atEnd := mode.ladderEnd(row[m], b.Passes.Options[r][m]); atEnd && !lookedBeyond {
				ends = append(ends, end)
				break
			}
		}
	}
	return ends
}
