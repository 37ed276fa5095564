package job

import (
	"slices"

	"github.com/ptd/ptd/internal/fault"
	"github.com/ptd/ptd/internal/preprocess"
	"github.com/ptd/ptd/internal/search"
	"github.com/ptd/ptd/internal/spec"
	"github.com/ptd/ptd/solver"
	"github.com/ptd/ptd/solver/tensor"
)

// resolve reads the inputs, checks the spec against them, and puts both in canonical form.
func resolve(command spec.Command, in *Inputs) (*snapshot, error) {
	sp := in.spec
	t, err := in.Tensor()
	if err != nil {
		return nil, err
	}
	snap := &snapshot{data: t, manifest: manifest{
		Format: snapshotFormat, Command: command, Spec: sp, Inputs: in.digests(), Modes: t.Modes,
		Search: search.Config{Strategy: search.Single, Rule: sp.Rule, Ranks: sp.Rank, Rungs: sp.Grid, Batch: sp.Batch, Tolerance: sp.Tolerance},
	}}
	if snap.HoldoutBy, err = spec.FindModes("holdout_by", sp.HoldoutBy, snap.modeNames()); err != nil {
		return nil, err
	}
	if err := snap.resolveModes(in, snap.slicedMode()); err != nil {
		return nil, err
	}
	if command == spec.Tune {
		snap.resolveSearch()
		if err := snap.resolveFolds(in); err != nil {
			return nil, err
		}
	}
	if err := snap.Search.Check(); err != nil {
		return nil, err
	}
	if err := snap.preprocess(in); err != nil {
		return nil, err
	}
	return snap, in.checkUnchanged()
}

func (m *manifest) modeNames() []string { return namesOf(m.Modes) }

// slicedMode returns the mode whose whole slices holdout_by holds out, or −1.
func (m *manifest) slicedMode() int {
	modes := slices.DeleteFunc(slices.Clone(m.HoldoutBy), func(mode int) bool { return m.Modes[mode].Size == 1 })
	if len(slices.Compact(modes)) != 1 {
		return -1
	}
	return modes[0]
}

func (snap *snapshot) resolveSearch() {
	c := &snap.Search
	if c.AutoRank = c.Ranks == nil; c.AutoRank {
		shape := snap.data.Shape()
		exact := len(snap.data.Values) / slices.Max(shape) // a rank at which any tensor of this shape is fitted exactly
		for rank := range min(snap.Spec.MaxRank, exact) {
			c.Ranks = append(c.Ranks, rank+1)
		}
	}
	switch {
	case snap.Spec.Search != "":
		c.Strategy = snap.Spec.Search
	case c.AutoRank || slices.ContainsFunc(c.Modes, func(m search.Mode) bool { return m.Auto }):
		c.Strategy = search.Coordinate
	default:
		c.Strategy = search.Grid
	}
}

func (snap *snapshot) resolveFolds(in *Inputs) (err error) {
	cure := "use fewer folds, a larger holdout or another seed"
	if snap.Spec.FoldFile != "" {
		cure = "number the folds in fold_file from 1 with none left out, and give each some observed cells"
		if snap.givenFolds, err = in.givenFolds(snap.data); err != nil {
			return err
		}
	}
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
	snap.Search.HeldOut = tensor.FoldSizes(snap.data, folds)[1:]
	for fold, size := range snap.Search.HeldOut {
		if size == 0 || size == snap.Observed {
			return fault.Inputf("fold %d holds out %d of the %d observed cells, and needs some both to score and to train on; %s", fold+1, size, snap.Observed, cure)
		}
	}
	return nil
}

func (snap *snapshot) preprocess(in *Inputs) error {
	center, err := spec.FindModes("center", snap.Spec.Center, snap.modeNames())
	if err != nil {
		return err
	}
	scale, err := spec.FindModes("scale", snap.Spec.Scale, snap.modeNames())
	if err != nil {
		return err
	}
	if snap.Scaling, err = preprocess.Apply(snap.data, snap.Spec.Transform, center, scale); err != nil {
		return in.blame(err)
	}
	return in.blame(solver.Check(snap.data))
}
