package dataset

import (
	"maps"
	"slices"

	"github.com/ptd/ptd/internal/format"
	"github.com/ptd/ptd/internal/preprocess"
	"github.com/ptd/ptd/internal/result"
	"github.com/ptd/ptd/internal/search"
	"github.com/ptd/ptd/internal/spec"
	"github.com/ptd/ptd/solver"
	"github.com/ptd/ptd/solver/tensor"
)

// Resolve reads the inputs, and returns them as the dataset of a command.
func (in *Inputs) Resolve(command spec.Command) (*Dataset, error) {
	read, err := in.readCompact()
	if err != nil {
		return nil, err
	}
	return resolve(command, in, read)
}

// resolve checks the spec against the data, and puts both in canonical form.
func resolve(command spec.Command, in *Inputs, read *format.Data) (*Dataset, error) {
	sp := in.spec
	if err := settleLayout(command, sp, read); err != nil {
		return nil, err
	}
	response, err := in.Response(read)
	if err != nil {
		return nil, err
	}
	d := &Dataset{Data: read.Tensor(), Response: response, Description: Description{
		Command: command, Spec: sp, Inputs: in.Digests(), Modes: read.Tensor().Axes(), Warnings: slices.Clone(read.Warnings),
		Search: search.Config{Strategy: search.Single, Rule: sp.Rule, Rungs: sp.Grid, Batch: sp.Batch, Tolerance: sp.Tolerance},
	}}
	d.describe(read.Settled)
	for _, step := range []func() error{
		func() error { return d.resolveHoldouts(in) },
		func() error { return d.resolveModes(in, read, d.slicings()) },
		d.resolveSearch,
		func() error { return d.preprocess(in) },
		d.tryModel,
		in.checkUnchanged,
	} {
		if err := step(); err != nil {
			return nil, err
		}
	}
	return d, nil
}

// describe notes what later steps must know of the data as it was read.
func (d *Dataset) describe(settled format.Settled) {
	d.counts = d.Data.Observed()
	d.Source = result.Source{Settled: settled, EmptySlices: map[int][]int{}, Nonnegative: Nonnegative(d.Data)}
	d.Source.ResponseNonnegative = d.Response != nil && Nonnegative(d.Response)
	for m, counts := range d.counts {
		d.Observed = 0
		for i, count := range counts {
			if d.Observed += count; count == 0 {
				d.Source.EmptySlices[m+1] = append(d.Source.EmptySlices[m+1], i+1)
			}
		}
	}
	if sparse, isSparse := d.Data.(*tensor.Sparse); isSparse {
		d.Sparse = &Listing{Cells: len(sparse.Values), Zeros: sparse.Zeros}
		d.Search.Listed = len(sparse.Values)
	}
	if d.Sparse == nil || !d.Sparse.Zeros { // in a list of nonzeros, such slices are to be expected
		d.Warnings = append(d.Warnings, zeroSlices(d.Data, d.counts)...)
	}
}

// Nonnegative reports whether no value is below 0.
func Nonnegative(t tensor.Tensor) bool {
	return !slices.ContainsFunc(t.Stored(), func(v float64) bool { return v < 0 })
}

func (d *Dataset) resolveHoldouts(in *Inputs) (err error) {
	if d.HoldoutBy, err = spec.FindModes("holdout_by", d.Spec.HoldoutBy, d.modeNames()); err == nil && d.hasSamples() {
		err = d.resolveSamples()
	}
	if err == nil && d.Spec.FoldFile != "" {
		err = d.readFolds(in)
	}
	return err
}

func (d *Description) modeNames() []string { return ModeNames(d.Modes) }

// ScalingModes finds the modes that a spec's center and scale name.
func ScalingModes(sp *spec.Spec, modes []tensor.Mode) (center, scale []int, err error) {
	if center, err = spec.FindModes("center", sp.Center, ModeNames(modes)); err == nil {
		scale, err = spec.FindModes("scale", sp.Scale, ModeNames(modes))
	}
	return center, scale, err
}

func (d *Dataset) preprocess(in *Inputs) error {
	center, scale, err := ScalingModes(d.Spec, d.Modes)
	if err != nil {
		return err
	}
	if err := preprocess.CheckGroups(d.Modes, center, scale); err != nil {
		return asInput(err)
	}
	changesValues := d.Spec.Transform != spec.Default().Transform || len(center)+len(scale) > 0
	if d.Spec.Imputes() && changesValues {
		d.Original = slices.Clone(d.Data.Stored())
	}
	if d.Scaling, err = preprocess.Apply(d.Data, d.Spec.Transform, center, scale); err == nil {
		err = solver.Check(d.Data)
	}
	if err != nil {
		return in.Blame(err)
	}
	d.Warnings = slices.Concat(d.Warnings, preprocess.SettleEmpty(d.Data, d.Scaling), dominantSlices(d.Data))
	if d.Response == nil {
		return nil
	}
	own, err := PrepareResponse(d.Spec, d.Response)
	maps.Copy(d.Scaling, own)
	return err
}
