package format

import (
	"fmt"
	"slices"

	"github.com/ptd/ptd/internal/array"
	"github.com/ptd/ptd/internal/format/arrays"
	"github.com/ptd/ptd/internal/format/cells"
	"github.com/ptd/ptd/internal/format/input"
	"github.com/ptd/ptd/internal/format/labels"
	"github.com/ptd/ptd/solver/tensor"
)

// readArrays reads the one array, or with a FileMode stacks one from each file.
func (s Source) readArrays(files []arrays.File) (*Data, error) {
	first, err := s.readVariable(files, 0)
	if err != nil {
		return nil, err
	}
	d := newData(first.Tensor, first.Warnings)
	d.Unread = first.Unread
	d.files = files
	if s.FileMode != "" {
		if err := s.stack(d); err != nil {
			return nil, err
		}
	}
	if modes := len(d.Tensor().Axes()); modes < 2 {
		return nil, fmt.Errorf("%s: it is not a tensor: too few modes, %d, where 2 or more are needed",
			s.Files[0].Name, modes)
	}
	if err := d.markMissing(s.Missing, s.Earlier == nil); err != nil {
		return nil, fmt.Errorf("missing: %w", err)
	}
	return d, nil
}

func (s Source) readVariable(files []arrays.File, i int) (*arrays.Variable, error) {
	read, err := files[i].Read(s.Variable)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", s.Files[i].Name, err)
	}
	return read, nil
}

// stack replaces the first file's array by one that has a slice for each file.
func (s Source) stack(d *Data) error {
	arranged, err := s.arrangeFiles()
	if err != nil {
		return err
	}
	inner := slices.Clone(d.Tensor().Axes())
	all, err := array.New(append([]int{len(s.Files)}, tensor.Shape(inner)...))
	if err != nil {
		return fmt.Errorf("the files together: %w", err)
	}
	for i, file := range s.Files {
		read, err := s.readVariable(d.files, i)
		if err != nil {
			return err
		}
		t, err := cells.Dense(read.Tensor)
		if err == nil {
			err = conform(t, inner)
		}
		if err != nil {
			return fmt.Errorf("%s does not match %s: %w", file.Name, s.Files[0].Name, err)
		}
		copy(all.Values[arranged.Slices[i]*len(t.Values):], t.Values)
	}
	modes := []tensor.Mode{arranged.Mode}
	unread := map[int]error{}
	for m, mode := range inner {
		if labels.SameName(mode.Name, s.FileMode) {
			return fmt.Errorf("%s has a mode %q of its own; give file_mode (--file-mode) another name",
				s.Files[0].Name, mode.Name)
		}
		modes = append(modes, cells.Renumbered(mode, m, m+1))
		unread[m+1] = d.Unread[m]
	}
	d.set(&tensor.Dense{Modes: modes, Values: all.Values})
	d.Unread = unread
	d.Warnings = append(d.Warnings, arranged.Warnings()...)
	return nil
}

// arrangeFiles orders the files' names as a table's keys would be.
func (s Source) arrangeFiles() (*labels.Arranged, error) {
	axis := labels.NewAxis(s.FileMode)
	for _, file := range s.Files {
		axis.Number([]byte(input.Stem(file.Name)))
	}
	arranged, err := axis.Arrange(labels.Spelling{})
	if err != nil { // dates that could be read in two ways, which an array has no option to settle
		arranged, err = axis.Arrange(labels.Spelling{Dates: labels.NoDates})
	}
	if err == nil && arranged.Mode.Size < len(s.Files) {
		err = fmt.Errorf("two of the files' names are one number or date; rename one. %s", arranged.Warnings()[0])
	}
	return arranged, err
}

// conform puts an array's slices in the order of some modes. A mode of one slice may be labelled differently in each
// file, as a day's time is, and then loses its label.
func conform(t *tensor.Dense, modes []tensor.Mode) error {
	if shape := tensor.Shape(modes); !slices.Equal(t.Shape(), shape) {
		return fmt.Errorf("it is %s, not %s; give arrays of one shape",
			tensor.FormatShape(t.Shape()), tensor.FormatShape(shape))
	}
	for m, own := range t.Modes {
		switch {
		case own.Name != modes[m].Name:
			return fmt.Errorf("its mode %d is %q, not %q; give arrays with the same modes", m+1, own.Name, modes[m].Name)
		case slices.Equal(own.Labels, modes[m].Labels):
		case own.Size == 1:
			modes[m].Labels = nil
		case own.Labels == nil || modes[m].Labels == nil:
			return fmt.Errorf("only one of them labels mode %s; give both the same coordinates", own.Name)
		default:
			if err := cells.Reindex(t, m, modes[m]); err != nil {
				return fmt.Errorf("in mode %s, %w", own.Name, err)
			}
		}
	}
	return nil
}
