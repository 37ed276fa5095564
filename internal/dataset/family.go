package dataset

import (
	"fmt"
	"slices"

	"github.com/ptd/ptd/internal/fault"
	"github.com/ptd/ptd/internal/format"
	"github.com/ptd/ptd/internal/model"
	"github.com/ptd/ptd/internal/spec"
	"github.com/ptd/ptd/solver/tensor"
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
	d.Samples, d.Search.Ranks = found[0], []int{1}
	return nil
}

// mostCoreEntries bounds the product of the modes' ranks, whose cube is the cost of a core's least squares.
const mostCoreEntries = 1000

// resolveSizes gives every mode a rank of its own. A single rank stands for as much of it as each mode can have.
func (d *Dataset) resolveSizes() error {
	c, shape := &d.Search, tensor.Shape(d.Modes)
	c.Sizes = d.Spec.Ranks
	for i := 0; d.Spec.Ranks == nil && i < len(c.Ranks); i++ {
		var ranks []int
		for _, size := range shape {
			ranks = append(ranks, min(size, c.Ranks[i]))
		}
		for m := range ranks {
			ranks[m] = min(ranks[m], model.Entries(ranks)/ranks[m])
		}
		if !c.AutoRank || model.Entries(ranks) <= mostCoreEntries {
			c.Sizes = slices.CompactFunc(append(c.Sizes, ranks), slices.Equal)
		}
	}
	c.Ranks = nil
	for number, ranks := range c.Sizes {
		if err := checkRanks(ranks, d.Modes); err != nil {
			return fault.Inputf("the ranks %s: %w", tensor.FormatShape(ranks), err)
		}
		c.Ranks = append(c.Ranks, number+1)
	}
	return nil
}

func checkRanks(ranks []int, modes []tensor.Mode) error {
	if len(ranks) != len(modes) {
		return fmt.Errorf("the data has %d modes; give a rank for each", len(modes))
	}
	entries := model.Entries(ranks)
	if entries > mostCoreEntries {
		return fmt.Errorf("their product is above the limit of %d; lower them", mostCoreEntries)
	}
	for m, rank := range ranks {
		if most := min(modes[m].Size, entries/rank); rank > most {
			return fmt.Errorf("mode %s can have no more than its %d slices, nor than the product of the other ranks; lower it to %d", modes[m].Name, modes[m].Size, most)
		}
	}
	return nil
}

// tryModel lets the model refuse the job before any work, and learns its memory.
func (d *Dataset) tryModel() error {
	problem, err := d.Problem()
	if err != nil {
		return err
	}
	fitter, err := d.Spec.Family().Bind(problem)
	if err != nil {
		return fault.Inputf("model %s: %w", d.Spec.Model, err)
	}
	d.SharedMemory, d.OwnMemory = fitter.Memory()
	return nil
}

// isSamples reports whether a mode lists the samples of a model that scores them, and so takes no penalty.
func (d *Dataset) isSamples(mode int) bool { return d.hasSamples() && mode == d.Samples }

func (d *Dataset) hasSamples() bool { return d.Spec.Samples != "" }

// familyPenalty is the one penalty that the family tunes unless told otherwise, or empty if it can take any.
func (d *Dataset) familyPenalty() string { return d.Spec.Family().Traits().Penalty }

// hasRankPerMode reports whether the model's size is a rank for each mode, and not one for all.
func (d *Dataset) hasRankPerMode() bool { return d.Spec.Family().Traits().Key == model.KeyRanks }
