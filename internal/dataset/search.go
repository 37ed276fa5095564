package dataset

import (
	"fmt"
	"slices"

	"github.com/ptd/ptd/internal/fault"
	"github.com/ptd/ptd/internal/model"
	"github.com/ptd/ptd/internal/search"
	"github.com/ptd/ptd/internal/spec"
	"github.com/ptd/ptd/solver/tensor"
)

// resolveSearch settles the sizes of model to try and, for tune, how to choose among them.
func (d *Dataset) resolveSearch() (err error) {
	c := &d.Search
	c.AutoRank = d.Spec.Rank == nil && d.Spec.Ranks == nil && !d.hasSamples()
	c.StableRank = d.Spec.StableRank
	c.Replicates = d.Spec.Replicates()
	c.Sizes, err = d.sizes()
	if err != nil {
		return err
	}
	if d.Command != spec.Tune {
		d.resolveIteration()
		return nil
	}
	c.Strategy = d.strategy()
	d.resolveIteration()
	c.Observed = d.Observed
	c.EmptyFibres = c.AutoRidge && model.HasEmptyFibres(d.Data)
	if err := d.resolveFolds(); err != nil {
		return err
	}
	return c.Check()
}

// resolveIteration leaves fit and a named grid to the paper's method. The searches that choose for the user
// take descent and a tuned ridge, where the model has them.
func (d *Dataset) resolveIteration() {
	c := &d.Search
	traits := d.Spec.Family().Traits()
	asInPaper := c.Strategy == search.Single || c.Strategy == search.Grid
	switch {
	case traits.NoDescent != "":
	case d.Spec.Iteration != "":
		c.Iteration = d.Spec.Iteration
	case asInPaper:
		c.Iteration = model.Paper
	default:
		c.Iteration = model.Descent
	}
	if d.Spec.Ridge != nil {
		c.Ridges = d.Spec.Ridge.Values
		c.AutoRidge = c.Ridges == nil
	} else {
		c.AutoRidge = !asInPaper && traits.NoRidge == ""
	}
}

// strategy is by default the race if its grid is fully given, and otherwise the search that needs nothing.
func (d *Dataset) strategy() string {
	choosesPenalties := slices.ContainsFunc(d.Search.Modes, func(m search.Mode) bool { return m.Auto })
	switch {
	case d.Spec.Search != "":
		return d.Spec.Search
	case d.Search.AutoRank || choosesPenalties:
		return search.Coordinate
	}
	return search.Race
}

// ranks returns those given, or else the automatic ones.
func (d *Dataset) ranks() []int {
	switch {
	case d.hasSamples():
		return []int{1}
	case !d.Search.AutoRank:
		return d.Spec.Rank
	}
	shape := d.Data.Shape()
	cells, _ := tensor.Cells(shape) // the data is valid
	fitsAnything := cells / slices.Max(shape)
	highest := min(d.Spec.MaxRank, fitsAnything)
	for _, mode := range d.Search.Modes {
		if mode.Orthogonal && !d.hasRankPerMode() {
			highest = min(highest, mode.Size)
		}
	}
	ranks := make([]int, highest)
	for i := range ranks {
		ranks[i] = i + 1
	}
	return ranks
}

func (d *Dataset) sizes() ([]model.Size, error) {
	var sizes []model.Size
	if !d.hasRankPerMode() {
		for _, rank := range d.ranks() {
			sizes = append(sizes, model.Size{Rank: rank})
		}
		return sizes, nil
	}
	for _, ranks := range d.ranksByMode() {
		if err := checkRanks(ranks, d.Modes); err != nil {
			return nil, fault.Inputf("the ranks %s: %w", tensor.FormatShape(ranks), err)
		}
		sizes = append(sizes, model.SizeOfRanks(ranks))
	}
	return sizes, nil
}

// mostCoreEntries bounds the product of the modes' ranks, whose cube is the cost of a core's least squares.
const mostCoreEntries = 1000

// ranksByMode gives every mode a rank of its own. A single rank stands for as much of it as each mode can have.
func (d *Dataset) ranksByMode() [][]int {
	if d.Spec.Ranks != nil {
		return d.Spec.Ranks
	}
	var lists [][]int
	for _, rank := range d.ranks() {
		var ranks []int
		for _, mode := range d.Modes {
			ranks = append(ranks, min(mode.Size, rank))
		}
		for m := range ranks {
			ofTheOthers := model.Entries(ranks) / ranks[m]
			ranks[m] = min(ranks[m], ofTheOthers)
		}
		if !d.Search.AutoRank || model.Entries(ranks) <= mostCoreEntries {
			lists = append(lists, ranks)
		}
	}
	return slices.CompactFunc(lists, slices.Equal)
}

func checkRanks(ranks []int, modes []tensor.Mode) error {
	if len(ranks) != len(modes) {
		return fmt.Errorf("the data has %d modes; give a rank for each", len(modes))
	}
	entries := model.Entries(ranks)
	if entries > mostCoreEntries {
		return fmt.Errorf("their product is above the limit of %d; lower them", mostCoreEntries)
	}
	for m, rank := range ranks {
		most := min(modes[m].Size, entries/rank)
		if rank > most {
			return fmt.Errorf("mode %s can have no more than its %d slices, nor than the product of the other ranks; "+
				"lower it to %d", modes[m].Name, modes[m].Size, most)
		}
	}
	return nil
}

// Problem is what a fitter needs of the dataset.
func (d *Dataset) Problem() (model.Problem, error) {
	folds, err := d.folds(d.GivenFolds)
	p := model.Problem{
		Data:            d.Data,
		Response:        d.Response,
		Samples:         d.Samples,
		Folds:           folds,
		HoldoutBy:       d.HoldoutBy,
		Gaps:            max(0, d.StoredCells()-d.Observed),
		Sizes:           d.Search.Sizes,
		NonnegativeCore: d.Spec.KeepsCoreNonnegative(),
		ZeroFill:        d.Spec.Gaps == spec.ZeroFill,
		Iteration:       d.Search.Iteration,
		Seed:            d.Spec.Seed,
		Tolerance:       d.Spec.Tolerance,
		MaxSweeps:       d.Spec.MaxSweeps,
	}
	for _, cells := range d.Search.HeldOut {
		p.HeldOut = max(p.HeldOut, cells)
	}
	for _, mode := range d.Search.Modes {
		p.Structures = append(p.Structures, mode.Structure)
	}
	return p, err
}

// tryModel lets the model refuse the job before any work, and learns its memory.
func (d *Dataset) tryModel() error {
	problem, err := d.Problem()
	if err != nil {
		return err
	}
	fitter, err := d.Spec.Family().Bind(problem)
	if err == nil {
		err = d.Search.CheckFitter(fitter)
	}
	if err != nil {
		return fault.Inputf("model %s: %w", d.Spec.Model, err)
	}
	d.SharedMemory, d.OwnMemory = fitter.Memory()
	return nil
}
