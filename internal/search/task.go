package search

import (
	"iter"

	"github.com/ptd/ptd/internal/fill"
	"github.com/ptd/ptd/internal/model"
)

// The kinds of task.
const (
	kindStart     = "start"     // fit with no penalty
	kindBatch     = "batch"     // score a range of a grid's candidates
	kindProbe     = "probe"     // score a pass's setting, and each factor's options
	kindAdapt     = "adapt"     // choose a setting on all the data
	kindFinalists = "finalists" // score the settings that come after the passes
	kindRefit     = "refit"     // fit the winner to all the data
	kindHalves    = "halves"    // fit it to two halves of the data
	kindBaselines = "baselines" // score the predictions that need no model
)

// Key tells a task from the others of its round.
type Key struct {
	Kind   string `json:"kind"`
	Branch int    `json:"branch"`
	Fold   int    `json:"fold"`
	// First is the number of a batch's first candidate.
	First int `json:"first,omitempty"`
}

// Place is where a task's outcome is kept.
type Place struct {
	Round int `json:"round"`
	Index int `json:"index"`
}

// Task is work for one core.
type Task struct {
	Key
	// Count is the number of a batch's candidates.
	Count int `json:"count,omitempty"`
	// From is the outcome whose state it starts from.
	From *Place `json:"from,omitempty"`
	// NumberedAs is the outcome whose order of components that state must first be put in.
	NumberedAs *Place `json:"numbered_as,omitempty"`
}

// Outcome is what a task produced. Each kind sets its own fields.
type Outcome struct {
	Start *model.Start `json:"start,omitempty"`
	Spans *Spans       `json:"spans,omitempty"`
	// Scores are those of whole fits.
	Scores  []model.Score `json:"scores,omitempty"`
	Probes  model.Probes  `json:"probes,omitempty"`
	Adapted model.Setting `json:"adapted,omitempty"`

	Fitted    *model.Fitted   `json:"fitted,omitempty"`
	Agreement [][]float64     `json:"agreement,omitempty"`
	Baselines *fill.Baselines `json:"baselines,omitempty"`
}

// Fits counts the cross-validation fits that the task adds to a round's Done.
func (o Outcome) Fits() int { return len(o.Scores) }

// Recall returns the outcome of a task of an earlier round.
type Recall func(round, index int) (Outcome, error)

func (recall Recall) at(place Place) (Outcome, error) { return recall(place.Round, place.Index) }

// Past is what a driver has kept of earlier rounds.
type Past struct {
	Outcome Recall
	Trials  History
}

// finishedTask is a task with its outcome.
type finishedTask struct {
	Outcome
	task  Task
	place Place
}

// finishedTasks finds a round's outcomes by their keys.
type finishedTasks struct {
	inOrder []*finishedTask
	byKey   map[Key]*finishedTask
}

func collect(r *Round, outcomes []Outcome) finishedTasks {
	done := finishedTasks{byKey: map[Key]*finishedTask{}}
	for index, task := range r.Tasks {
		finished := &finishedTask{Outcome: outcomes[index], task: task, place: Place{r.Number, index}}
		done.inOrder = append(done.inOrder, finished)
		done.byKey[task.Key] = finished
	}
	return done
}

func (done finishedTasks) get(key Key) *finishedTask { return done.byKey[key] }

// onEveryFold returns the tasks that have a key, but for its fold.
func (done finishedTasks) onEveryFold(c *Config, key Key) []*finishedTask {
	folds := make([]*finishedTask, c.folds())
	for i := range folds {
		key.Fold = i + 1
		folds[i] = done.get(key)
	}
	return folds
}

// acrossFolds yields each task that was planned on every fold, with its outcomes.
func (done finishedTasks) acrossFolds(c *Config) iter.Seq2[Task, []*finishedTask] {
	return func(yield func(Task, []*finishedTask) bool) {
		for _, finished := range done.inOrder {
			if finished.task.Fold == 1 && !yield(finished.task, done.onEveryFold(c, finished.task.Key)) {
				return
			}
		}
	}
}

// onEveryFold plans each task on every fold, from that fold's start. They go fold by fold, so that a worker
// needs few folds' cell lists at a time.
func (c *Config) onEveryFold(r *Round, tasks []Task) []Task {
	var planned []Task
	for fold := 1; fold <= c.folds(); fold++ {
		for _, task := range tasks {
			b := r.Branches[task.Branch]
			task.Fold = fold
			task.From = &b.Starts[fold]
			if b.Passes != nil && b.Size.Rank > 1 {
				// Components with penalties of their own must be the same in all folds.
				// Only their order comes from the start for all the data, and none of its values.
				task.NumberedAs = &b.Starts[model.AllData]
			}
			planned = append(planned, task)
		}
	}
	return planned
}
