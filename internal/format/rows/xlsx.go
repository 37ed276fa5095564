package rows

import (
	"archive/zip"
	"errors"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"

	"github.com/xuri/excelize/v2"

	"github.com/ptd/ptd/internal/array"
	"github.com/ptd/ptd/internal/fault"
	"github.com/ptd/ptd/internal/format/input"
	"github.com/ptd/ptd/internal/format/labels"
)

// workbook is all in memory, and needs no closing.
type workbook struct {
	*excelize.File
	from1904 bool
	// awaitsCalculation says that the writer asked for every formula to be computed on opening.
	awaitsCalculation bool
	formats           map[int]*cellFormat
	// scratch is where numbers are formatted.
	scratch *excelize.File
}

// sheetReadings returns a reading of the named sheet, or else of each visible one.
func sheetReadings(file input.File, wanted string) (readings []*reading, err error) {
	defer input.CatchPanic(file.Name, &err)
	book, err := openWorkbook(file)
	if err != nil {
		return nil, err
	}
	for _, sheet := range book.GetSheetList() {
		visible, _ := book.GetSheetVisible(sheet)
		if wanted == "" && visible || labels.SameName(sheet, wanted) {
			origin := Origin{Name: fmt.Sprintf("%s, sheet %q", file.Name, sheet)}
			open := func() (reader, error) { return book.openSheet(sheet, origin) }
			readings = append(readings, &reading{Origin: origin, open: open})
		}
	}
	if readings == nil {
		return nil, fmt.Errorf("%s has no sheet %q; %s", file.Name, wanted, fault.Suggest(wanted, book.GetSheetList()))
	}
	return readings, nil
}

func openWorkbook(file input.File) (*workbook, error) {
	if err := checkUnpackedSize(file); err != nil {
		return nil, err
	}
	limit := file.SwellLimit()
	book, err := excelize.OpenReader(file.From(0), excelize.Options{UnzipSizeLimit: limit, UnzipXMLSizeLimit: limit})
	if err != nil {
		return nil, fmt.Errorf("%s is not a sound .xlsx workbook, or swells too far; save it again, or as CSV (%w)",
			file.Name, err)
	}
	properties, propertiesErr := book.GetWorkbookProps()
	calculation, calculationErr := book.GetCalcProps()
	if err := errors.Join(propertiesErr, calculationErr); err != nil {
		return nil, fmt.Errorf("%s: %w (%w)", file.Name, array.ErrCutShort, err)
	}
	isSet := func(flag *bool) bool { return flag != nil && *flag }
	return &workbook{
		File: book, formats: map[int]*cellFormat{},
		from1904: isSet(properties.Date1904), awaitsCalculation: isSet(calculation.FullCalcOnLoad),
	}, nil
}

func checkUnpackedSize(file input.File) error {
	archive, err := zip.NewReader(file, file.Size())
	if err != nil {
		return fmt.Errorf("%s: %w (%w)", file.Name, array.ErrCutShort, err)
	}
	need := float64(file.Size())
	for _, member := range archive.File {
		need += float64(member.UncompressedSize64)
	}
	const copies = 2 // the library's buffers grow as they fill
	if copies*need > float64(array.MemoryLimit()) {
		return array.TooLargef("%s swells past the memory here; save it as CSV, or use a larger machine", file.Name)
	}
	return nil
}

// sheetReader reads a sheet twice over, in step: its values through the library, and from its XML what the library's
// stream does not tell, which is each cell's type, format and formula.
type sheetReader struct {
	Origin
	book   *workbook
	values *excelize.Rows
	cells  *cellStream
	line   int
	// merges has the merged cells by their first row, and open those that reach the current one.
	merges map[int][]merge
	open   []merge
	inData bool
}

// merge is the left column of merged cells, whose label holds for each of their rows.
type merge struct {
	column, lastLine int
	label            string
}

func (b *workbook) openSheet(sheet string, origin Origin) (_ reader, err error) {
	defer input.CatchPanic(origin.Name, &err)
	values, valuesErr := b.Rows(sheet)
	document, documentErr := b.sheetXML(sheet)
	if err := errors.Join(valuesErr, documentErr); err != nil {
		return nil, fmt.Errorf("%s: %w (%w)", origin.Name, array.ErrCutShort, err)
	}
	r := &sheetReader{Origin: origin, book: b, values: values}
	r.cells = newCellStream(document)
	r.merges = mergesOf(document)
	return r, nil
}

func (r *sheetReader) endHeader(*Rows) { r.inData = true }

func (r *sheetReader) close() { _ = r.values.Close() } // it has no file open

var errNotCalculated = errors.New("it is a formula whose value the file does not hold; " +
	"open the workbook in Excel or LibreOffice, recalculate it and save it")

func (r *sheetReader) read() (row Row, err error) {
	defer input.CatchPanic(r.Name, &err)
	r.line++
	if !r.values.Next() || r.line > excelize.TotalRows {
		if err := r.values.Error(); err != nil {
			return row, fmt.Errorf("%s: %w (%w)", r.Name, array.ErrCutShort, err)
		}
		return row, io.EOF
	}
	fields, fieldsErr := r.values.Columns(excelize.Options{RawCellValue: true})
	cells, cellsErr := r.cells.row(r.line)
	if err := errors.Join(fieldsErr, cellsErr); err != nil {
		return row, fmt.Errorf("%s: %w (%w)", r.Place(r.line), array.ErrCutShort, err)
	}
	row = Row{Fields: fields, Labels: slices.Clone(fields), Line: r.line}
	for _, c := range cells {
		if c.column < len(fields) {
			r.interpret(&row, c)
		}
	}
	if r.inData {
		r.fillMerged(&row)
	}
	return row, nil
}

// interpret gives a cell of the row what its type and format mean.
func (r *sheetReader) interpret(row *Row, c cell) {
	stored := row.Fields[c.column]
	// A program that cannot compute formulas stores nothing for them, or 0. Only text can be computed as empty.
	noValue := !c.hasValue || stored == "" && c.kind != "str" || stored == "0" && r.book.awaitsCalculation
	switch {
	case c.isFormula && noValue:
		if row.Faults == nil {
			row.Faults = map[int]error{}
		}
		row.Faults[c.column] = errNotCalculated
		row.Fields[c.column], row.Labels[c.column] = "(a formula)", "(a formula)"
	case c.kind == "b" && stored != "":
		row.Labels[c.column] = strings.ToUpper(strconv.FormatBool(stored != "0"))
	case c.kind == "" || c.kind == "n":
		row.Fields[c.column], row.Labels[c.column] = r.book.spell(stored, c.style)
	}
}

// fillMerged repeats a merged cell as a label, but not as a value, which would count it twice.
func (r *sheetReader) fillMerged(row *Row) {
	r.open = slices.DeleteFunc(r.open, func(m merge) bool { return m.lastLine < r.line })
	for _, m := range r.open {
		if m.column < len(row.Labels) {
			row.Labels[m.column] = m.label
		}
	}
	for _, m := range r.merges[r.line] {
		if m.column < len(row.Labels) {
			m.label = row.Labels[m.column]
			r.open = append(r.open, m)
		}
	}
}
