// Package search decides which models to fit and which one wins. It is pure: a
// round's tasks are a function of the configuration and the earlier outcomes.
package search

import (
	"iter"

	"github.com/ptd/ptd/internal/fault"
	"github.com/ptd/ptd/internal/model"
)

// Limits that keep a round within what Temporal and one process's memory can hold.
const (
	MaxRoundTasks = 1000
	maxRoundFits  = 100_000
	// MaxFits is the size from which a search is refused.
	MaxFits = 10_000_000
)

// The strategies.
const (
	Single = "single" // one given setting, with no cross-validation
	Grid   = "grid"
)

// Config is a search, resolved against its data.
type Config struct {
	Strategy string `json:"strategy"`
	Ranks    []int  `json:"ranks"`
	Modes    []Mode `json:"modes"`
	// HeldOut is the number of cells that each fold holds out.
	HeldOut []int `json:"held_out"`
	// Rungs is the length of an automatic ladder.
	Rungs int `json:"rungs"`
	// Batch is the number of candidates in a task, or 0 to choose.
	Batch int `json:"batch"`
}

// Mode is what may be tried on one mode.
type Mode struct {
	Name string `json:"name"`
	Size int    `json:"size"`
	// Observed is the number of slices that have data.
	Observed  int      `json:"observed"`
	Penalties []string `json:"penalties"`
	// Lambdas is nil for automatic ladders.
	Lambdas []float64 `json:"lambdas"`
}

func (c *Config) folds() int { return len(c.HeldOut) }

// The phases of a search, in order.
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
	// Failed and Unconverged count those of Done that were.
	Failed      int `json:"failed"`
	Unconverged int `json:"unconverged"`
	// Best is the leading candidate, and from the refit on, the selected one.
	Best     *Trial   `json:"best,omitempty"`
	Warnings []string `json:"warnings,omitempty"`

	Grid *gridState `json:"grid,omitempty"`
}

// History yields the trials of all earlier rounds.
type History = iter.Seq2[Trial, error]

// strategy is one way to search.
type strategy interface {
	// fits is the most cross-validation fits that the search can take.
	fits(c *Config) float64
	// begin takes in the scales that each rank's start gave.
	begin(c *Config, r *Round, scales []*model.Scales)
	// absorb turns the outcomes of r's tasks into trials, and updates r.Best.
	absorb(c *Config, r *Round, outcomes []Outcome) []Trial
	// plan returns the next tasks, or none when it has seen enough.
	plan(c *Config, r *Round) []Task
	// conclude settles r.Best, and adds warnings.
	conclude(c *Config, r *Round, history History) error
}

var strategies = map[string]strategy{Single: single{}, Grid: grid{}}

// Check refuses a search that is too large.
func (c *Config) Check() error {
	if fits := strategies[c.Strategy].fits(c); fits >= MaxFits {
		return fault.Inputf("this search has %.0f fits, and must have under %d; use a smaller grid, or fewer penalties, ranks or folds", fits, MaxFits)
	}
	if starts := len(c.Ranks) * (c.folds() + 1); starts > MaxRoundTasks {
		return fault.Inputf("%d ranks on %d folds need %d starts, above the limit of %d; use fewer of either", len(c.Ranks), c.folds(), starts, MaxRoundTasks)
	}
	return nil
}

// First returns round 0: for each rank, the unpenalized fit to all the data and to each fold.
func (c *Config) First() *Round {
	r := &Round{Phase: PhaseStart, Total: int(strategies[c.Strategy].fits(c))}
	for _, rank := range c.Ranks {
		for fold := range c.folds() + 1 {
			r.Tasks = append(r.Tasks, Task{Kind: kindStart, Rank: rank, Fold: fold})
		}
	}
	return r
}

// Advance turns r, whose tasks gave outcomes, into the next round. It returns the trials that they completed.
func (c *Config) Advance(r *Round, outcomes []Outcome, earlier History) (trials []Trial, err error) {
	s := strategies[c.Strategy]
	switch r.Phase {
	case PhaseStart:
		var scales []*model.Scales
		for i, task := range r.Tasks {
			if task.Fold == model.AllData {
				scales = append(scales, outcomes[i].Scales)
			}
		}
		s.begin(c, r, scales)
	case PhaseSearch:
		r.count(outcomes)
		trials = s.absorb(c, r, outcomes)
	default:
		r.Number, r.Phase, r.Tasks = r.Number+1, PhaseFinish, nil
		return nil, nil
	}
	r.Number, r.Phase = r.Number+1, PhaseSearch
	if r.Tasks = s.plan(c, r); len(r.Tasks) > 0 {
		return trials, nil
	}
	if err := s.conclude(c, r, followedBy(earlier, trials)); err != nil {
		return nil, err
	}
	r.Phase, r.Total = PhaseRefit, r.Done
	r.Tasks = []Task{{Kind: kindRefit, Rank: r.Best.Rank, Setting: r.Best.Setting}}
	return trials, nil
}

func (r *Round) count(outcomes []Outcome) {
	for _, outcome := range outcomes {
		for _, score := range outcome.Scores {
			r.Done++
			if score.Failure != "" {
				r.Failed++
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

func (single) fits(*Config) float64                      { return 0 }
func (single) begin(*Config, *Round, []*model.Scales)    {}
func (single) absorb(*Config, *Round, []Outcome) []Trial { return nil }
func (single) plan(*Config, *Round) []Task               { return nil }

func (single) conclude(c *Config, r *Round, _ History) error {
	var row []model.Choice
	for _, mode := range c.Modes {
		row = append(row, mode.choices(c.Rungs, nil, nil)[0])
	}
	r.Best = &Trial{Rank: c.Ranks[0], Setting: model.Setting{row}}
	return nil
}
