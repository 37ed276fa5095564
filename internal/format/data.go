package format

import (
	"fmt"
	"slices"

	"github.com/ptd/ptd/internal/format/arrays"
	"github.com/ptd/ptd/internal/format/cells"
	"github.com/ptd/ptd/internal/format/labels"
	"github.com/ptd/ptd/internal/format/table"
	"github.com/ptd/ptd/solver/tensor"
)

// Data is a tensor as read.
type Data struct {
	*tensor.Dense
	// Sparse may be set in its place, until Densify.
	Sparse   *tensor.Sparse
	Warnings []string
	// Removed has, for each key of a table, the labels that only rows left out had.
	Removed [][]string
	// Unread says, by a mode's index, why the labels that the file gives it could not be understood.
	Unread  map[int]error
	Settled Settled

	// files is nil for a table.
	files []arrays.File
	// moved and placing are as in Layout.
	moved   map[string][]int
	placing *table.Placing
}

func newData(t tensor.Tensor, warnings []string) *Data {
	d := &Data{Warnings: warnings, Settled: Settled{Reader: Version}, moved: map[string][]int{}}
	d.set(t)
	return d
}

// Tensor returns whichever of Dense and Sparse is set.
func (d *Data) Tensor() tensor.Tensor {
	if d.Sparse != nil {
		return d.Sparse
	}
	return d.Dense
}

func (d *Data) set(t tensor.Tensor) {
	d.Dense, _ = t.(*tensor.Dense)
	d.Sparse, _ = t.(*tensor.Sparse)
}

// Densify stores every cell, unless they are too many.
func (d *Data) Densify() error {
	dense, err := cells.Dense(d.Tensor())
	if err == nil {
		d.set(dense)
	}
	return err
}

// Compact lists the observed cells of a large tensor that has few.
func (d *Data) Compact() {
	if d.Sparse == nil {
		d.set(cells.Compact(d.Dense))
	}
}

// Labels returns a variable of the data's files as text.
func (d *Data) Labels(name string) (texts []string, err error) {
	if d.files == nil {
		return nil, fmt.Errorf("%q would be a variable of the data file, and a table has none; give a list", name)
	}
	for _, file := range d.files {
		own, err := file.Labels(name)
		if err != nil {
			return nil, err
		}
		if texts != nil && !slices.Equal(own, texts) {
			return nil, fmt.Errorf("the variable %q is not the same in every file; put their slices on one grid", name)
		}
		texts = own
	}
	return texts, nil
}

// SetLabels names the slices of mode m in order. If they already have names and those are among the
// labels, it puts the slices in that order instead, with gaps for the labels that have no data.
func (d *Data) SetLabels(m int, texts []string) error {
	mode := &d.Tensor().Axes()[m]
	wanted := tensor.Mode{Name: mode.Name, Size: len(texts)}
	if err := labels.Relabel(&wanted, texts, labels.Spelling{}); err != nil {
		return err
	}
	finder := labels.NewFinder(wanted, nil)
	isWanted := func(label string) bool {
		_, found := finder.Named(label)
		return found
	}
	if slices.ContainsFunc(mode.Labels, isWanted) {
		for _, label := range mode.Labels {
			slice, _ := finder.Named(label) // Reindex refuses one that is not found
			d.moved[mode.Name] = append(d.moved[mode.Name], slice)
		}
		return cells.Reindex(d.Tensor(), m, wanted)
	}
	if mode.Labels != nil {
		if d.Settled.Renamed == nil {
			d.Settled.Renamed = map[string][]string{}
		}
		d.Settled.Renamed[mode.Name] = mode.Labels
	}
	return labels.Relabel(mode, texts, labels.Spelling{})
}

// Join makes one mode of a grid's.
func (d *Data) Join(grid cells.Grid) error {
	var removed [][]string
	for m, own := range d.Removed {
		if m == grid.Index() {
			removed = append(removed, nil)
		} else if !grid.Has(m) {
			removed = append(removed, own)
		}
	}
	unread := map[int]error{}
	for m := range d.Tensor().Axes() {
		if m == grid.Index() {
			unread[len(unread)] = nil
		} else if !grid.Has(m) {
			unread[len(unread)] = d.Unread[m]
		}
	}
	d.Removed = removed
	d.Unread = unread
	d.Settled.Joined = grid
	return grid.Join(d.Tensor())
}
