package job

import (
	"fmt"
	"slices"

	"github.com/ptd/ptd/internal/fault"
	"github.com/ptd/ptd/internal/format"
	"github.com/ptd/ptd/internal/model"
	"github.com/ptd/ptd/internal/search"
	"github.com/ptd/ptd/internal/spec"
	"github.com/ptd/ptd/solver/tensor"
)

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
func (snap *snapshot) resolveSamples() error {
	found, err := spec.FindModes(model.KeySamples, []string{snap.Spec.Samples}, snap.modeNames())
	switch {
	case err != nil:
		return err
	case snap.HoldoutBy != nil && !slices.Equal(snap.HoldoutBy, found):
		return fault.Inputf("the model %s holds out whole samples; remove holdout_by", snap.Spec.Model)
	case snap.Spec.FoldFile == "":
		snap.HoldoutBy = found
	}
	snap.Samples, snap.Search.Ranks = found[0], []int{1}
	return nil
}

// mostCoreEntries bounds the product of the modes' ranks, whose cube is the cost of a core's least squares.
const mostCoreEntries = 1000

// resolveSizes gives every mode a rank of its own. A single rank stands for as much of it as each mode can have.
func (snap *snapshot) resolveSizes() error {
	c, shape := &snap.Search, tensor.Shape(snap.Modes)
	c.Sizes = snap.Spec.Ranks
	for i := 0; snap.Spec.Ranks == nil && i < len(c.Ranks); i++ {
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
		if err := checkRanks(ranks, snap.Modes); err != nil {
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

// problem is what a fitter needs of the job, given what is stored apart from the manifest.
func (m *manifest) problem(data tensor.Tensor, givenFolds []uint16, s sides) (p model.Problem, err error) {
	p = model.Problem{
		Data: data, Response: s.response, Samples: m.Samples, HoldoutBy: m.HoldoutBy, Structures: s.structures,
		Ranks: m.Search.Ranks, Sizes: m.Search.Sizes, Adaptive: m.Search.Strategy == search.Adaptive, ZeroFill: m.Spec.Gaps == spec.ZeroFill,
		Seed: m.Spec.Seed, Tolerance: m.Spec.Tolerance, MaxSweeps: m.Spec.MaxSweeps,
	}
	p.Gaps, p.HeldOut = max(0, m.stored()-m.Observed), slices.Max(append([]int{0}, m.Search.HeldOut...))
	p.Folds, err = m.folds(givenFolds)
	return p, err
}

// tryModel lets the model refuse the job before any work, and learns its memory.
func (snap *snapshot) tryModel() error {
	problem, err := snap.problem(snap.data, snap.givenFolds, snap.sides())
	if err != nil {
		return err
	}
	fitter, err := snap.Spec.Family().Bind(problem)
	if err != nil {
		return fault.Inputf("model %s: %w", snap.Spec.Model, err)
	}
	snap.SharedMemory, snap.OwnMemory = fitter.Memory()
	return nil
}
