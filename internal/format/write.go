package format

import (
	"encoding/csv"
	"io"
	"slices"
	"strconv"
	"strings"

	"github.com/ptd/ptd/internal/format/numbers"
	"github.com/ptd/ptd/solver/tensor"
)

// Text returns a user's text as a CSV field that a spreadsheet will not run as a formula.
func Text(text string) string {
	if text == "" || !strings.ContainsRune("=+-@\t\r", rune(text[0])) || numbers.IsPlain(text) {
		return text
	}
	return "'" + text
}

// Number returns the shortest CSV field that reads back as v. A gap is empty.
func Number(v float64) string { return numbers.Format(v) }

// Column is a further column of a long table.
type Column struct {
	Name string
	Text func(cell int) string
}

// Heading returns the name of the column that holds the labels of the mode with an index.
func Heading(modes []tensor.Mode, m int) string {
	if modes[m].Name == strconv.Itoa(m+1) {
		return "mode_" + modes[m].Name
	}
	return Text(modes[m].Name)
}

// Unjoined returns a tensor, and columns about its cells, in the shape in which the data was read.
func (s Settled) Unjoined(t *tensor.Dense, columns ...Column) (*tensor.Dense, []Column) {
	own, joinedCell := s.Joined.Split(t)
	var moved []Column
	for _, column := range columns {
		moved = append(moved, Column{column.Name, func(cell int) string { return column.Text(joinedCell(cell)) }})
	}
	return own, moved
}

// WriteLongCSV writes a row for each cell: its label in each mode, its value, and any more columns.
func WriteLongCSV(w io.Writer, t *tensor.Dense, more ...Column) error {
	var row []string
	for m := range t.Modes {
		row = append(row, Heading(t.Modes, m))
	}
	columns := append([]Column{{"value", func(cell int) string { return Number(t.Values[cell]) }}}, more...)
	for _, column := range columns {
		for slices.Contains(row, column.Name) {
			column.Name += "_"
		}
		row = append(row, column.Name)
	}
	out := csv.NewWriter(w)
	if err := out.Write(row); err != nil {
		return err
	}
	for cell := range t.Values {
		rest := cell
		for m, mode := range slices.Backward(t.Modes) {
			row[m] = Text(mode.Label(rest % mode.Size))
			rest /= mode.Size
		}
		for i, column := range columns {
			row[len(t.Modes)+i] = column.Text(cell)
		}
		if err := out.Write(row); err != nil {
			return err
		}
	}
	out.Flush()
	return out.Error()
}
