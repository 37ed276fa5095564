package search

import (
	"fmt"

	"github.com/ptd/ptd/internal/model"
)

// beginRefit plans the fit of the winner to all the data, and beside it the tasks that help to judge it.
func (c *Config) beginRefit(r *Round) {
	r.Phase = PhaseRefit
	r.Total = r.Done
	r.UpTo = false

	refit := Task{Key: Key{Kind: kindRefit}}
	b := r.branchOf(r.Best)
	if b != nil {
		refit.Branch = b.Index
		refit.From = &b.Starts[model.AllData]
	}
	r.Tasks = []Task{refit}
	if c.Strategy == Single {
		return
	}
	if b != nil {
		halves := refit
		halves.Kind = kindHalves
		r.Tasks = append(r.Tasks, halves)
	}
	r.Tasks = append(r.Tasks, Task{Key: Key{Kind: kindBaselines}})
}

// finish ends the search, once the refit's round has.
func (r *Round) finish(done finishedTasks) {
	r.Phase = PhaseFinish
	r.Last = map[string]Place{}
	for _, finished := range done.inOrder {
		r.Last[finished.task.Kind] = finished.place
	}
}

// Final returns the model and the baselines of a search whose last round is r.
func (c *Config) Final(r *Round, recall Recall) (Outcome, error) {
	if r.Phase != PhaseFinish {
		return Outcome{}, fmt.Errorf("round %d is not the search's last", r.Number)
	}
	last := map[string]Outcome{}
	for kind, place := range r.Last {
		outcome, err := recall.at(place)
		if err != nil {
			return Outcome{}, err
		}
		last[kind] = outcome
	}
	fitted := last[kindRefit].Fitted
	agreement := last[kindHalves].Agreement
	if fitted.Diagnostics != nil && agreement != nil {
		for _, from := range fitted.Order {
			fitted.Diagnostics.Agreement = append(fitted.Diagnostics.Agreement, agreement[from])
		}
	}
	return Outcome{Fitted: fitted, Baselines: last[kindBaselines].Baselines}, nil
}
