// Package rows reads the header and the rows of a table, as text, from delimited text, a workbook, Parquet or
// a DataFrame.
package rows

import (
	"fmt"
	"slices"
	"strings"
)

// Row is one row of a table. It is valid until the next is read.
type Row struct {
	// Fields has the cells as values, and Labels as keys. They differ only in a workbook, where 7 may be shown as 007.
	Fields, Labels []string
	// Faults says, by column, why a cell cannot be used at all.
	Faults map[int]error
	Line   int

	// starts has each field's offset in a line of text, where that matters.
	starts []int
}

// reader is a format's way to the rows of a table, from its very first.
type reader interface {
	// read returns io.EOF after the last row.
	read() (Row, error)
	// endHeader says that the last row read was the header, and tells the table what the format knows of it.
	endHeader(*Rows)
	close()
}

// Origin is where rows come from. Unlike Rows, it holds none of the file's memory.
type Origin struct {
	// Name is the file's, with any sheet's.
	Name string
	// Separator is that of a text file's fields, and 0 for a file that has types.
	Separator rune
	// Frame says that the file is a DataFrame, in which no row is a note or a header.
	Frame bool
}

// Typed reports whether the file stores numbers as numbers. Its rows need not be whole.
func (o Origin) Typed() bool { return o.Separator == 0 }

// Place names a row.
func (o Origin) Place(line int) string {
	if o.Typed() {
		return fmt.Sprintf("%s, row %d", o.Name, line)
	}
	return fmt.Sprintf("%s, line %d", o.Name, line)
}

// Constant is a column that has one value in every row of a file, since it comes from the file's location.
type Constant struct{ Name, Value string }

// Rows is the rows of a table below its header. Close it after use.
type Rows struct {
	Origin
	// Header has the file's Own headings, and then those of its constant columns.
	Header []string
	Own    int
	// Above has the rows before the header, and Sample the first after it, as labels.
	Above, Sample [][]string
	// Categories has, by column, the labels of those whose order the file declares.
	Categories map[int][]string
	// Unheaded says that the header had no field at all for the first column.
	Unheaded bool
	// Note is the first of the latest rows that have only one field, which may be notes under the table.
	Note *Note

	reader    reader
	constants []Constant
	// headerStarts is as in Row.
	headerStarts []int
	// assumed reports whether the text so far needed an encoding to be assumed.
	assumed func() bool
}

// Note is a row with one field.
type Note struct {
	Text string
	Line int
}

// Close releases the file.
func (r *Rows) Close() { r.reader.close() }

// AssumedEncoding reports whether some of the rows so far were taken to be in Windows-1252.
func (r *Rows) AssumedEncoding() bool { return r.assumed != nil && r.assumed() }

// ColumnName returns a heading, or for a blank one "column N".
func ColumnName(header []string, column int) string {
	if header[column] == "" {
		return fmt.Sprintf("column %d", column+1)
	}
	return header[column]
}

// Next returns the next row of data, as wide as the header, or io.EOF.
// It passes over blank rows, comments and repeats of the header.
func (r *Rows) Next() (Row, error) {
	header := r.Header[:r.Own]
	for {
		row, err := r.reader.read()
		if err != nil {
			return row, err
		}
		trim(row.Fields)
		trim(row.Labels)
		common := min(len(row.Fields), r.Own)
		filled := CountFilled(row.Fields)
		isShortText := !r.Typed() && common < r.Own
		lone := filled == 1 && row.Fields[0] != "" && (isShortText || IsProse(row.Fields[0]))
		switch {
		case r.Frame && filled > 0:
			return r.complete(row)
		case filled == 0, lone && row.Fields[0][0] == '#', slices.Equal(row.Labels[:common], header):
		case lone && r.Note == nil:
			r.Note = &Note{strings.Clone(row.Fields[0]), row.Line}
		case lone:
		case r.Note != nil:
			return row, fmt.Errorf("%s: it has only %.60q, and data follows; complete the row, or remove it",
				r.Place(r.Note.Line), r.Note.Text)
		default:
			return r.complete(row)
		}
	}
}

// complete makes a row as wide as the header.
func (r *Rows) complete(row Row) (Row, error) {
	if r.Separator == ' ' {
		row.Fields = r.aligned(row)
		row.Labels = row.Fields
	}
	common := min(len(row.Fields), r.Own)
	if !r.Typed() && CountFilled(row.Fields[common:])+CountFilled(r.Header[common:r.Own]) > 0 {
		cure := "quote any field that holds the separator"
		if r.Separator == ' ' {
			cure += ", and write NA in any that is blank"
		}
		return row, fmt.Errorf("%s: it has %d fields, but the header has %d; remove the line if it is a note, and %s",
			r.Place(row.Line), len(row.Fields), r.Own, cure)
	}
	row.Fields, row.Labels = row.Fields[:common], row.Labels[:common]
	for column := common; column < len(r.Header); column++ {
		value := ""
		if column >= r.Own {
			value = r.constants[column-r.Own].Value
			if row.Faults[column] != nil { // of a cell beyond the header
				delete(row.Faults, column)
			}
		}
		row.Fields = append(row.Fields, value)
		row.Labels = append(row.Labels, value)
	}
	return row, nil
}

func trim(fields []string) {
	for i, field := range fields {
		fields[i] = strings.TrimSpace(field)
	}
}

// CountFilled counts the fields that are not empty.
func CountFilled(fields []string) (filled int) {
	for _, field := range fields {
		if field != "" {
			filled++
		}
	}
	return filled
}

// IsProse tells a note from a label whose row has no values.
func IsProse(text string) bool {
	const mostWords = 5
	return strings.ContainsAny(text[:1], "#*") || strings.Contains(text, ": ") || len(strings.Fields(text)) > mostWords
}
