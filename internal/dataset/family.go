package dataset

import (
	"slices"

	"github.com/ptd/ptd/internal/fault"
	"github.com/ptd/ptd/internal/format"
	"github.com/ptd/ptd/internal/model"
	"github.com/ptd/ptd/internal/spec"
)

// This file has all that resolving a dataset must know of the model families.

// settleLayout keeps the data as a list of cells where it is sparse, unless the job needs them all.
func settleLayout(command spec.Command, sp *spec.Spec, read *format.Data) error {
	need, cure := "", "do without it"
	switch zeros := read.Sparse != nil && read.Sparse.Zeros; {
	case sp.Family().Traits().Dense:
		need = "the model " + sp.Model
	case sp.FoldFile != "":
		need = "fold_file"
	case zeros && sp.Center != nil:
		need = "center, which leaves no zeros,"
	case zeros && command == spec.Tune && sp.HoldoutBy == nil:
		need, cure = "holding out single cells", "hold out slices or fibres with holdout_by (--holdout-by)"
	default:
		read.Compact()
		return nil
	}
	if err := read.Densify(); err != nil {
		return fault.Inputf("%s needs every cell in memory, but %w; %s, or keep fewer slices", need, err, cure)
	}
	return nil
}

// resolveSamples holds out whole samples.
func (d *Dataset) resolveSamples() error {
	found, err := spec.FindModes(model.KeySamples, []string{d.Spec.Samples}, d.modeNames())
	switch {
	case err != nil:
		return err
	case d.HoldoutBy != nil && !slices.Equal(d.HoldoutBy, found):
		return fault.Inputf("the model %s holds out whole samples; remove holdout_by", d.Spec.Model)
	case d.Spec.FoldFile == "":
		d.HoldoutBy = found
	}
	d.Samples = found[0]
	return nil
}

// isSamples reports whether a mode lists the samples of a model that scores them, and so takes no penalty.
func (d *Dataset) isSamples(mode int) bool { return d.hasSamples() && mode == d.Samples }

func (d *Dataset) hasSamples() bool { return d.Spec.Samples != "" }

// familyPenalty is the one penalty that the family tunes unless told otherwise, or empty if it can take any.
func (d *Dataset) familyPenalty() string { return d.Spec.Family().Traits().Penalty }

// hasRankPerMode reports whether the model's size is a rank for each mode, and not one for all.
func (d *Dataset) hasRankPerMode() bool { return d.Spec.Family().Traits().Key == model.KeyRanks }
