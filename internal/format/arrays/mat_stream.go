package arrays

import (
	"encoding/binary"
	"io"
	"strings"

	"github.com/ptd/ptd/internal/array"
)

// A MATLAB v5 to v7 file is a tree of elements, each a type, a length and its contents.
const (
	matMatrix     = 14
	matCompressed = 15
	matUTF8       = 16
)

// matKinds has NumPy's name for each type of element that holds numbers, or the codes of characters.
var matKinds = map[uint32]string{
	1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8", 12: "i8", 13: "u8", 17: "u2", 18: "u4",
}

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
func (s *matStream) resumed(at int64) (*matStream, error) {
	r, err := s.reopen()
	if err != nil {
		return nil, array.ErrCutShort
	}
	again := *s
	again.r = r
	again.at = 0
	return &again, again.skipTo(at)
}

// matTag begins an element.
type matTag struct {
	kind   uint32
	length int64
	// next is where the next element begins.
	next int64
}

func (s *matStream) word() (uint32, error) {
	var word [4]byte
	if _, err := io.ReadFull(s, word[:]); err != nil {
		return 0, array.ErrCutShort
	}
	return s.order.Uint32(word[:]), nil
}

func (s *matStream) tag() (matTag, error) {
	kind, err := s.word()
	if err != nil {
		return matTag{}, err
	}
	if short := int64(kind >> 16); short != 0 { // such an element shares the tag's eight bytes
		return matTag{kind & 0xffff, min(4, short), s.at + 4}, nil
	}
	word, err := s.word()
	length := int64(word)
	if err != nil || s.at+length > s.size {
		return matTag{}, array.ErrCutShort
	}
	return matTag{kind, length, s.at + (length+7)&^7}, nil
}

// numbers reads an element of any type, up to a length. Text comes as its characters' codes.
func (s *matStream) numbers(longest int64) (values []float64, err error) {
	tag, err := s.tag()
	if err != nil || tag.length > longest {
		return nil, array.ErrCutShort
	}
	if element := array.ElementOf(matKinds[tag.kind], s.order); element.Width > 0 {
		values = make([]float64, tag.length/int64(element.Width))
		err = element.Fill(s, values, nil)
	} else if tag.kind == matUTF8 {
		text := make([]byte, tag.length)
		_, err = io.ReadFull(s, text)
		for _, r := range string(text) {
			values = append(values, float64(r))
		}
	}
	if err != nil {
		return nil, array.ErrCutShort
	}
	return values, s.skipTo(min(tag.next, s.size))
}

// several reads a number of elements in a row.
func (s *matStream) several(count int, longest int64) (elements [][]float64, err error) {
	for range count {
		values, err := s.numbers(longest)
		if err != nil {
			return nil, err
		}
		elements = append(elements, values)
	}
	return elements, nil
}

func matText(codes []float64) string {
	runes := make([]rune, len(codes))
	for i, code := range codes {
		runes[i] = rune(uint16(code))
	}
	return strings.TrimRight(string(runes), "\x00 ")
}
