package format

import (
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"
)

// The values of Table.Dates: the order of a date written all in numbers, or that labels are not dates.
const (
	yearFirst  = "ymd"
	dayFirst   = "dmy"
	monthFirst = "mdy"
	noDates    = "text"
)

// DateOrders lists the values of Table.Dates.
var DateOrders = []string{yearFirst, dayFirst, monthFirst, noDates}

var (
	timeOfDay   = regexp.MustCompile(`(?i)[ T,]+(\d\d?):(\d\d?)(?::(\d\d?(?:\.\d+)?))? ?([ap]m)? ?(Z|UTC|GMT|([-+])(\d\d?):?(\d\d)?)?$`)
	weekday     = regexp.MustCompile(`(?i)^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? +`)
	threeFields = regexp.MustCompile(`(?i)^(\d{1,4}|[a-z]{3,9})(?:st|nd|rd|th)?([-/. ]) ?(\d\d?|[a-z]{3,9})(?:st|nd|rd|th)?[-/., ]{1,2}(\d{1,4})$`)
	yearMonth   = regexp.MustCompile(`(?i)^(?:(\d{4})[-/](\d\d)|(\d\d?)/(\d{4})|([a-z]{3,9})(?:[- ](\d{4})|-(\d\d)))$`)
	compactDate = regexp.MustCompile(`^((?:1[89]|2[01])\d\d)(\d\d)(\d\d)$`)
)

// monthOf takes a number or an English name. It returns 0 for anything else.
func monthOf(text string) int {
	for month := time.January; month <= time.December && len(text) >= 3; month++ {
		if strings.HasPrefix(strings.ToLower(month.String()), strings.ToLower(text)) {
			return int(month)
		}
	}
	return atoi(text)
}

// atoi returns 0 for what is not a number.
func atoi(text string) int {
	number, _ := strconv.Atoi(text)
	return number
}

// dateFields returns the year, month and day as written. The order settles only those that could be read in several ways.
func dateFields(text, order string) (year, month, day string) {
	if f := compactDate.FindStringSubmatch(text); f != nil {
		return f[1], f[2], f[3]
	}
	if f := yearMonth.FindStringSubmatch(text); f != nil {
		return f[1] + f[4] + f[6] + f[7], f[2] + f[3] + f[5], "1"
	}
	f := threeFields.FindStringSubmatch(text)
	if f == nil {
		return "", "", ""
	}
	first, separator, second, third := f[1], f[2], f[3], f[4]
	named := func(field string) bool { return field[0] > '9' }
	switch {
	case named(first):
		return third, first, second
	case len(first) == 4, order == yearFirst && !named(second) && len(third) <= 2:
		return first, second, third
	case len(third)%2 == 1, separator == "." && len(third) == 2 && len(first+second) < 4: // a version, not a date
		return "", "", ""
	case named(second), order == dayFirst:
		return third, second, first
	case order == monthFirst:
		return third, first, second
	}
	return "", "", ""
}

// writtenDate is a date in its own zone, or in time.UTC if it names none.
type writtenDate struct {
	time.Time
	// shortYear says that the century is a guess.
	shortYear bool
}

func parseDate(text, order string) (writtenDate, bool) {
	if len(text) > 60 {
		return writtenDate{}, false
	}
	clock, zone := time.Duration(0), time.UTC
	if f := timeOfDay.FindStringSubmatch(text); f != nil {
		hour, minute := atoi(f[1]), atoi(f[2])
		seconds, _ := parseDecimal(f[3])
		if hour > 24 || minute > 59 || seconds >= 61 {
			return writtenDate{}, false
		}
		if f[4] != "" {
			if hour %= 12; strings.EqualFold(f[4], "pm") {
				hour += 12
			}
		}
		if minute += 60 * hour; f[5] != "" {
			zone = time.FixedZone("", atoi(f[6]+"1")*60*(60*atoi(f[7])+atoi(f[8])))
		}
		clock, text = time.Duration(minute)*time.Minute+time.Duration(seconds*1e6+0.5)*time.Microsecond, text[:len(text)-len(f[0])]
	}
	yearText, monthText, dayText := dateFields(weekday.ReplaceAllString(text, ""), order)
	year, month, day := atoi(yearText), monthOf(monthText), atoi(dayText)
	if len(yearText) == 2 {
		year = 1900 + centuryPivot + (year+100-centuryPivot)%100
	}
	date := time.Date(year, time.Month(month), day, 0, 0, 0, 0, zone)
	return writtenDate{date.Add(clock), len(yearText) == 2}, date.Day() == day && int(date.Month()) == month
}

// parseDates returns nil unless every text is a date in one order, and an error if they could be read in two.
// Settled is that order, unless another fits as well.
func parseDates(texts []string, how spelling) (dates []writtenDate, settled string, err error) {
	order, orders := how.dates, []string{dayFirst, monthFirst}
	switch f := threeFields.FindStringSubmatch(strings.Fields(texts[0] + " .")[0]); {
	case order == noDates, !slices.ContainsFunc(texts, func(text string) bool { return !isSeason(text) }):
		return nil, "", nil
	case order != "":
		orders = []string{order}
	case how.usualDates != "" && allDates(texts, how.usualDates) != nil:
		orders = []string{how.usualDates}
	case f != nil && f[2] == "." && len(f[4]) == 4 && allDates(texts, dayFirst) != nil: // nobody puts the month first with dots
		orders = []string{dayFirst}
	case f != nil && f[2] == "-" && len(f[1]) == 2 && len(f[4]) == 2:
		orders = append(orders, yearFirst)
	}
	for _, order := range orders {
		read := allDates(texts, order)
		for i := 0; dates != nil && i < len(read); i++ {
			if !read[i].Equal(dates[i].Time) {
				return nil, "", fmt.Errorf("%q may be %s or %s, and no other date shows which; set table.dates (--dates) to dmy, mdy or ymd, or to text if they are not dates",
					texts[i], dates[i].Format("2 January 2006"), read[i].Format("2 January 2006"))
			}
		}
		if read != nil && dates != nil { // both orders fit, as they do 2024-03-04 and 3/3/24
			settled = ""
		} else if read != nil {
			dates, settled = read, order
		}
	}
	return dates, settled, nil
}

func allDates(texts []string, order string) (dates []writtenDate) {
	for _, text := range texts {
		date, isDate := parseDate(text, order)
		if !isDate {
			return nil
		}
		dates = append(dates, date)
	}
	joinCenturies(dates)
	return dates
}

// isSeason tells 2010-11, the winter, from November 2010.
func isSeason(text string) bool {
	return len(text) == 7 && atoi(text[:4]) > 0 && (atoi(text[:4])+1)%100 == atoi(text[5:])
}

func isoDate(date time.Time) string {
	return strings.TrimSuffix(date.UTC().Format(isoTime), "T00:00:00")
}

const isoTime = "2006-01-02T15:04:05.999999"

// joinDates returns nil if the year, month and day are not all numbers or names of months.
func joinDates(parts []part) ([]writtenDate, error) {
	years, months, days := parseNumberLabels(parts[0].texts, true), parseNumberLabels(parts[1].texts, true), parseNumberLabels(parts[2].texts, true)
	if months == nil {
		months = readAll(parts[1].texts, monthNumber)
	}
	if years == nil || months == nil || days == nil {
		return nil, nil
	}
	dates := make([]writtenDate, len(years))
	for i := range dates {
		dates[i].Time = time.Date(int(years[i]), time.Month(months[i]), int(days[i]), 0, 0, 0, 0, time.UTC)
		if year, month, day := dates[i].Date(); float64(year) != years[i] || float64(month) != months[i] || float64(day) != days[i] {
			return nil, fmt.Errorf("year %s, month %s, day %s is not a date; correct those rows", parts[0].texts[i], parts[1].texts[i], parts[2].texts[i])
		}
	}
	return dates, nil
}

// datePart labels dates in ISO form. It places them by the day, or by the month
// if they all fall on the same day of theirs, so that calendar months are even.
func datePart(written []writtenDate) part {
	const day = 24 * time.Hour
	dates, zone, doubts := onOneClock(written)
	wholeDays, sameDay, monthEnds := zone == "", true, true
	for _, date := range dates {
		wholeDays = wholeDays && isMidnight(date)
		sameDay = sameDay && date.Day() == dates[0].Day()
		monthEnds = monthEnds && date.Add(day).Day() == 1
	}
	p := part{dated: true, doubts: append(doubts, centuryDoubts(written)...)}
	for _, date := range dates {
		text, position := date.Format(time.DateOnly), float64(date.UnixMicro())/float64(day.Microseconds())
		if !wholeDays {
			text = date.Format(isoTime) + zone
		} else if sameDay || monthEnds {
			position = float64(12*date.Year() + int(date.Month()))
		}
		p.texts, p.values = append(p.texts, text), append(p.values, position)
	}
	return p
}
