// Package format turns bytes into tensors and back, with one file for each
// format. It does not know where the bytes live.
package format

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"path"
	"strings"

	"github.com/ptd/ptd/internal/array"
	"github.com/ptd/ptd/solver/tensor"
)

// File is an input of known size. Its format is told from its contents, but for .tns, which has no signature.
type File struct {
	Name string
	*io.SectionReader
}

// InMemory returns a File of the given bytes.
func InMemory(name string, contents []byte) File {
	return File{name, io.NewSectionReader(bytes.NewReader(contents), 0, int64(len(contents)))}
}

func (f File) reader() *bufio.Reader { return f.readerFrom(0) }

func (f File) readerFrom(offset int64) *bufio.Reader {
	return bufio.NewReaderSize(io.NewSectionReader(f, offset, f.Size()-offset), 1<<16)
}

func (f File) has(offset int64, magic string) bool {
	found := make([]byte, len(magic))
	n, _ := f.ReadAt(found, offset)
	return string(found[:n]) == magic
}

func (f File) extension() string {
	return path.Ext(strings.TrimSuffix(strings.ToLower(f.Name), ".gz"))
}

// Extensions lists those of the files that can hold data. The text formats may also end in .gz.
var Extensions = []string{".csv", ".tsv", ".txt", ".xlsx", ".xlsm", ".parquet", ".npy", ".npz", ".mat", ".nc", ".tns"}

// Source is data, and how to read it.
type Source struct {
	// Files are one array file, or tables with the same columns.
	Files []File
	// Variable names an array of the file, or a sheet.
	Variable string
	Table    *Table
	// Earlier is set when the table was described for an earlier file. It settles what this one leaves in doubt.
	Earlier *Settled
}

// Settled is what reading a file decided, beyond what its spec says.
type Settled struct {
	// Dates and Decimal are as in Table.
	Dates   string `json:"dates,omitempty"`
	Decimal string `json:"decimal,omitempty"`
	// Renamed has the file's own labels of each mode that the spec gave others, by the mode's name.
	Renamed map[string][]string `json:"renamed,omitempty"`
}

// Data is a tensor as read.
type Data struct {
	*tensor.Dense
	// Sparse is set in its place only by ReadCompact and Compact.
	Sparse   *tensor.Sparse
	Warnings []string
	// Removed has, for each key of a table, the labels that only rows left out had.
	Removed [][]string
	Settled Settled
	// arrays is nil for a table.
	arrays arrayFile
}

// Read returns the source's tensor, with every cell stored.
func (s Source) Read() (*Data, error) {
	d, err := s.ReadCompact()
	if err != nil {
		return nil, err
	}
	if err := d.Densify(); err != nil {
		return nil, fmt.Errorf("%s: %w", s.Files[0].Name, err)
	}
	return d, nil
}

// ReadCompact is Read, but keeps as a list a large tensor of which the file has few cells.
func (s Source) ReadCompact() (*Data, error) {
	for _, file := range s.Files {
		arrays, err := openArrays(file)
		switch {
		case err != nil:
			return nil, err
		case arrays == nil:
			continue
		case len(s.Files) > 1:
			return nil, fmt.Errorf("%s is an array, and only tables can be combined; give one file", file.Name)
		case s.Table != nil:
			return nil, fmt.Errorf("%s is an array, not a table; leave out table (--modes and --values)", file.Name)
		}
		t, err := arrays.tensor(s.Variable)
		if err != nil {
			return nil, fmt.Errorf("%s: %w", file.Name, err)
		}
		d := &Data{arrays: arrays}
		d.set(t)
		return d, nil
	}
	if s.Table != nil {
		return s.readTable()
	}
	rows, err := s.openLikeliest(s.Files[0])
	if err != nil {
		return nil, err
	}
	defer rows.close()
	return nil, fmt.Errorf("%s is a table, so name its key columns with --modes (table.modes) and its value columns with --values (table.values); ptd inspect proposes them. It has %.600q",
		rows.name, strings.Join(rows.header, ","))
}

// IsArray reports whether the source is in a format of arrays, sound or not.
func (s Source) IsArray() bool {
	arrays, err := openArrays(s.Files[0])
	return arrays != nil || err != nil
}

// ReadArray reads the one array of a file, such as a mask.
func ReadArray(file File) (Array, error) {
	arrays, err := openArrays(file)
	if err != nil {
		return Array{}, err
	}
	if arrays == nil {
		return Array{}, fmt.Errorf("%s is not an array file; save it with numpy.save, or as .mat", file.Name)
	}
	t, err := densified(arrays.array(""))
	if err != nil {
		return Array{}, fmt.Errorf("%s: %w", file.Name, err)
	}
	return Array{Shape: t.Shape(), Values: t.Values}, nil
}

const (
	zipMagic     = "PK\x03\x04"
	gzipMagic    = "\x1f\x8b"
	hdf5Magic    = "\x89HDF\r\n\x1a\n"
	parquetMagic = "PAR1"
)

// openArrays returns nil for what may be a table.
func openArrays(file File) (arrays arrayFile, err error) {
	switch {
	case file.Size() == 0:
		return nil, fmt.Errorf("%s is empty", file.Name)
	case file.has(512, hdf5Magic):
		err = errors.New("it is a MATLAB v7.3 file, which is HDF5 inside and cannot be read; in MATLAB, run: s = load('data.mat'); save('data7.mat', '-struct', 's', '-v7')")
	case file.has(0, hdf5Magic):
		err = errors.New("it is HDF5 or NetCDF-4, which cannot be read; convert it with: nccopy -k cdf5 data.nc classic.nc (or, for plain HDF5, in Python: numpy.save('y.npy', h5py.File('data.h5')['name']))")
	case file.has(0, "\xd0\xcf\x11\xe0"):
		err = errors.New("it is an old or encrypted Excel file; save it as .xlsx with no password")
	case file.has(0, array.NPYMagic):
		arrays, err = openNPY(file)
	case file.has(0, zipMagic):
		arrays, err = openNPZ(file)
	case file.has(124, "\x00\x01IM"), file.has(124, "\x01\x00MI"):
		arrays, err = openMAT(file)
	case file.has(0, "CDF\x01"), file.has(0, "CDF\x02"), file.has(0, "CDF\x05"):
		arrays, err = openNetCDF(file)
	case file.extension() == ".tns":
		arrays = arrayFile{variable{shape: []int{0, 0}}.listing(func() (tensor.Tensor, error) { return readTNS(file) })}
	case file.extension() == ".mat":
		err = errors.New("it is not a MATLAB v5 to v7 file, and may be v4 or text; load it, and save it again with -v7")
	}
	if err != nil {
		return nil, fmt.Errorf("%s: %w", file.Name, err)
	}
	return arrays, nil
}
