package cells

import (
	"fmt"

	"github.com/ptd/ptd/internal/fault"
	"github.com/ptd/ptd/internal/format/labels"
	"github.com/ptd/ptd/solver/tensor"
)

// Reindex replaces a labelled mode by one that has all its labels, and perhaps more, in any order.
func Reindex(t tensor.Tensor, m int, wanted tensor.Mode) error {
	old := t.Axes()[m]
	places, err := placesAmong(wanted, old.Labels)
	if err != nil {
		return err
	}
	shape := t.Shape()
	shape[m] = wanted.Size
	if _, err := tensor.Cells(shape); err != nil {
		return err
	}
	run := 1 // the cells that lie together, and share an index in the mode
	for _, size := range shape[m+1:] {
		run *= size
	}
	moved := func(cell int) int {
		before, slice := cell/run/old.Size, cell/run%old.Size
		return (before*wanted.Size+places[slice])*run + cell%run
	}
	switch t := t.(type) {
	case *tensor.Sparse:
		moveListed(t, moved)
	case *tensor.Dense:
		values, err := Gaps(shape)
		if err != nil {
			return err
		}
		for cell := 0; cell < len(t.Values); cell += run {
			copy(values[moved(cell):], t.Values[cell:cell+run])
		}
		t.Values = values
	}
	t.Axes()[m] = wanted
	return nil
}

// placesAmong returns the slice of a mode that has each of some labels.
func placesAmong(mode tensor.Mode, own []string) ([]int, error) {
	finder := labels.NewFinder(mode, nil)
	places := make([]int, len(own))
	taken := make([]bool, mode.Size)
	for i, label := range own {
		slice, found := finder.Named(label)
		if !found || taken[slice] {
			return nil, fmt.Errorf("the data has the label %q, which is not among the %d expected; %s",
				label, mode.Size, fault.Suggest(label, mode.Labels))
		}
		places[i] = slice
		taken[slice] = true
	}
	return places, nil
}

func moveListed(t *tensor.Sparse, moved func(cell int) int) {
	for i, cell := range t.Offsets {
		t.Offsets[i] = moved(cell)
	}
	sortList(t)
}
