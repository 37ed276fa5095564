// Package labelled opens the .ptd files in which the Python package passes an array or a table with its labels.
//
// Such a file is Magic, a line of JSON, and then .npy files one after another: one for an array, or one for each
// column of a table. Runs keep these files as their inputs, so every version must stay readable.
package labelled

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"

	"github.com/ptd/ptd/internal/array"
	"github.com/ptd/ptd/internal/format/input"
)

// Magic begins every such file.
const Magic = "\x93PTD\n"

const version = 1

// File is a file's description, which has either Modes or Columns, and its arrays.
type File struct {
	Version int      `json:"version"`
	Modes   []Mode   `json:"modes"`
	Columns []Column `json:"columns"`
	Arrays  []Stored `json:"-"`
}

// Mode describes one of an array's. Its coordinates are Labels or Numbers, or it has none.
type Mode struct {
	Name    string    `json:"name"`
	Labels  []string  `json:"labels"`
	Numbers []float64 `json:"numbers"`
	// Units and Calendar make times of the numbers, as in NetCDF.
	Units    string `json:"units"`
	Calendar string `json:"calendar"`
	// Ordered says that the labels are in order, whatever they mean.
	Ordered bool `json:"ordered"`
}

// Column describes one of a table's. With Labels, its array holds indices among those, and −1 for an empty field.
type Column struct {
	Name    string   `json:"name"`
	Labels  []string `json:"labels"`
	Ordered bool     `json:"ordered"`
}

// Stored is one of the .npy files.
type Stored struct {
	array.NPYHeader
	*io.SectionReader
}

// Open reads all but the values of a file that begins with Magic.
func Open(file input.File) (*File, error) {
	line, err := file.From(int64(len(Magic))).ReadBytes('\n')
	var f File
	if err := errors.Join(err, json.Unmarshal(line, &f)); err != nil {
		return nil, fmt.Errorf("%w (%w)", array.ErrCutShort, err)
	}
	if f.Version != version {
		return nil, fmt.Errorf("it is in version %d of its format; upgrade ptd", f.Version)
	}
	offset := int64(len(Magic) + len(line))
	for range max(1, len(f.Columns)) {
		stored, err := storedAt(file, offset)
		if err != nil {
			return nil, err
		}
		f.Arrays = append(f.Arrays, stored)
		offset += stored.Size()
	}
	return &f, f.checkShapes()
}

func storedAt(file input.File, offset int64) (Stored, error) {
	header, err := array.ReadNPYHeader(io.NewSectionReader(file, offset, file.Size()-offset))
	if err != nil {
		return Stored{}, fmt.Errorf("%w (%w)", array.ErrCutShort, err)
	}
	bytes := float64(array.ElementOf(header.Kind(), header.Order()).Width) // a float cannot overflow
	for _, size := range header.Shape {
		bytes *= float64(size)
	}
	if float64(offset+header.Length)+bytes > float64(file.Size()) {
		return Stored{}, array.ErrCutShort
	}
	return Stored{header, io.NewSectionReader(file, offset, header.Length+int64(bytes))}, nil
}

// IsTable reports whether the file has columns.
func (f *File) IsTable() bool { return len(f.Columns) > 0 }

func (f *File) checkShapes() error {
	first := f.Arrays[0].Shape
	if !f.IsTable() && len(first) != len(f.Modes) {
		return fmt.Errorf("it describes %d modes, and has %d: %w", len(f.Modes), len(first), array.ErrCutShort)
	}
	for at := range f.Columns {
		if shape := f.Arrays[at].Shape; len(shape) != 1 || shape[0] != first[0] {
			return fmt.Errorf("its columns are not lists of one length: %w", array.ErrCutShort)
		}
	}
	return nil
}
