package format

import (
	"fmt"
	"io"

	"github.com/ptd/ptd/internal/array"
	"github.com/ptd/ptd/internal/format/cells"
	"github.com/ptd/ptd/internal/format/input"
	"github.com/ptd/ptd/internal/format/labels"
	"github.com/ptd/ptd/internal/format/numbers"
	"github.com/ptd/ptd/internal/format/table"
	"github.com/ptd/ptd/solver/tensor"
)

// Array is array.Array.
type Array = array.Array

// CheckSize is array.CheckSize.
func CheckSize(shape []int) (int, error) { return array.CheckSize(shape) }

// WriteNPY is array.WriteNPY.
func WriteNPY(w io.Writer, a Array) error { return array.WriteNPY(w, a) }

// WriteNPZ is array.WriteNPZ.
func WriteNPZ(w io.Writer, arrays map[string]Array) error { return array.WriteNPZ(w, arrays) }

// ReadNPY is array.ReadNPY.
func ReadNPY(file File) (Array, error) {
	a, err := array.ReadNPY(file)
	if err != nil {
		return a, fmt.Errorf("%s: %w", file.Name, err)
	}
	return a, nil
}

// ReadNPZ is array.ReadNPZ.
func ReadNPZ(file File) (map[string]Array, error) {
	arrays, err := array.ReadNPZ(file)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", file.Name, err)
	}
	return arrays, nil
}

// Table is table.Options.
type Table = table.Options

// File is input.File.
type File = input.File

// InMemory is input.InMemory.
func InMemory(name string, contents []byte) File { return input.InMemory(name, contents) }

// SameName is labels.SameName.
func SameName(a, b string) bool { return labels.SameName(a, b) }

// Reindex is cells.Reindex.
func Reindex(t tensor.Tensor, m int, wanted tensor.Mode) error { return cells.Reindex(t, m, wanted) }

// DateOrders is labels.DateOrders.
var DateOrders = labels.DateOrders

// The decimal marks of package numbers.
const (
	DecimalPoint = numbers.Point
	DecimalComma = numbers.Comma
)
