package format

import (
	"compress/gzip"
	"errors"
	"fmt"
	"io"

	"github.com/ptd/ptd/internal/machine"
	"github.com/ptd/ptd/solver/tensor"
)

const (
	// MaxCells bounds a tensor's size, to 32 GiB of values.
	MaxCells = 1 << 32
	maxModes = 32
	// Text past the first freeSwell bytes may be at most maxSwell times its compressed size. Real tables reach 100.
	freeSwell, maxSwell = 256 << 20, 400
	// maxDeflate is the most that deflate can shrink anything.
	maxDeflate = 1040
)

// memoryLimit is the most that one thing read may take. Tests lower it.
var memoryLimit = func() int64 { return machine.Memory() / 4 * 3 }

// CheckSize returns a shape's number of cells, unless they are too many to hold.
func CheckSize(shape []int) (int, error) {
	if len(shape) > maxModes {
		return 0, fmt.Errorf("it has %d modes, above the limit of %d", len(shape), maxModes)
	}
	cells, err := tensor.Cells(shape)
	switch {
	case err != nil:
		return 0, err
	case cells > MaxCells:
		return 0, fmt.Errorf("%s is %d cells, above the limit of %d", tensor.FormatShape(shape), cells, MaxCells)
	case 8*int64(cells) > memoryLimit():
		return 0, fmt.Errorf("%s needs %s, above the limit of %s that the memory here allows", tensor.FormatShape(shape), machine.Size(8*float64(cells)), machine.Size(float64(memoryLimit())))
	}
	return cells, nil
}

var errCutShort = errors.New("the file is cut short or damaged; save or download it again")

// decompressed returns the file's contents, unpacked if it is gzipped.
func decompressed(file File) (io.Reader, error) {
	if !file.has(0, gzipMagic) {
		return file.reader(), nil
	}
	unpacked, err := gzip.NewReader(file.reader())
	if err != nil {
		return nil, fmt.Errorf("%s is a damaged gzip file: %w", file.Name, err)
	}
	return &allowance{unpacked, swellLimit(file), errSwells}, nil
}

func swellLimit(file File) int64 { return max(freeSwell, maxSwell*file.Size()) }

var errSwells = fmt.Errorf("it swells to over %d times its size, which real data does not; if it is sound, unpack it first", maxSwell)

// allowance is a reader that fails, where io.LimitedReader would end quietly.
type allowance struct {
	io.Reader
	left     int64
	exceeded error
}

func (a *allowance) Read(p []byte) (int, error) {
	if a.left <= 0 {
		return 0, a.exceeded
	}
	n, err := a.Reader.Read(p)
	a.left -= int64(n)
	return n, err
}

// contain turns a library's panic on a damaged file into an error.
func contain(name string, err *error) {
	if cause := recover(); cause != nil {
		*err = fmt.Errorf("%s: %w (%v)", name, errCutShort, cause)
	}
}
