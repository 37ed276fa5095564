// Package format turns bytes into tensors and back, with one file for each
// format. It does not know where the bytes live.
package format

import (
	"bufio"
	"bytes"
	"compress/gzip"
	"errors"
	"fmt"
	"io"

	"github.com/ptd/ptd/solver/tensor"
)

// File is an input of known size. Its name is used in messages only: the
// format is told from the contents.
type File struct {
	Name string
	*io.SectionReader
}

func (f File) reader() *bufio.Reader {
	return bufio.NewReaderSize(io.NewSectionReader(f, 0, f.Size()), 1<<16)
}

func (f File) startsWith(magic string) bool {
	head := make([]byte, len(magic))
	n, _ := f.ReadAt(head, 0)
	return string(head[:n]) == magic
}

// unreadable lists the signatures of formats that users bring and ptd does not read.
var unreadable = []struct{ magic, name string }{
	{"PK\x03\x04", "a zip archive (.npz or .xlsx)"},
	{"MATLAB", "a MATLAB file"},
	{"\x89HDF", "an HDF5 file"},
	{"CDF\x01", "a NetCDF file"},
	{"CDF\x02", "a NetCDF file"},
	{"PAR1", "a Parquet file"},
}

// ReadTensor reads one .npy file, or one or more tables with the same columns.
func ReadTensor(files []File, table *Table) (*tensor.Dense, error) {
	for _, file := range files {
		for _, format := range unreadable {
			if file.startsWith(format.magic) {
				return nil, fmt.Errorf("%s is %s, which ptd cannot read; save the data as .npy or CSV", file.Name, format.name)
			}
		}
		switch {
		case file.Size() == 0:
			return nil, fmt.Errorf("%s is empty", file.Name)
		case !file.startsWith(npyMagic):
		case len(files) > 1:
			return nil, fmt.Errorf("%s is an array, and only tables can be combined; give one file", file.Name)
		case table != nil:
			return nil, fmt.Errorf("%s is an array, not a table; leave out table (--modes and --values)", file.Name)
		default:
			return readNPYTensor(file)
		}
	}
	if table == nil {
		return nil, explainMissingTable(files[0])
	}
	return table.read(files)
}

func readNPYTensor(file File) (*tensor.Dense, error) {
	array, err := ReadNPY(file)
	if err != nil {
		return nil, err
	}
	t, err := tensor.New(array.Shape, array.Values)
	if err != nil {
		return nil, fmt.Errorf("%s is not a tensor: %w", file.Name, err)
	}
	return t, nil
}

// decompressed returns the file's contents, unpacked if it is gzipped.
func decompressed(file File) (io.Reader, error) {
	if !file.startsWith("\x1f\x8b") {
		return file.reader(), nil
	}
	unpacked, err := gzip.NewReader(file.reader())
	if err != nil {
		return nil, fmt.Errorf("%s is a damaged gzip file: %w", file.Name, err)
	}
	return unpacked, nil
}

// InMemory returns a File of the given bytes.
func InMemory(name string, contents []byte) File {
	return File{name, io.NewSectionReader(bytes.NewReader(contents), 0, int64(len(contents)))}
}

var errNotText = errors.New("it is neither a .npy array nor a text table")
