package dataset

import (
	"maps"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/ptd/ptd/internal/fault"
	"github.com/ptd/ptd/internal/model"
	"github.com/ptd/ptd/internal/search"
	"github.com/ptd/ptd/solver/tensor"
)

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
	if d.hasSamples() { // which are scored, not predicted
		return all
	}
	modes := slices.DeleteFunc(slices.Clone(d.HoldoutBy), func(mode int) bool { return d.Modes[mode].Size == 1 })
	if len(slices.Compact(modes)) == 1 {
		all[modes[0]] = slicing{"holdout_by", true}
	}
	for m, step := 0, len(d.GivenFolds); m < len(all) && step > 0; m++ {
		step /= d.Modes[m].Size
		all[m] = d.givenSlicing(d.Modes[m].Size, step)
	}
	return all
}

// givenSlicing looks at a mode whose index changes every step cells.
func (d *Dataset) givenSlicing(size, step int) slicing {
	const noData, mixed = -1, -2
	foldOf, inPart := slices.Repeat([]int{noData}, size), false
	for cell, fold := range d.GivenFolds {
		switch slice := cell / step % size; {
		case math.IsNaN(d.Data.Stored()[cell]):
		case foldOf[slice] == noData:
			foldOf[slice] = int(fold)
		case foldOf[slice] != int(fold):
			foldOf[slice], inPart = mixed, true
		}
	}
	if size == 1 || slices.Max(foldOf) <= 0 {
		return slicing{}
	}
	return slicing{"fold_file", !inPart}
}

// unusable reports whether a fold of a size leaves no cell to score, or none to train on.
func (d *Description) unusable(size int) bool { return size == 0 || size == d.Observed }

func (d *Dataset) readFolds(in *Inputs) (err error) {
	if d.GivenFolds, err = in.givenFolds(d.Data); err != nil {
		return err
	}
	sizes := tensor.FoldSizes(d.Data, tensor.GivenFolds(d.GivenFolds))[1:]
	if fold := slices.IndexFunc(sizes, d.unusable); fold >= 0 {
		return fault.Inputf("fold %d holds out %d of the %d observed cells, and needs some both to score and to train on; number the folds in fold_file from 1 with none left out, and give each some observed cells",
			fold+1, sizes[fold], d.Observed)
	}
	return nil
}

func (d *Dataset) resolveFolds() error {
	folds, err := d.folds(d.GivenFolds)
	if err != nil {
		return err
	}
	if d.Spec.Rule == search.RuleOneSE && folds.Count() < 2 {
		return fault.Inputf("the rule 1se takes its standard errors from the spread of the folds, so it needs two or more")
	}
	if d.Observed < folds.Count() {
		return fault.Inputf("there are fewer observed cells (%d) than folds (%d); use fewer folds, or fit, which needs none", d.Observed, folds.Count())
	}
	if groups := d.groups(); d.Sparse != nil && d.Sparse.Zeros && groups >= math.MaxInt32 {
		return fault.Inputf("holdout_by makes %d or more groups of cells, too many to list; give it fewer or shorter modes", groups)
	}
	d.Search.HeldOut = tensor.FoldSizes(d.Data, folds, d.HoldoutBy...)[1:]
	if !slices.ContainsFunc(d.Search.HeldOut, d.unusable) {
		return nil
	}
	if err := d.dealFolds(); err != nil {
		return err
	}
	d.Search.HeldOut = tensor.FoldSizes(d.Data, dealtFolds{&d.Description}, d.HoldoutBy...)[1:]
	return nil
}

// dealFolds gives each fold the same number of groups that have data. A hash of few groups is apt to leave a fold with none.
func (d *Dataset) dealFolds() error {
	foldOf, count := map[int]uint16{}, d.Spec.Folds
	for i, v := range d.Data.Stored() {
		if !math.IsNaN(v) {
			foldOf[d.groupOf(d.Data.Offset(i))] = 0
		}
	}
	for group := 0; d.Sparse != nil && d.Sparse.Zeros && group < d.groups(); group++ {
		foldOf[group] = 0
	}
	groups := slices.Sorted(maps.Keys(foldOf))
	if len(groups) < max(count, 2) && d.hasSamples() {
		return fault.Inputf("%d folds need %d samples, but there are %d; use fewer folds, or fit, which needs none", count, max(count, 2), len(groups))
	} else if len(groups) < max(count, 2) {
		return fault.Inputf("%d folds need %d groups of cells to hold out and train on, but only %d have data; use fewer folds, or more modes under holdout_by", count, max(count, 2), len(groups))
	}
	rand.New(rand.NewPCG(d.Spec.Seed, 0)).Shuffle(len(groups), func(i, j int) { groups[i], groups[j] = groups[j], groups[i] })
	each := max(1, min(int(math.Round(d.Spec.Holdout*float64(len(groups)))), len(groups)/count, len(groups)-1))
	d.DealtFolds = map[int]uint16{}
	for i, group := range groups[:each*count] {
		d.DealtFolds[group] = uint16(1 + i%count)
	}
	return nil
}

// dealtFolds is the tensor.Folds of a Description's DealtFolds.
type dealtFolds struct{ *Description }

func (d dealtFolds) Count() int { return d.Spec.Folds }

func (d dealtFolds) Assign(first int, fold []uint16) {
	last := len(d.Modes) - 1
	alongLast := d.HoldoutBy == nil || slices.Contains(d.HoldoutBy, last)
	for i := range fold {
		if i > 0 && !alongLast && (first+i)%d.Modes[last].Size > 0 {
			fold[i] = fold[i-1]
		} else {
			fold[i] = d.DealtFolds[d.groupOf(first+i)]
		}
	}
}

// groups counts the combinations of the labels of holdout_by's modes.
func (d *Description) groups() int {
	var sizes []int
	for index, mode := range d.Modes {
		if slices.Contains(d.HoldoutBy, index) {
			sizes = append(sizes, mode.Size)
		}
	}
	return model.Entries(sizes)
}

// groupOf numbers the cells that are held out together.
func (d *Description) groupOf(cell int) (group int) {
	for index, mode := range slices.Backward(d.Modes) {
		if d.HoldoutBy == nil || slices.Contains(d.HoldoutBy, index) {
			group = group*mode.Size + cell%mode.Size
		}
		cell /= mode.Size
	}
	return group
}
