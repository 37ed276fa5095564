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
	var need string
	cure := "do without it"
	switch zeros := read.Sparse != nil && read.Sparse.Zeros; {
	case sp.Family().Traits().Dense:
		need = "the model " + sp.Model
	case sp.FoldFile != "":
		need = "fold_file"
	case zeros && sp.Center != nil:
		need = "center, which leaves no zeros,"
	case zeros && command == spec.Tune && sp.HoldoutBy == nil:
		need = "holding out single cells"
		cure = "hold out slices or fibres with holdout_by (--holdout-by)"
	default:
		read.Compact()
		return nil
	}
	if err := read.Densify(); err != nil {
		return fault.Inputf("%s needs every cell in memory, but %w; %s, or keep fewer slices", need, err, cure)
	}
	return nil
}

func (d *Dataset) hasSamples() bool { return d.Spec.Samples != "" }

// resolveSamples holds out whole samples, for a model that has them.
func (d *Dataset) resolveSamples() error {
	if !d.hasSamples() {
		return nil
	}
	found, err := spec.FindModes(model.KeySamples, []string{d.Spec.Samples}, ModeNames(d.Modes))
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

// predictsHeldOutCells is false of a model that scores how likely they are.
func (d *Dataset) predictsHeldOutCells() bool { return !d.hasSamples() }

// tooFewGroups refuses folds that have too few groups of cells to hold out.
func (d *Dataset) tooFewGroups(needed, have int) error {
	if d.hasSamples() {
		return fault.Inputf("%d folds need %d samples, but there are %d; use fewer folds, or fit, which needs none",
			d.Spec.Folds, needed, have)
	}
	return fault.Inputf("%d folds need %d groups of cells to hold out and train on, but only %d have data; "+
		"use fewer folds, or more modes under holdout_by", d.Spec.Folds, needed, have)
}

// familyPenalty is the one penalty that the family tunes unless told otherwise, or empty if it can take any.
func (d *Dataset) familyPenalty() string { return d.Spec.Family().Traits().Penalty }

// hasRankPerMode reports whether the model's size is a rank for each mode, and not one for all.
func (d *Dataset) hasRankPerMode() bool { return d.Spec.Family().Traits().Key == model.KeyRanks }
