// Package search decides which models to fit and which one wins. It is pure: a
// round's tasks are a function of the configuration and the earlier outcomes.
//
// A search goes through stages. Each fits the starts of some ranks, and then lets a
// strategy plan rounds at those ranks. Given ranks are one stage, and automatic ones a stage each.
package search

import (
	"cmp"
	"iter"
	"slices"

	"github.com/ptd/ptd/internal/model"
)

// The phases of a search. The first two repeat in each stage.
const (
	PhaseStart  = "start"
	PhaseSearch = "search"
	PhaseRefit  = "refit"
	PhaseFinish = "finish"
)

// Round is a set of tasks that can run at once, and all that is remembered of earlier rounds.
type Round struct {
	Number int    `json:"number"`
	Phase  string `json:"phase"`
	// Tasks is empty when the search is over.
	Tasks []Task `json:"tasks"`
	// Done counts the cross-validation fits of earlier rounds, out of Total.
	Done  int `json:"done"`
	Total int `json:"total"`
	// UpTo says that the search may end well short of Total.
	UpTo bool `json:"up_to,omitempty"`
	// Failed and Unconverged count those of Done that were.
	Failed      int `json:"failed"`
	Unconverged int `json:"unconverged"`
	// Cause is why the first of them failed.
	Cause string `json:"cause,omitempty"`
	// Ranks lists those begun, rising. The current stage has the ones from index Stage on.
	Ranks []*Rank `json:"ranks"`
	Stage int     `json:"stage"`
	// Null is the trial of rank 0, which predicts zero.
	Null *Trial `json:"null,omitempty"`
	// Best is the leading candidate, and from the refit on, the selected one.
	Best     *Trial   `json:"best,omitempty"`
	Warnings []string `json:"warnings,omitempty"`
}

// Rank is the search at one rank.
type Rank struct {
	Rank int `json:"rank"`
	// The start for fold f was task StartTask+f of round StartRound.
	StartRound int `json:"start_round"`
	StartTask  int `json:"start_task"`
	// Explained is the share of the sum of squares that the start for all the data explains.
	Explained float64 `json:"explained"`
	// Unpenalized holds the scores of the folds' starts.
	Unpenalized Trial  `json:"unpenalized"`
	Ladders     *Spans `json:"ladders,omitempty"`
	Best        *Trial `json:"best,omitempty"`

	Grid    *gridState `json:"grid,omitempty"`
	Descent *descent   `json:"descent,omitempty"`
}

func (r *Round) stage() []*Rank { return r.Ranks[r.Stage:] }

func (r *Round) rank(rank int) *Rank {
	return r.Ranks[slices.IndexFunc(r.Ranks, func(k *Rank) bool { return k.Rank == rank })]
}

// History yields the trials of all earlier rounds.
type History = iter.Seq2[Trial, error]

// strategy is one way to search.
type strategy interface {
	// candidates is the most that it fits at one rank, on each fold.
	candidates(c *Config) float64
	// begin prepares a rank whose starts are fitted, and returns the most candidates that it now needs.
	begin(c *Config, k *Rank) int
	// plan returns the stage's next tasks, or none when it has seen enough.
	plan(c *Config, r *Round) []Task
	// absorb turns the outcomes of r's tasks into trials, and offers them to their ranks.
	absorb(c *Config, r *Round, outcomes []Outcome) []Trial
	// atEnd says where a better strength may lie beyond those tried.
	atEnd(c *Config, k *Rank, selected model.Setting) []string
}

var strategies = map[string]strategy{Single: single{}, Grid: grid{}, Coordinate: coordinate{}, Adaptive: adaptive{}}

// First returns round 0.
func (c *Config) First() *Round {
	r := &Round{UpTo: c.MayEndEarly()}
	c.beginStage(r)
	return r
}

// beginStage plans, for each of the next ranks, the unpenalized fit to all the data and to each fold.
func (c *Config) beginStage(r *Round) {
	r.Phase, r.Stage, r.Tasks = PhaseStart, len(r.Ranks), nil
	ranks := c.Ranks[r.Stage:]
	if r.Total = r.Done + len(ranks)*int(c.Fits())/len(c.Ranks); c.AutoRank {
		ranks = ranks[:1]
	}
	for _, rank := range ranks {
		r.Ranks = append(r.Ranks, &Rank{Rank: rank, StartRound: r.Number, StartTask: len(r.Tasks)})
		for fold := range c.folds() + 1 {
			r.Tasks = append(r.Tasks, Task{Kind: kindStart, Rank: rank, Fold: fold})
		}
	}
}

func (c *Config) absorbStarts(r *Round, outcomes []Outcome) {
	s := strategies[c.Strategy]
	for _, k := range r.stage() {
		all := outcomes[k.StartTask]
		k.Explained, k.Ladders, r.Null = all.Start.Explained, all.Ladders, &Trial{Setting: model.Setting{}}
		for _, fold := range outcomes[k.StartTask+1:][:c.folds()] {
			k.Unpenalized.Scores = append(k.Unpenalized.Scores, model.Score{MSE: fold.Start.MSE})
			r.Null.Scores = append(r.Null.Scores, model.Score{MSE: fold.Start.NullMSE, Converged: true})
		}
		r.Total -= (int(s.candidates(c)) - s.begin(c, k)) * c.folds()
	}
}

// Advance turns r, whose tasks gave outcomes, into the next round. It returns the trials that they completed.
func (c *Config) Advance(r *Round, outcomes []Outcome, earlier History) (trials []Trial, err error) {
	s := strategies[c.Strategy]
	switch r.Number++; r.Phase {
	case PhaseStart:
		c.absorbStarts(r, outcomes)
	case PhaseSearch:
		r.count(outcomes)
		trials = s.absorb(c, r, outcomes)
	default:
		r.Phase, r.Tasks = PhaseFinish, nil
		return nil, nil
	}
	r.Phase, r.Best = PhaseSearch, c.leader(r)
	if r.Tasks = s.plan(c, r); len(r.Tasks) > 0 {
		return trials, nil
	}
	if c.worthAnotherRank(r) {
		c.beginStage(r)
		return trials, nil
	}
	if err := c.conclude(r, followedBy(earlier, trials)); err != nil {
		return nil, err
	}
	r.Phase, r.Total, r.UpTo = PhaseRefit, r.Done, false
	r.Tasks = []Task{{Kind: kindRefit, Rank: r.Best.Rank}}
	if c.Appraise {
		r.Tasks = append(r.Tasks, Task{Kind: kindHalves, Rank: r.Best.Rank}, Task{Kind: kindBaselines})
	}
	return trials, nil
}

func (r *Round) count(outcomes []Outcome) {
	for _, outcome := range outcomes {
		for _, score := range outcome.Scores {
			r.Done++
			if score.Failure != "" {
				r.Failed, r.Cause = r.Failed+1, cmp.Or(r.Cause, score.Failure)
			} else if !score.Converged {
				r.Unconverged++
			}
		}
	}
}

func followedBy(earlier History, trials []Trial) History {
	return func(yield func(Trial, error) bool) {
		for trial, err := range earlier {
			if !yield(trial, err) {
				return
			}
		}
		for _, trial := range trials {
			if !yield(trial, nil) {
				return
			}
		}
	}
}

// single fits the one setting that was given.
type single struct{}

func (single) candidates(*Config) float64                   { return 0 }
func (single) plan(*Config, *Round) []Task                  { return nil }
func (single) absorb(*Config, *Round, []Outcome) []Trial    { return nil }
func (single) atEnd(*Config, *Rank, model.Setting) []string { return nil }

func (single) begin(c *Config, k *Rank) int {
	var row []model.Choice
	for _, mode := range c.Modes {
		row = append(row, mode.choices(func(int) []float64 { return nil })[0])
	}
	k.Best = &Trial{Rank: k.Rank, Setting: model.Setting{row}}
	return 0
}
