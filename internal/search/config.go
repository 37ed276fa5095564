package search

import (
	"encoding/json"
	"errors"
	"slices"

	"github.com/ptd/ptd/internal/fault"
	"github.com/ptd/ptd/internal/model"
)

// Limits that keep a round within what Temporal and one process's memory can hold.
const (
	MaxRoundTasks = 8000
	maxRoundFits  = 200_000
	// MaxFits is the size from which a search is refused.
	MaxFits = 10_000_000
	// maxOptions bounds a mode's choices in a search that scores them all for every factor.
	maxOptions = 2000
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
	// Sizes are those of the models to try, rising.
	Sizes []model.Size `json:"model_sizes"`
	// AutoRank tries Sizes only while they help, and the model that predicts zero too.
	AutoRank bool `json:"auto_rank,omitempty"`
	// StableRank, with AutoRank, tunes only the rank to interpret.
	StableRank bool   `json:"stable_rank,omitempty"`
	Modes      []Mode `json:"modes"`
	// Replicates is the size of the final model's bootstrap.
	Replicates int `json:"replicates,omitempty"`
	// Iteration is model.Paper or model.Descent. It is empty for a model that has no choice of one.
	Iteration string `json:"iteration,omitempty"`
	// Ridges are the given α, rising. With none, AutoRidge asks for them to be tuned, and otherwise α is 0.
	Ridges    []float64 `json:"ridges,omitempty"`
	AutoRidge bool      `json:"auto_ridge,omitempty"`
	// Observed is the number of cells with data. EmptyFibres says that its gaps are unlike held-out cells.
	Observed    int  `json:"observed,omitempty"`
	EmptyFibres bool `json:"empty_fibres,omitempty"`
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
	// TurnSweeps is the number of sweeps after which a task pauses, or 0 to choose.
	TurnSweeps int `json:"turn_sweeps,omitempty"`
	// Tolerance is that of a fit, which limits the differences in error that mean anything.
	Tolerance float64 `json:"tolerance"`
}

// UnmarshalJSON also reads a snapshot of format 1, which lists either each mode's ranks or plain ranks.
func (c *Config) UnmarshalJSON(document []byte) error {
	type fields Config
	stored := struct {
		*fields
		Ranks       []int   `json:"ranks"`
		RanksByMode [][]int `json:"sizes"`
	}{fields: (*fields)(c)}
	if err := json.Unmarshal(document, &stored); err != nil {
		return err
	}
	for i, rank := range stored.Ranks {
		size := model.Size{Rank: rank}
		if stored.RanksByMode != nil {
			size = model.SizeOfRanks(stored.RanksByMode[i])
		}
		c.Sizes = append(c.Sizes, size)
	}
	return nil
}

func (c *Config) folds() int { return len(c.HeldOut) }

func (c *Config) shape() []int {
	shape := make([]int, len(c.Modes))
	for m, mode := range c.Modes {
		shape[m] = mode.Size
	}
	return shape
}

// Fits is the most cross-validation fits that the search can take.
func (c *Config) Fits() float64 {
	return float64(len(c.Sizes)*c.folds()) * c.strategy().countCandidates(c)
}

// MayEndEarly reports whether the search can take far fewer than Fits.
func (c *Config) MayEndEarly() bool { return c.AutoRank || c.Strategy == Coordinate || c.looksCloser() }

func (c *Config) looksCloser() bool { return c.Strategy == Race && c.countCloserCandidates() > 0 }

// ChoosesByFactor reports whether each factor gets a penalty of its own.
func (c *Config) ChoosesByFactor() bool { return c.Strategy == Coordinate || c.Strategy == Adaptive }

// Check refuses a search that is too large.
func (c *Config) Check() error {
	if c.Fits() >= MaxFits {
		return fault.Inputf("this search has %.0f fits, and must have under %d; "+
			"use a smaller grid, fewer penalties, ranks or folds, or search: coordinate", c.Fits(), MaxFits)
	}
	starts := len(c.Sizes) * (c.folds() + 1)
	if starts > MaxRoundTasks && !c.AutoRank {
		return fault.Inputf("%d ranks on %d folds need %d starts, above the limit of %d; use fewer of either",
			len(c.Sizes), c.folds(), starts, MaxRoundTasks)
	}
	for _, mode := range c.Modes {
		count := mode.countChoices(c.Rungs)
		if count > maxOptions && c.ChoosesByFactor() {
			return fault.Inputf("mode %s has %d choices, above the limit of %d for the %s search, "+
				"which refines its ladders by itself; use a smaller grid", mode.Name, count, maxOptions, c.Strategy)
		}
	}
	return nil
}

// CheckFitter refuses a search that needs something which the model's fitter cannot do.
func (c *Config) CheckFitter(fitter model.Fitter) error {
	_, adapts := fitter.(model.Adapter)
	if c.Strategy == Adaptive && !adapts {
		return errors.New("it has no factors to hold entries of, so no adaptive search; use grid or coordinate")
	}
	_, resamples := fitter.(model.Resampler)
	if c.Replicates > 0 && !resamples {
		return errors.New("it has no factors to put bands on; remove bootstrap")
	}
	_, bounds := fitter.(model.Bounder)
	if slices.ContainsFunc(c.Modes, Mode.hasAutomaticBounds) && !bounds {
		return errors.New("it has no automatic ladder of bounds; give lambda instead")
	}
	return nil
}
