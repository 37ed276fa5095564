// Package array holds plain arrays of numbers, and stores them as NumPy's .npy and .npz files.
package array

import (
	"errors"
	"fmt"

	"github.com/ptd/ptd/internal/machine"
	"github.com/ptd/ptd/solver/tensor"
)

// Array is numbers in row-major order. Unlike a tensor it may have any number of modes, or be empty.
type Array struct {
	Shape  []int
	Values []float64
}

const (
	// MaxCells bounds an array's size, to 32 GiB of values.
	MaxCells = 1 << 32
	// MaxModes is NumPy 1's limit, so that any NumPy can load what we write.
	MaxModes = 32
)

// MemoryLimit returns the most bytes that one thing read may take. The last quarter of memory is left for the
// rest of the program. Tests replace it.
var MemoryLimit = func() int64 { return machine.Memory() / 4 * 3 }

// Errors that every reader of arrays words alike.
var (
	ErrCutShort = errors.New("the file is cut short or damaged; save or download it again")
	ErrComplex  = errors.New("it holds complex numbers; save their real parts or magnitudes")
)

// ErrTooLarge matches a refusal for want of memory, which a larger machine may not need to make.
var ErrTooLarge = errors.New("too large for the memory here")

type tooLargeError struct{ error }

func (tooLargeError) Is(target error) bool { return target == ErrTooLarge }

// TooLargef words an ErrTooLarge.
func TooLargef(format string, args ...any) error { return tooLargeError{fmt.Errorf(format, args...)} }

// CheckSize returns a shape's number of cells, unless they are too many to hold.
func CheckSize(shape []int) (int, error) {
	if len(shape) > MaxModes {
		return 0, fmt.Errorf("it has %d modes, above the limit of %d", len(shape), MaxModes)
	}
	cells, err := tensor.Cells(shape)
	switch {
	case err != nil:
		return 0, err
	case cells > MaxCells:
		return 0, fmt.Errorf("%s is %d cells, above the limit of %d", tensor.FormatShape(shape), cells, MaxCells)
	case 8*int64(cells) > MemoryLimit():
		return 0, TooLargef("%s needs %s, above the limit of %s that the memory here allows",
			tensor.FormatShape(shape), machine.Size(8*float64(cells)), machine.Size(float64(MemoryLimit())))
	}
	return cells, nil
}

// New returns zeros of a shape, unless they are too many to hold.
func New(shape []int) (Array, error) {
	cells, err := CheckSize(shape)
	if err != nil {
		return Array{}, err
	}
	return Array{Shape: shape, Values: make([]float64, cells)}, nil
}

// Tensor returns the array as a tensor with no labels, which shares its values.
func (a Array) Tensor() *tensor.Dense {
	return &tensor.Dense{Modes: tensor.Unlabelled(a.Shape), Values: a.Values}
}

// ColumnMajorOffsets returns a function that gives the row-major offset of each value of a column-major file in turn.
func ColumnMajorOffsets(shape []int) func() int {
	strides := make([]int, len(shape))
	stride := 1
	for m := len(shape) - 1; m >= 0; m-- {
		strides[m] = stride
		stride *= shape[m]
	}
	index := make([]int, len(shape))
	offset := 0
	return func() int {
		current := offset
		for m := range shape {
			offset += strides[m]
			index[m]++
			if index[m] < shape[m] {
				break
			}
			index[m] = 0
			offset -= shape[m] * strides[m]
		}
		return current
	}
}
