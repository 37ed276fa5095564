package format

import (
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"
)

// headerReach is how many rows of titles and notes may come before the header.
const headerReach = 100

// record is one row of a table.
type record struct {
	fields []string
	// labels has the fields as labels, where that differs: a workbook's dates are numbers as values.
	labels []string
	line   int
}

// rows is one reading of a table: a sheet, or a text file split at one separator.
type rows struct {
	name string
	// unit is what its lines are called.
	unit string
	// separator is 0 for a file that stores numbers as numbers, and whose rows need not be whole.
	separator rune
	read      func() (record, error)
	// begin is called when the header has been found.
	begin, close func()

	header []string
	// note is the first of the latest rows that have only one field, which may be notes under the table.
	note *record
}

// readings returns a function to open each way of reading a file.
func (s Source) readings(file File) ([]func() (*rows, error), error) {
	switch {
	case file.has(0, zipMagic):
		return sheetsOf(file, s.Variable)
	case s.Variable != "":
		return nil, fmt.Errorf("%s is a single table, and has no variable or sheet %q; leave that out", file.Name, s.Variable)
	case file.has(0, parquetMagic):
		return []func() (*rows, error){func() (*rows, error) { return openParquet(file) }}, nil
	}
	var readings []func() (*rows, error)
	for _, separator := range separators {
		readings = append(readings, func() (*rows, error) { return openText(file, separator) })
	}
	return readings, nil
}

// open returns the rows after the first header that accept takes, or nil if there is none.
func (s Source) open(file File, accept func(header []string) bool) (found *rows, err error) {
	readings, err := s.readings(file)
	for i := 0; i < len(readings) && err == nil && (found == nil || found.separator == 0); i++ {
		var r *rows
		if r, err = readings[i](); err != nil {
			break
		}
		switch _, err = r.head(accept); {
		case r.header == nil:
			r.close()
		case found == nil:
			found = r
			r.begin()
		default:
			err = fmt.Errorf("%s and %s both have these columns; name the sheet with --variable (variable)", found.name, r.name)
			r.close()
		}
	}
	if err != nil && found != nil {
		found.close()
		found = nil
	}
	return found, err
}

// head reads up to a header that accept takes, and returns the rows that it passed.
func (r *rows) head(accept func(header []string) bool) (passed [][]string, err error) {
	for len(passed) < headerReach {
		row, err := r.read()
		if errors.Is(err, io.EOF) || errors.Is(err, errLongRow) {
			break
		} else if err != nil {
			return nil, err
		}
		fields := make([]string, len(row.labels))
		for i, field := range row.labels {
			fields[i] = asUTF8(strings.TrimSpace(field))
		}
		if countFilled(fields) == 0 {
			continue
		}
		if accept(fields) {
			r.header = fields
			break
		}
		passed = append(passed, fields)
	}
	return passed, nil
}

// openLikeliest opens a table whose columns are not known, by the reading in which the most rows are as wide as a header.
func (s Source) openLikeliest(file File) (*rows, error) {
	readings, err := s.readings(file)
	if err != nil {
		return nil, err
	}
	var likeliest []string
	most := 0
	for _, open := range readings {
		r, err := open()
		if err != nil {
			return nil, err
		}
		passed, err := r.head(func([]string) bool { return false })
		if r.close(); err != nil {
			return nil, err
		}
		if header, alike := likeliestHeader(passed, r.separator == 0); alike > most && (r.separator != ' ' || most == 0 && alike > 1) {
			likeliest, most = header, alike
		}
	}
	if likeliest == nil {
		return nil, fmt.Errorf("%s is not a tensor: %w", file.Name, errUnknownFormat)
	}
	return s.open(file, func(header []string) bool { return slices.Equal(header, likeliest) })
}

var errUnknownFormat = errors.New("it is neither a table nor a .npy, .npz, .mat, .nc or .tns file")

func likeliestHeader(candidates [][]string, ragged bool) (header []string, alike int) {
	for i, fields := range candidates {
		count, fullest := 0, 0
		for _, below := range candidates[i:] {
			if len(below) == len(fields) || ragged {
				count, fullest = count+1, max(fullest, countFilled(below))
			}
		}
		if filled := countFilled(fields); filled >= max(2, fullest-1, fullest*3/4) && count > alike {
			header, alike = fields, count
		}
	}
	return header, alike
}

func countFilled(fields []string) (filled int) {
	for _, field := range fields {
		if field != "" {
			filled++
		}
	}
	return filled
}

// asUTF8 takes text that is not UTF-8 as Windows-1252, which Excel writes.
func asUTF8(text string) string {
	if !utf8.ValidString(text) {
		text, _ = charmap.Windows1252.NewDecoder().String(text) // every byte has a character
	}
	return text
}

func (r *rows) place(line int) string { return fmt.Sprintf("%s, %s %d", r.name, r.unit, line) }

// next returns the next row of data, or io.EOF. It passes over blank rows, comments and repeats of the header.
func (r *rows) next() (record, error) {
	for {
		row, err := r.read()
		if err != nil {
			return row, err
		}
		for i := range row.fields {
			row.fields[i] = strings.TrimSpace(row.fields[i])
			row.labels[i] = strings.TrimSpace(row.labels[i])
		}
		filled, common := countFilled(row.fields), min(len(row.fields), len(r.header))
		lone := filled == 1 && row.fields[0] != "" && (common < len(r.header) && r.separator != 0 || isProse(row.fields[0]))
		switch {
		case filled == 0, lone && row.fields[0][0] == '#', slices.Equal(row.labels[:common], r.header):
			continue
		case lone:
			if r.note == nil {
				r.note = &record{fields: slices.Clone(row.fields), line: row.line}
			}
			continue
		case r.note != nil:
			return row, fmt.Errorf("%s: it has only %.60q, and data follows; complete the row, or remove it", r.place(r.note.line), r.note.fields[0])
		case r.separator != 0 && (countFilled(row.fields[common:]) > 0 || countFilled(r.header[common:]) > 0):
			return row, fmt.Errorf("%s: it has %d fields, but the header has %d; remove the line if it is a note, and quote any field that holds the separator",
				r.place(row.line), len(row.fields), len(r.header))
		}
		for len(row.fields) < len(r.header) {
			row.fields, row.labels = append(row.fields, ""), append(row.labels, "")
		}
		return row, nil
	}
}

// isProse tells a note from a label whose row has no values.
func isProse(text string) bool {
	return strings.ContainsAny(text[:1], "#*") || strings.Contains(text, ": ") || len(strings.Fields(text)) > 5
}

// described returns only what names the rows, so that the file's memory can go.
func (r *rows) described() *rows { return &rows{name: r.name, unit: r.unit, separator: r.separator} }
