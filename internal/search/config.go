package search

import (
	"slices"
	"strconv"

	"github.com/ptd/ptd/internal/fault"
	"github.com/ptd/ptd/internal/model"
	"github.com/ptd/ptd/solver/tensor"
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
	Single     = "single" // one given setting, with no cross-validation
	Grid       = "grid"
	Coordinate = "coordinate"
	Adaptive   = "adaptive"
)

// The rules by which a candidate is selected.
const (
	RuleMin   = "min"
	RuleOneSE = "1se"
)

// Config is a search, resolved against its data.
type Config struct {
	Strategy string `json:"strategy"`
	Rule     string `json:"rule"`
	Ranks    []int  `json:"ranks"`
	// Sizes, if set, gives the modes ranks of their own. A rank here is then the number, from 1, of one of these.
	Sizes [][]int `json:"sizes,omitempty"`
	// AutoRank tries Ranks in turn while they help, and rank 0 too.
	AutoRank bool   `json:"auto_rank,omitempty"`
	Modes    []Mode `json:"modes"`
	// HeldOut is the number of cells that each fold holds out.
	HeldOut []int `json:"held_out"`
	// WholeSlices says that the folds hold out only such, which an unpenalized fit cannot predict.
	WholeSlices bool `json:"whole_slices,omitempty"`
	// Listed is the number of cells that a sparse tensor stores, or 0.
	Listed int `json:"listed,omitempty"`
	// Rungs is the length of an automatic ladder.
	Rungs int `json:"rungs"`
	// Batch is the number of candidates in a task, or 0 to choose.
	Batch int `json:"batch"`
	// Appraise adds, beside the refit, the tasks that score the baselines and fit the two halves.
	Appraise bool `json:"appraise,omitempty"`
	// Tolerance is that of a fit, which limits the differences in error that mean anything.
	Tolerance float64 `json:"tolerance"`
}

// Mode is what may be tried on one mode.
type Mode struct {
	model.Structure
	Name string `json:"name"`
	Size int    `json:"size"`
	// Observed is the number of slices that have data.
	Observed int `json:"observed"`
	// Auto says that the penalties were not named, and AssumedOrder that nor was the mode known to be ordered.
	Auto         bool `json:"auto,omitempty"`
	AssumedOrder bool `json:"assumed_order,omitempty"`
	// Strengths are the given λ or bounds, rising. They are nil for automatic ladders.
	Strengths []float64 `json:"strengths"`
	// Gains has, for graph and matrix, the typical size of D's rows beside those of fused.
	Gains map[string]float64 `json:"gains,omitempty"`
}

func (c *Config) folds() int { return len(c.HeldOut) }

// Size returns a rank's number of rows of penalties, and with Sizes, the rank of each mode.
func (c *Config) Size(rank int) (rows int, ranks []int) {
	if c.Sizes == nil || rank == 0 {
		return rank, nil
	}
	return slices.Max(c.Sizes[rank-1]), c.Sizes[rank-1]
}

func (c *Config) rankName(rank int) string {
	if _, ranks := c.Size(rank); ranks != nil {
		return tensor.FormatShape(ranks)
	}
	return strconv.Itoa(rank)
}

// Fits is the most cross-validation fits that the search can take.
func (c *Config) Fits() float64 {
	return float64(len(c.Ranks)*c.folds()) * strategies[c.Strategy].candidates(c)
}

// MayEndEarly reports whether the search can take far fewer than Fits.
func (c *Config) MayEndEarly() bool { return c.AutoRank || c.Strategy == Coordinate }

// Check refuses a search that is too large.
func (c *Config) Check() error {
	if fits := c.Fits(); fits >= MaxFits {
		return fault.Inputf("this search has %.0f fits, and must have under %d; use a smaller grid, fewer penalties, ranks or folds, or search: coordinate", fits, MaxFits)
	}
	if starts := len(c.Ranks) * (c.folds() + 1); starts > MaxRoundTasks && !c.AutoRank {
		return fault.Inputf("%d ranks on %d folds need %d starts, above the limit of %d; use fewer of either", len(c.Ranks), c.folds(), starts, MaxRoundTasks)
	}
	const mostOptions = 2000
	for _, mode := range c.Modes {
		if options := mode.options(c.Rungs); options > mostOptions && (c.Strategy == Coordinate || c.Strategy == Adaptive) {
			return fault.Inputf("mode %s has %d choices, above the limit of %d for the %s search, which refines its ladders by itself; use a smaller grid", mode.Name, options, mostOptions, c.Strategy)
		}
	}
	return nil
}
