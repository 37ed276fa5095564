// Package arrays reads the files that hold whole arrays: NumPy's, MATLAB's, NetCDF, .tns and the Python package's.
package arrays

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/ptd/ptd/internal/array"
	"github.com/ptd/ptd/internal/fault"
	"github.com/ptd/ptd/internal/format/cells"
	"github.com/ptd/ptd/internal/format/input"
	"github.com/ptd/ptd/internal/format/labelled"
	"github.com/ptd/ptd/internal/format/labels"
	"github.com/ptd/ptd/solver/tensor"
)

// File is the variables of a file.
type File []variable

// variable is a named array of a file, read only when it is wanted.
type variable struct {
	name  string
	shape []int
	// read is nil unless the variable holds numbers.
	read func() (tensor.Tensor, error)
	// label, if set, names and labels the modes of what read returned.
	label func(*Variable)
	// texts, if set, returns the variable as labels.
	texts func() ([]string, error)
}

// Variable is an array as it was read. It may have under two modes.
type Variable struct {
	tensor.Tensor
	Warnings []string
	// Unread says, by a mode's index, why the labels that the file gives it could not be understood.
	Unread map[int]error
}

// Open tells the format from the file's contents, but for .tns, which has no signature.
// It returns nil for what may be a table.
func Open(file input.File) (File, error) {
	if file.Size() == 0 {
		return nil, fmt.Errorf("%s is empty", file.Name)
	}
	variables, err := open(file)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", file.Name, err)
	}
	return variables, nil
}

const (
	hdf5Magic     = "\x89HDF\r\n\x1a\n"
	oldExcelMagic = "\xd0\xcf\x11\xe0"
)

func open(file input.File) (File, error) {
	switch {
	case file.Has(512, hdf5Magic):
		return nil, errors.New("it is a MATLAB v7.3 file, which is HDF5 inside and cannot be read; " +
			"in MATLAB, run: s = load('data.mat'); save('data7.mat', '-struct', 's', '-v7'); " +
			"or use ptd from Python: ptd.tune(h5py.File('data.mat')['X'][()].T)")
	case file.Has(0, hdf5Magic):
		return nil, errors.New("it is HDF5 or NetCDF-4, which cannot be read; use ptd from Python: " +
			"ptd.tune(xarray.open_dataset('data.nc')['name']), or ptd.tune(h5py.File('data.h5')['name']); " +
			"or convert it with: nccopy -k cdf5 data.nc classic.nc")
	case file.Has(0, oldExcelMagic):
		return nil, errors.New("it is an old or encrypted Excel file; save it as .xlsx with no password")
	case file.Has(0, array.NPYMagic):
		return openNPY(file)
	case file.Has(0, labelled.Magic):
		return openLabelled(file)
	case file.Has(0, input.ZipMagic):
		return openNPZ(file)
	case file.Has(124, "\x00\x01IM"), file.Has(124, "\x01\x00MI"):
		return openMAT(file)
	case file.Has(0, "CDF\x01"), file.Has(0, "CDF\x02"), file.Has(0, "CDF\x05"):
		return openNetCDF(file)
	case input.Extension(file.Name) == ".tns":
		return File{{read: func() (tensor.Tensor, error) { return readTNS(file) }}}, nil
	case input.Extension(file.Name) == ".mat":
		return nil, errors.New("it is not a MATLAB v5 to v7 file, and may be v4 or text; " +
			"load it, and save it again with -v7")
	}
	return nil, nil
}

// Names lists the file's variables.
func (f File) Names() (names []string) {
	for _, v := range f {
		names = append(names, v.name)
	}
	return names
}

// Read returns the named variable, or with no name the one that has the most modes.
func (f File) Read(name string) (*Variable, error) {
	v, err := f.likeliest()
	if name != "" {
		v, err = f.find(name)
	}
	if err != nil {
		return nil, err
	}
	if v.read == nil {
		return nil, fmt.Errorf("%s does not hold plain numbers; name an array that does", v.name)
	}
	t, err := v.read()
	if err != nil && v.name != "" {
		err = fmt.Errorf("%s: %w", v.name, err)
	}
	if err != nil {
		return nil, err
	}
	read := &Variable{Tensor: t, Unread: map[int]error{}}
	if v.label != nil {
		v.label(read)
	}
	return read, nil
}

// Labels returns a variable as text.
func (f File) Labels(name string) ([]string, error) {
	v, err := f.find(name)
	switch {
	case err != nil:
		return nil, fmt.Errorf("the data file: %w", err)
	case v.texts != nil:
		return v.texts()
	case v.read == nil || v.extent() > 1:
		return nil, fmt.Errorf("%s is not a list of numbers or text", v.describe())
	}
	values, err := f.values(name)
	if err != nil {
		return nil, err
	}
	return labels.OfNumbers(values)
}

func (v variable) describe() string { return v.name + " (" + tensor.FormatShape(v.shape) + ")" }

// extent counts the modes that have more than one slice.
func (v variable) extent() (count int) {
	for _, size := range v.shape {
		if size != 1 {
			count++
		}
	}
	return count
}

func (f File) find(name string) (variable, error) {
	if at := slices.Index(f.Names(), name); at >= 0 {
		return f[at], nil
	}
	if len(f) == 1 && f[0].name == "" {
		return variable{}, fmt.Errorf("it holds one array with no name, and so no variable %q", name)
	}
	return variable{}, fmt.Errorf("it has no variable %q; %s", name, fault.Suggest(name, f.Names()))
}

// likeliest returns the array of numbers that has more modes than any other.
func (f File) likeliest() (variable, error) {
	var most []variable
	for _, v := range f {
		switch {
		case v.read == nil:
		case most == nil || v.extent() > most[0].extent():
			most = []variable{v}
		case v.extent() == most[0].extent():
			most = append(most, v)
		}
	}
	if most == nil {
		return variable{}, errors.New("it holds no array of numbers")
	}
	tensors := slices.DeleteFunc(slices.Clone(most), func(v variable) bool { return len(v.shape) < 2 })
	if len(tensors) > 0 { // rather than their coordinates
		most = tensors
	}
	if len(most) == 1 {
		return most[0], nil
	}
	const mostShown = 20
	var choices []string
	for _, v := range most[:min(len(most), mostShown)] {
		choices = append(choices, v.describe())
	}
	return variable{}, fmt.Errorf("it holds several arrays: %s; name one with --variable (variable)",
		strings.Join(choices, ", "))
}

// values returns every cell of a variable.
func (f File) values(name string) ([]float64, error) {
	read, err := f.Read(name)
	if err != nil {
		return nil, err
	}
	dense, err := cells.Dense(read.Tensor)
	if err != nil {
		return nil, err
	}
	return dense.Values, nil
}

// shapeOf takes sizes that a file stores as numbers. One that is out of range stays so, to be refused.
func shapeOf(sizes []float64) (shape []int) {
	for _, size := range sizes {
		shape = append(shape, int(max(0, min(size, array.MaxCells+1))))
	}
	return shape
}
