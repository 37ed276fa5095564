// Package search decides which models to fit, and which one wins. It does no I/O: a round's
// tasks are a function of the configuration and of the earlier outcomes.
//
// A search has a branch for each size of model. It goes through stages, each of which fits the starts of some
// branches, and then lets a strategy plan rounds on them. Beside those, the ranks are judged. Then the winner is
// fitted to all the data, and last come its bootstrap's replicates.
//
// A driver takes [Config.First], calls [Config.Do] for each of the round's tasks, and passes their outcomes to
// [Config.Next], until a round has no tasks. [Config.Final] then has the model.
package search

import (
	"slices"

	"github.com/ptd/ptd/internal/model"
)

// The phases of a search. The first two repeat in each stage.
const (
	PhaseStart     = "start"
	PhaseSearch    = "search"
	PhaseRefit     = "refit"
	PhaseBootstrap = "bootstrap"
	PhaseFinish    = "finish"
)

// Round is a set of tasks that can run at once, and all that is remembered of earlier rounds.
type Round struct {
	Number int    `json:"number"`
	Phase  string `json:"phase"`
	// Tasks is empty when the search is over.
	Tasks []Task `json:"tasks"`
	// Ended has those that were planned with them, and did not pause. The last round has all from the refit on.
	Ended []placedTask `json:"ended,omitempty"`
	Tally

	// Branches lists those begun, by rising size. The current stage has the ones from index Stage on.
	Branches []*Branch `json:"branches"`
	Stage    int       `json:"stage"`
	// Judged says, under StableRank, that the rank to interpret is known.
	Judged bool `json:"judged,omitempty"`
	// Null is the trial of the model that predicts zero.
	Null *Trial `json:"null,omitempty"`
	// Best is the leading candidate, and from the refit on, the selected one.
	Best     *Trial   `json:"best,omitempty"`
	Warnings []string `json:"warnings,omitempty"`
	// Resampled is what the bootstrap's tasks have in common.
	Resampled *model.Resampling `json:"resampled,omitempty"`
}

// Branch is the search at one size of model.
type Branch struct {
	// Index is its place in Round.Branches, and that of its size in Config.Sizes.
	Index int        `json:"index"`
	Size  model.Size `json:"size"`
	// Starts has the place of the start for all the data, and then of each fold's.
	Starts []Place `json:"starts,omitempty"`
	// StartRidge is that of the start for all the data.
	StartRidge float64 `json:"start_ridge,omitempty"`
	// Explained is the share of the sum of squares that the start for all the data explains.
	Explained float64 `json:"explained"`
	model.Interplay
	// Halves has the places of the halves' starts, once they are fitted. Stability is how well those agree.
	Halves    []Place  `json:"halves,omitempty"`
	Stability *float64 `json:"stability,omitempty"`
	// Untuned says that the strategy has no part in it.
	Untuned bool `json:"untuned,omitempty"`
	// Unpenalized holds the scores of the folds' starts.
	Unpenalized Trial  `json:"unpenalized"`
	Spans       *Spans `json:"spans,omitempty"`
	// Best is its leading candidate among those that were fitted to the end.
	Best *Trial `json:"best,omitempty"`

	// The strategy keeps its state in some of these.
	Grid   *gridState `json:"grid,omitempty"`
	Race   *raceState `json:"race,omitempty"`
	Passes *passes    `json:"passes,omitempty"`
}

// inPlay returns the branches that the strategy may work on, and stage those of the current stage.
func (r *Round) inPlay() []*Branch { return withoutUntuned(r.Branches) }

func (r *Round) stage() []*Branch { return withoutUntuned(r.Branches[r.Stage:]) }

func withoutUntuned(branches []*Branch) []*Branch {
	return slices.DeleteFunc(slices.Clone(branches), func(b *Branch) bool { return b.Untuned })
}

// indexOf returns that of a trial's branch, or −1 for the model that predicts zero.
func (r *Round) indexOf(t *Trial) int {
	return slices.IndexFunc(r.Branches, func(b *Branch) bool { return b.Size.Equal(t.Size) })
}

// branchOf returns nil for the model that predicts zero.
func (r *Round) branchOf(t *Trial) *Branch {
	if index := r.indexOf(t); index >= 0 {
		return r.Branches[index]
	}
	return nil
}

// First returns round 0.
func (c *Config) First() *Round {
	r := &Round{Tally: Tally{UpTo: c.MayEndEarly()}}
	c.beginStage(r)
	c.expect(r)
	return r
}

// Next turns r, whose tasks gave outcomes, into the next round. It returns the trials that they completed.
func (c *Config) Next(r *Round, outcomes []Outcome, past Past) (trials []Trial, err error) {
	r.countTasks(r.Tasks, outcomes)
	r.resumePaused(outcomes)
	switch {
	case len(r.Tasks) > 0:
	case r.Phase == PhaseBootstrap:
		r.Phase = PhaseFinish
	case r.Phase == PhaseRefit:
		trials, err = c.endRefit(r, outcomes, past.Outcome)
	default:
		trials, err = c.absorbAndPlan(r, outcomes, past)
	}
	r.Number++
	c.expect(r)
	return trials, err
}

// absorbAndPlan is called once all the tasks that were planned together have ended.
func (c *Config) absorbAndPlan(r *Round, outcomes []Outcome, past Past) ([]Trial, error) {
	done, err := r.collect(outcomes, past.Outcome)
	if err != nil {
		return nil, err
	}
	r.Ended = nil
	var trials []Trial
	if r.Phase == PhaseStart {
		c.absorbStarts(r, done)
	} else {
		trials = c.strategy().absorb(c, r, done)
		r.countTrials(trials)
	}
	if err := c.absorbJudging(r, done); err != nil {
		return nil, err
	}
	return trials, c.plan(r, past.Trials.followedBy(trials))
}

// plan gives r the strategy's next tasks. When it has none, the next stage begins, or else the refit.
func (c *Config) plan(r *Round, history History) error {
	justStarted := r.Phase == PhaseStart
	r.Phase = PhaseSearch
	if c.StableRank && !r.Judged && c.seekStableRank(r) {
		return nil
	}
	r.Best = c.leader(r)
	if justStarted && c.Strategy == Coordinate && c.worthAnotherStage(r) { // only the best is worth tuning
		c.beginStage(r)
		return nil
	}
	r.Tasks = c.strategy().plan(c, r)
	allJudging := c.judgingTasks(r, len(r.Branches))
	switch {
	case allJudging == nil && c.onlyFinishesWinner(r):
	case len(r.Tasks) > 0:
		const ranksInRound = 2
		if judging := c.judgingTasks(r, ranksInRound); len(r.Tasks)+len(judging) <= MaxRoundTasks {
			r.Tasks = append(judging, r.Tasks...)
		}
		return nil
	case c.worthAnotherStage(r):
		c.beginStage(r)
		return nil
	case allJudging != nil:
		r.Tasks = allJudging
		return nil
	default:
		if err := c.conclude(r, history); err != nil {
			return err
		}
	}
	c.beginRefit(r)
	return nil
}
