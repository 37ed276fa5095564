package arrays

import (
	"fmt"

	"github.com/ptd/ptd/internal/format/input"
	"github.com/ptd/ptd/internal/format/labelled"
	"github.com/ptd/ptd/internal/format/labels"
	"github.com/ptd/ptd/solver/tensor"
)

// openLabelled returns nil for a table.
func openLabelled(file input.File) (File, error) {
	f, err := labelled.Open(file)
	if err != nil || f.IsTable() {
		return nil, err
	}
	variables, err := openNPY(input.File{Name: file.Name, SectionReader: f.Arrays[0].SectionReader})
	if err != nil {
		return nil, err
	}
	variables[0].label = func(read *Variable) {
		for m, given := range f.Modes {
			mode := &read.Axes()[m]
			read.nameMode(m, given.Name)
			err := labelAsGiven(mode, given)
			if err != nil {
				read.Warnings = append(read.Warnings, fmt.Sprintf("Mode %s %s", mode.Name, unlabelledNotice(err)))
			}
		}
	}
	return variables, nil
}

// labelAsGiven reads coordinates as it would those of a NetCDF file, so that both give one tensor.
func labelAsGiven(mode *tensor.Mode, given labelled.Mode) error {
	clock, err := parseClock(given.Units, given.Calendar)
	if err != nil {
		return err
	}
	if clock != nil {
		_, err := clock.label(mode, given.Numbers) // only units of months give a notice, and Python writes none
		return err
	}
	texts := given.Labels
	if given.Numbers != nil {
		texts, _ = labels.OfNumbers(given.Numbers) // JSON has only finite numbers
	}
	if texts == nil {
		return nil
	}
	for i, text := range texts {
		if text == "" {
			return fmt.Errorf("label %d is missing", i+1)
		}
	}
	err = relabel(mode, texts)
	mode.Ordered = mode.Ordered || given.Ordered
	return err
}
