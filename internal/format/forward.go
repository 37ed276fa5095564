package format

import (
	"fmt"
	"io"

	"github.com/ptd/ptd/internal/array"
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
