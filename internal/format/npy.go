package format

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/ptd/ptd/solver/tensor"
)

// Array is numbers in row-major order. Unlike a tensor it may have any number of modes, or be empty.
type Array struct {
	Shape  []int
	Values []float64
}

const npyMagic = "\x93NUMPY"

type npyHeader struct {
	descr   string
	fortran bool
	shape   []int
	length  int64 // of everything before the values
}

var (
	npyDescr   = regexp.MustCompile(`['"]descr['"]\s*:\s*['"]([^'"]*)['"]`)
	npyFortran = regexp.MustCompile(`['"]fortran_order['"]\s*:\s*(True|False)`)
	npyShape   = regexp.MustCompile(`['"]shape['"]\s*:\s*\(([^)]*)\)`)
)

// ReadNPY reads a NumPy array of any real number type, byte order and memory order.
func ReadNPY(file File) (Array, error) {
	array, err := readNPY(file.reader(), file.Size())
	if err != nil {
		return Array{}, fmt.Errorf("%s: %w", file.Name, err)
	}
	return array, nil
}

func readNPY(r io.Reader, size int64) (Array, error) {
	header, err := readNPYHeader(r)
	if err != nil {
		return Array{}, err
	}
	width, decode, err := npyDecoder(header.descr)
	if err != nil {
		return Array{}, err
	}
	cells := 0
	if !slices.Contains(header.shape, 0) {
		if cells, err = tensor.Cells(header.shape); err != nil {
			return Array{}, err
		}
	}
	if need, have := int64(cells)*int64(width), size-header.length; need != have {
		return Array{}, fmt.Errorf("the header promises %d bytes of values for the shape %s, but %d follow; the file is cut short or damaged, so save it again",
			need, tensor.FormatShape(header.shape), have)
	}
	array := Array{Shape: header.shape, Values: make([]float64, cells)}
	next := rowMajorOffsets(header.shape, header.fortran)
	buffer := make([]byte, min(cells, 1<<13)*width)
	for left := cells * width; left > 0; left -= len(buffer) {
		buffer = buffer[:min(left, len(buffer))]
		if _, err := io.ReadFull(r, buffer); err != nil {
			return Array{}, fmt.Errorf("reading the values: %w", err)
		}
		for at := 0; at < len(buffer); at += width {
			array.Values[next()] = decode(buffer[at:])
		}
	}
	return array, nil
}

func readNPYHeader(r io.Reader) (npyHeader, error) {
	var header npyHeader
	prefix := make([]byte, 12)
	if _, err := io.ReadFull(r, prefix[:8]); err != nil || string(prefix[:6]) != npyMagic {
		return header, errors.New("not a .npy file; write it with numpy.save")
	}
	lengthBytes := map[byte]int{1: 2, 2: 4, 3: 4}[prefix[6]]
	if lengthBytes == 0 {
		return header, fmt.Errorf(".npy version %d is unknown; versions 1 to 3 can be read", prefix[6])
	}
	damaged := errors.New("the .npy header is damaged; save the file again")
	const longestHeader = 1 << 20
	_, err := io.ReadFull(r, prefix[8:8+lengthBytes])
	length := binary.LittleEndian.Uint32(prefix[8:])
	if err != nil || length > longestHeader {
		return header, damaged
	}
	text := make([]byte, length)
	if _, err := io.ReadFull(r, text); err != nil {
		return header, damaged
	}
	descr, fortran, shape := npyDescr.FindSubmatch(text), npyFortran.FindSubmatch(text), npyShape.FindSubmatch(text)
	if fortran == nil || shape == nil {
		return header, damaged
	}
	if descr == nil {
		return header, errors.New("it holds records, not numbers; save one field as a plain array")
	}
	header = npyHeader{descr: string(descr[1]), fortran: string(fortran[1]) == "True", length: int64(8 + lengthBytes + len(text))}
	for _, field := range strings.Fields(strings.ReplaceAll(string(shape[1]), ",", " ")) {
		size, err := strconv.Atoi(strings.TrimSuffix(field, "L"))
		if err != nil || size < 0 {
			return header, damaged
		}
		header.shape = append(header.shape, size)
	}
	return header, nil
}

// npyDecoder returns the width of a NumPy type such as <f8, and a function that reads one value.
func npyDecoder(descr string) (int, func([]byte) float64, error) {
	var order binary.ByteOrder = binary.LittleEndian
	if strings.HasPrefix(descr, ">") {
		order = binary.BigEndian
	}
	kind := strings.TrimLeft(descr, "<>|=")
	decode := map[string]func([]byte) float64{
		"b1": func(b []byte) float64 { return float64(min(b[0], 1)) },
		"u1": func(b []byte) float64 { return float64(b[0]) },
		"u2": func(b []byte) float64 { return float64(order.Uint16(b)) },
		"u4": func(b []byte) float64 { return float64(order.Uint32(b)) },
		"u8": func(b []byte) float64 { return float64(order.Uint64(b)) },
		"i1": func(b []byte) float64 { return float64(int8(b[0])) },
		"i2": func(b []byte) float64 { return float64(int16(order.Uint16(b))) },
		"i4": func(b []byte) float64 { return float64(int32(order.Uint32(b))) },
		"i8": func(b []byte) float64 { return float64(int64(order.Uint64(b))) },
		"f2": func(b []byte) float64 { return halfFloat(order.Uint16(b)) },
		"f4": func(b []byte) float64 { return float64(math.Float32frombits(order.Uint32(b))) },
		"f8": func(b []byte) float64 { return math.Float64frombits(order.Uint64(b)) },
	}[kind]
	switch {
	case decode != nil:
		return int(kind[1] - '0'), decode, nil
	case strings.HasPrefix(kind, "c"):
		return 0, nil, errors.New("it holds complex numbers; save their real parts or magnitudes")
	}
	return 0, nil, fmt.Errorf("it holds values of type %q, not plain numbers; convert them with .astype(float)", descr)
}

func halfFloat(bits uint16) float64 {
	sign, exponent, fraction := 1-2*float64(bits>>15), int(bits>>10&31), float64(bits&1023)
	switch {
	case exponent == 0:
		return sign * math.Ldexp(fraction, -24)
	case exponent < 31:
		return sign * math.Ldexp(1024+fraction, exponent-25)
	case fraction == 0:
		return math.Inf(int(sign))
	}
	return math.NaN()
}

// rowMajorOffsets returns a function that gives the row-major offset of each stored value in turn.
func rowMajorOffsets(shape []int, columnMajor bool) func() int {
	offset := 0
	if !columnMajor {
		return func() int { offset++; return offset - 1 }
	}
	index, strides := make([]int, len(shape)), make([]int, len(shape))
	for m, stride := len(shape)-1, 1; m >= 0; m-- {
		strides[m], stride = stride, stride*shape[m]
	}
	return func() int {
		current := offset
		for m := range shape {
			offset += strides[m]
			if index[m]++; index[m] < shape[m] {
				break
			}
			index[m], offset = 0, offset-shape[m]*strides[m]
		}
		return current
	}
}

// WriteNPY writes an array as little-endian float64. The values begin at a
// multiple of 64 bytes and run to the end, so that the file can be mapped.
func WriteNPY(w io.Writer, array Array) error {
	var sizes strings.Builder
	for _, size := range array.Shape {
		sizes.WriteString(strconv.Itoa(size) + ", ")
	}
	text := fmt.Sprintf("{'descr': '<f8', 'fortran_order': False, 'shape': (%s), }", strings.TrimSuffix(sizes.String(), " "))
	text += strings.Repeat(" ", 63-(10+len(text))%64) + "\n"
	buffer := append(binary.LittleEndian.AppendUint16([]byte(npyMagic+"\x01\x00"), uint16(len(text))), text...)
	if _, err := w.Write(buffer); err != nil {
		return err
	}
	for chunk := range slices.Chunk(array.Values, 1<<15) {
		buffer = buffer[:0]
		for _, v := range chunk {
			buffer = binary.LittleEndian.AppendUint64(buffer, math.Float64bits(v))
		}
		if _, err := w.Write(buffer); err != nil {
			return err
		}
	}
	return nil
}
