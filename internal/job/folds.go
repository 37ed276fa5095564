package job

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
func (snap *snapshot) slicings() []slicing {
	all := make([]slicing, len(snap.Modes))
	if snap.Spec.Samples != "" { // which are scored, not predicted
		return all
	}
	modes := slices.DeleteFunc(slices.Clone(snap.HoldoutBy), func(mode int) bool { return snap.Modes[mode].Size == 1 })
	if len(slices.Compact(modes)) == 1 {
		all[modes[0]] = slicing{"holdout_by", true}
	}
	for m, step := 0, len(snap.givenFolds); m < len(all) && step > 0; m++ {
		step /= snap.Modes[m].Size
		all[m] = snap.givenSlicing(snap.Modes[m].Size, step)
	}
	return all
}

// givenSlicing looks at a mode whose index changes every step cells.
func (snap *snapshot) givenSlicing(size, step int) slicing {
	const noData, mixed = -1, -2
	foldOf, inPart := slices.Repeat([]int{noData}, size), false
	for cell, fold := range snap.givenFolds {
		switch slice := cell / step % size; {
		case math.IsNaN(snap.data.Stored()[cell]):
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
func (m *manifest) unusable(size int) bool { return size == 0 || size == m.Observed }

func (snap *snapshot) readFolds(in *Inputs) (err error) {
	if snap.givenFolds, err = in.givenFolds(snap.data); err != nil {
		return err
	}
	sizes := tensor.FoldSizes(snap.data, tensor.GivenFolds(snap.givenFolds))[1:]
	if fold := slices.IndexFunc(sizes, snap.unusable); fold >= 0 {
		return fault.Inputf("fold %d holds out %d of the %d observed cells, and needs some both to score and to train on; number the folds in fold_file from 1 with none left out, and give each some observed cells",
			fold+1, sizes[fold], snap.Observed)
	}
	return nil
}

func (snap *snapshot) resolveFolds() error {
	folds, err := snap.folds(snap.givenFolds)
	if err != nil {
		return err
	}
	if snap.Spec.Rule == search.RuleOneSE && folds.Count() < 2 {
		return fault.Inputf("the rule 1se takes its standard errors from the spread of the folds, so it needs two or more")
	}
	if snap.Observed < folds.Count() {
		return fault.Inputf("there are fewer observed cells (%d) than folds (%d); use fewer folds, or fit, which needs none", snap.Observed, folds.Count())
	}
	if groups := snap.groups(); snap.Sparse != nil && snap.Sparse.Zeros && groups >= math.MaxInt32 {
		return fault.Inputf("holdout_by makes %d or more groups of cells, too many to list; give it fewer or shorter modes", groups)
	}
	snap.Search.HeldOut = tensor.FoldSizes(snap.data, folds, snap.HoldoutBy...)[1:]
	if !slices.ContainsFunc(snap.Search.HeldOut, snap.unusable) {
		return nil
	}
	if err := snap.dealFolds(); err != nil {
		return err
	}
	snap.Search.HeldOut = tensor.FoldSizes(snap.data, dealtFolds{&snap.manifest}, snap.HoldoutBy...)[1:]
	return nil
}

// dealFolds gives each fold the same number of groups that have data. A hash of few groups is apt to leave a fold with none.
func (snap *snapshot) dealFolds() error {
	foldOf, count := map[int]uint16{}, snap.Spec.Folds
	for i, v := range snap.data.Stored() {
		if !math.IsNaN(v) {
			foldOf[snap.groupOf(snap.data.Offset(i))] = 0
		}
	}
	for group := 0; snap.Sparse != nil && snap.Sparse.Zeros && group < snap.groups(); group++ {
		foldOf[group] = 0
	}
	groups := slices.Sorted(maps.Keys(foldOf))
	if len(groups) < max(count, 2) && snap.Spec.Samples != "" {
		return fault.Inputf("%d folds need %d samples, but there are %d; use fewer folds, or fit, which needs none", count, max(count, 2), len(groups))
	} else if len(groups) < max(count, 2) {
		return fault.Inputf("%d folds need %d groups of cells to hold out and train on, but only %d have data; use fewer folds, or more modes under holdout_by", count, max(count, 2), len(groups))
	}
	rand.New(rand.NewPCG(snap.Spec.Seed, 0)).Shuffle(len(groups), func(i, j int) { groups[i], groups[j] = groups[j], groups[i] })
	each := max(1, min(int(math.Round(snap.Spec.Holdout*float64(len(groups)))), len(groups)/count, len(groups)-1))
	snap.DealtFolds = map[int]uint16{}
	for i, group := range groups[:each*count] {
		snap.DealtFolds[group] = uint16(1 + i%count)
	}
	return nil
}

// dealtFolds is the tensor.Folds of a manifest's DealtFolds.
type dealtFolds struct{ *manifest }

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
func (m *manifest) groups() int {
	var sizes []int
	for index, mode := range m.Modes {
		if slices.Contains(m.HoldoutBy, index) {
			sizes = append(sizes, mode.Size)
		}
	}
	return model.Entries(sizes)
}

// groupOf numbers the cells that are held out together.
func (m *manifest) groupOf(cell int) (group int) {
	for index, mode := range slices.Backward(m.Modes) {
		if m.HoldoutBy == nil || slices.Contains(m.HoldoutBy, index) {
			group = group*mode.Size + cell%mode.Size
		}
		cell /= mode.Size
	}
	return group
}
