package dataset

import (
	"maps"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/ptd/ptd/internal/fault"
	"github.com/ptd/ptd/internal/search"
	"github.com/ptd/ptd/internal/spec"
	"github.com/ptd/ptd/solver/tensor"
)

// resolveHoldouts settles which cells are held out together, or reads the fold of each.
func (d *Dataset) resolveHoldouts(in *Inputs) (err error) {
	d.HoldoutBy, err = spec.FindModes("holdout_by", d.Spec.HoldoutBy, ModeNames(d.Modes))
	if err != nil {
		return err
	}
	if err := d.resolveSamples(); err != nil {
		return err
	}
	if d.Spec.FoldFile == "" {
		return nil
	}
	return d.readFolds(in)
}

func (d *Dataset) readFolds(in *Inputs) error {
	location := d.Spec.FoldFile
	values, err := in.readPerCell(location, d.Modes, d.Source.Joined)
	if err != nil {
		return fault.Inputf("fold_file: %w", err)
	}
	d.GivenFolds = make([]uint16, len(values))
	for cell, v := range values {
		if v < 0 || v > spec.MaxFolds || v != math.Trunc(v) {
			return fault.Inputf("fold_file %s has %g in cell %s; use a fold's number from 1 to %d, "+
				"or 0 for a cell that is never held out", location, v, d.Data.Locate(cell), spec.MaxFolds)
		}
		d.GivenFolds[cell] = uint16(v)
	}
	if slices.Max(d.GivenFolds) == 0 {
		return fault.Inputf("fold_file %s holds out no cell; mark each fold's cells with its number, from 1", location)
	}
	sizes := tensor.FoldSizes(d.Data, tensor.GivenFolds(d.GivenFolds))[1:]
	if fold := slices.IndexFunc(sizes, d.isUnusableFold); fold >= 0 {
		return fault.Inputf("fold %d holds out %d of the %d observed cells, and needs some both to score and to train "+
			"on; number the folds in fold_file from 1 with none left out, and give each some observed cells",
			fold+1, sizes[fold], d.Observed)
	}
	return nil
}

// isUnusableFold reports whether one of a size leaves no cell to score, or none to train on.
func (d *Description) isUnusableFold(size int) bool { return size == 0 || size == d.Observed }

// slicing is how far the folds hold out whole slices of a mode.
type slicing struct {
	// key is the spec's key that does so, or empty.
	key string
	// only says that they hold out nothing else.
	only bool
}

// slicings has an entry for each mode.
func (d *Dataset) slicings() []slicing {
	all := make([]slicing, len(d.Modes))
	if !d.predictsHeldOutCells() {
		return all
	}
	modes := slices.DeleteFunc(slices.Clone(d.HoldoutBy), func(mode int) bool { return d.Modes[mode].Size == 1 })
	if len(slices.Compact(modes)) == 1 {
		all[modes[0]] = slicing{key: "holdout_by", only: true}
	}
	if d.GivenFolds == nil {
		return all
	}
	step := len(d.GivenFolds)
	for m, mode := range d.Modes {
		step /= mode.Size
		all[m] = d.givenSlicing(mode.Size, step)
	}
	return all
}

// givenSlicing looks at a mode whose index changes every step cells.
func (d *Dataset) givenSlicing(size, step int) slicing {
	const noData, mixed = -1, -2
	foldOf := slices.Repeat([]int{noData}, size)
	values := d.Data.Stored()
	for cell, fold := range d.GivenFolds {
		switch slice := cell / step % size; {
		case math.IsNaN(values[cell]):
		case foldOf[slice] == noData:
			foldOf[slice] = int(fold)
		case foldOf[slice] != int(fold):
			foldOf[slice] = mixed
		}
	}
	if size == 1 || slices.Max(foldOf) <= 0 {
		return slicing{}
	}
	return slicing{key: "fold_file", only: !slices.Contains(foldOf, mixed)}
}

// resolveFolds counts the cells that each fold holds out, and deals the folds anew if one is unusable.
func (d *Dataset) resolveFolds() error {
	folds, err := d.folds(d.GivenFolds)
	switch {
	case err != nil:
		return err
	case d.Spec.Rule == search.RuleOneSE && folds.Count() < 2:
		return fault.Inputf("the rule 1se takes its standard errors from the spread of the folds, " +
			"so it needs two or more")
	case d.Observed < folds.Count():
		return fault.Inputf("there are fewer observed cells (%d) than folds (%d); "+
			"use fewer folds, or fit, which needs none", d.Observed, folds.Count())
	case d.listsNonzeros() && d.groups() >= math.MaxInt32:
		return fault.Inputf("holdout_by makes %d or more groups of cells, too many to list; "+
			"give it fewer or shorter modes", math.MaxInt32)
	}
	d.Search.HeldOut = tensor.FoldSizes(d.Data, folds, d.HoldoutBy...)[1:]
	if !slices.ContainsFunc(d.Search.HeldOut, d.isUnusableFold) {
		return nil
	}
	if err := d.dealFolds(); err != nil {
		return err
	}
	d.Search.HeldOut = tensor.FoldSizes(d.Data, dealtFolds{&d.Description}, d.HoldoutBy...)[1:]
	return nil
}

// dealFolds gives each fold the same number of groups that have data.
// A hash of few groups is apt to leave a fold with none.
func (d *Dataset) dealFolds() error {
	groups, folds := d.groupsWithData(), d.Spec.Folds
	if needed := max(folds, 2); len(groups) < needed {
		return d.tooFewGroups(needed, len(groups))
	}
	random := rand.New(rand.NewPCG(d.Spec.Seed, 0))
	random.Shuffle(len(groups), func(i, j int) { groups[i], groups[j] = groups[j], groups[i] })
	wanted := int(math.Round(d.Spec.Holdout * float64(len(groups))))
	each := max(1, min(wanted, len(groups)/folds, len(groups)-1))
	d.DealtFolds = map[int]uint16{}
	for i, group := range groups[:each*folds] {
		d.DealtFolds[group] = uint16(1 + i%folds)
	}
	return nil
}

func (d *Dataset) groupsWithData() []int {
	has := map[int]bool{}
	for i, v := range d.Data.Stored() {
		if !math.IsNaN(v) {
			has[d.groupOf(d.Data.Offset(i))] = true
		}
	}
	if d.listsNonzeros() {
		for group := range d.groups() {
			has[group] = true
		}
	}
	return slices.Sorted(maps.Keys(has))
}

// dealtFolds is the tensor.Folds of a Description's DealtFolds.
type dealtFolds struct{ *Description }

func (d dealtFolds) Count() int { return d.Spec.Folds }

func (d dealtFolds) Assign(first int, fold []uint16) {
	last := len(d.Modes) - 1
	changesAlongLast := d.decidesFold(last)
	for i := range fold {
		sameFibre := i > 0 && (first+i)%d.Modes[last].Size > 0
		if sameFibre && !changesAlongLast {
			fold[i] = fold[i-1]
		} else {
			fold[i] = d.DealtFolds[d.groupOf(first+i)]
		}
	}
}

func (d *Description) decidesFold(mode int) bool {
	return d.HoldoutBy == nil || slices.Contains(d.HoldoutBy, mode)
}

// groups counts the combinations of the labels of holdout_by's modes.
func (d *Description) groups() int {
	count := 1
	for m, mode := range d.Modes {
		if slices.Contains(d.HoldoutBy, m) {
			count *= mode.Size
		}
	}
	return count
}

// groupOf numbers the cells that are held out together.
func (d *Description) groupOf(cell int) (group int) {
	for m, mode := range slices.Backward(d.Modes) {
		if d.decidesFold(m) {
			group = group*mode.Size + cell%mode.Size
		}
		cell /= mode.Size
	}
	return group
}
