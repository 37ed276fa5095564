package rows

import (
	"fmt"
	"math"
	"regexp"
	"strings"
	"time"

	"github.com/xuri/excelize/v2"
	"github.com/xuri/nfp"

	"github.com/ptd/ptd/internal/format/labels"
	"github.com/ptd/ptd/internal/format/numbers"
)

// A workbook stores dates, times and many codes as numbers. Only a cell's number format tells them apart.

type meaning int

const (
	plainNumber meaning = iota
	code                // digits that are padded with zeros, or grouped by dashes
	calendarDate
	timeOfDay
	duration
)

type cellFormat struct {
	meaning meaning
	// inMinutes says that it shows only minutes and seconds.
	inMinutes bool
	// show returns a number as a spreadsheet would.
	show  func(v float64) string
	texts map[float64]string
}

// builtInMeaning follows ECMA-376, part 1, section 18.8.30, with its formats for East Asian languages and Thai.
func builtInMeaning(id int) meaning {
	within := func(first, last int) bool { return id >= first && id <= last }
	switch {
	case id == 46, id == 79:
		return duration
	case within(18, 21), within(32, 33), within(45, 47), within(75, 76), within(78, 80):
		return timeOfDay
	case within(14, 22), within(27, 36), within(50, 58), within(71, 81):
		return calendarDate
	}
	return plainNumber
}

var (
	// codeFormat has two zeros together, or a dash between digits, before any decimal point.
	codeFormat    = regexp.MustCompile(`^[^.]*(00|[0#][\\"]?-"?[0#])`)
	shownAsCode   = regexp.MustCompile(`^(0\d+|\(?\d+\)?( ?\d*-\d+)+)$`)
	minutesFormat = regexp.MustCompile(`(?i)^\[?mm?\]?:ss$`)
)

// customMeaning looks at the format's tokens, since letters in quotes or brackets mean nothing.
func customMeaning(format string) meaning {
	parser := nfp.NumberFormatParser()
	var letters string
	for _, section := range parser.Parse(format) {
		for _, token := range section.Items {
			switch token.TType {
			case nfp.TokenTypeElapsedDateTimes:
				return duration
			case nfp.TokenTypeDateTimes:
				letters += strings.ToLower(token.TValue)
			}
		}
	}
	switch {
	case strings.ContainsAny(letters, "hs") && !strings.ContainsAny(letters, "yd"):
		return timeOfDay
	case letters != "":
		return calendarDate
	case codeFormat.MatchString(format):
		return code
	}
	return plainNumber
}

func (b *workbook) format(styleID int) *cellFormat {
	if known := b.formats[styleID]; known != nil {
		return known
	}
	format := &cellFormat{texts: map[float64]string{}}
	b.formats[styleID] = format
	id, custom := b.numberFormat(styleID)
	style := &excelize.Style{NumFmt: id}
	format.meaning = builtInMeaning(id)
	format.inMinutes = id == 45
	if custom != "" {
		style = &excelize.Style{CustomNumFmt: &custom}
		format.meaning = customMeaning(custom)
		format.inMinutes = minutesFormat.MatchString(custom)
	}
	format.show = func(v float64) string { return b.show(style, v) }
	return format
}

// numberFormat returns a style's. The library's GetStyle would lose the number of one that is built in for Thai.
func (b *workbook) numberFormat(styleID int) (id int, custom string) {
	styles := b.Styles
	if styles == nil || styles.CellXfs == nil || styleID < 0 || styleID >= len(styles.CellXfs.Xf) {
		return 0, ""
	}
	if given := styles.CellXfs.Xf[styleID].NumFmtID; given != nil {
		id = *given
	}
	if styles.NumFmts != nil {
		for _, format := range styles.NumFmts.NumFmt {
			if format.NumFmtID == id {
				custom = format.FormatCode
			}
		}
	}
	return id, custom
}

// show formats a number in a workbook of its own, which is the library's only way to do so.
// It returns nothing if that fails.
func (b *workbook) show(style *excelize.Style, v float64) string {
	const sheet, cell = "Sheet1", "A1"
	if b.scratch == nil {
		b.scratch = excelize.NewFile()
	}
	id, _ := b.scratch.NewStyle(style)
	_ = b.scratch.SetCellFloat(sheet, cell, v, -1, 64)
	_ = b.scratch.SetCellStyle(sheet, cell, cell, id)
	shown, _ := b.scratch.GetCellValue(sheet, cell)
	return shown
}

// spell returns a stored number as a value and as a label. A date is no number as either.
func (b *workbook) spell(stored string, styleID int) (field, label string) {
	v, isNumber := numbers.Plain(stored)
	if !isNumber || math.IsInf(v, 0) {
		return stored, stored
	}
	// A time that is so many days long is rather a date, of which only the time is shown.
	const longestTime = 1000
	switch format := b.format(styleID); {
	case format.meaning == code && v == math.Trunc(v):
		if shown := format.shown(v); shownAsCode.MatchString(shown) {
			return stored, shown
		}
	case format.meaning == duration, format.meaning == timeOfDay && v < longestTime:
		return stored, format.clock(v)
	case format.meaning == calendarDate && v >= 0 && v < 1 && !(v == 0 && b.from1904):
		return stored, format.clock(v)
	case format.meaning == calendarDate, format.meaning == timeOfDay:
		date := b.date(v)
		return date, date
	}
	const exactDigits = 15 // a spreadsheet shows no more, though it may store 17
	if len(stored) > exactDigits && !labels.IsCode(stored) {
		rounded, _ := labels.OfNumbers([]float64{v}) // v is finite
		return stored, rounded[0]
	}
	return stored, stored
}

// date is not the library's, which refuses the negative numbers that LibreOffice stores for days before 1900.
func (b *workbook) date(serial float64) string {
	const secondsPerDay, lastSerial = 86400, 2958465 // the end of 9999
	origin := time.Date(1899, 12, 30, 0, 0, 0, 0, time.UTC)
	switch {
	case b.from1904:
		origin = time.Date(1904, 1, 1, 0, 0, 0, 0, time.UTC)
	case serial > 0 && serial < 60: // Excel counts a 29 February 1900
		serial++
	}
	milliseconds := math.Round(max(-lastSerial, min(serial, lastSerial)) * secondsPerDay * 1000)
	return labels.OfTime(time.UnixMilli(origin.UnixMilli() + int64(milliseconds)).Round(time.Second))
}

// shown is show, remembered: keys repeat, and showing is slow.
func (f *cellFormat) shown(v float64) string {
	const remembered = 100_000
	text, known := f.texts[v]
	if !known {
		text = f.show(v)
	}
	if len(f.texts) < remembered {
		f.texts[v] = text
	}
	return text
}

// clock writes a number of days as it is shown, unless that hides some of it.
func (f *cellFormat) clock(days float64) string {
	seconds := math.Round(days*86400*1000) / 1000
	if f.inMinutes && seconds >= 0 && seconds == math.Trunc(seconds) {
		return fmt.Sprintf("%02.0f:%02.0f", math.Floor(seconds/60), math.Mod(seconds, 60))
	}
	shown := f.shown(days)
	if hours, isClock := labels.Hours(shown); isClock && math.Abs(3600*hours-seconds) < 0.01 {
		return shown
	}
	return labels.OfSeconds(seconds)
}
