package rows

import (
	"bufio"
	"bytes"
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"slices"
	"unicode/utf8"

	"github.com/ptd/ptd/internal/format/input"
	"github.com/ptd/ptd/internal/format/numbers"
)

const (
	// separators are in the order in which they are tried.
	separators = ",\t;| "
	longestRow = 16 << 20
)

var errLongRow = fmt.Errorf("a row is over %d MiB long; look for a quote that is never closed", longestRow>>20)

func textReadings(file input.File, encoding string) (readings []*reading) {
	for _, separator := range separators {
		origin := Origin{Name: file.Name, Separator: separator}
		open := func() (reader, error) { return openText(file, encoding, origin) }
		readings = append(readings, &reading{Origin: origin, open: open})
	}
	return readings
}

// textReader reads delimited text. It checks quotes only after the header, since titles break the rules.
type textReader struct {
	Origin
	text    input.Text
	row     *input.Allowance
	records *csv.Reader
	starts  []int
}

func openText(file input.File, encoding string, origin Origin) (reader, error) {
	text, err := file.Text(encoding)
	if err != nil {
		return nil, err
	}
	const headBytes = 1 << 16
	buffered := bufio.NewReaderSize(text, int(min(headBytes, 64*file.Size())))
	head, _ := buffered.Peek(buffered.Size()) // an error comes again when the text is read
	if bytes.IndexByte(head, 0) >= 0 {
		return nil, fmt.Errorf("%s is not a tensor: %w", file.Name, input.ErrUnknownFormat)
	}
	r := &textReader{Origin: origin, text: text, row: &input.Allowance{Reader: buffered, Exceeded: errLongRow}}
	if bytes.Count(head, []byte("\r")) > 2*bytes.Count(head, []byte("\n")) {
		r.row.Reader = lineFeeds{buffered}
	}
	r.records = csv.NewReader(r.row)
	r.records.Comma = origin.Separator
	r.records.FieldsPerRecord = -1
	r.records.ReuseRecord = true
	r.records.LazyQuotes = true
	r.records.TrimLeadingSpace = origin.Separator != '\t'
	return r, nil
}

func (r *textReader) endHeader(rows *Rows) {
	r.records.LazyQuotes = false
	rows.assumed = r.text.Assumed
}

func (r *textReader) close() {}

func (r *textReader) read() (Row, error) {
	r.row.Left = longestRow
	fields, err := r.records.Read()
	if err != nil {
		return Row{}, r.explain(err)
	}
	line, _ := r.records.FieldPos(0)
	r.starts = r.starts[:0]
	if inHead := r.records.LazyQuotes; inHead || r.Separator == ' ' {
		for i := range fields {
			_, start := r.records.FieldPos(i)
			r.starts = append(r.starts, start)
		}
	}
	return Row{Fields: fields, Labels: fields, Line: line, starts: r.starts}, nil
}

func (r *textReader) explain(err error) error {
	if parse, isParse := errors.AsType[*csv.ParseError](err); isParse {
		return fmt.Errorf("%s: %w; put the whole field in quotes, and double any quote inside it",
			r.Place(parse.StartLine), parse.Err)
	}
	switch {
	case errors.Is(err, io.EOF):
		return err
	case errors.Is(err, errLongRow), errors.Is(err, input.ErrSwells):
		return fmt.Errorf("%s: %w", r.Name, err)
	}
	return fmt.Errorf("%s is damaged: %w", r.Name, err)
}

// lineFeeds reads text whose lines end in a carriage return alone.
type lineFeeds struct{ io.Reader }

func (l lineFeeds) Read(p []byte) (int, error) {
	n, err := l.Reader.Read(p)
	for i, b := range p[:n] {
		if b == '\r' {
			p[i] = '\n'
		}
	}
	return n, err
}

// aligned returns the fields of a row that is split at spaces. There a blank cell is no field at all, and would shift
// the rest. So each field of a short row goes under the heading with which it starts or ends. If one has no such
// heading, the row stays short.
func (r *Rows) aligned(row Row) []string {
	fields := withoutLastBlank(row.Fields)
	headings := withoutLastBlank(r.Header[:r.Own])
	if len(fields) >= len(headings) || singleSpaced(row) {
		return row.Fields
	}
	isWide := func(text string) bool { return utf8.RuneCountInString(text) != len(text) } // its offsets would mislead
	if r.Unheaded || slices.ContainsFunc(fields, isWide) || slices.ContainsFunc(headings, isWide) {
		return fields
	}
	placed := make([]string, r.Own)
	column := 0
	for i, field := range fields {
		for column < len(headings) && !sharesEdge(row.starts[i], field, r.headerStarts[column], headings[column]) {
			column++
		}
		if column == len(headings) {
			return fields
		}
		placed[column] = field
		column++
	}
	return placed
}

// withoutLastBlank drops the empty field that spaces at the end of a line make.
func withoutLastBlank(fields []string) []string {
	if last := len(fields) - 1; last >= 0 && fields[last] == "" {
		return fields[:last]
	}
	return fields
}

// singleSpaced reports whether no two fields are further apart than one space, and any quotes.
func singleSpaced(row Row) bool {
	for i := 1; i < len(row.starts); i++ {
		between := row.starts[i] - row.starts[i-1] - len(row.Fields[i-1])
		mayBeQuoted := !numbers.Is(row.Fields[i-1]) && between == len(`"" `)
		if between != 1 && !mayBeQuoted {
			return false
		}
	}
	return row.starts[0] == 1
}

func sharesEdge(start int, text string, otherStart int, other string) bool {
	return start == otherStart || start+len(text) == otherStart+len(other)
}
