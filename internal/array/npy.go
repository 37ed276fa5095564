package array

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
)

// NPYMagic begins every .npy file.
const NPYMagic = "\x93NUMPY"

// File is contents of a known size, such as a *bytes.Reader or an *io.SectionReader.
type File interface {
	io.ReaderAt
	Size() int64
}

// NPYHeader describes the values of a .npy file.
type NPYHeader struct {
	// Type is NumPy's name for the values' type with its byte order, such as <f8.
	Type        string
	ColumnMajor bool
	Shape       []int
	// Length is that of everything before the values.
	Length int64
}

// ErrRecords refuses a structured array.
var ErrRecords = errors.New("it holds records, not numbers; save one field as a plain array")

var errDamagedHeader = errors.New("the .npy header is damaged; save the file again")

// The header is a Python dictionary with these three keys.
var (
	typeKey  = regexp.MustCompile(`['"]descr['"]\s*:\s*['"]([^'"]*)['"]`)
	orderKey = regexp.MustCompile(`['"]fortran_order['"]\s*:\s*(True|False)`)
	shapeKey = regexp.MustCompile(`['"]shape['"]\s*:\s*\(([^)]*)\)`)
)

// ReadNPY reads a NumPy array of any real number type, byte order and memory order.
func ReadNPY(file File) (Array, error) {
	return StreamNPY(io.NewSectionReader(file, 0, file.Size()), file.Size())
}

// StreamNPY is ReadNPY for the next size bytes of a stream.
func StreamNPY(r io.Reader, size int64) (Array, error) {
	header, err := ReadNPYHeader(r)
	if err != nil {
		return Array{}, err
	}
	element := ElementOf(header.Kind(), header.Order())
	switch {
	case strings.HasPrefix(header.Kind(), "c"):
		return Array{}, ErrComplex
	case element.Width == 0:
		return Array{}, fmt.Errorf("it holds values of type %q, not plain numbers; convert them with .astype(float)",
			header.Type)
	case slices.Contains(header.Shape, 0): // a model of rank 0 has such arrays
		return Array{Shape: header.Shape, Values: []float64{}}, nil
	}
	if err := CheckBytes(header.Shape, element.Width, size-header.Length); err != nil {
		return Array{}, err
	}
	a, err := New(header.Shape)
	if err != nil {
		return Array{}, err
	}
	var next func() int
	if header.ColumnMajor {
		next = ColumnMajorOffsets(header.Shape)
	}
	if err := element.Fill(r, a.Values, next); err != nil {
		return Array{}, err
	}
	if _, err := io.Copy(io.Discard, r); err != nil { // an archive checks its sum at the end
		return Array{}, fmt.Errorf("%w (%w)", ErrCutShort, err)
	}
	return a, nil
}

// Kind returns the type without its byte order.
func (h NPYHeader) Kind() string { return strings.TrimLeft(h.Type, "<>|=") }

// Order returns the byte order of the values.
func (h NPYHeader) Order() binary.ByteOrder {
	if strings.HasPrefix(h.Type, ">") {
		return binary.BigEndian
	}
	return binary.LittleEndian
}

// ReadNPYHeader reads up to the values.
func ReadNPYHeader(r io.Reader) (NPYHeader, error) {
	start := make([]byte, len(NPYMagic)+2)
	if _, err := io.ReadFull(r, start); err != nil || !strings.HasPrefix(string(start), NPYMagic) {
		return NPYHeader{}, errors.New("not a .npy file; write it with numpy.save")
	}
	version := start[len(NPYMagic)]
	lengthBytes := map[byte]int{1: 2, 2: 4, 3: 4}[version]
	if lengthBytes == 0 {
		return NPYHeader{}, fmt.Errorf(".npy version %d is unknown; versions 1 to 3 can be read", version)
	}
	var lengthField [4]byte
	_, err := io.ReadFull(r, lengthField[:lengthBytes])
	length := binary.LittleEndian.Uint32(lengthField[:])
	const longestHeader = 1 << 20
	if err != nil || length > longestHeader {
		return NPYHeader{}, errDamagedHeader
	}
	dictionary := make([]byte, length)
	if _, err := io.ReadFull(r, dictionary); err != nil {
		return NPYHeader{}, errDamagedHeader
	}
	header, err := parseNPYHeader(string(dictionary))
	header.Length = int64(len(start) + lengthBytes + len(dictionary))
	return header, err
}

func parseNPYHeader(dictionary string) (NPYHeader, error) {
	order := orderKey.FindStringSubmatch(dictionary)
	shape := shapeKey.FindStringSubmatch(dictionary)
	if order == nil || shape == nil {
		return NPYHeader{}, errDamagedHeader
	}
	valueType := typeKey.FindStringSubmatch(dictionary)
	if valueType == nil {
		return NPYHeader{}, ErrRecords
	}
	header := NPYHeader{Type: valueType[1], ColumnMajor: order[1] == "True"}
	for field := range strings.FieldsSeq(strings.ReplaceAll(shape[1], ",", " ")) {
		size, err := strconv.Atoi(strings.TrimSuffix(field, "L")) // Python 2 marked long integers
		if err != nil || size < 0 {
			return NPYHeader{}, errDamagedHeader
		}
		header.Shape = append(header.Shape, size)
	}
	return header, nil
}

// WriteNPY writes an array as little-endian float64. The values begin at a
// multiple of 64 bytes and run to the end, so that the file can be mapped.
func WriteNPY(w io.Writer, a Array) error {
	var sizes strings.Builder
	for _, size := range a.Shape {
		sizes.WriteString(strconv.Itoa(size) + ", ")
	}
	shape := strings.TrimSuffix(sizes.String(), " ")
	dictionary := fmt.Sprintf("{'descr': '<f8', 'fortran_order': False, 'shape': (%s), }", shape)
	const beforeDictionary = len(NPYMagic) + 4 // the version and the length take two bytes each
	dictionary += strings.Repeat(" ", 63-(beforeDictionary+len(dictionary))%64) + "\n"

	buffer := []byte(NPYMagic + "\x01\x00")
	buffer = binary.LittleEndian.AppendUint16(buffer, uint16(len(dictionary)))
	buffer = append(buffer, dictionary...)
	if _, err := w.Write(buffer); err != nil {
		return err
	}
	for chunk := range slices.Chunk(a.Values, 1<<15) {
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
