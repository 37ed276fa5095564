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
	"time"

	"github.com/ptd/ptd/solver/tensor"
)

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

func openNPY(file File) (arrayFile, error) {
	v, err := npyVariable("", func() (io.Reader, error) { return file.reader(), nil }, file.Size())
	return arrayFile{v}, err
}

func npyVariable(name string, open func() (io.Reader, error), size int64) (variable, error) {
	r, err := open()
	if err != nil {
		return variable{}, err
	}
	header, err := readNPYHeader(r)
	v := variable{name: name, shape: header.shape}
	if err == nil && name != "" && strings.IndexAny(header.kind(), "USMO") == 0 {
		v.texts = func() ([]string, error) { return header.readTexts(r, size) }
		return v, nil
	}
	v.read = func() (*tensor.Dense, error) {
		r, err := open()
		if err != nil {
			return nil, err
		}
		return readNPYTensor(r, size)
	}
	return v, err
}

func readNPY(r io.Reader, size int64) (Array, error) {
	t, err := readNPYTensor(r, size)
	if empty := (emptyArray{}); errors.As(err, &empty) {
		return Array{Shape: empty.shape, Values: []float64{}}, nil
	} else if err != nil {
		return Array{}, err
	}
	return Array{Shape: t.Shape(), Values: t.Values}, nil
}

// emptyArray is no tensor, but a model of rank 0 has such arrays.
type emptyArray struct{ shape []int }

func (e emptyArray) Error() string {
	return fmt.Sprintf("it is not a tensor: its shape is %s, and a mode of size 0 has no cells", tensor.FormatShape(e.shape))
}

func readNPYTensor(r io.Reader, size int64) (*tensor.Dense, error) {
	header, err := readNPYHeader(r)
	if err != nil {
		return nil, err
	}
	e := elementOf(header.kind(), header.order())
	switch {
	case strings.HasPrefix(header.kind(), "c"):
		return nil, errComplex
	case e.width == 0:
		return nil, fmt.Errorf("it holds values of type %q, not plain numbers; convert them with .astype(float)", header.descr)
	case slices.Contains(header.shape, 0):
		return nil, emptyArray{header.shape}
	}
	if err := checkBytes(header.shape, e.width, size-header.length); err != nil {
		return nil, err
	}
	t, err := newTensor(header.shape)
	if err != nil {
		return nil, err
	}
	var next func() int
	if header.fortran {
		next = columnMajorOffsets(header.shape)
	}
	if err := e.fill(r, t.Values, next); err != nil {
		return nil, err
	}
	if _, err := io.Copy(io.Discard, r); err != nil { // an archive checks its sum at the end
		return nil, fmt.Errorf("%w (%w)", errCutShort, err)
	}
	return t, nil
}

var (
	errComplex = errors.New("it holds complex numbers; save their real parts or magnitudes")
	errRecords = errors.New("it holds records, not numbers; save one field as a plain array")
)

func (h npyHeader) kind() string { return strings.TrimLeft(h.descr, "<>|=") }

func (h npyHeader) order() binary.ByteOrder {
	if strings.HasPrefix(h.descr, ">") {
		return binary.BigEndian
	}
	return binary.LittleEndian
}

// readTexts reads a list of strings or dates.
func (h npyHeader) readTexts(r io.Reader, size int64) (texts []string, err error) {
	kind := h.kind()
	width, _ := strconv.Atoi(kind[1:]) // 0 if there is none
	switch kind[0] {
	case 'U':
		width *= 4
	case 'M':
		width = 8
	}
	if len(h.shape) != 1 || width <= 0 || kind[0] == 'O' || size > freeSwell {
		return nil, errors.New("it is not a plain list of text or dates; convert it with .astype(str)")
	}
	contents, err := io.ReadAll(io.LimitReader(r, size))
	if err = errors.Join(err, checkBytes(h.shape, width, int64(len(contents)))); err != nil {
		return nil, err
	}
	for item := range slices.Chunk(contents, width) {
		text := asUTF8(string(item))
		switch kind[0] {
		case 'U':
			var runes []rune
			for code := range slices.Chunk(item, 4) {
				runes = append(runes, rune(h.order().Uint32(code)))
			}
			text = string(runes)
		case 'M':
			if text = numpyDate(strings.Trim(strings.TrimPrefix(kind, "M8"), "[]"), int64(h.order().Uint64(item))); text == "" {
				return nil, fmt.Errorf("its dates, of type %s, are missing or cannot be read; convert them with .astype(str)", kind)
			}
		}
		texts = append(texts, strings.TrimRight(text, "\x00"))
	}
	return texts, nil
}

func numpyDate(unit string, count int64) string {
	epoch := time.Unix(0, 0).UTC()
	seconds := map[string]int64{"W": 7 * 86400, "D": 86400, "h": 3600, "m": 60, "s": 1}[unit]
	perSecond := map[string]int64{"ms": 1e3, "us": 1e6, "ns": 1e9}[unit]
	switch {
	case count == math.MinInt64:
	case unit == "Y":
		return isoDate(epoch.AddDate(int(count), 0, 0))
	case unit == "M":
		return isoDate(epoch.AddDate(0, int(count), 0))
	case seconds > 0:
		return isoDate(time.Unix(count*seconds, 0))
	case perSecond > 0:
		return isoDate(time.Unix(count/perSecond, count%perSecond*(1e9/perSecond)))
	}
	return ""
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
		return header, errRecords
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
