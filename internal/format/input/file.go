// Package input gives the readers of every format a file's bytes: unpacked, decoded and within limits.
package input

import (
	"bufio"
	"bytes"
	"compress/gzip"
	"errors"
	"fmt"
	"io"
	"net/url"
	"path"
	"path/filepath"
	"strings"

	"github.com/ptd/ptd/internal/array"
)

// The first bytes of formats that more than one reader must know.
const (
	ZipMagic     = "PK\x03\x04"
	ParquetMagic = "PAR1"
	gzipMagic    = "\x1f\x8b"
)

// ErrUnknownFormat refuses a file that no reader takes.
var ErrUnknownFormat = errors.New("it is neither a table nor a .npy, .npz, .mat, .nc or .tns file")

// File is an input of known size.
type File struct {
	Name string
	*io.SectionReader
}

// InMemory returns a File of the given bytes.
func InMemory(name string, contents []byte) File {
	return File{name, io.NewSectionReader(bytes.NewReader(contents), 0, int64(len(contents)))}
}

// From returns a new reader of the bytes from an offset on.
func (f File) From(offset int64) *bufio.Reader {
	left := f.Size() - offset
	return bufio.NewReaderSize(io.NewSectionReader(f, offset, left), int(min(left, 1<<16)))
}

// Has reports whether the bytes at an offset are the given ones.
func (f File) Has(offset int64, magic string) bool {
	found := make([]byte, len(magic))
	n, _ := f.ReadAt(found, offset)
	return string(found[:n]) == magic
}

// Extension returns that of a location, in lower case and less any .gz.
func Extension(location string) string {
	return path.Ext(strings.TrimSuffix(strings.ToLower(filepath.ToSlash(location)), ".gz"))
}

// Stem returns a location's name less its folder and extension. Digits, as in dose0.5, are no extension.
func Stem(location string) string {
	name := path.Base(filepath.ToSlash(location))
	if strings.EqualFold(path.Ext(name), ".gz") {
		name = name[:len(name)-len(".gz")]
	}
	extension := path.Ext(name)
	if extension == name || strings.Trim(extension, ".0123456789") == "" {
		return name
	}
	return strings.TrimSuffix(name, extension)
}

// Partition is a folder named as site=a, which gives a column's value for all the rows under it.
type Partition struct {
	Column, Value string
	// Folder is the name as it is written.
	Folder string
}

// Partitions lists those that a location lies in, innermost first.
func Partitions(location string) (partitions []Partition) {
	const null = "__HIVE_DEFAULT_PARTITION__"
	folders := strings.Split(filepath.ToSlash(location), "/")
	for i := len(folders) - 2; i >= 0; i-- {
		column, value, isPartition := strings.Cut(folders[i], "=")
		if !isPartition || column == "" {
			continue
		}
		if value == null {
			value = ""
		}
		partitions = append(partitions, Partition{unescaped(column), unescaped(value), folders[i]})
	}
	return partitions
}

// unescaped undoes the percent signs with which Arrow and Spark write awkward characters. Other writers use none.
func unescaped(text string) string {
	if plain, err := url.PathUnescape(text); err == nil {
		return plain
	}
	return text
}

const (
	// FreeSwell is how many bytes any file may unpack to.
	FreeSwell = 256 << 20
	// maxSwell is how many times its own size a larger one may unpack to. Real tables reach 100.
	maxSwell = 400
)

// ErrSwells refuses a file that unpacks to more than its SwellLimit.
var ErrSwells = fmt.Errorf(
	"it swells to over %d times its size, which real data does not; if it is sound, unpack it first", maxSwell)

// SwellLimit returns the most bytes that the file may unpack to.
func (f File) SwellLimit() int64 { return max(FreeSwell, maxSwell*f.Size()) }

// Unpacked returns the file's contents, unpacked if it is gzipped.
func (f File) Unpacked() (io.Reader, error) {
	if !f.Has(0, gzipMagic) {
		return f.From(0), nil
	}
	unpacked, err := gzip.NewReader(f.From(0))
	if err != nil {
		return nil, fmt.Errorf("%s is a damaged gzip file: %w", f.Name, err)
	}
	return &Allowance{unpacked, f.SwellLimit(), ErrSwells}, nil
}

// Allowance is a reader that fails, where io.LimitedReader would end quietly.
type Allowance struct {
	io.Reader
	Left     int64
	Exceeded error
}

func (a *Allowance) Read(p []byte) (int, error) {
	if a.Left <= 0 {
		return 0, a.Exceeded
	}
	n, err := a.Reader.Read(p)
	a.Left -= int64(n)
	return n, err
}

// CatchPanic turns a library's panic on a damaged file into an error. It must be deferred.
func CatchPanic(name string, err *error) {
	if cause := recover(); cause != nil {
		*err = fmt.Errorf("%s: %w (%v)", name, array.ErrCutShort, cause)
	}
}
