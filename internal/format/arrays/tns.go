package arrays

import (
	"bufio"
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/ptd/ptd/internal/array"
	"github.com/ptd/ptd/internal/format/cells"
	"github.com/ptd/ptd/internal/format/input"
	"github.com/ptd/ptd/solver/tensor"
)

// readTNS reads lines of indices and a value (FROSTT), or the Tensor Toolbox's export, which has a header.
func readTNS(file input.File) (tensor.Tensor, error) {
	text, err := file.Text("")
	if err != nil {
		return nil, err
	}
	l := &tnsLines{Scanner: bufio.NewScanner(text)}
	l.advance()
	if l.fields == nil {
		return nil, errors.Join(errors.New("it has no entries"), l.Err())
	}
	switch keyword := l.fields[0]; keyword {
	case "tensor":
		return l.readDenseExport()
	case "sptensor":
		return l.readSparseExport()
	case "ktensor", "matrix":
		return nil, fmt.Errorf("it holds a %s; export a tensor or an sptensor", keyword)
	}
	return l.readFROSTT()
}

// tnsLines reads the numbers of a .tns file, a line at a time.
type tnsLines struct {
	*bufio.Scanner
	number int
	// fields are those of the current line, and nil at the end.
	fields []string
}

// advance moves to the next line that is neither blank nor a comment.
func (l *tnsLines) advance() {
	for l.Scan() {
		l.number++
		text, _, _ := strings.Cut(l.Text(), "#")
		l.fields = strings.Fields(text)
		if len(l.fields) > 0 {
			return
		}
	}
	l.fields = nil
}

// appendTo adds the line's numbers, which must be so many unless count is 0.
func (l *tnsLines) appendTo(numbers []float64, count int) ([]float64, error) {
	if l.fields == nil {
		return nil, errors.Join(l.Err(), array.ErrCutShort)
	}
	if count > 0 && len(l.fields) != count {
		return nil, fmt.Errorf("line %d has %d fields, where %d are expected; correct it",
			l.number, len(l.fields), count)
	}
	for _, field := range l.fields {
		v, err := strconv.ParseFloat(field, 64)
		if err != nil {
			return nil, fmt.Errorf("line %d: %.60q is not a number; correct it", l.number, field)
		}
		numbers = append(numbers, v)
	}
	return numbers, nil
}

// readEntries reads from the current line to the end.
func (l *tnsLines) readEntries(modes int) (indices, values []float64, err error) {
	const bytesPerNumber = 24 // with the room that a growing list leaves, and the sorted copy
	for ; l.fields != nil; l.advance() {
		if bytesPerNumber*int64(max(len(indices), len(values))) > array.MemoryLimit() {
			return nil, nil, array.TooLargef("at line %d it has more entries than the memory here can hold", l.number)
		}
		indices, err = l.appendTo(indices, modes+1)
		if err != nil {
			return nil, nil, err
		}
		last := len(indices) - 1
		values = append(values, indices[last])
		indices = indices[:last]
		if slices.ContainsFunc(indices[last-modes:], math.IsNaN) {
			return nil, nil, fmt.Errorf("line %d: an index is not a number; correct it", l.number)
		}
	}
	return indices, values, l.Err()
}

// readFROSTT takes each mode's size from its highest index. Indices count from 1, unless one is 0.
func (l *tnsLines) readFROSTT() (tensor.Tensor, error) {
	modes := len(l.fields) - 1
	indices, values, err := l.readEntries(modes)
	if err != nil || modes == 0 {
		return nil, errors.Join(err, errors.New("each line must have a cell's indices, and then its value"))
	}
	base := int(max(0, min(1, slices.Min(indices))))
	shape := slices.Repeat([]int{1}, modes)
	for at, index := range indices {
		shape[at%modes] = max(shape[at%modes], int(min(index, array.MaxCells))+1-base)
	}
	return cells.Scatter(shape, base, indices, values)
}

// readExportShape reads from the keyword's line to that after the sizes.
func (l *tnsLines) readExportShape() ([]int, error) {
	l.advance() // to the number of modes, which the next line shows too
	l.advance()
	sizes, err := l.appendTo(nil, 0)
	l.advance()
	return shapeOf(sizes), err
}

func (l *tnsLines) readSparseExport() (tensor.Tensor, error) {
	shape, err := l.readExportShape()
	if err != nil {
		return nil, err
	}
	promised, err := l.appendTo(nil, 1)
	if err != nil {
		return nil, err
	}
	l.advance()
	indices, values, err := l.readEntries(len(shape))
	if err != nil {
		return nil, err
	}
	if float64(len(values)) != promised[0] {
		return nil, fmt.Errorf("the header promises %g entries, but %d follow: %w",
			promised[0], len(values), array.ErrCutShort)
	}
	return cells.Scatter(shape, 1, indices, values)
}

func (l *tnsLines) readDenseExport() (tensor.Tensor, error) {
	shape, err := l.readExportShape()
	if err != nil {
		return nil, err
	}
	count, err := array.CheckSize(shape)
	if err != nil {
		return nil, err
	}
	_, values, err := l.readEntries(0)
	if err != nil {
		return nil, err
	}
	if len(values) != count {
		return nil, fmt.Errorf("the header promises %d values, but %d follow: %w", count, len(values), array.ErrCutShort)
	}
	a := array.Array{Shape: shape, Values: make([]float64, count)}
	next := array.ColumnMajorOffsets(shape)
	for _, v := range values {
		a.Values[next()] = v
	}
	return a.Tensor(), nil
}
