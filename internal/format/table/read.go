package table

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/ptd/ptd/internal/array"
	"github.com/ptd/ptd/internal/format/input"
	"github.com/ptd/ptd/internal/format/labels"
	"github.com/ptd/ptd/internal/format/numbers"
	"github.com/ptd/ptd/internal/format/rows"
)

// reader gathers records, whose cells have no place until every label is known.
// A record is a row, or one cell of it where labels lie across the header.
type reader struct {
	Source
	// axes has one for each mode that records have a key in, and removed the keys of the rows that were left out.
	axes, removed           []*labels.Axis
	keep, drop, missingWhen []*matcher
	seasons                 *seasons

	// keys has, for each record, its key's number in every axis.
	keys    []int32
	values  *values
	sources []recordSource
	origins []rows.Origin
	// lastColumns are those of the last file.
	lastColumns *columns

	notices notices
	key     []byte
}

// recordSource is an index in origins, and a line.
type recordSource struct{ file, line int32 }

func (r *reader) place(record int) string {
	source := r.sources[record]
	return r.origins[source.file].Place(int(source.line))
}

// width is the number of values in a record.
func (r *reader) width() int { return max(1, len(r.Options.Values)) }

// Read returns the tables' tensor, which is a list if it is large and they have few of its cells.
func (s Source) Read() (*Table, error) {
	earlier := cmp.Or(s.Earlier, &Spelling{})
	how := labels.Spelling{Dates: s.Options.Dates, UsualDates: earlier.Dates}
	r, err := newReader(s)
	if err != nil {
		return nil, err
	}
	for _, file := range s.Files {
		if err := r.readFile(file, how); err != nil {
			return nil, err
		}
	}
	unused := unusedValues(slices.Concat(r.keep, r.drop, r.missingWhen))
	if len(r.sources) == 0 {
		return nil, fmt.Errorf("nothing is observed: %s has no rows below its header, or none that is kept. %s",
			r.origins[0].Name, strings.Join(unused, " "))
	}
	how.Separator = r.origins[0].Separator
	how.Decimal, err = r.values.settle(earlier.Decimal, how.Separator)
	if err != nil {
		return nil, err
	}
	t := &Table{Spelling: Spelling{Decimal: how.Decimal}, Warnings: r.notices.warnings()}
	if s.Earlier == nil { // a later file need not have every value
		t.Warnings = slices.Concat(t.Warnings, unused, r.values.unusedSubstitutes())
	}
	t.Warnings = append(t.Warnings, r.values.warnings...)
	return t, r.assemble(t, how)
}

func newReader(s Source) (*reader, error) {
	if s.FileMode != "" {
		s.Options.Modes = slices.Concat([]string{s.FileMode}, s.Options.Modes)
	}
	r := &reader{Source: s, values: newValues(&s.Options)}
	for m, name := range s.Options.ModeNames() {
		if m < len(s.Options.Modes) || s.Options.labelsAcross() {
			r.axes = append(r.axes, labels.NewAxis(name))
			r.removed = append(r.removed, labels.NewAxis(name))
		}
	}
	var errs [4]error
	r.keep, errs[0] = newMatchers("keep", s.Options.Keep)
	r.drop, errs[1] = newMatchers("drop", s.Options.Drop)
	r.missingWhen, errs[2] = newMatchers("missing_when", s.Options.MissingWhen)
	r.seasons, errs[3] = newSeasons(&s.Options)
	return r, errors.Join(errs[:]...)
}

// fileReader adds the rows of one file.
type fileReader struct {
	*reader
	columns *columns
	rows    *rows.Rows
	// how is the spelling that is known before the rows are read.
	how labels.Spelling
	// acrossKeys has the key of each column that lies across the header.
	acrossKeys []int32
}

func (r *reader) readFile(file input.File, how labels.Spelling) error {
	source, c, err := r.openTable(file)
	if err != nil {
		return err
	}
	defer source.Close()
	how.Decimal = r.Options.Decimal
	how.Separator = source.Separator
	r.origins = append(r.origins, source.Origin)
	r.lastColumns = c
	f := &fileReader{reader: r, columns: c, rows: source, how: how}
	if err := f.prepareAxes(); err != nil {
		return fmt.Errorf("%s: %w", source.Name, err)
	}
	for count := 0; ; count++ {
		row, err := source.Next()
		if errors.Is(err, io.EOF) {
			if count == 0 && r.FileMode != "" {
				r.notices.empty = append(r.notices.empty, source.Name)
			}
			break
		}
		if err != nil {
			return err
		}
		if err := f.addRow(row); err != nil {
			return err
		}
		if r.bytes() > array.MemoryLimit() {
			return array.TooLargef("%s: the table has outgrown the memory here; "+
				"read fewer rows with table.keep, or use a larger machine", source.Place(row.Line))
		}
	}
	r.notices.see(source, c)
	return nil
}

// bytes estimates the memory that the records take. As much again is allowed for their lists to grow.
func (r *reader) bytes() int64 {
	const bytesPerKey = 100
	bytes := 8*len(r.values.list) + 4*len(r.keys) + 8*len(r.sources)
	for m := range r.axes {
		bytes += bytesPerKey * (len(r.axes[m].Keys) + len(r.removed[m].Keys))
	}
	return 2 * int64(bytes)
}

// prepareAxes tells them what the file knows of their order.
func (f *fileReader) prepareAxes() error {
	for m, parts := range f.columns.keys {
		for j, column := range parts {
			if declared := f.rows.Categories[column]; len(declared) > len(f.axes[m].Categories[j]) {
				f.axes[m].Categories[j] = declared
			}
		}
	}
	if f.seasons == nil {
		return nil
	}
	f.axes[f.seasons.stepMode].Season = f.seasons.Season
	return f.seasons.findYears(f.rows, f.columns)
}

// blame gives an error its place.
func (f *fileReader) blame(row rows.Row, column int, err error) error {
	return fmt.Errorf("%s, column %q: %w", f.rows.Place(row.Line), rows.ColumnName(f.columns.header, column), err)
}

func (f *fileReader) addRow(row rows.Row) error {
	f.notePassed(row)
	seasonErr := f.seasons.shift(row, f.columns) // the filters may yet leave such a row out
	dropped, dropErr := f.matching(f.drop, row)
	kept, keepErr := f.matching(f.keep, row)
	voided, voidErr := f.matching(f.missingWhen, row)
	if err := cmp.Or(dropErr, keepErr, voidErr); err != nil {
		return err
	}
	if dropped > 0 || kept < len(f.keep) {
		f.addRemoved(row)
		return nil
	}
	if err := f.addKeys(row); err != nil {
		return err
	}
	if seasonErr != nil {
		return fmt.Errorf("%s: table.season: %w; correct the row, or leave it out", f.rows.Place(row.Line), seasonErr)
	}
	for i, column := range f.columns.values {
		if i == 0 || f.Options.labelsAcross() {
			f.startRecord(row, i)
		}
		if voided > 0 {
			f.values.addGap()
		} else if err := f.values.add(f.rows.Origin, row, column); err != nil {
			return f.blame(row, column, err)
		}
	}
	return nil
}

// matching counts the matchers that a row matches. It asks all, so that each sees every value.
func (f *fileReader) matching(matchers []*matcher, row rows.Row) (count int, err error) {
	for _, m := range matchers {
		column := f.columns.filtered[m.column]
		matched, err := m.matches(row.Labels[column], f.how)
		if err := cmp.Or(row.Faults[column], err); err != nil {
			return 0, f.blame(row, column, err)
		}
		if matched {
			count++
		}
	}
	return count, nil
}

// notePassed finds numbers in the columns that were left out from among those across the header.
func (f *fileReader) notePassed(row rows.Row) {
	f.columns.passed = slices.DeleteFunc(f.columns.passed, func(column int) bool {
		isNumber := numbers.Is(row.Fields[column])
		if isNumber {
			f.notices.passed.add(rows.ColumnName(f.columns.header, column))
		}
		return isNumber
	})
}

var errEmptyLabel = errors.New("the label is empty; fill it in, or remove the row (table.drop can, by an empty value)")

// keyOf joins the parts of a row's label in one mode.
func (f *fileReader) keyOf(row rows.Row, parts []int) ([]byte, error) {
	f.key = f.key[:0]
	for i, column := range parts {
		label := row.Labels[column]
		if fault := row.Faults[column]; fault != nil {
			return nil, f.blame(row, column, fault)
		}
		if label == "" || strings.Contains(label, labels.PartSeparator) {
			return nil, f.blame(row, column, errEmptyLabel)
		}
		if i > 0 {
			f.key = append(f.key, labels.PartSeparator...)
		}
		f.key = append(f.key, label...)
	}
	return f.key, nil
}

func (f *fileReader) addRemoved(row rows.Row) {
	for m, parts := range f.columns.keys {
		if key, err := f.keyOf(row, parts); err == nil {
			f.removed[m].Number(key)
		}
	}
}

func (f *fileReader) addKeys(row rows.Row) error {
	for m, parts := range f.columns.keys {
		key, err := f.keyOf(row, parts)
		if errors.Is(err, errEmptyLabel) && len(f.sources) == 0 && hasStackedHeader(f.rows) {
			return fmt.Errorf("%s: %w", f.rows.Name, errStackedHeader)
		}
		if err != nil {
			return err
		}
		f.keys = append(f.keys, f.axes[m].Number(key))
	}
	return nil
}

// startRecord begins the one that holds a row's i'th value, after addKeys has added the row's keys once.
func (f *fileReader) startRecord(row rows.Row, i int) {
	f.sources = append(f.sources, recordSource{int32(len(f.origins) - 1), int32(row.Line)})
	if !f.Options.labelsAcross() {
		return
	}
	keys := f.keys
	if i > 0 {
		keys = append(keys, keys[len(keys)-len(f.axes):len(keys)-1]...)
	}
	if i == len(f.acrossKeys) {
		heading := f.columns.header[f.columns.values[i]]
		f.acrossKeys = append(f.acrossKeys, f.axes[len(f.axes)-1].Number([]byte(heading)))
	}
	f.keys = append(keys, f.acrossKeys[i])
}
