package format

import (
	"bufio"
	"bytes"
	"encoding/csv"
	"errors"
	"fmt"
	"io"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"
)

const (
	separators = ",\t;| "
	longestRow = 16 << 20
)

var errLongRow = fmt.Errorf("a row is over %d MiB long; look for a quote that is never closed", longestRow>>20)

// openText reads a delimited text file. Its quotes are checked only from the header on, since titles break the rules.
func openText(file File, separator rune) (*rows, error) {
	text, err := decodeText(file)
	if err != nil {
		return nil, err
	}
	row := &allowance{Reader: text, exceeded: errLongRow}
	records := csv.NewReader(row)
	records.Comma, records.FieldsPerRecord, records.ReuseRecord = separator, -1, true
	records.LazyQuotes, records.TrimLeadingSpace = true, separator != '\t'
	r := &rows{name: file.Name, unit: "line", separator: separator, begin: func() { records.LazyQuotes = false }, close: func() {}}
	r.read = func() (record, error) {
		row.left = longestRow
		fields, err := records.Read()
		if err == nil {
			line, _ := records.FieldPos(0)
			return record{fields, fields, line}, nil
		}
		if parse := new(csv.ParseError); errors.As(err, &parse) {
			err = fmt.Errorf("%s: %w; put the whole field in quotes, and double any quote inside it", r.place(parse.StartLine), parse.Err)
		} else if errors.Is(err, errLongRow) || errors.Is(err, errSwells) {
			err = fmt.Errorf("%s: %w", file.Name, err)
		} else if !errors.Is(err, io.EOF) {
			err = fmt.Errorf("%s is damaged: %w", file.Name, err)
		}
		return record{}, err
	}
	return r, nil
}

// decodeText undoes gzip, UTF-16, a byte order mark, and lines that end in a carriage return alone.
func decodeText(file File) (io.Reader, error) {
	contents, err := decompressed(file)
	if err != nil {
		return nil, err
	}
	const headBytes = 1 << 16
	raw, fallback := bufio.NewReaderSize(contents, headBytes), encoding.Nop
	switch head, _ := raw.Peek(4); { // an error comes again when the text is read
	case len(head) < 4:
	case head[0] != 0 && head[1] == 0 && head[3] == 0:
		fallback = unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM)
	case head[0] == 0 && head[1] != 0 && head[2] == 0:
		fallback = unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM)
	}
	text := bufio.NewReaderSize(transform.NewReader(raw, unicode.BOMOverride(fallback.NewDecoder())), headBytes)
	head, _ := text.Peek(headBytes)
	switch {
	case bytes.IndexByte(head, 0) >= 0:
		return nil, fmt.Errorf("%s is not a tensor: %w", file.Name, errUnknownFormat)
	case bytes.Count(head, []byte("\r")) > 2*bytes.Count(head, []byte("\n")):
		return lineFeeds{text}, nil
	}
	return text, nil
}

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
