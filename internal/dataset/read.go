package dataset

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/ptd/ptd/internal/fault"
	"github.com/ptd/ptd/internal/format"
	"github.com/ptd/ptd/internal/format/cells"
	"github.com/ptd/ptd/internal/format/labels"
	"github.com/ptd/ptd/internal/spec"
	"github.com/ptd/ptd/solver/tensor"
)

// Read returns the data with its labels and mask, before any transform.
func (in *Inputs) Read() (*format.Data, error) {
	read, err := in.readCompact()
	if err != nil {
		return nil, err
	}
	if err := read.Densify(); err != nil {
		return nil, in.Blame(fmt.Errorf(
			"this command needs every cell in memory, but %w; give it fewer slices at a time", err))
	}
	return read, nil
}

// readCompact is Read, but may leave the data sparse.
func (in *Inputs) readCompact() (*format.Data, error) {
	read, err := in.source().Read()
	if err != nil {
		return nil, asInput(err)
	}
	if in.spec.Join != nil {
		if err := in.join(read); err != nil {
			return nil, err
		}
	}
	settings, err := in.spec.ModesOf(ModeNames(read.Tensor().Axes()))
	if err != nil {
		return nil, err
	}
	for m, given := range settings {
		if err := describeMode(read, m, given); err != nil {
			return nil, err
		}
	}
	if in.spec.Mask != "" {
		if err := in.mask(read); err != nil {
			return nil, fault.Inputf("mask: %w", err)
		}
	}
	return read, in.Blame(read.Tensor().Validate())
}

// describeMode gives one of the data's modes the labels, order and positions that the spec sets.
func describeMode(read *format.Data, m int, given spec.Mode) error {
	mode := &read.Tensor().Axes()[m]
	err := setLabels(read, m, given.Labels)
	if err == nil && given.Positions != nil {
		err = labels.Place(mode, given.Positions)
	}
	if err != nil {
		return fault.Inputf("mode %s: %w", mode.Name, err)
	}
	mode.Ordered = mode.Ordered || given.Cyclic
	if given.Ordered != nil {
		mode.Ordered = *given.Ordered
	}
	if !mode.Ordered {
		mode.Positions = nil
	}
	return nil
}

func setLabels(read *format.Data, m int, given *spec.Labels) error {
	switch {
	case given == nil:
		return read.Unread[m]
	case m == read.Settled.Joined.Index():
		return errors.New("a joined mode takes its labels from its parts; give labels to those, by their names")
	case given.List != nil:
		return read.SetLabels(m, given.List)
	}
	texts, err := read.Labels(given.Variable)
	if err != nil {
		return err
	}
	return read.SetLabels(m, texts)
}

// join makes one mode of those that the spec lists, once each has its own labels and order.
func (in *Inputs) join(read *format.Data) error {
	in.restoreLoneSlice(read)
	modes := read.Tensor().Axes()
	parts, err := spec.FindModes("join", in.spec.Join, ModeNames(modes))
	switch {
	case err != nil:
		return err
	case len(slices.Compact(slices.Sorted(slices.Values(parts)))) < len(parts):
		return fault.Inputf("join lists a mode twice; list each once")
	case len(parts) == len(modes):
		return fault.Inputf("join lists all %d modes, which would leave no tensor; list fewer", len(modes))
	}
	var grid cells.Grid
	for _, m := range parts {
		given, err := in.spec.PartOfJoin(modes[m].Name)
		if err != nil {
			return err
		}
		if err := describeMode(read, m, given); err != nil {
			return err
		}
		grid = append(grid, cells.GridPart{Mode: modes[m], Position: m + 1, Cyclic: given.Cyclic})
	}
	if err := read.Join(grid); err != nil {
		return fault.Inputf("join: %w", err)
	}
	return nil
}

// restoreLoneSlice gives new data that is only the run's grid, as one map of a series is, the mode that it lacks.
func (in *Inputs) restoreLoneSlice(read *format.Data) {
	if in.Earlier == nil || read.Dense == nil || len(read.Modes) != len(in.Earlier.Joined) {
		return
	}
	lacking := 0
	for in.Earlier.Joined.Has(lacking) {
		lacking++
	}
	for m := lacking; m < len(read.Modes); m++ {
		read.Modes[m] = cells.Renumbered(read.Modes[m], m, m+1)
	}
	read.Modes = slices.Insert(read.Modes, lacking, tensor.Mode{Size: 1})
}

// readPerCell reads an array file that has a value for each cell, in the data's shape before or after any join.
func (in *Inputs) readPerCell(location string, modes []tensor.Mode, grid cells.Grid) ([]float64, error) {
	a, err := format.ReadArray(in.file(location))
	if err != nil {
		return nil, err
	}
	own := tensor.Shape(grid.OwnModes(modes))
	switch {
	case slices.Equal(a.Shape, tensor.Shape(modes)):
		return a.Values, nil
	case slices.Equal(a.Shape, own):
		return grid.JoinValues(own, a.Values), nil
	}
	return nil, fmt.Errorf("%s is %s, but must have the data's shape, %s",
		location, tensor.FormatShape(a.Shape), tensor.FormatShape(own))
}

func (in *Inputs) mask(read *format.Data) error {
	if err := read.Densify(); err != nil {
		return err
	}
	keep, err := in.readPerCell(in.spec.Mask, read.Modes, read.Settled.Joined)
	if err != nil {
		return err
	}
	for cell, v := range keep {
		if math.IsNaN(v) {
			return fmt.Errorf("%s has NaN in cell %s; use 0 for a gap, and 1 for a cell to keep",
				in.spec.Mask, read.Locate(cell))
		}
		if v == 0 {
			read.Values[cell] = math.NaN()
		}
	}
	return nil
}

// ModeNames lists the names of modes.
func ModeNames(modes []tensor.Mode) (names []string) {
	for _, mode := range modes {
		names = append(names, mode.Name)
	}
	return names
}
