package format

import (
	"errors"
	"fmt"
	"io"
	"regexp"
	"slices"
	"time"

	"github.com/xuri/excelize/v2"

	"github.com/ptd/ptd/internal/array"
	"github.com/ptd/ptd/internal/fault"
)

func openWorkbook(file File) (book *excelize.File, err error) {
	defer contain(file.Name, &err)
	limit := min(swellLimit(file), array.MemoryLimit())
	if book, err = excelize.OpenReader(file.reader(), excelize.Options{UnzipSizeLimit: limit, UnzipXMLSizeLimit: limit}); err != nil {
		return nil, fmt.Errorf("%s is not a sound .xlsx workbook, or swells past the memory here; save it again, or as CSV (%w)", file.Name, err)
	}
	return book, nil
}

// sheetsOf returns a reading of the named sheet, or else of each visible one. The workbook is all in memory, and needs no closing.
func sheetsOf(file File, wanted string) (readings []func() (*rows, error), err error) {
	defer contain(file.Name, &err)
	book, err := openWorkbook(file)
	if err != nil {
		return nil, err
	}
	for _, sheet := range book.GetSheetList() {
		if visible, _ := book.GetSheetVisible(sheet); wanted == "" && visible || SameName(sheet, wanted) {
			readings = append(readings, func() (*rows, error) { return openSheet(book, fmt.Sprintf("%s, sheet %q", file.Name, sheet), sheet) })
		}
	}
	if readings == nil {
		return nil, fmt.Errorf("%s has no sheet %q; %s", file.Name, wanted, fault.Suggest(wanted, book.GetSheetList()))
	}
	return readings, nil
}

// openSheet reads each row twice: as stored, and as shown, which alone tells a date from a number.
func openSheet(book *excelize.File, name, sheet string) (_ *rows, err error) {
	defer contain(name, &err)
	stored, storedErr := book.Rows(sheet)
	shown, shownErr := book.Rows(sheet)
	properties, propertiesErr := book.GetWorkbookProps()
	if err := errors.Join(storedErr, shownErr, propertiesErr); err != nil {
		return nil, fmt.Errorf("%s: %w (%w)", name, array.ErrCutShort, err)
	}
	from1904, line := properties.Date1904 != nil && *properties.Date1904, 0
	r := &rows{name: name, unit: "row", begin: func() {}, close: func() { _, _ = stored.Close(), shown.Close() }}
	r.read = func() (row record, err error) {
		defer contain(name, &err)
		if line++; !stored.Next() || !shown.Next() || line > excelize.TotalRows {
			if err := errors.Join(stored.Error(), shown.Error()); err != nil {
				return row, fmt.Errorf("%s: %w (%w)", name, array.ErrCutShort, err)
			}
			return row, io.EOF
		}
		fields, storedErr := stored.Columns(excelize.Options{RawCellValue: true})
		texts, shownErr := shown.Columns()
		if err := errors.Join(storedErr, shownErr); err != nil {
			return row, fmt.Errorf("%s: %w (%w)", r.place(line), array.ErrCutShort, err)
		}
		row = record{fields, slices.Clone(fields), line}
		for i := range min(len(fields), len(texts)) {
			row.labels[i] = cellLabel(fields[i], texts[i], from1904)
		}
		return row, nil
	}
	return r, nil
}

var (
	shownAsDate = regexp.MustCompile(`\d[-/:]\d|\d\.\d+\.\d|(?i:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)|\d年`)
	shownAsCode = regexp.MustCompile(`^(0\d+|TRUE|FALSE)$`)
)

func cellLabel(stored, shown string, from1904 bool) string {
	v, isNumber := parseDecimal(stored)
	switch {
	case !isNumber:
		return stored
	case shownAsCode.MatchString(shown):
		return shown
	case shown != stored && shownAsDate.MatchString(shown):
		date, err := excelize.ExcelDateToTime(v, from1904)
		if err != nil || v < 1 { // a time of day
			return shown
		}
		return isoDate(date.Round(time.Second))
	}
	if labels, err := numberLabels([]float64{v}); err == nil && !leadingZero.MatchString(stored) && !longInteger.MatchString(stored) && len(stored) > 15 {
		return labels[0]
	}
	return stored
}
