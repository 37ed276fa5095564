package arrays

import (
	"bufio"
	"encoding/binary"
	"fmt"
	"io"
	"math"
	"slices"
	"strings"

	"github.com/ptd/ptd/internal/array"
	"github.com/ptd/ptd/internal/format/input"
)

// netCDF is a classic file: CDF-1, CDF-2 with 64-bit offsets, or CDF-5 with 64-bit counts too.
type netCDF struct {
	input.File
	variables []*cdfVariable
	// recordSize is the bytes from one record of a growing variable to its next.
	recordSize int64
}

type cdfDimension struct {
	name string
	size int
}

type cdfVariable struct {
	name       string
	dimensions []cdfDimension
	// growing says that the first dimension is the file's records.
	growing    bool
	attributes map[string]cdfAttribute
	kind       int
	begin      int64
}

type cdfAttribute struct {
	text    string
	numbers []float64
	kind    int
}

const cdfChar = 2

// cdfKinds has NumPy's name for each type.
var cdfKinds = map[int]string{
	1: "i1", cdfChar: "u1", 3: "i2", 4: "i4", 5: "f4", 6: "f8", 7: "u1", 8: "u2", 9: "u4", 10: "i8", 11: "u8",
}

func cdfElement(kind int) array.Element { return array.ElementOf(cdfKinds[kind], binary.BigEndian) }

func cdfText(contents []byte) string { return strings.Trim(input.String(contents), "\x00 ") }

func (v *cdfVariable) shape() (shape []int) {
	for _, dimension := range v.dimensions {
		shape = append(shape, dimension.size)
	}
	return shape
}

// slab returns the bytes of one record of the variable, or of all of it if it does not grow.
func (v *cdfVariable) slab() int64 {
	size := float64(cdfElement(v.kind).Width)
	for m, dimension := range v.dimensions {
		if m > 0 || !v.growing {
			size *= float64(dimension.size)
		}
	}
	return int64(min(size, 1<<50)) // more than any file, and far from overflowing
}

func readNetCDFHeader(file input.File) (*netCDF, error) {
	h := &cdfHeader{r: file.From(0), fileSize: file.Size()}
	h.version = h.bytes(4)[3]
	records := h.integer(h.version == 5)
	streamed := records == -1 || h.version != 5 && records == math.MaxUint32 // the writer could not go back to count
	h.require(streamed || records >= 0 && records <= cdfMostCount)
	h.list(func() { h.dimensions = append(h.dimensions, cdfDimension{h.name(), h.count()}) })
	h.attributes() // the file's own
	f := &netCDF{File: file}
	h.list(func() { f.variables = append(f.variables, h.variable()) })
	if h.damaged || f.variables == nil {
		return nil, fmt.Errorf("its header lists no variable, or %w", array.ErrCutShort)
	}

	growing := slices.DeleteFunc(slices.Clone(f.variables), func(v *cdfVariable) bool { return !v.growing })
	for _, v := range growing {
		f.recordSize += v.slab()
		if len(growing) > 1 { // a lone variable's records are not padded
			f.recordSize = (f.recordSize + 3) &^ 3
		}
	}
	if streamed && f.recordSize > 0 {
		// A last record that is not whole counts, so that the file is found to be cut short. Padding does not.
		records = int(max(0, file.Size()-growing[0].begin+f.recordSize-min(4, f.recordSize)) / f.recordSize)
	}
	for _, v := range growing {
		v.dimensions[0].size = records
	}
	return f, nil
}

// cdfHeader reads the items of a header. Once it is damaged, they are all zero.
type cdfHeader struct {
	r          *bufio.Reader
	fileSize   int64
	version    byte
	dimensions []cdfDimension // the one of size 0 grows by records
	damaged    bool
}

const cdfMostCount = 1 << 40

func (h *cdfHeader) require(sound bool) { h.damaged = h.damaged || !sound }

// bytes also reads the padding to a multiple of four.
func (h *cdfHeader) bytes(count int) []byte {
	h.require(count >= 0 && int64(count) <= h.fileSize)
	if h.damaged {
		return make([]byte, 8)
	}
	contents := make([]byte, (count+3)&^3)
	_, err := io.ReadFull(h.r, contents)
	h.require(err == nil)
	return contents[:count]
}

func (h *cdfHeader) integer(wide bool) int {
	if wide {
		return int(binary.BigEndian.Uint64(h.bytes(8)))
	}
	return int(binary.BigEndian.Uint32(h.bytes(4)))
}

func (h *cdfHeader) count() int {
	count := h.integer(h.version == 5)
	h.require(count >= 0 && count <= cdfMostCount)
	return count
}

func (h *cdfHeader) name() string { return input.String(h.bytes(h.count())) }

// repeat reads a count, and so many items.
func (h *cdfHeader) repeat(item func()) {
	for left := h.count(); left > 0 && !h.damaged; left-- {
		item()
	}
}

func (h *cdfHeader) list(item func()) {
	h.integer(false) // a tag that says what the items are
	h.repeat(item)
}

func (h *cdfHeader) attributes() map[string]cdfAttribute {
	attributes := map[string]cdfAttribute{}
	h.list(func() {
		name := h.name()
		attributes[name] = h.attribute()
	})
	return attributes
}

func (h *cdfHeader) attribute() cdfAttribute {
	a := cdfAttribute{kind: h.integer(false)}
	element := cdfElement(a.kind)
	h.require(element.Width > 0)
	contents := h.bytes(h.count() * element.Width)
	switch {
	case h.damaged:
	case a.kind == cdfChar:
		a.text = cdfText(contents)
	default:
		for item := range slices.Chunk(contents, element.Width) {
			a.numbers = append(a.numbers, element.Decode(item))
		}
	}
	return a
}

func (h *cdfHeader) variable() *cdfVariable {
	v := &cdfVariable{name: h.name()}
	h.repeat(func() {
		number := h.count()
		h.require(number < len(h.dimensions))
		if h.damaged {
			return
		}
		if h.dimensions[number].size == 0 {
			h.require(len(v.dimensions) == 0)
			v.growing = true
		}
		v.dimensions = append(v.dimensions, h.dimensions[number])
	})
	v.attributes = h.attributes()
	v.kind = h.integer(false)
	h.integer(h.version == 5) // its size, which overflows in large files
	v.begin = int64(h.integer(h.version > 1))
	h.require(cdfKinds[v.kind] != "" && v.begin >= 0)
	return v
}
