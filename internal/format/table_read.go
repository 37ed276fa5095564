package format

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/ptd/ptd/internal/array"
	"github.com/ptd/ptd/internal/fault"
)

// bytesPerRow is about the least that a row takes while a table is read.
const bytesPerRow = 48

var usualMissing = []string{"", "x", "na", "n/a", "#n/a", "<na>", "nan", "null", "none", ".", "-", "--", "–", "—", "..", `\n`}

// tableReader gathers rows, whose cells have no place until every label is known.
// Where labels lie across the header, each cell counts as a row.
type tableReader struct {
	Source
	axes, removed           []*axis
	keep, drop, missingWhen []*matcher

	keys   []int32 // for each row, its label's number in each axis
	values []float64
	places []place
	// files keeps what names each file's lines.
	files    []*rows
	warnings []string
	// passed names the columns of numbers that were left out from among those across the header.
	passed []string

	// witness sees only the values, since a mark in another column may be that of a code or a version.
	witness *decimalWitness
	// doubts lists, by mark, the values that it may divide by 1,000.
	doubts map[string][]int
	key    []byte
}

type place struct{ file, line int32 }

func (r *tableReader) describe(p place) string { return r.files[p.file].place(int(p.line)) }

// width is the number of values in a row.
func (r *tableReader) width() int { return max(1, len(r.Table.Values)) }

func (s Source) readTable() (*Data, error) {
	t, earlier := s.Table, cmp.Or(s.Earlier, &Settled{})
	how := spelling{dates: t.Dates, usualDates: earlier.Dates}
	r := &tableReader{
		Source: s, witness: newDecimalWitness(), doubts: map[string][]int{},
		keep: newMatchers("keep", t.Keep, how), drop: newMatchers("drop", t.Drop, how), missingWhen: newMatchers("missing_when", t.MissingWhen, how),
	}
	for m, name := range t.ModeNames() {
		if m < len(t.Modes) || len(t.Values) == 0 {
			r.axes, r.removed = append(r.axes, newAxis(name)), append(r.removed, newAxis(name))
		}
	}
	for _, file := range s.Files {
		if err := r.readFile(file); err != nil {
			return nil, err
		}
	}
	unused := unusedValues(slices.Concat(r.keep, r.drop, r.missingWhen))
	if len(r.places) == 0 {
		return nil, fmt.Errorf("nothing is observed: %s has no rows below its header, or none that is kept. %s", r.files[0].name, strings.Join(unused, " "))
	}
	if s.Earlier == nil { // a later file need not have every value
		r.warnings = append(r.warnings, unused...)
	}
	if r.passed != nil {
		r.warnings = append(r.warnings, fmt.Sprintf("Columns of numbers were left out, since their headings are not dates or numbers like the others: %s. To read them, list every value column under table.values (--values).",
			fault.SomeOf(r.passed)))
	}
	decimal, err := r.settleNumbers(earlier.Decimal)
	if err != nil {
		return nil, err
	}
	how.decimal, how.separator = decimal, r.files[0].separator
	return r.assemble(how)
}

func (r *tableReader) readFile(file File) error {
	rows, c, err := r.openTable(file)
	if err != nil {
		return err
	}
	defer rows.close()
	r.files = append(r.files, rows.described())
	for {
		row, err := rows.next()
		if errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			return err
		}
		c.passed = slices.DeleteFunc(c.passed, func(column int) bool {
			_, isNumber := parseSpelled(row.fields[column])
			if name := strconv.Quote(rows.header[column]); isNumber && !slices.Contains(r.passed, name) {
				r.passed = append(r.passed, name)
			}
			return isNumber
		})
		if column, err := r.addRow(rows, row, c); err != nil {
			return fmt.Errorf("%s, column %q: %w", rows.place(row.line), rows.header[column], err)
		}
		if used := 8*len(r.values) + 4*len(r.keys) + 8*len(r.places) + 100*len(r.axes[0].keys); 2*int64(used) > array.MemoryLimit() {
			return fmt.Errorf("%s: the table has outgrown the memory here; read fewer rows with table.keep, or use a larger machine", rows.place(row.line))
		}
	}
	if note := rows.note; note != nil {
		r.warnings = append(r.warnings, fmt.Sprintf("From %s on, which begins %.60q, the rows were taken as notes and left out. If the file was cut short there, fetch it again.",
			rows.place(note.line), asUTF8(note.fields[0])))
	}
	return nil
}

// keyOf joins the parts of a row's label. It returns the column of one that is empty, or −1.
func (r *tableReader) keyOf(row record, parts []int) (key []byte, empty int) {
	r.key = r.key[:0]
	for i, column := range parts {
		if label := row.labels[column]; label == "" || strings.Contains(label, partSeparator) {
			return nil, column
		} else if i > 0 {
			r.key = append(r.key, partSeparator...)
		}
		r.key = append(r.key, row.labels[column]...)
	}
	return r.key, -1
}

// addRow returns the column at fault with any error.
func (r *tableReader) addRow(rows *rows, row record, c *columns) (int, error) {
	dropped, gaps := count(r.drop, row, c) > 0, count(r.missingWhen, row, c) > 0
	if kept := count(r.keep, row, c) == len(r.keep); dropped || !kept {
		for m, parts := range c.keys {
			if key, empty := r.keyOf(row, parts); empty < 0 {
				r.removed[m].number(key)
			}
		}
		return 0, nil
	}
	for m, parts := range c.keys {
		key, empty := r.keyOf(row, parts)
		if empty >= 0 {
			return empty, errors.New("the label is empty; fill it in, or remove the row (table.drop can, by an empty value)")
		}
		r.keys = append(r.keys, r.axes[m].number(key))
	}
	across := len(r.Table.Values) == 0
	for i, column := range c.values {
		if i > 0 && across {
			r.keys = append(r.keys, r.keys[len(r.keys)-len(r.axes):len(r.keys)-1]...)
		}
		if across {
			r.keys = append(r.keys, r.axes[len(c.keys)].number([]byte(rows.header[column])))
		}
		if i == 0 || across {
			r.places = append(r.places, place{int32(len(r.files) - 1), int32(row.line)})
		}
		if gaps {
			r.values = append(r.values, math.NaN())
		} else if err := r.addValue(rows, row, column); err != nil {
			return column, err
		}
	}
	return 0, nil
}

func (r *tableReader) addValue(rows *rows, row record, column int) error {
	field := row.fields[column]
	if rows.separator == 0 && field != row.labels[column] && isPlace(row.labels[column]) && strings.Count(row.labels[column], "-") > 1 {
		return fmt.Errorf("it is the date %s, not a number; a spreadsheet may have converted it, so type it again as a number", row.labels[column])
	}
	if slices.ContainsFunc(r.Table.Missing, func(spelling string) bool { return strings.EqualFold(asUTF8(field), spelling) }) {
		r.values = append(r.values, math.NaN())
		return nil
	}
	var number spelled
	isNumber := false
	if rows.separator == 0 {
		number.value, isNumber = parseDecimal(field)
	}
	if !isNumber {
		if number, isNumber = parseSpelled(field); isNumber {
			r.witness.see(number, func() string { return fmt.Sprintf("%s (%q)", rows.place(row.line), asUTF8(field)) })
		}
	}
	if isNumber && !math.IsInf(number.value, 0) {
		if number.doubtful != "" {
			r.doubts[number.doubtful] = append(r.doubts[number.doubtful], len(r.values))
		}
		r.values = append(r.values, number.value)
		return nil
	}
	switch lower := strings.ToLower(asUTF8(field)); {
	case slices.Contains(usualMissing, lower):
		r.values = append(r.values, math.NaN())
		return nil
	case isNumber, strings.TrimLeft(lower, "+-") == "inf", strings.TrimLeft(lower, "+-") == "infinity":
		return fmt.Errorf("%s is infinite; correct it, or list it under table.missing (--missing)", field)
	}
	return fmt.Errorf("%.60q is not a number; write numbers like 1234.5, or list it under table.missing (--missing) if it marks a gap", asUTF8(field))
}

// settleNumbers finishes the values that waited on the decimal mark, and returns that.
func (r *tableReader) settleNumbers(usual string) (string, error) {
	decimal, err := r.witness.verdict(cmp.Or(r.Table.Decimal, r.witness.proven(), usual), r.files[0].separator)
	if err != nil {
		return "", err
	}
	for _, at := range r.doubts[decimal] {
		r.values[at] /= 1000
	}
	for _, spelling := range r.Table.Missing {
		code, isCode := parseDecimal(spelling)
		for at := 0; isCode && at < len(r.values); at++ {
			if r.values[at] == code {
				r.values[at] = math.NaN()
			}
		}
	}
	return decimal, nil
}
