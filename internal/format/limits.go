package format

import (
	"compress/gzip"
	"fmt"
	"io"

	"github.com/ptd/ptd/internal/array"
)

const (
	// Text past the first freeSwell bytes may be at most maxSwell times its compressed size. Real tables reach 100.
	freeSwell, maxSwell = 256 << 20, 400
	// maxDeflate is the most that deflate can shrink anything.
	maxDeflate = 1040
)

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
		*err = fmt.Errorf("%s: %w (%v)", name, array.ErrCutShort, cause)
	}
}
