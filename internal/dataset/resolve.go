package dataset

import (
	"maps"
	"math"
	"slices"

	"github.com/ptd/ptd/internal/fill"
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
	return in.resolve(command, read)
}

// resolve checks the spec against the data, and puts both in canonical form.
func (in *Inputs) resolve(command spec.Command, read *format.Data) (*Dataset, error) {
	if err := settleLayout(command, in.spec, read); err != nil {
		return nil, err
	}
	response, err := in.Response(read)
	if err != nil {
		return nil, err
	}
	d := in.newDataset(command, read, response)
	if err := d.resolveHoldouts(in); err != nil {
		return nil, err
	}
	if err := d.resolveModes(in, read); err != nil {
		return nil, err
	}
	if err := d.checkMaxGap(); err != nil {
		return nil, err
	}
	if err := d.resolveSearch(); err != nil {
		return nil, err
	}
	if err := d.preprocess(in); err != nil {
		return nil, err
	}
	if err := d.tryModel(); err != nil {
		return nil, err
	}
	if err := in.checkUnchanged(); err != nil {
		return nil, err
	}
	return d, nil
}

// checkMaxGap refuses, before the search, a limit that the fill could not apply after it.
func (d *Dataset) checkMaxGap() error {
	if !d.Spec.Imputes() || d.Spec.Impute.MaxGap == nil {
		return nil
	}
	return fill.CheckMaxGap(d.Modes)
}

// newDataset notes what later steps must know of the data as it was read.
func (in *Inputs) newDataset(command spec.Command, read *format.Data, response *tensor.Dense) *Dataset {
	sp, t := in.spec, read.Tensor()
	valueRange := rangeOf(t)
	d := &Dataset{Data: t, Response: response, counts: t.Observed()}
	d.Description = Description{
		Command:  command,
		Spec:     sp,
		Inputs:   in.Digests(),
		Modes:    t.Axes(),
		Observed: sum(d.counts[0]),
		Warnings: slices.Clone(read.Warnings),
		Search: search.Config{
			Strategy: search.Single, Rule: sp.Rule, Rungs: sp.Grid, Batch: sp.Batch, Tolerance: sp.Tolerance,
		},
		Source: result.Source{
			Settled:             read.Settled,
			EmptySlices:         emptySlices(d.counts),
			Range:               valueRange,
			Nonnegative:         valueRange[0] >= 0,
			ResponseNonnegative: response != nil && Nonnegative(response),
		},
	}
	if sparse := read.Sparse; sparse != nil {
		d.Sparse = &Listing{Cells: len(sparse.Values), Zeros: sparse.Zeros}
		d.Search.Listed = len(sparse.Values)
	}
	if !d.listsNonzeros() { // where slices of zeros are to be expected
		d.Warnings = append(d.Warnings, zeroSlices(t, d.counts)...)
	}
	return d
}

func sum(counts []int) (total int) {
	for _, count := range counts {
		total += count
	}
	return total
}

// emptySlices lists those with no data, by their mode. Both are counted from 1.
func emptySlices(counts [][]int) map[int][]int {
	empty := map[int][]int{}
	for m := range counts {
		for slice, count := range counts[m] {
			if count == 0 {
				empty[m+1] = append(empty[m+1], slice+1)
			}
		}
	}
	return empty
}

// rangeOf returns the least and the greatest value of a tensor that has some.
func rangeOf(t tensor.Tensor) []float64 {
	least, most := math.Inf(1), math.Inf(-1)
	if sparse, isSparse := t.(*tensor.Sparse); isSparse && sparse.Zeros {
		least, most = 0, 0
	}
	for _, v := range t.Stored() { // a gap fails both tests
		if v < least {
			least = v
		}
		if v > most {
			most = v
		}
	}
	return []float64{least, most}
}

// Nonnegative reports whether no value is below 0.
func Nonnegative(t tensor.Tensor) bool {
	return !slices.ContainsFunc(t.Stored(), func(v float64) bool { return v < 0 })
}

// ScalingModes finds the modes that a spec's center and scale name.
func ScalingModes(sp *spec.Spec, modes []tensor.Mode) (center, scale []int, err error) {
	center, err = spec.FindModes("center", sp.Center, ModeNames(modes))
	if err != nil {
		return nil, nil, err
	}
	scale, err = spec.FindModes("scale", sp.Scale, ModeNames(modes))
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
	if d.KeepsOriginal() {
		d.Original = slices.Clone(d.Data.Stored())
	}
	d.Scaling, err = preprocess.Apply(d.Data, d.Spec.Transform, center, scale)
	if err == nil {
		err = solver.Check(d.Data)
	}
	if err != nil {
		return in.Blame(err)
	}
	d.Warnings = append(d.Warnings, preprocess.SettleEmpty(d.Data, d.Scaling)...)
	d.Warnings = append(d.Warnings, dominantSlices(d.Data, scale)...)
	if d.Response == nil {
		return nil
	}
	own, err := PrepareResponse(d.Spec, d.Response)
	maps.Copy(d.Scaling, own)
	return err
}
