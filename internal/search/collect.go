package search

import (
	"cmp"
	"slices"
)

// placedTask is a task that did not pause, and the place of its outcome.
type placedTask struct {
	Task  Task  `json:"task"`
	Place Place `json:"place"`
}

// doneTask is one with that outcome in hand.
type doneTask struct {
	placedTask
	Outcome
}

// doneTasks holds all that were planned together, and finds them by their keys.
type doneTasks struct {
	inOrder []*doneTask
	byKey   map[Key]*doneTask
}

// resumePaused makes the round's paused tasks those of the next, and sets the others aside until these end.
func (r *Round) resumePaused(outcomes []Outcome) {
	var paused []Task
	for index, task := range r.Tasks {
		place := Place{Round: r.Number, Index: index}
		if outcomes[index].Paused == nil {
			r.Ended = append(r.Ended, placedTask{task, place})
			continue
		}
		task.Resume = &place
		paused = append(paused, task)
	}
	r.Tasks = paused
}

// collect returns the ended tasks, with their outcomes. Those of this round are given.
func (r *Round) collect(outcomes []Outcome, recall Recall) (doneTasks, error) {
	done := doneTasks{byKey: map[Key]*doneTask{}}
	for _, ended := range r.Ended {
		finished := &doneTask{placedTask: ended}
		if ended.Place.Round == r.Number {
			finished.Outcome = outcomes[ended.Place.Index]
		} else {
			outcome, err := recall.at(ended.Place)
			if err != nil {
				return done, err
			}
			finished.Outcome = outcome
		}
		done.add(finished)
	}
	// The order must not depend on which tasks paused.
	slices.SortStableFunc(done.inOrder, func(a, b *doneTask) int {
		return cmp.Or(cmp.Compare(a.Task.Branch, b.Task.Branch), cmp.Compare(a.Task.First, b.Task.First))
	})
	return done, nil
}

func (done *doneTasks) add(finished *doneTask) {
	done.inOrder = append(done.inOrder, finished)
	done.byKey[finished.Task.Key] = finished
}

// get returns nil if there is no such task.
func (done doneTasks) get(key Key) *doneTask { return done.byKey[key] }

// onFolds is one task's outcome on each fold.
type onFolds []*doneTask

func (folds onFolds) task() Task { return folds[0].Task }

// onEveryFold returns the tasks that have a key, but for its fold.
func (done doneTasks) onEveryFold(c *Config, key Key) onFolds {
	folds := make(onFolds, c.folds())
	for i := range folds {
		key.Fold = i + 1
		folds[i] = done.get(key)
	}
	return folds
}

// ofBranch returns a branch's tasks of a kind, in the order of their ranges.
func (done doneTasks) ofBranch(c *Config, b *Branch, kind string) []onFolds {
	var tasks []onFolds
	for _, finished := range done.inOrder {
		task := finished.Task
		if task.Kind == kind && task.Branch == b.Index && task.Fold == 1 {
			tasks = append(tasks, done.onEveryFold(c, task.Key))
		}
	}
	return tasks
}

// trialsOf returns the trials of a branch's batches.
func (c *Config) trialsOf(b *Branch, batches ...onFolds) []Trial {
	var trials []Trial
	for _, folds := range batches {
		for i, candidate := range c.strategy().batch(b, folds.task()).Candidates {
			trial := Trial{Size: b.Size, Candidate: candidate}
			for _, fold := range folds {
				trial.Scores = append(trial.Scores, fold.Scores[i])
			}
			trials = append(trials, trial)
		}
	}
	return trials
}

// BestSoFar returns the better of r.Best and the candidates that its tasks have scored on every fold.
// The outcome of a task that has not run is nil.
func (c *Config) BestSoFar(r *Round, outcomes []*Outcome) *Trial {
	done := doneTasks{byKey: map[Key]*doneTask{}}
	for index, outcome := range outcomes {
		if outcome != nil && outcome.Paused == nil {
			done.add(&doneTask{placedTask: placedTask{Task: r.Tasks[index]}, Outcome: *outcome})
		}
	}
	best := r.Best
	for _, b := range r.Branches {
		batches := slices.DeleteFunc(done.ofBranch(c, b, kindBatch), func(folds onFolds) bool {
			return slices.Contains(folds, nil)
		})
		for _, trial := range c.trialsOf(b, batches...) {
			if trial.beats(best) {
				best = &trial
			}
		}
	}
	return best
}
