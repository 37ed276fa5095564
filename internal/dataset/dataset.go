// Package dataset turns a spec and the files that it names into the data, folds and search that a job works on.
package dataset

import (
	"github.com/ptd/ptd/internal/array"
	"github.com/ptd/ptd/internal/cache"
	"github.com/ptd/ptd/internal/result"
	"github.com/ptd/ptd/internal/search"
	"github.com/ptd/ptd/internal/spec"
	"github.com/ptd/ptd/solver/tensor"
)

// Dataset is a job's inputs, checked against its spec and in canonical form.
type Dataset struct {
	Description
	// Data and Response are preprocessed. Response is nil unless the model has one.
	Data     tensor.Tensor
	Response *tensor.Dense
	// GivenFolds has each cell's fold, if the spec has a fold_file.
	GivenFolds []uint16
	// Original has Data's values before they were preprocessed, if it KeepsOriginal.
	Original []float64

	counts [][]int // of the observed cells, by mode and slice, while the dataset is being resolved
}

// Description is a Dataset less its cells. A job stores it as JSON in its snapshot's manifest, so fields are only
// ever added, and an absent one keeps the meaning that older snapshots need.
type Description struct {
	Command  spec.Command           `json:"command"`
	Spec     *spec.Spec             `json:"spec"`
	Inputs   map[string]string      `json:"inputs"`
	Modes    []tensor.Mode          `json:"modes"`
	Observed int                    `json:"observed"`
	Scaling  map[string]array.Array `json:"scaling"`
	Search   search.Config          `json:"search"`
	Warnings []string               `json:"warnings"`
	Source   result.Source          `json:"source,omitzero"`
	// HoldoutBy has the indices of the modes that decide a cell's fold.
	HoldoutBy []int `json:"holdout_by,omitempty"`
	// DealtFolds has the fold of each group of cells that is held out, where a hash would have left a fold empty.
	DealtFolds map[int]uint16 `json:"dealt_folds,omitempty"`
	// Samples is the index of the spec's mode of that name.
	Samples int      `json:"samples,omitempty"`
	Sparse  *Listing `json:"sparse,omitempty"`
	// SharedMemory and OwnMemory are what the model's fitter needs.
	SharedMemory int64 `json:"shared_memory"`
	OwnMemory    int64 `json:"own_memory"`
	// Links counts the edges and the matrices' entries.
	Links int64 `json:"links,omitempty"`
}

// Listing describes a sparse tensor.
type Listing struct {
	Cells int  `json:"cells"`
	Zeros bool `json:"zeros,omitempty"`
}

func (d *Description) folds(given []uint16) (tensor.Folds, error) {
	if given != nil {
		return tensor.GivenFolds(given), nil
	}
	if d.DealtFolds != nil {
		return dealtFolds{d}, nil
	}
	if d.HoldoutBy != nil {
		return tensor.GroupedFolds(d.Spec.Folds, d.Spec.Holdout, d.Spec.Seed, tensor.Shape(d.Modes), d.HoldoutBy)
	}
	return tensor.RandomFolds(d.Spec.Folds, d.Spec.Holdout, d.Spec.Seed)
}

// listsNonzeros reports whether the data is a list whose other cells are 0.
func (d *Description) listsNonzeros() bool { return d.Sparse != nil && d.Sparse.Zeros }

// KeepsOriginal reports whether the job fills gaps in data that preprocessing changes.
func (d *Description) KeepsOriginal() bool {
	sp := d.Spec
	return sp.Imputes() && (sp.Transform != spec.Default().Transform || sp.Center != nil || sp.Scale != nil)
}

// StoredCells is the number of values that the tensor holds.
func (d *Description) StoredCells() int {
	if d.Sparse != nil {
		return d.Sparse.Cells
	}
	cells, _ := tensor.Cells(tensor.Shape(d.Modes)) // the data was valid
	return cells
}

// Need estimates the job's memory. A sparse tensor's offsets are both mapped and copied.
func (d *Description) Need() cache.Need {
	perCell := int64(8)
	if d.Sparse != nil {
		perCell = 24
	} else if d.Spec.FoldFile != "" {
		perCell = 10
	}
	if d.KeepsOriginal() {
		perCell += 8
	}
	const sharedPerLink, ownPerLink = 100, 50 // a penalty's structure, and each fitter's workspace for it
	return cache.Need{
		Shared: perCell*int64(d.StoredCells()) + d.SharedMemory + sharedPerLink*d.Links,
		Own:    d.OwnMemory + ownPerLink*d.Links,
	}
}
