package format

import (
	"bufio"
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/ptd/ptd/internal/array"
	"github.com/ptd/ptd/solver/tensor"
)

// tnsLines reads the numbers of a .tns file, a line at a time.
type tnsLines struct {
	*bufio.Scanner
	number int
	fields []string
}

// next moves to the next line that is neither blank nor a comment.
func (l *tnsLines) next() bool {
	for l.Scan() {
		l.number++
		text, _, _ := strings.Cut(strings.TrimPrefix(l.Text(), "\ufeff"), "#")
		if l.fields = strings.Fields(text); len(l.fields) > 0 {
			return true
		}
	}
	l.fields = nil
	return false
}

// appendTo adds the line's numbers, which must be so many unless count is 0.
func (l *tnsLines) appendTo(numbers []float64, count int) ([]float64, error) {
	if l.fields == nil {
		return nil, errors.Join(l.Err(), array.ErrCutShort)
	}
	if count > 0 && len(l.fields) != count {
		return nil, fmt.Errorf("line %d has %d fields, where %d are expected; correct it", l.number, len(l.fields), count)
	}
	if 24*int64(len(numbers)) > array.MemoryLimit() {
		return nil, fmt.Errorf("at line %d it has more entries than the memory here can hold", l.number)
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

// readTNS reads lines of indices and a value (FROSTT), or the Tensor Toolbox's export, which has a header.
func readTNS(file File) (tensor.Tensor, error) {
	contents, err := decompressed(file)
	if err != nil {
		return nil, err
	}
	l := &tnsLines{Scanner: bufio.NewScanner(contents)}
	if !l.next() {
		return nil, errors.Join(errors.New("it has no entries"), l.Err())
	}
	switch keyword := l.fields[0]; keyword {
	case "tensor", "sptensor":
		return l.readExport(keyword == "sptensor")
	case "ktensor", "matrix":
		return nil, fmt.Errorf("it holds a %s; export a tensor or an sptensor", keyword)
	}
	modes := len(l.fields) - 1
	indices, values, err := l.readEntries(modes)
	if err != nil || modes == 0 {
		return nil, errors.Join(err, errors.New("each line must have a cell's indices, and then its value"))
	}
	shape, base := make([]int, modes), int(max(0, min(1, slices.Min(indices))))
	for at, i := range indices {
		shape[at%modes] = max(shape[at%modes], int(min(i, array.MaxCells))+1-base, 1)
	}
	return scatter(shape, base, indices, values)
}

// readEntries reads from the current line to the end.
func (l *tnsLines) readEntries(modes int) (indices, values []float64, err error) {
	for more := l.fields != nil; more; more = l.next() {
		if indices, err = l.appendTo(indices, modes+1); err != nil {
			return nil, nil, err
		}
		last := len(indices) - 1
		if indices, values = indices[:last], append(values, indices[last]); slices.ContainsFunc(indices[last-modes:], math.IsNaN) {
			return nil, nil, fmt.Errorf("line %d: an index is not a number; correct it", l.number)
		}
	}
	return indices, values, l.Err()
}

func (l *tnsLines) readExport(sparse bool) (tensor.Tensor, error) {
	l.next() // the number of modes, which the next line shows too
	l.next()
	sizes, err := l.appendTo(nil, 0)
	if err != nil {
		return nil, err
	}
	var shape []int
	for _, size := range sizes {
		shape = append(shape, int(max(0, min(size, array.MaxCells+1))))
	}
	if l.next(); sparse {
		promised, err := l.appendTo(nil, 1)
		l.next()
		indices, values, entriesErr := l.readEntries(len(shape))
		if err = errors.Join(err, entriesErr); err != nil {
			return nil, err
		}
		if float64(len(values)) != promised[0] {
			return nil, fmt.Errorf("the header promises %g entries, but %d follow: %w", promised[0], len(values), array.ErrCutShort)
		}
		return scatter(shape, 1, indices, values)
	}
	cells, err := CheckSize(shape)
	if err != nil {
		return nil, err
	}
	_, values, err := l.readEntries(0)
	if err != nil || len(values) != cells {
		return nil, errors.Join(err, fmt.Errorf("the header promises %d values, but %d follow: %w", cells, len(values), array.ErrCutShort))
	}
	t, err := newTensor(shape)
	for i, next := 0, array.ColumnMajorOffsets(shape); err == nil && i < cells; i++ {
		t.Values[next()] = values[i]
	}
	return t, err
}
