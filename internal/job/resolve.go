package job

import (
	"slices"

	"github.com/ptd/ptd/internal/fault"
	"github.com/ptd/ptd/internal/format"
	"github.com/ptd/ptd/internal/preprocess"
	"github.com/ptd/ptd/internal/result"
	"github.com/ptd/ptd/internal/search"
	"github.com/ptd/ptd/internal/spec"
	"github.com/ptd/ptd/solver"
	"github.com/ptd/ptd/solver/tensor"
)

// resolve checks the spec against the data, and puts both in canonical form.
func resolve(command spec.Command, in *Inputs, read *format.Data) (_ *snapshot, err error) {
	sp := in.spec
	snap := &snapshot{data: read.Dense, manifest: manifest{
		Format: snapshotFormat, Command: command, Spec: sp, Inputs: in.digests(), Modes: read.Modes, Warnings: append(slices.Clone(read.Warnings), zeroSlices(read.Dense)...),
		Search: search.Config{Strategy: search.Single, Rule: sp.Rule, Ranks: sp.Rank, Rungs: sp.Grid, Batch: sp.Batch, Tolerance: sp.Tolerance},
	}}
	snap.Source = sourceOf(read)
	if snap.HoldoutBy, err = spec.FindModes("holdout_by", sp.HoldoutBy, snap.modeNames()); err != nil {
		return nil, err
	}
	if err := snap.resolveModes(in, read, snap.slicedMode()); err != nil {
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

func sourceOf(read *format.Data) result.Source {
	source := result.Source{Settled: read.Settled, EmptySlices: map[int][]int{}, Nonnegative: !slices.ContainsFunc(read.Values, func(v float64) bool { return v < 0 })}
	for m, counts := range read.Observed() {
		for i, count := range counts {
			if count == 0 {
				source.EmptySlices[m+1] = append(source.EmptySlices[m+1], i+1)
			}
		}
	}
	return source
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
	c.Appraise = true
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

func scalingModes(sp *spec.Spec, modes []tensor.Mode) (center, scale []int, err error) {
	if center, err = spec.FindModes("center", sp.Center, namesOf(modes)); err == nil {
		scale, err = spec.FindModes("scale", sp.Scale, namesOf(modes))
	}
	return center, scale, err
}

func (snap *snapshot) preprocess(in *Inputs) error {
	center, scale, err := scalingModes(snap.Spec, snap.Modes)
	if err != nil {
		return err
	}
	if snap.Scaling, err = preprocess.Apply(snap.data, snap.Spec.Transform, center, scale); err == nil {
		err = solver.Check(snap.data)
	}
	if err == nil {
		snap.Warnings = slices.Concat(snap.Warnings, preprocess.SettleEmpty(snap.data, snap.Scaling), dominantSlices(snap.data))
	}
	return in.blame(err)
}
