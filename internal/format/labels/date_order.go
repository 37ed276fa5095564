package labels

import (
	"fmt"
	"math"
	"regexp"
	"slices"
	"strings"
	"time"
)

// This file settles which field of a column's dates is the day, the month and the year, or asks.

// parseDates returns nil unless every text is a date in one order, and an error if they could be read in two.
// Shown is that order, unless another gives the same dates.
func parseDates(texts []string, how Spelling) (dates []date, shown string, err error) {
	if how.Dates == NoDates || all(texts, isWinter) {
		return nil, "", nil
	}
	for _, order := range likelyOrders(texts, how) {
		read := allDates(texts, order)
		switch {
		case read == nil:
		case dates == nil:
			dates, shown = read, order
		case firstDifference(dates, read) >= 0:
			return nil, "", askOrder(texts, dates, read)
		default: // as with 2024-03-04 and 3/3/24
			shown = ""
		}
	}
	told := slices.Contains(fieldOrders, how.Dates) || shown != "" && shown == how.UsualDates
	if told || !shortFields.MatchString(texts[0]) {
		return dates, shown, nil
	}
	// Nearly any 13/03/24 could also have its year first, so that is asked about only where it looks likelier.
	rival := allDates(texts, yearFirst)
	switch {
	case rival == nil:
	case dates == nil && strings.Contains(texts[0], "/"): // with dots they may be versions
		return rival, yearFirst, nil
	case dates != nil && !all(dates, isEdgeOfMonth) && looksLikelier(rival, dates):
		return nil, "", askOrder(texts, dates, rival)
	}
	return dates, shown, nil
}

var (
	shortFields = regexp.MustCompile(`^\d\d[/.]\d\d?[/.]\d\d?\b`)
	shortDashes = regexp.MustCompile(`^\d\d-\d\d?-\d\d(\s|$)`)
	longDots    = regexp.MustCompile(`^\d\d?\.\w+\.\d{4}(\s|$)`)
)

func likelyOrders(texts []string, how Spelling) []string {
	switch {
	case slices.Contains(fieldOrders, how.Dates):
		return []string{how.Dates}
	case how.UsualDates != "" && allDates(texts, how.UsualDates) != nil:
		return []string{how.UsualDates}
	case longDots.MatchString(texts[0]) && allDates(texts, dayFirst) != nil: // nobody puts the month first with dots
		return []string{dayFirst}
	case shortDashes.MatchString(texts[0]):
		return []string{dayFirst, monthFirst, yearFirst}
	}
	return []string{dayFirst, monthFirst}
}

func allDates(texts []string, order string) []date {
	dates := readAll(texts, func(text string) (date, bool) { return parseDate(text, order) })
	joinCenturies(dates)
	return dates
}

// firstDifference returns an index, or −1.
func firstDifference(a, b []date) int {
	for i := range a {
		if !a[i].Equal(b[i].Time) {
			return i
		}
	}
	return -1
}

func askOrder(texts []string, a, b []date) error {
	const inWords = "2 January 2006"
	i := max(0, firstDifference(a, b))
	return fmt.Errorf("%q may be %s or %s, and no other date shows which; "+
		"set table.dates (--dates) to dmy, mdy or ymd, or to text if they are not dates",
		texts[i], a[i].Format(inWords), b[i].Format(inWords))
}

// isEdgeOfMonth reports a first or last day, on which yearly and monthly figures are dated.
func isEdgeOfMonth(d date) bool { return d.Day() == 1 || isMonthEnd(d.Time) }

// looksLikelier reports whether a rival reading of some dates is more like a series than the usual one. Swapping days
// and years scatters a series, so the rival must have under half as many odd steps, or cover under half the time
// without being the less regular of the two.
func looksLikelier(rival, usual []date) bool {
	rivalOdd, usualOdd := oddSteps(rival), oddSteps(usual)
	if rivalOdd < usualOdd/2 {
		return true
	}
	usualIsRegular := usualOdd <= 1.0/3 && usualOdd < rivalOdd
	return span(rival) < span(usual)/2 && !usualIsRegular
}

// oddSteps returns the share of the steps between dates that differ from the commonest.
func oddSteps(dates []date) float64 {
	positions := slices.Compact(slices.Sorted(slices.Values(datePart(dates).values)))
	if len(positions) < 2 {
		return 0
	}
	counts := map[float64]int{}
	commonest := 0
	for i := 1; i < len(positions); i++ {
		step := math.Round(1e6 * (positions[i] - positions[i-1])) // fractions of a day are not exact
		counts[step]++
		commonest = max(commonest, counts[step])
	}
	return 1 - float64(commonest)/float64(len(positions)-1)
}

func span(dates []date) time.Duration {
	return slices.MaxFunc(dates, byTime).Sub(slices.MinFunc(dates, byTime).Time)
}

func byTime(a, b date) int { return a.Compare(b.Time) }

var (
	monthThenNumber = regexp.MustCompile(`(?i)^([a-z]{3,9})[- ](\d\d?)$`)
	numberThenMonth = regexp.MustCompile(`(?i)^(\d\d?)[- ]([a-z]{3,9})$`)
	// usuallyYears is how Excel shows a month and its year.
	usuallyYears = regexp.MustCompile(`(?i)^[a-z]+-\d\d$`)
)

// monthAndNumber is a label like Mar-01 or 1 March, whose number may be a day or a year.
type monthAndNumber struct {
	month  time.Month
	number string
}

func parseMonthAndNumber(text string) (monthAndNumber, bool) {
	var m monthAndNumber
	if f := monthThenNumber.FindStringSubmatch(text); f != nil {
		m = monthAndNumber{monthOf(f[1]), f[2]}
	} else if f := numberThenMonth.FindStringSubmatch(text); f != nil {
		m = monthAndNumber{monthOf(f[2]), f[1]}
	}
	return m, m.month != 0
}

// yearlessPart reads days of a year that is not named. Their labels stay as they are written.
func yearlessPart(texts []string, how Spelling) (p part, areDays bool, err error) {
	written := readAll(texts, parseMonthAndNumber)
	days := asDays(written)
	if days == nil || how.Dates == monthAndYear {
		return part{}, false, nil
	}
	years := asYears(written)
	switch {
	case how.Dates == monthAndDay, years == nil:
	case !looksLikelier(days, years):
		return part{}, false, nil
	case how.Dates == monthFirst, !all(texts, usuallyYears.MatchString):
	case how.Dates != "":
		return part{}, false, nil
	default:
		return part{}, false, fmt.Errorf("%q may be %s or %s, and no other date shows which; "+
			"set table.dates (--dates) to md for days or my for years, or to text if they are not dates",
			texts[0], days[0].Format("2 January"), years[0].Format("January 2006"))
	}
	p = datePart(days)
	p.texts = texts
	return p, true, nil
}

// asDays returns nil unless every number is a day of its month. The year has a 29 February only if they do.
func asDays(written []monthAndNumber) (days []date) {
	year := 2001
	if slices.Contains(written, monthAndNumber{time.February, "29"}) {
		year = 2000
	}
	for _, w := range written {
		day := time.Date(year, w.month, atoi(w.number), 0, 0, 0, 0, time.UTC)
		if day.Month() != w.month {
			return nil
		}
		days = append(days, date{Time: day})
	}
	return days
}

// asYears returns nil unless every number has two digits.
func asYears(written []monthAndNumber) (months []date) {
	for _, w := range written {
		if len(w.number) != 2 {
			return nil
		}
		months = append(months, date{Time: time.Date(fullYear(atoi(w.number)), w.month, 1, 0, 0, 0, 0, time.UTC)})
	}
	return months
}

// centuryPivot is the first year of two digits that lies in the 1900s.
const centuryPivot = 50

func fullYear(short int) int {
	if short >= centuryPivot {
		return 1900 + short
	}
	return 2000 + short
}

// joinCenturies keeps a series that runs through 49 and 50 in the 1900s, unless it fills the century.
func joinCenturies(dates []date) {
	const longestBreak = 10 // years between two dates of one series, as in a census
	var present [100]bool
	for _, d := range dates {
		if d.shortYear {
			present[d.Year()%100] = true
		}
	}
	first := centuryPivot + slices.Index(present[centuryPivot:], true)
	if first < centuryPivot {
		return
	}
	for year := first - 1; year >= 0 && first-year <= longestBreak; year-- {
		if present[year] {
			first = year
		}
	}
	fillsCentury := first < longestBreak && slices.Contains(present[100-longestBreak+first:], true)
	if fillsCentury {
		return
	}
	for i, d := range dates {
		if d.shortYear && d.Year() >= 2000+first {
			dates[i].Time = d.AddDate(-100, 0, 0)
		}
	}
}

// centuryDoubts states the guess, unless the other century is far-fetched for every year.
func centuryDoubts(dates []date) []string {
	if all(dates, func(d date) bool { return !d.shortYear || d.Year() >= 1970 && d.Year() <= 2035 }) {
		return nil
	}
	return []string{fmt.Sprintf("has years of two digits, and is read as running from %d to %d. "+
		"If that is wrong, write the years in full.",
		slices.MinFunc(dates, byTime).Year(), slices.MaxFunc(dates, byTime).Year())}
}
