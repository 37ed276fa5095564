package labels

import (
	"cmp"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/ptd/ptd/internal/format/numbers"
)

// The values of Spelling.Dates.
const (
	yearFirst  = "ymd"
	dayFirst   = "dmy"
	monthFirst = "mdy"
	// monthAndDay and monthAndYear say what the number is in a label like Mar-01.
	monthAndDay  = "md"
	monthAndYear = "my"
	// NoDates says that labels are not dates.
	NoDates = "text"
)

var (
	// DateOrders lists the values of Spelling.Dates.
	DateOrders  = []string{yearFirst, dayFirst, monthFirst, monthAndDay, monthAndYear, NoDates}
	fieldOrders = []string{yearFirst, dayFirst, monthFirst}
)

// date is a time in its own zone, or in time.UTC if it names none.
type date struct {
	time.Time
	// shortYear says that the century is a guess.
	shortYear bool
}

func (d date) zoned() bool { return d.Location() != time.UTC }

// IsDate reports whether a text is a date in any order.
func IsDate(text string) bool {
	return slices.ContainsFunc(fieldOrders, func(order string) bool {
		_, isDate := parseDate(text, order)
		return isDate
	})
}

// Instant reads a date that can be read in only one way.
func Instant(text string) (time.Time, bool) {
	d, isDate := parseDate(text, "")
	return d.Time, isDate
}

var weekdayPrefix = regexp.MustCompile(`(?i)^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? +`)

// parseDate reads one date. The order settles only those that could be read in several ways.
func parseDate(text, order string) (date, bool) {
	const longest = 60
	if len(text) > longest {
		return date{}, false
	}
	text, clock, zone := cutClock(text)
	if zone == nil {
		return date{}, false
	}
	yearText, monthText, dayText := dateFields(weekdayPrefix.ReplaceAllString(text, ""), order)
	year, month, day := atoi(yearText), monthOf(monthText), atoi(dayText)
	shortYear := len(yearText) == 2
	if shortYear {
		year = fullYear(year)
	}
	midnight := time.Date(year, month, day, 0, 0, 0, 0, zone)
	return date{midnight.Add(clock), shortYear}, midnight.Day() == day && midnight.Month() == month
}

// clockSuffix has the groups hour, minute, second, am or pm, zone, and the zone's sign, hours and minutes.
var clockSuffix = regexp.MustCompile(`(?i)(?:[ T,]+|:)(\d\d?):(\d\d?)(?::(\d\d?(?:\.\d+)?))? ?([ap]m)? ?` +
	`(Z|UTC|GMT|([-+])(\d\d?):?(\d\d)?)?$`)

// cutClock takes any time of day off the end of a text. The zone is nil if that time is impossible.
func cutClock(text string) (rest string, clock time.Duration, zone *time.Location) {
	f := clockSuffix.FindStringSubmatch(text)
	if f == nil {
		return text, 0, time.UTC
	}
	hour, minute := atoi(f[1]), atoi(f[2])
	seconds, _ := numbers.Plain(f[3])
	if hour > 24 || minute > 59 || seconds >= 61 {
		return "", 0, nil
	}
	clock = time.Duration(60*hourOf24(hour, f[4])+minute) * time.Minute
	clock += time.Duration(seconds*1e6+0.5) * time.Microsecond
	zone = time.UTC
	if f[5] != "" {
		sign := atoi(f[6] + "1")
		zone = time.FixedZone("", sign*(3600*atoi(f[7])+60*atoi(f[8])))
	}
	return strings.TrimSuffix(text, f[0]), clock, zone
}

// hourOf24 converts an hour that is followed by am, pm, their first letter, or nothing.
func hourOf24(hour int, half string) int {
	switch {
	case half == "":
		return hour
	case half[0] == 'p' || half[0] == 'P':
		return hour%12 + 12
	}
	return hour % 12
}

var (
	// fixedOrders are the spellings whose fields can be told apart by their looks.
	fixedOrders = []*regexp.Regexp{
		regexp.MustCompile(`^(?P<year>(?:1[89]|2[01])\d\d)(?P<month>\d\d)(?P<day>\d\d)$`), // 20240331
		regexp.MustCompile(`^(?P<year>\d{4})[-/](?P<month>\d\d)$`),                        // 2024-03
		regexp.MustCompile(`^(?P<month>\d\d?)/(?P<year>\d{4})$`),                          // 3/2024
		regexp.MustCompile(`(?i)^(?P<month>[a-z]{3,9})[- ](?P<year>\d{4})$`),              // Mar 2024
		regexp.MustCompile(`(?i)^(?P<month>[a-z]{3,9})-(?P<year>\d\d)$`),                  // Mar-24
		regexp.MustCompile(`(?i)^(?P<month>[a-z]{3})(?P<year>(?:19|20)\d\d)$`),            // MAR2024
		regexp.MustCompile(`(?i)^(?P<year>(?:1[89]|20)\d\d)[- ](?P<month>[a-z]{3,9})$`),   // 2024 Mar
		regexp.MustCompile(`(?i)^(?P<day>\d\d?)(?P<month>[a-z]{3})(?P<year>\d{4}|\d\d)$`), // 31MAR2024
	}
	// threeFields has the groups first, separator, second and third.
	threeFields = regexp.MustCompile(`(?i)^(\d{1,4}|[a-z]{3,9})(?:st|nd|rd|th)?([-/. ]) ?` +
		`(\d\d?|[a-z]{3,9})(?:st|nd|rd|th)?[-/., ]{1,2}(\d{1,4})$`)
)

// dateFields returns the year, month and day as they are written. A month stands for its first day.
func dateFields(text, order string) (year, month, day string) {
	if f := threeFields.FindStringSubmatch(text); f != nil {
		return inOrder(f[1], f[3], f[4], f[2], order)
	}
	for _, spelling := range fixedOrders {
		if f := spelling.FindStringSubmatch(text); f != nil {
			return group(spelling, f, "year"), group(spelling, f, "month"), cmp.Or(group(spelling, f, "day"), "1")
		}
	}
	return "", "", ""
}

// group returns a match's named group, or nothing if the pattern has none.
func group(pattern *regexp.Regexp, match []string, name string) string {
	if at := pattern.SubexpIndex(name); at >= 0 {
		return match[at]
	}
	return ""
}

func inOrder(first, second, third, separator, order string) (year, month, day string) {
	isName := func(field string) bool { return field[0] > '9' }
	isVersion := len(third)%2 == 1 || separator == "." && len(third) == 2 && len(first+second) < 4
	switch {
	case isName(first):
		return third, first, second
	case len(first) == 4, order == yearFirst && !isName(second) && len(third) <= 2:
		return first, second, third
	case isVersion:
	case isName(second), order == dayFirst:
		return third, second, first
	case order == monthFirst:
		return third, first, second
	}
	return "", "", ""
}

// monthOf takes a number or an English name. It returns 0 for anything else.
func monthOf(text string) time.Month {
	if number, isName := monthNumber(text); isName {
		return time.Month(number)
	}
	return time.Month(atoi(text))
}

// atoi returns 0 for what is not a number.
func atoi(text string) int {
	number, _ := strconv.Atoi(text)
	return number
}

// intervalStart reads an ISO 8601 interval, as which pandas writes a week.
func intervalStart(text string) (date, bool) {
	first, last, found := strings.Cut(text, "/")
	if !found || len(first) < len(time.DateOnly) {
		return date{}, false
	}
	start, isStart := parseDate(first, "")
	end, isEnd := parseDate(last, "")
	return start, isStart && isEnd && !end.Before(start.Time)
}

// joinDates returns nil if the years, months and days are not all numbers or names of months.
func joinDates(yearTexts, monthTexts, dayTexts []string) ([]date, error) {
	years, months, days := numberValues(yearTexts, true), numberValues(monthTexts, true), numberValues(dayTexts, true)
	if months == nil {
		months = readAll(monthTexts, monthNumber)
	}
	if years == nil || months == nil || days == nil {
		return nil, nil
	}
	dates := make([]date, len(years))
	for i := range dates {
		dates[i].Time = time.Date(int(years[i]), time.Month(months[i]), int(days[i]), 0, 0, 0, 0, time.UTC)
		year, month, day := dates[i].Date()
		if float64(year) != years[i] || float64(month) != months[i] || float64(day) != days[i] {
			return nil, fmt.Errorf("year %s, month %s, day %s is not a date; correct those rows",
				yearTexts[i], monthTexts[i], dayTexts[i])
		}
	}
	return dates, nil
}
