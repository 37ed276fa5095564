package search

import (
	"fmt"
	"slices"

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

	last := []Task{{Key: Key{Kind: kindRefit}}}
	if b := r.branchOf(r.Best); b != nil {
		last = c.lastFits(b)
	}
	r.Tasks = append(last, r.Tasks...)
	if c.Strategy != Single {
		r.Tasks = append(r.Tasks, Task{Key: Key{Kind: kindBaselines}})
	}
}

// endRefit ends the search. If the winner's fits were finished beside the refit, it takes their scores.
func (c *Config) endRefit(r *Round, outcomes []Outcome, recall Recall) ([]Trial, error) {
	r.Phase = PhaseFinish
	if !slices.ContainsFunc(r.Ended, func(ended placedTask) bool { return ended.Task.Kind == kindBatch }) {
		return nil, nil
	}
	done, err := r.collect(outcomes, recall)
	if err != nil {
		return nil, err
	}
	trials := c.strategy().absorb(c, r, done)
	r.countTrials(trials)
	if finished := r.branchOf(r.Best).Best; finished != nil {
		r.Best = finished
	}
	r.Warnings = c.warnings(r, r.Best)
	return trials, nil
}

// lastFits are those to all the data, and to each half that has a start.
func (c *Config) lastFits(b *Branch) []Task {
	seconds := c.fitSeconds(b.Size, 1, 0)
	start := &b.Starts[model.AllData]
	tasks := []Task{{Key: Key{Kind: kindRefit, Branch: b.Index}, From: start, Seconds: seconds}}
	for i := range b.Halves {
		key := Key{Kind: kindHalf, Branch: b.Index, Fold: model.FirstHalf - i}
		tasks = append(tasks, Task{Key: key, From: &b.Halves[i], NumberedAs: start, Seconds: seconds})
	}
	return tasks
}

// Final returns the model and the baselines of a search whose last round is r.
func (c *Config) Final(r *Round, recall Recall) (Outcome, error) {
	if r.Phase != PhaseFinish {
		return Outcome{}, fmt.Errorf("round %d is not the search's last", r.Number)
	}
	var final Outcome
	halves := map[int]model.State{}
	for _, ended := range r.Ended {
		outcome, err := recall.at(ended.Place)
		if err != nil {
			return Outcome{}, err
		}
		switch ended.Task.Kind {
		case kindRefit:
			final.Fitted = outcome.Fitted
		case kindBaselines:
			final.Baselines = outcome.Baselines
		case kindHalf:
			halves[ended.Task.Fold] = outcome.State
		}
	}
	return final, c.addAgreement(final.Fitted, halves[model.FirstHalf], halves[model.SecondHalf])
}

// addAgreement compares the halves' fits, unless one is missing or failed, in the order of the model's components.
func (c *Config) addAgreement(fitted *model.Fitted, first, second model.State) error {
	if fitted.Diagnostics == nil || first == nil || second == nil {
		return nil
	}
	agreement, err := model.Agreement(first, second, c.shape())
	if err != nil {
		return err
	}
	for _, from := range fitted.Order {
		fitted.Diagnostics.Agreement = append(fitted.Diagnostics.Agreement, agreement[from])
	}
	return nil
}
