package arrays

import (
	"bufio"
	"compress/zlib"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/ptd/ptd/internal/array"
	"github.com/ptd/ptd/internal/format/cells"
	"github.com/ptd/ptd/internal/format/input"
	"github.com/ptd/ptd/solver/tensor"
)

const (
	matHeaderBytes = 128
	// matLongestNote bounds the elements that describe a matrix, which are read whole.
	matLongestNote = 1 << 24
	// matDeepest and matMostArrays bound the nesting and number of fields and cells.
	matDeepest    = 8
	matMostArrays = 1 << 20
)

// The classes of a matrix. Those from matDouble to matUint64 are numbers.
const (
	matCell = iota + 1
	matStruct
	matObject
	matChar
	matSparse
	matDouble
	matUint64 = 15
)

func openMAT(file input.File) (variables File, err error) {
	var order binary.ByteOrder = binary.LittleEndian
	if file.Has(matHeaderBytes-2, "MI") {
		order = binary.BigEndian
	}
	count := 0
	for start := int64(matHeaderBytes); start < file.Size(); {
		s, length, err := matElementAt(file, start, order)
		if err != nil {
			return nil, err
		}
		s.arrays = &count
		found, _, err := s.matrix("", 0)
		if err != nil {
			return nil, err
		}
		variables = append(variables, found...)
		start += length
	}
	if variables == nil {
		return nil, errors.New("it holds no variable")
	}
	return variables, nil
}

// matElementAt returns a stream of a top-level element, unpacked, and its length in the file.
func matElementAt(file input.File, start int64, order binary.ByteOrder) (*matStream, int64, error) {
	s := &matStream{r: file.From(start), size: file.Size() - start, order: order}
	s.reopen = func() (io.Reader, error) { return file.From(start), nil }
	tag, err := s.tag()
	if err != nil {
		return nil, 0, err
	}
	length := tag.next
	if tag.kind == matCompressed {
		const tagBytes = 8
		length = tagBytes + tag.length // it is not padded
		s.size = tag.length * maxDeflate
		s.compressed = true
		s.reopen = func() (io.Reader, error) {
			r, err := zlib.NewReader(file.From(start + tagBytes))
			return bufio.NewReader(r), err
		}
	}
	s, err = s.resumed(0)
	return s, length, err
}

// matrix lists the variables within the next element, and returns where that ends.
// Name is that of a field or cell, which has none of its own.
func (s *matStream) matrix(name string, depth int) (variables File, end int64, err error) {
	*s.arrays++
	if *s.arrays > matMostArrays {
		return nil, 0, fmt.Errorf("it holds over %d arrays; save only the one that is needed", matMostArrays)
	}
	tag, err := s.tag()
	if err != nil || tag.kind != matMatrix || tag.length == 0 || depth > matDeepest {
		return nil, tag.next, err
	}
	notes, err := s.several(3, matLongestNote)
	if err != nil || len(notes[0]) == 0 {
		return nil, 0, array.ErrCutShort
	}
	flags, sizes := uint32(notes[0][0]), notes[1]
	v := variable{name: name + matText(notes[2]), shape: shapeOf(sizes)}
	if flags&0xff > matUint64 || v.name == "" { // a function, a modern object, or MATLAB's own notes on those
		return nil, tag.next, nil
	}
	if len(sizes) < 2 || !(slices.Min(sizes) >= 0 && slices.Max(sizes) < 1<<31) {
		return nil, 0, array.ErrCutShort
	}
	variables, err = s.contents(v, flags, tag.next, depth)
	return variables, tag.next, err
}

// contents lists the variables of a matrix whose flags, shape and name have been read.
func (s *matStream) contents(v variable, flags uint32, end int64, depth int) (File, error) {
	const complexFlag = 0x800
	start := s.at
	switch class := flags & 0xff; {
	case flags&complexFlag != 0:
		v.read = func() (tensor.Tensor, error) { return nil, array.ErrComplex }
	case class >= matDouble:
		v.read = func() (tensor.Tensor, error) { return s.dense(start, v.shape) }
	case class == matSparse:
		v.read = func() (tensor.Tensor, error) { return s.sparse(start, v.shape) }
	case class == matChar:
		rows, err := s.charRows(v.shape)
		v.texts = func() ([]string, error) { return rows, nil }
		return File{v}, err
	case class == matCell:
		return s.cells(v, end, depth)
	default:
		return s.fields(v, class == matObject, depth)
	}
	return File{v}, nil
}

// child is matrix for a field or cell, after which the stream goes on.
func (s *matStream) child(name string, depth int) (File, error) {
	variables, end, err := s.matrix(name, depth+1)
	if err != nil {
		return nil, err
	}
	return variables, s.skipTo(end)
}

func (s *matStream) dense(start int64, shape []int) (tensor.Tensor, error) {
	s, err := s.resumed(start)
	if err != nil {
		return nil, err
	}
	tag, err := s.tag() // doubles may be stored as a smaller type that holds them
	element := array.ElementOf(matKinds[tag.kind], s.order)
	if err != nil || element.Width == 0 {
		return nil, array.ErrCutShort
	}
	if err := array.CheckBytes(shape, element.Width, tag.length); err != nil {
		return nil, err
	}
	a, err := array.New(shape)
	if err != nil {
		return nil, err
	}
	if err := element.Fill(s, a.Values, array.ColumnMajorOffsets(shape)); err != nil {
		return nil, err
	}
	if s.compressed { // the checksum comes last
		if _, err := io.Copy(io.Discard, io.LimitReader(s, input.FreeSwell)); err != nil {
			return nil, array.ErrCutShort
		}
	}
	return a.Tensor(), nil
}

// sparse reads compressed columns: each value's row, where each column begins, and the values.
func (s *matStream) sparse(start int64, shape []int) (tensor.Tensor, error) {
	s, err := s.resumed(start)
	if err != nil {
		return nil, err
	}
	const swell = 32 // a byte may become a float64, in each of three parts and their copy
	parts, err := s.several(3, array.MemoryLimit()/swell)
	if err != nil || len(shape) != 2 || len(parts[1]) != shape[1]+1 {
		return nil, array.ErrCutShort
	}
	rows, begins, values := parts[0], parts[1], parts[2]
	columns := expandRuns(begins, min(len(rows), len(values)))
	if float64(len(columns)) < slices.Max(begins) {
		return nil, array.ErrCutShort
	}
	var indices []float64
	for entry, column := range columns {
		indices = append(indices, rows[entry], column)
	}
	return cells.Scatter(shape, 0, indices, values[:len(columns)])
}

func (s *matStream) charRows(shape []int) ([]string, error) {
	codes, err := s.numbers(matLongestNote)
	if err != nil || len(shape) != 2 || len(codes) == 0 || len(codes) != shape[0]*shape[1] {
		return nil, err
	}
	rows := make([]string, shape[0])
	row := make([]float64, shape[1])
	for i := range rows {
		for j := range row {
			row[j] = codes[i+j*shape[0]]
		}
		rows[i] = matText(row)
	}
	return rows, nil
}

// cells lists each cell as name{1}, name{2} and so on, unless they are all text.
func (s *matStream) cells(v variable, end int64, depth int) (variables File, err error) {
	var texts []string
	count := 0
	for s.at+8 <= end {
		count++
		inside, err := s.child(fmt.Sprintf("%s{%d}", v.name, count), depth)
		if err != nil {
			return nil, err
		}
		variables = append(variables, inside...)
		if len(inside) == 1 && inside[0].texts != nil {
			if rows, _ := inside[0].texts(); len(rows) == 1 { // text is read already, and cannot fail
				texts = append(texts, rows[0])
			}
		}
	}
	if len(texts) == count {
		v.texts = func() ([]string, error) { return texts, nil }
		return File{v}, nil
	}
	return append(variables, v), nil
}

// fields lists each field as name.field. An object of the Tensor Toolbox or PLS_Toolbox is its tensor instead.
func (s *matStream) fields(v variable, isObject bool, depth int) (variables File, err error) {
	var class []float64
	if isObject {
		class, err = s.numbers(matLongestNote)
	}
	notes, notesErr := s.several(2, matLongestNote)
	if err != nil || notesErr != nil {
		return nil, array.ErrCutShort
	}
	nameLength, names := notes[0], notes[1]
	if v.extent() > 0 || len(nameLength) != 1 || !(nameLength[0] >= 1 && nameLength[0] < matLongestNote) {
		return File{v}, nil
	}
	for field := range slices.Chunk(names, int(nameLength[0])) {
		name, _, _ := strings.Cut(matText(field), "\x00")
		inside, err := s.child(v.name+"."+name, depth)
		if err != nil {
			return nil, err
		}
		variables = append(variables, inside...)
	}
	return matObjectOf(v, matText(class), variables)
}

func matObjectOf(v variable, class string, fields File) (File, error) {
	switch class {
	case "tensor", "dataset":
		data, err := fields.find(v.name + ".data")
		data.name = v.name
		return File{data}, err
	case "sptensor":
		sizes, err := fields.values(v.name + ".size")
		v.shape = shapeOf(sizes)
		v.read = func() (tensor.Tensor, error) { return readSptensor(v, fields) }
		return File{v}, err
	case "ktensor", "ttensor":
		v.read = func() (tensor.Tensor, error) {
			return nil, fmt.Errorf("it is a %s, a model and not data; save full(%s) instead", class, v.name)
		}
		return File{v}, nil
	}
	return append(fields, v), nil
}

func readSptensor(v variable, fields File) (tensor.Tensor, error) {
	indices, indicesErr := fields.values(v.name + ".subs")
	values, valuesErr := fields.values(v.name + ".vals")
	if err := errors.Join(indicesErr, valuesErr); err != nil || len(indices) != len(values)*len(v.shape) {
		return nil, errors.Join(array.ErrCutShort, err)
	}
	return cells.Scatter(v.shape, 1, indices, values)
}
