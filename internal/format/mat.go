package format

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
	"github.com/ptd/ptd/solver/tensor"
)

// A MATLAB v5 to v7 file is a tree of elements, each a type, a length and its contents.
const (
	matHeaderBytes = 128
	matMatrix      = 14
	matCompressed  = 15
	matUTF8        = 16
	// Elements that describe a matrix are read whole, and are short.
	matLongestNote = 1 << 24
	matDeepest     = 8
	matMostArrays  = 1 << 20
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

var matKinds = map[uint32]string{1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8", 12: "i8", 13: "u8", 17: "u2", 18: "u4"}

// matStream reads one top-level element, counting its place so that it can be returned to.
type matStream struct {
	reopen     func() (io.Reader, error)
	r          io.Reader
	at         int64
	size       int64 // the most that it can hold
	order      binary.ByteOrder
	compressed bool
	arrays     *int // how many the file has had
}

func (s *matStream) Read(p []byte) (int, error) {
	n, err := s.r.Read(p)
	s.at += int64(n)
	return n, err
}

func (s *matStream) skipTo(at int64) error {
	if _, err := io.CopyN(io.Discard, s, at-s.at); err != nil || at < s.at {
		return array.ErrCutShort
	}
	return nil
}

// resumed returns a new stream at a place in this one.
func (s *matStream) resumed(at int64) (_ *matStream, err error) {
	again := *s
	if again.r, err = s.reopen(); err != nil {
		return nil, array.ErrCutShort
	}
	again.at = 0
	return &again, again.skipTo(at)
}

// tag begins an element. It returns its type and length, and where the next begins.
func (s *matStream) tag() (kind uint32, length, next int64, err error) {
	var word [4]byte
	if _, err := io.ReadFull(s, word[:]); err != nil {
		return 0, 0, 0, array.ErrCutShort
	}
	if kind = s.order.Uint32(word[:]); kind>>16 != 0 { // a short element shares the tag's eight bytes
		return kind & 0xffff, min(4, int64(kind>>16)), s.at + 4, nil
	}
	_, err = io.ReadFull(s, word[:])
	if length = int64(s.order.Uint32(word[:])); err != nil || s.at+length > s.size {
		return 0, 0, 0, array.ErrCutShort
	}
	return kind, length, s.at + (length+7)&^7, nil
}

// numbers reads a short element of any type. Text comes as its characters' codes.
func (s *matStream) numbers(longest int64) (values []float64, err error) {
	kind, length, next, err := s.tag()
	if err != nil || length > longest {
		return nil, array.ErrCutShort
	}
	if e := array.ElementOf(matKinds[kind], s.order); e.Width > 0 {
		values = make([]float64, length/int64(e.Width))
		err = e.Fill(s, values, nil)
	} else if kind == matUTF8 {
		text := make([]byte, length)
		_, err = io.ReadFull(s, text)
		for _, r := range string(text) {
			values = append(values, float64(r))
		}
	}
	if err != nil {
		return nil, array.ErrCutShort
	}
	return values, s.skipTo(min(next, s.size))
}

func matText(codes []float64) string {
	runes := make([]rune, len(codes))
	for i, code := range codes {
		runes[i] = rune(uint16(code))
	}
	return strings.TrimRight(string(runes), "\x00 ")
}

func openMAT(file File) (arrays arrayFile, err error) {
	var order binary.ByteOrder = binary.LittleEndian
	if file.has(126, "MI") {
		order = binary.BigEndian
	}
	count := 0
	for offset := int64(matHeaderBytes); offset < file.Size(); {
		start := offset
		s := &matStream{reopen: func() (io.Reader, error) { return file.readerFrom(start), nil }, r: file.readerFrom(start), size: file.Size() - start, order: order, arrays: &count}
		kind, length, next, err := s.tag()
		if err != nil {
			return nil, err
		}
		if offset += next; kind == matCompressed {
			offset, s.size, s.compressed = start+8+length, length*maxDeflate, true
			s.reopen = func() (io.Reader, error) {
				r, err := zlib.NewReader(file.readerFrom(start + 8))
				return bufio.NewReader(r), err
			}
		}
		if s, err = s.resumed(0); err != nil {
			return nil, err
		}
		found, _, err := s.matrix("", 0)
		if err != nil {
			return nil, err
		}
		arrays = append(arrays, found...)
	}
	if arrays == nil {
		return nil, errors.New("it holds no variable")
	}
	return arrays, nil
}

// matrix lists the variables within the next element, and returns where that ends. A field or cell has no name of its own.
func (s *matStream) matrix(name string, depth int) (arrays arrayFile, end int64, err error) {
	kind, length, end, err := s.tag()
	if *s.arrays++; *s.arrays > matMostArrays {
		return nil, 0, fmt.Errorf("it holds over %d arrays; save only the one that is needed", matMostArrays)
	}
	if err != nil || kind != matMatrix || length == 0 || depth > matDeepest {
		return nil, end, err
	}
	var notes [3][]float64 // the flags, the shape and the name
	for i := range notes {
		if notes[i], err = s.numbers(matLongestNote); err != nil || len(notes[0]) == 0 {
			return nil, 0, array.ErrCutShort
		}
	}
	v, flags := variable{name: name + matText(notes[2])}, uint32(notes[0][0])
	class, start := flags&0xff, s.at
	if class > matUint64 || v.name == "" { // a function, a modern object, or MATLAB's own notes on those
		return nil, end, nil
	}
	for _, size := range notes[1] {
		if v.shape = append(v.shape, int(size)); !(size >= 0 && size < 1<<31) {
			return nil, 0, array.ErrCutShort
		}
	}
	const complexFlag = 0x800
	switch {
	case len(v.shape) < 2:
		return nil, 0, array.ErrCutShort
	case flags&complexFlag != 0:
		v.read = func() (*tensor.Dense, error) { return nil, array.ErrComplex }
	case class >= matDouble:
		v.read = func() (*tensor.Dense, error) { return s.dense(start, v.shape) }
	case class == matSparse:
		v = v.listing(func() (tensor.Tensor, error) { return s.sparse(start, v.shape) })
	case class == matChar:
		rows, err := s.charRows(v.shape)
		v.texts = func() ([]string, error) { return rows, nil }
		return arrayFile{v}, end, err
	case class == matCell:
		arrays, err = s.cells(v, end, depth)
		return arrays, end, err
	default:
		arrays, err = s.fields(v, class == matObject, depth)
		return arrays, end, err
	}
	return arrayFile{v}, end, nil
}

// child is matrix for a field or cell, after which the stream goes on.
func (s *matStream) child(name string, depth int) (arrayFile, error) {
	arrays, end, err := s.matrix(name, depth+1)
	if err != nil {
		return nil, err
	}
	return arrays, s.skipTo(end)
}

func (s *matStream) dense(start int64, shape []int) (*tensor.Dense, error) {
	s, err := s.resumed(start)
	if err != nil {
		return nil, err
	}
	kind, length, _, err := s.tag() // doubles may be stored as a smaller type that holds them
	e := array.ElementOf(matKinds[kind], s.order)
	if err != nil || e.Width == 0 {
		return nil, array.ErrCutShort
	}
	if err := array.CheckBytes(shape, e.Width, length); err != nil {
		return nil, err
	}
	t, err := newTensor(shape)
	if err != nil {
		return nil, err
	}
	if err := e.Fill(s, t.Values, array.ColumnMajorOffsets(shape)); err != nil {
		return nil, err
	}
	if s.compressed {
		if _, err := io.Copy(io.Discard, io.LimitReader(s, freeSwell)); err != nil { // the checksum comes last
			return nil, array.ErrCutShort
		}
	}
	return t, nil
}

// sparse reads compressed columns: each value's row, where each column begins, and the values.
func (s *matStream) sparse(start int64, shape []int) (tensor.Tensor, error) {
	s, err := s.resumed(start)
	var parts [3][]float64
	for i := 0; i < len(parts) && err == nil; i++ {
		parts[i], err = s.numbers(array.MemoryLimit() / 32)
	}
	rows, begins, values := parts[0], parts[1], parts[2]
	if err != nil || len(shape) != 2 || len(begins) != shape[1]+1 {
		return nil, array.ErrCutShort
	}
	var indices []float64
	for column := range shape[1] {
		for entry := len(indices) / 2; float64(entry) < begins[column+1]; entry++ {
			if entry >= min(len(rows), len(values)) {
				return nil, array.ErrCutShort
			}
			indices = append(indices, rows[entry], float64(column))
		}
	}
	return scatter(shape, 0, indices, values[:len(indices)/2])
}

func (s *matStream) charRows(shape []int) ([]string, error) {
	codes, err := s.numbers(matLongestNote)
	if err != nil || len(shape) != 2 || len(codes) == 0 || len(codes) != shape[0]*shape[1] {
		return nil, err
	}
	rows, row := make([]string, shape[0]), make([]float64, shape[1])
	for i := range rows {
		for j := range row {
			row[j] = codes[i+j*shape[0]]
		}
		rows[i] = matText(row)
	}
	return rows, nil
}

// cells lists each cell as name{1}, name{2} and so on, unless they are all text.
func (s *matStream) cells(v variable, end int64, depth int) (arrays arrayFile, err error) {
	var texts []string
	count := 0
	for ; s.at+8 <= end; count++ {
		inside, err := s.child(fmt.Sprintf("%s{%d}", v.name, count+1), depth)
		if err != nil {
			return nil, err
		}
		if arrays = append(arrays, inside...); len(inside) == 1 && inside[0].texts != nil {
			if rows, _ := inside[0].texts(); len(rows) == 1 { // text is read already, and cannot fail
				texts = append(texts, rows[0])
			}
		}
	}
	if len(texts) == count {
		arrays, v.texts = nil, func() ([]string, error) { return texts, nil }
	}
	return append(arrays, v), nil
}

// fields lists each field as name.field. An object of the Tensor Toolbox or PLS_Toolbox is also its tensor.
func (s *matStream) fields(v variable, isObject bool, depth int) (arrays arrayFile, err error) {
	notes := make([][]float64, 3) // an object's class, the length of a field's name, and the names
	for i := range notes {
		if i > 0 || isObject {
			if notes[i], err = s.numbers(matLongestNote); err != nil {
				return nil, err
			}
		}
	}
	if v.extent() > 0 || len(notes[1]) != 1 || !(notes[1][0] >= 1 && notes[1][0] < matLongestNote) {
		return arrayFile{v}, nil
	}
	for field := range slices.Chunk(notes[2], int(notes[1][0])) {
		name, _, _ := strings.Cut(matText(field), "\x00")
		inside, err := s.child(v.name+"."+name, depth)
		if err != nil {
			return nil, err
		}
		arrays = append(arrays, inside...)
	}
	switch class := matText(notes[0]); class {
	case "tensor", "dataset":
		data, err := arrays.find(v.name + ".data")
		data.name = v.name
		return arrayFile{data}, err
	case "sptensor":
		return arrays.sparseTensor(v.name)
	case "ktensor", "ttensor":
		v.read = func() (*tensor.Dense, error) {
			return nil, fmt.Errorf("it is a %s, a model and not data; save full(%s) instead", class, v.name)
		}
		return arrayFile{v}, nil
	}
	return append(arrays, v), nil
}

func (a arrayFile) sparseTensor(name string) (arrayFile, error) {
	field := func(field string) ([]float64, error) {
		t, err := a.tensor(name + "." + field)
		if err != nil {
			return nil, err
		}
		return t.Stored(), nil
	}
	sizes, err := field("size")
	v := variable{name: name}
	for _, size := range sizes {
		v.shape = append(v.shape, int(max(0, min(size, array.MaxCells+1))))
	}
	v = v.listing(func() (tensor.Tensor, error) {
		indices, indicesErr := field("subs")
		values, valuesErr := field("vals")
		if err := errors.Join(indicesErr, valuesErr); err != nil || len(indices) != len(values)*len(sizes) {
			return nil, errors.Join(array.ErrCutShort, err)
		}
		return scatter(v.shape, 1, indices, values)
	})
	return arrayFile{v}, err
}
