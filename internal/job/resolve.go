package job

import (
	"slices"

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
	for _, count := range read.Observed()[0] {
		snap.Observed += count
	}
	if snap.HoldoutBy, err = spec.FindModes("holdout_by", sp.HoldoutBy, snap.modeNames()); err != nil {
		return nil, err
	}
	if sp.FoldFile != "" {
		if err := snap.readFolds(in); err != nil {
			return nil, err
		}
	}
	if err := snap.resolveModes(in, read, snap.slicings()); err != nil {
		return nil, err
	}
	if command == spec.Tune {
		snap.resolveSearch()
		if err := snap.resolveFolds(); err != nil {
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
