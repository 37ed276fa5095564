package rows

import (
	"bufio"
	"fmt"
	"io"
	"math"
	"slices"
	"strconv"

	"github.com/ptd/ptd/internal/array"
	"github.com/ptd/ptd/internal/format/input"
	"github.com/ptd/ptd/internal/format/labelled"
	"github.com/ptd/ptd/internal/format/numbers"
)

// frameReadings reads a DataFrame, as the Python package wrote it.
func frameReadings(file input.File) ([]*reading, error) {
	f, err := labelled.Open(file)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", file.Name, err)
	}
	open := func() (reader, error) { return newFrameReader(file.Name, f), nil }
	return []*reading{{Origin: Origin{Name: file.Name, Frame: true}, open: open, headerFirst: true}}, nil
}

// frameReader gives the columns' names as row 0, and then each value as text, spelled as Parquet's would be.
type frameReader struct {
	name    string
	columns []frameColumn
	length  int
	row     Row
}

type frameColumn struct {
	labelled.Column
	element array.Element
	single  bool
	values  *bufio.Reader
}

func newFrameReader(name string, f *labelled.File) *frameReader {
	r := &frameReader{name: name, row: Row{Line: -1}}
	for at, column := range f.Columns {
		stored := f.Arrays[at]
		r.length = stored.Shape[0]
		r.columns = append(r.columns, frameColumn{
			Column:  column,
			element: array.ElementOf(stored.Kind(), stored.Order()),
			single:  stored.Kind() == "f4",
			values:  bufio.NewReader(io.NewSectionReader(stored, stored.Length, stored.Size()-stored.Length)),
		})
	}
	r.row.Fields = make([]string, len(r.columns))
	return r
}

func (r *frameReader) endHeader(rows *Rows) {
	rows.Categories = map[int][]string{}
	for at, column := range r.columns {
		if column.Ordered {
			rows.Categories[at] = column.Labels
		}
	}
}

func (r *frameReader) close() {}

func (r *frameReader) read() (row Row, err error) {
	r.row.Line++
	if r.row.Line > r.length {
		return Row{}, io.EOF
	}
	for at := range r.columns {
		r.row.Fields[at] = r.columns[at].Name
		if r.row.Line > 0 {
			r.row.Fields[at], err = r.columns[at].next()
		}
		if err != nil {
			return Row{}, fmt.Errorf("%s: %w", r.name, err)
		}
	}
	r.row.Labels = slices.Replace(r.row.Labels, 0, len(r.row.Labels), r.row.Fields...)
	return r.row, nil
}

func (c *frameColumn) next() (string, error) {
	stored, err := c.values.Peek(c.element.Width)
	if err != nil || len(stored) == 0 {
		return "", array.ErrCutShort
	}
	v := c.element.Decode(stored)
	_, _ = c.values.Discard(len(stored)) // they are in the buffer
	switch {
	case c.Labels == nil && c.single && v != math.Trunc(v) && !math.IsNaN(v):
		return strconv.FormatFloat(v, 'g', -1, 32), nil
	case c.Labels == nil:
		return numbers.Format(v), nil
	case v == -1:
		return "", nil
	case v >= 0 && v < float64(len(c.Labels)):
		return c.Labels[int(v)], nil
	}
	return "", array.ErrCutShort
}
