// Package format turns files of any format into one labelled tensor, and writes a tensor as CSV.
// It does not know where the files live.
//
// Under it, arrays and table read the two kinds of file, the second through rows. They share input for a file's bytes,
// numbers and labels for what its text means, and cells for where the values go.
package format

import (
	"fmt"
	"slices"

	"github.com/ptd/ptd/internal/array"
	"github.com/ptd/ptd/internal/format/arrays"
	"github.com/ptd/ptd/internal/format/cells"
	"github.com/ptd/ptd/internal/format/input"
	"github.com/ptd/ptd/internal/format/rows"
	"github.com/ptd/ptd/internal/format/table"
)

// Extensions lists those of the files that can hold data. The text formats may also end in .gz.
var Extensions = []string{".csv", ".tsv", ".txt", ".xlsx", ".xlsm", ".parquet", ".npy", ".npz", ".mat", ".nc", ".tns"}

// Version counts the changes to what is read from a file. Raise it when some file's labels, order or gaps change,
// so that runs stored before are checked against their data.
const Version = 2

// Source is data, and how to read it.
type Source struct {
	// Files are one array file, or tables with the same columns. With a FileMode they may be several array files.
	Files []input.File
	// FileMode, if set, names a first mode whose labels are the files' names.
	FileMode string
	// Variable names an array of the file, or a sheet.
	Variable string
	// Missing lists values that mean a gap.
	Missing []string
	Table   *table.Options
	// Earlier is set when the table was described for an earlier file. It settles what this one leaves in doubt.
	Earlier *Settled
}

// Settled is what reading a file decided, beyond what its spec says.
type Settled struct {
	// Reader is the Version that read it, or 0 for the first.
	Reader int `json:"reader,omitempty"`
	// Dates and Decimal are as in a table's options.
	Dates   string `json:"dates,omitempty"`
	Decimal string `json:"decimal,omitempty"`
	// Renamed has the file's own labels of each mode that the spec gave others, by the mode's name.
	Renamed map[string][]string `json:"renamed,omitempty"`
	// Joined has the modes that were made one.
	Joined cells.Grid `json:"joined,omitempty"`
}

// IsArray reports whether the source is in a format of arrays, sound or not.
func (s Source) IsArray() bool {
	variables, err := arrays.Open(s.Files[0])
	return variables != nil || err != nil
}

// Read returns the source's tensor. It keeps as a list a large one of which the files have few cells.
func (s Source) Read() (*Data, error) {
	if err := s.checkNames(); err != nil {
		return nil, err
	}
	var files []arrays.File
	for _, file := range s.Files {
		variables, err := arrays.Open(file)
		switch {
		case err != nil:
			return nil, err
		case variables == nil:
			continue
		case s.Table != nil:
			return nil, fmt.Errorf("%s is an array, not a table; leave out table (--modes and --values)", file.Name)
		case len(s.Files) > 1 && s.FileMode == "":
			return nil, fmt.Errorf("%s is an array, and only tables can be combined; give one file, "+
				"or make the files a first mode with --file-mode NAME (file_mode)", file.Name)
		}
		files = append(files, variables)
	}
	switch {
	case len(files) == len(s.Files):
		return s.readArrays(files)
	case files != nil:
		return nil, fmt.Errorf("only %d of the %d files are arrays; give files of one kind", len(files), len(s.Files))
	case s.Table == nil || s.Table.Modes == nil:
		return nil, s.Tables().AskForColumns()
	}
	t, err := s.Tables().Read()
	if err != nil {
		return nil, err
	}
	d := newData(t.Tensor, t.Warnings)
	d.Removed = t.Removed
	d.placing = t.Placing
	d.Settled.Dates = t.Dates
	d.Settled.Decimal = t.Decimal
	return d, nil
}

// Tables returns the source as one of tables.
func (s Source) Tables() table.Source {
	tables := table.Source{Files: s.Files, Sheet: s.Variable, FileMode: s.FileMode}
	if s.Table != nil {
		tables.Options = *s.Table
	}
	tables.Options.Missing = slices.Concat(tables.Options.Missing, s.Missing)
	if s.Earlier != nil {
		tables.Earlier = &table.Spelling{Dates: s.Earlier.Dates, Decimal: s.Earlier.Decimal}
	}
	return tables
}

// checkNames refuses two files that would be one slice.
func (s Source) checkNames() error {
	byStem := map[string]string{}
	for i := 0; s.FileMode != "" && i < len(s.Files); i++ {
		name := s.Files[i].Name
		if other, taken := byStem[input.Stem(name)]; taken {
			return fmt.Errorf("%s and %s would have the same label in mode %s; rename one", other, name, s.FileMode)
		}
		byStem[input.Stem(name)] = name
	}
	return nil
}

// LocationLabels lists what is read from one of the files' location, and not from its bytes: the folders that
// give it columns that the table uses, and its name if there is a mode of those.
func (s Source) LocationLabels(file input.File) (folders []string, name string) {
	if s.FileMode != "" {
		name = input.Stem(file.Name)
	}
	if s.Table == nil {
		return nil, name
	}
	for _, partition := range rows.Partitions(file) {
		if s.Table.Uses(partition.Column) {
			folders = append(folders, partition.Folder)
		}
	}
	return folders, name
}

// ReadArray reads the one array of a file, such as a mask.
func ReadArray(file input.File) (array.Array, error) {
	variables, err := arrays.Open(file)
	if err != nil {
		return array.Array{}, err
	}
	if variables == nil {
		return array.Array{}, fmt.Errorf("%s is not an array file; save it with numpy.save, or as .mat", file.Name)
	}
	read, err := variables.Read("")
	if err != nil {
		return array.Array{}, fmt.Errorf("%s: %w", file.Name, err)
	}
	t, err := cells.Dense(read.Tensor)
	if err != nil {
		return array.Array{}, fmt.Errorf("%s: %w", file.Name, err)
	}
	return array.Array{Shape: t.Shape(), Values: t.Values}, nil
}
