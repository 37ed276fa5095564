package search

import (
	"cmp"
	"fmt"

	"github.com/ptd/ptd/internal/model"
)

// onlyFinishesWinner reports whether the round's tasks just take the leader's fits to their end, and no
// other candidate is left to win. The refit then need not wait for them.
func (c *Config) onlyFinishesWinner(r *Round) bool {
	if c.Strategy != Coordinate || c.Rule == RuleOneSE || len(r.Tasks) != c.folds() {
		return false
	}
	b := r.branchOf(r.Best)
	return b != nil && b.Passes.Next == stepConverge && b.Best == nil && !c.worthAnotherStage(r)
}

// beginRefit adds the fit of the winner to all the data, and beside it the tasks that help to judge it.
func (c *Config) beginRefit(r *Round) {
	r.Phase = PhaseRefit
	r.Total = r.Done + len(r.Tasks)
	r.UpTo = false

	last := []Task{{Key: refitKey(r)}}
	if b := r.branchOf(r.Best); b != nil {
		last = c.lastFits(r, b)
	}
	r.Tasks = append(last, r.Tasks...)
	if c.Strategy != Single {
		r.Tasks = append(r.Tasks, Task{Key: Key{Kind: kindBaselines}})
	}
}

// endRefit goes on to the bootstrap. If the winner's fits were finished beside the refit, it takes their scores.
func (c *Config) endRefit(r *Round, outcomes []Outcome, recall Recall) ([]Trial, error) {
	done, err := r.collect(outcomes, recall)
	if err != nil {
		return nil, err
	}
	var trials []Trial
	if b := r.branchOf(r.Best); b != nil && done.ofBranch(c, b, kindBatch) != nil {
		trials = c.strategy().absorb(c, r, done)
		r.countTrials(trials)
		r.Best = cmp.Or(b.Best, r.Best)
		r.Warnings = c.warnings(r, r.Best)
	}
	fitted := done.get(refitKey(r)).Fitted
	c.beginBootstrap(r, r.Best.Size, fitted.State, fitted.Selected, r.Best.Ridge)
	return trials, nil
}

// refitKey names any branch for the model that predicts zero.
func refitKey(r *Round) Key { return Key{Kind: kindRefit, Branch: max(0, r.indexOf(r.Best))} }

// lastFits are those to all the data, and after a search, to its halves.
func (c *Config) lastFits(r *Round, b *Branch) []Task {
	seconds := c.fitSeconds(b.Size, 1, c.winnerSweeps(b.Size))
	start := &b.Starts[model.AllData]
	tasks := []Task{{Key: refitKey(r), From: start, Seconds: seconds}}
	if c.Strategy == Single {
		return tasks
	}
	for index, task := range c.halfTasks(kindHalf, b, c.fitSeconds(b.Size, 1, halfSweeps)) {
		task.NumberedAs = start
		if b.Halves != nil {
			task.From = &b.Halves[index]
		} else {
			task.Seconds += c.roughStartSeconds(b.Size)
		}
		tasks = append(tasks, task)
	}
	return tasks
}

// Final returns the model and the baselines of a search whose last round is r.
func (c *Config) Final(r *Round, recall Recall) (Outcome, error) {
	if r.Phase != PhaseFinish {
		return Outcome{}, fmt.Errorf("round %d is not the search's last", r.Number)
	}
	done := doneTasks{byKey: map[Key]*doneTask{}}
	for _, ended := range r.Ended {
		if ended.Task.Kind == kindResample {
			continue
		}
		outcome, err := recall.at(ended.Place)
		if err != nil {
			return Outcome{}, err
		}
		done.add(&doneTask{ended, outcome})
	}
	final := Outcome{Fitted: done.get(refitKey(r)).Fitted}
	if baselines := done.get(Key{Kind: kindBaselines}); baselines != nil {
		final.Baselines = baselines.Baselines
	}
	diagnostics := final.Fitted.Diagnostics
	if diagnostics == nil {
		return final, nil
	}
	var err error
	diagnostics.Agreement, err = c.medianAgreement(final.Fitted.State, done.halves(kindHalf, r.branchOf(r.Best)))
	return final, err
}
