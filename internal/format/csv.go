package format

import (
	"bufio"
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"strconv"
	"strings"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"

	"github.com/ptd/ptd/solver/tensor"
)

// headerReach is how many lines of titles and notes may come before the header.
const headerReach = 50

// csvRows is a delimited text file, positioned after its header.
type csvRows struct {
	name       string
	header     []string
	headerLine int
	records    *csv.Reader
}

// openCSV reads up to the header: the first line that accept takes, split at
// commas or tabs. If there is none, it returns the likeliest, with no records.
func openCSV(file File, accept func(header []string) bool) (*csvRows, error) {
	contents, err := decompressed(file)
	if err != nil {
		return nil, err
	}
	text := bufio.NewReader(transform.NewReader(contents, unicode.BOMOverride(encoding.Nop.NewDecoder())))
	rows := &csvRows{name: file.Name}
	for number := 1; number <= headerReach; number++ {
		line, err := text.ReadString('\n')
		if err != nil && !errors.Is(err, io.EOF) {
			return nil, fmt.Errorf("%s is damaged: %w", file.Name, err)
		}
		if strings.ContainsRune(line, 0) {
			return nil, fmt.Errorf("%s is not a tensor: %w", file.Name, errNotText)
		}
		if strings.Contains(strings.TrimRight(line, "\r\n"), "\r") {
			return nil, fmt.Errorf("%s ends its lines with carriage returns alone; save it with line feeds", file.Name)
		}
		for _, separator := range ",\t;" {
			splitter := csv.NewReader(strings.NewReader(line))
			splitter.Comma, splitter.LazyQuotes = separator, true
			fields, _ := splitter.Read()            // a line that cannot be split is not the header
			if accept(fields) && separator == ';' { // such files write 1.234,5, which must not be guessed at
				return nil, fmt.Errorf("%s has semicolons between its fields; save it with commas or tabs, and with decimal points", file.Name)
			} else if accept(fields) {
				rows.header, rows.headerLine, rows.records = fields, number, csv.NewReader(text)
				rows.records.Comma, rows.records.FieldsPerRecord, rows.records.ReuseRecord = separator, -1, true
				rows.records.TrimLeadingSpace = separator != '\t'
				return rows, nil
			}
			if countFilled(fields) > countFilled(rows.header) {
				rows.header = fields
			}
		}
	}
	return rows, nil
}

func countFilled(fields []string) (filled int) {
	for _, field := range fields {
		if strings.TrimSpace(field) != "" {
			filled++
		}
	}
	return filled
}

// next returns the next row that is not blank, with its line, or io.EOF.
func (r *csvRows) next() (fields []string, line int, err error) {
	for countFilled(fields) == 0 {
		fields, err = r.records.Read()
		if parse := new(csv.ParseError); errors.As(err, &parse) {
			return nil, 0, fmt.Errorf("%s, line %d: %w; put the whole field in quotes, and double any quote inside it", r.name, r.headerLine+parse.StartLine, parse.Err)
		} else if errors.Is(err, io.EOF) {
			return nil, 0, err
		} else if err != nil {
			return nil, 0, fmt.Errorf("%s is damaged: %w", r.name, err)
		}
	}
	line, _ = r.records.FieldPos(0)
	line += r.headerLine
	common := min(len(fields), len(r.header))
	if countFilled(fields[common:]) > 0 || countFilled(r.header[common:]) > 0 {
		return nil, 0, fmt.Errorf("%s, line %d: it has %d fields, but the header has %d; remove the line if it is a note, and quote any field that holds the separator",
			r.name, line, len(fields), len(r.header))
	}
	for i := range fields {
		fields[i] = strings.TrimSpace(fields[i])
	}
	return fields, line, nil
}

func explainMissingTable(file File) error {
	rows, err := openCSV(file, func([]string) bool { return false })
	if err != nil {
		return err
	}
	if len(rows.header) < 2 {
		return fmt.Errorf("%s is not a tensor: %w", file.Name, errNotText)
	}
	return fmt.Errorf("%s is a table, so name its key columns with --modes (table.modes) and its value columns with --values (table.values); it has %.600q",
		file.Name, strings.Join(rows.header, ","))
}

// Text returns a user's text as a CSV field that a spreadsheet will not run as a formula.
func Text(text string) string {
	if text == "" || !strings.ContainsRune("=+-@\t\r", rune(text[0])) {
		return text
	}
	if _, isNumber := parseDecimal(text); isNumber {
		return text
	}
	return "'" + text
}

// Number returns the shortest CSV field that reads back as v. A gap is empty.
func Number(v float64) string {
	switch {
	case math.IsNaN(v):
		return ""
	case v == math.Trunc(v) && math.Abs(v) < 1e15:
		return strconv.FormatFloat(v, 'f', -1, 64)
	}
	return strconv.FormatFloat(v, 'g', -1, 64)
}

// WriteLongCSV writes a row for each cell: its label in each mode, and its value.
func WriteLongCSV(w io.Writer, t *tensor.Dense) error {
	out, row := csv.NewWriter(w), make([]string, len(t.Modes)+1)
	for m, mode := range t.Modes {
		if row[m] = Text(mode.Name); mode.Name == strconv.Itoa(m+1) {
			row[m] = "mode_" + mode.Name
		}
	}
	row[len(t.Modes)] = "value"
	if err := out.Write(row); err != nil {
		return err
	}
	for cell, v := range t.Values {
		for m, mode := range slices.Backward(t.Modes) {
			row[m], cell = Text(mode.Label(cell%mode.Size)), cell/mode.Size
		}
		row[len(t.Modes)] = Number(v)
		if err := out.Write(row); err != nil {
			return err
		}
	}
	out.Flush()
	return out.Error()
}
