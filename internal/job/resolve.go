package job

import (
	"maps"
	"slices"

	"github.com/ptd/ptd/internal/format"
	"github.com/ptd/ptd/internal/model"
	"github.com/ptd/ptd/internal/preprocess"
	"github.com/ptd/ptd/internal/result"
	"github.com/ptd/ptd/internal/search"
	"github.com/ptd/ptd/internal/spec"
	"github.com/ptd/ptd/solver"
	"github.com/ptd/ptd/solver/tensor"
)

// resolve checks the spec against the data, and puts both in canonical form.
func resolve(command spec.Command, in *Inputs, read *format.Data) (*snapshot, error) {
	sp := in.spec
	if err := settleLayout(command, sp, read); err != nil {
		return nil, err
	}
	response, err := in.response(read)
	if err != nil {
		return nil, err
	}
	snap := &snapshot{data: read.Tensor(), response: response, manifest: manifest{
		Format: snapshotFormat, Command: command, Spec: sp, Inputs: in.digests(), Modes: read.Tensor().Axes(), Warnings: slices.Clone(read.Warnings),
		Search: search.Config{Strategy: search.Single, Rule: sp.Rule, Ranks: sp.Rank, Rungs: sp.Grid, Batch: sp.Batch, Tolerance: sp.Tolerance},
	}}
	snap.describe(read.Settled)
	for _, step := range []func() error{
		func() error { return snap.resolveHoldouts(in) },
		func() error { return snap.resolveModes(in, read, snap.slicings()) },
		snap.resolveSearch,
		func() error { return snap.preprocess(in) },
		snap.tryModel,
		in.checkUnchanged,
	} {
		if err := step(); err != nil {
			return nil, err
		}
	}
	return snap, nil
}

// describe notes what later steps must know of the data as it was read.
func (snap *snapshot) describe(settled format.Settled) {
	snap.counts = snap.data.Observed()
	snap.Source = result.Source{Settled: settled, EmptySlices: map[int][]int{}, Nonnegative: nonnegative(snap.data)}
	snap.Source.ResponseNonnegative = snap.response != nil && nonnegative(snap.response)
	for m, counts := range snap.counts {
		snap.Observed = 0
		for i, count := range counts {
			if snap.Observed += count; count == 0 {
				snap.Source.EmptySlices[m+1] = append(snap.Source.EmptySlices[m+1], i+1)
			}
		}
	}
	if sparse, isSparse := snap.data.(*tensor.Sparse); isSparse {
		snap.Sparse = &listing{Cells: len(sparse.Values), Zeros: sparse.Zeros}
		snap.Search.Listed = len(sparse.Values)
	}
	if snap.Sparse == nil || !snap.Sparse.Zeros { // in a list of nonzeros, such slices are to be expected
		snap.Warnings = append(snap.Warnings, zeroSlices(snap.data, snap.counts)...)
	}
}

func nonnegative(t tensor.Tensor) bool {
	return !slices.ContainsFunc(t.Stored(), func(v float64) bool { return v < 0 })
}

func (snap *snapshot) resolveHoldouts(in *Inputs) (err error) {
	if snap.HoldoutBy, err = spec.FindModes("holdout_by", snap.Spec.HoldoutBy, snap.modeNames()); err == nil && snap.Spec.Samples != "" {
		err = snap.resolveSamples()
	}
	if err == nil && snap.Spec.FoldFile != "" {
		err = snap.readFolds(in)
	}
	return err
}

func (m *manifest) modeNames() []string { return namesOf(m.Modes) }

func (snap *snapshot) resolveSearch() error {
	c, shape := &snap.Search, snap.data.Shape()
	if c.AutoRank = c.Ranks == nil && snap.Spec.Ranks == nil; c.AutoRank {
		cells, _ := tensor.Cells(shape)                                     // the data is valid
		for rank := range min(snap.Spec.MaxRank, cells/slices.Max(shape)) { // at the latter, any tensor of this shape is fitted exactly
			c.Ranks = append(c.Ranks, rank+1)
		}
		for _, mode := range c.Modes {
			if mode.Orthogonal && snap.Spec.Family().Traits().Key != model.KeyRanks {
				c.Ranks = c.Ranks[:min(len(c.Ranks), mode.Size)]
			}
		}
	}
	if snap.Spec.Family().Traits().Key == model.KeyRanks {
		if err := snap.resolveSizes(); err != nil {
			return err
		}
	}
	switch c.Appraise = snap.Command == spec.Tune; {
	case !c.Appraise:
		return nil
	case snap.Spec.Search != "":
		c.Strategy = snap.Spec.Search
	case c.AutoRank || slices.ContainsFunc(c.Modes, func(m search.Mode) bool { return m.Auto }):
		c.Strategy = search.Coordinate
	default:
		c.Strategy = search.Grid
	}
	if err := snap.resolveFolds(); err != nil {
		return err
	}
	return c.Check()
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
	if err := preprocess.CheckGroups(snap.Modes, center, scale); err != nil {
		return asInput(err)
	}
	if snap.Scaling, err = preprocess.Apply(snap.data, snap.Spec.Transform, center, scale); err == nil {
		err = solver.Check(snap.data)
	}
	if err != nil {
		return in.blame(err)
	}
	snap.Warnings = slices.Concat(snap.Warnings, preprocess.SettleEmpty(snap.data, snap.Scaling), dominantSlices(snap.data))
	if snap.response == nil {
		return nil
	}
	own, err := prepareResponse(snap.Spec, snap.response)
	maps.Copy(snap.Scaling, own)
	return err
}
