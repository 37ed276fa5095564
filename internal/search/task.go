package search

import (
	"slices"

	"github.com/ptd/ptd/internal/fill"
	"github.com/ptd/ptd/internal/model"
)

// The kinds of task.
const (
	kindStart     = "start"     // fit with no penalty
	kindBatch     = "batch"     // fit and score a range of the strategy's candidates
	kindProbe     = "probe"     // score the options of a range of components
	kindAdapt     = "adapt"     // choose a setting on all the data
	kindJudge     = "judge"     // fit half of the data with no penalty
	kindRefit     = "refit"     // fit the winner to all the data
	kindHalf      = "half"      // fit it to half of the data
	kindResample  = "resample"  // fit a range of the bootstrap's replicates
	kindBaselines = "baselines" // score the predictions that need no model
)

// Key tells a task from the others that were planned with it.
type Key struct {
	Kind   string `json:"kind"`
	Branch int    `json:"branch"`
	Fold   int    `json:"fold"`
	// First begins the range of a batch, of a probe or of replicates.
	First int `json:"first,omitempty"`
}

// Place is where a task's outcome is kept.
type Place struct {
	Round int `json:"round"`
	Index int `json:"index"`
	// Model picks one of those that a batch kept.
	Model int `json:"model,omitempty"`
}

// Task is some seconds' work for one core. If it needs more it pauses, and is planned again in the next round.
type Task struct {
	Key
	// Count is the length of its range.
	Count int `json:"count,omitempty"`
	// From is the outcome whose model it starts from.
	From *Place `json:"from,omitempty"`
	// NumberedAs is the outcome whose order of components that model must first be put in.
	NumberedAs *Place `json:"numbered_as,omitempty"`
	// Resume is the outcome in which it paused.
	Resume *Place `json:"resume,omitempty"`
	// NewFits counts its fits that no earlier task began.
	NewFits int `json:"new_fits,omitempty"`
	// Seconds is an estimate of its time.
	Seconds float64 `json:"seconds"`
}

// Outcome is what a task produced. Each kind sets its own fields.
type Outcome struct {
	model.Fits
	// NewFits is what the task adds to a round's Done.
	NewFits int `json:"new_fits,omitempty"`
	// Paused is all that a task sets which has not ended.
	Paused []byte `json:"paused,omitempty"`

	Start     *model.Start    `json:"start,omitempty"`
	Spans     *Spans          `json:"spans,omitempty"`
	Adapted   model.Setting   `json:"adapted,omitempty"`
	Fitted    *model.Fitted   `json:"fitted,omitempty"`
	Spread    *model.Spread   `json:"spread,omitempty"`
	Baselines *fill.Baselines `json:"baselines,omitempty"`
}

// state is a model that a later task can start from, or nil.
func (o Outcome) state(kept int) model.State {
	switch {
	case o.Start != nil:
		return o.Start.State
	case kept < len(o.States):
		return o.States[kept]
	}
	return nil
}

// Recall returns the outcome of a task of an earlier round.
type Recall func(round, index int) (*Outcome, error)

// at returns an empty outcome if there is an error.
func (recall Recall) at(place Place) (Outcome, error) {
	outcome, err := recall(place.Round, place.Index)
	if err != nil {
		return Outcome{}, err
	}
	return *outcome, nil
}

// modelAt returns none if there is no place.
func (recall Recall) modelAt(place *Place) (model.State, error) {
	if place == nil {
		return nil, nil
	}
	outcome, err := recall.at(*place)
	return outcome.state(place.Model), err
}

// Past is what a driver has kept of earlier rounds.
type Past struct {
	Outcome Recall
	Trials  History
}

// onEveryFold plans each task on every fold, from its branch's current models. A few tasks at a time go fold by
// fold: a worker then needs few folds' cell lists at once, and candidates are scored in full as the round goes on.
func (c *Config) onEveryFold(r *Round, tasks []Task) []Task {
	const together = 16
	var planned []Task
	for some := range slices.Chunk(tasks, together) {
		for fold := 1; fold <= c.folds(); fold++ {
			for _, task := range some {
				planned = append(planned, r.Branches[task.Branch].onFold(task, fold))
			}
		}
	}
	return planned
}

func (b *Branch) onFold(task Task, fold int) Task {
	task.Fold = fold
	if b.Passes != nil && b.Passes.Models != nil {
		task.From = &b.Passes.Models[fold-1]
		return task
	}
	task.From = &b.Starts[fold]
	if b.Passes != nil && b.Size.Rank > 1 {
		// Components with penalties of their own must be the same in all folds.
		// Only their order comes from the start for all the data, and none of its values.
		task.NumberedAs = &b.Starts[model.AllData]
	}
	return task
}
