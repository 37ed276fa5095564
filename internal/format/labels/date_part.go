package labels

import (
	"regexp"
	"slices"
	"strings"
	"time"
)

const day = 24 * time.Hour

// datePart labels dates in ISO form. It places them by the day, or by the month
// if they all fall on the same day of theirs, so that calendar months are even.
func datePart(dates []date) part {
	times, zone, doubts := onOneClock(dates)
	wholeDays := zone == "" && all(times, isMidnight)
	sameDay := all(times, func(t time.Time) bool { return t.Day() == times[0].Day() })
	monthly := wholeDays && (sameDay || all(times, isMonthEnd))
	p := part{kind: dateKind, doubts: append(doubts, centuryDoubts(dates)...)}
	for _, t := range times {
		text := t.Format(time.DateOnly)
		if !wholeDays {
			text = t.Format(isoTime) + zone
		}
		position := float64(t.UnixMicro()) / float64(day.Microseconds())
		if monthly {
			position = float64(12*t.Year() + int(t.Month()))
		}
		p.texts = append(p.texts, text)
		p.values = append(p.values, position)
	}
	return p
}

func isMidnight(t time.Time) bool {
	hour, minute, second := t.Clock()
	return hour+minute+second+t.Nanosecond() == 0
}

func isMonthEnd(t time.Time) bool { return t.Add(day).Day() == 1 }

// wallClock returns what the date's own clock shows, as a time in UTC.
func (d date) wallClock() time.Time {
	_, offset := d.Zone()
	return d.Add(time.Duration(offset) * time.Second).UTC()
}

// onOneClock returns what one clock shows at the dates, and the suffix that names its zone if that needs saying.
// Days, and times that share an offset, stay as written. Times with several offsets are put in UTC.
func onOneClock(dates []date) (times []time.Time, zone string, doubts []string) {
	offsets := map[int]bool{}
	for _, d := range dates {
		_, offset := d.Zone()
		offsets[offset] = true
	}
	days := all(dates, func(d date) bool { return isMidnight(d.Time) })
	toUTC := len(offsets) > 1 && !days
	switch {
	case toUTC && !all(dates, date.zoned):
		doubts = []string{"has times with a zone and times with none. The first are labelled in UTC, " +
			"and the others as written. If those are not in UTC, give them their zone."}
	case toUTC:
		zone = "Z"
	case !days && !offsets[0]:
		zone = dates[0].Format("-07:00")
	}
	for _, d := range dates {
		if toUTC {
			times = append(times, d.UTC())
		} else {
			times = append(times, d.wallClock())
		}
	}
	return times, zone, doubts
}

var (
	// yearAndNumber is 2024-W13, 202413 or 2024Q1.
	yearAndNumber = regexp.MustCompile(`^(?P<year>(?:19|20)\d\d)[- ]?[WwQq]?(?P<step>0?[1-9]|[1-4]\d|5[0-3])$`)
	periods       = []*regexp.Regexp{
		yearAndNumber,
		regexp.MustCompile(`(?i)^(?P<year>(?:1[89]|20)\d\d)[- ]?M(?P<step>0?[1-9]|1[0-2])$`),           // 2024M01
		regexp.MustCompile(`(?i)^(?P<year>(?:19|20)\d\d)[- ]?[HS](?P<step>[12])$`),                     // 2024H1
		regexp.MustCompile(`(?i)^[QH](?P<step>[1-4])[-/ ]?(?P<year>(?:19|20)\d\d)$`),                   // Q3 2023
		regexp.MustCompile(`(?i)^(?P<step>[1-4])Q[-/ ]?(?P<year>(?:19|20)\d\d)$`),                      // 3Q2023
		regexp.MustCompile(`(?i)^(?:W|week )(?P<step>[0-4]?\d|5[0-3]),?[-/ ](?P<year>(?:19|20)\d\d)$`), // W13 2024
	}
)

// periodNumber reads a year's week, month, quarter or half, as 100·year + its number.
func periodNumber(text string) (float64, bool) {
	if len(text) <= len("20241") || isWinter(text) { // the first is rather a number
		return 0, false
	}
	at := slices.IndexFunc(periods, func(spelling *regexp.Regexp) bool { return spelling.MatchString(text) })
	if at < 0 {
		return 0, false
	}
	f := periods[at].FindStringSubmatch(text)
	return float64(100*atoi(group(periods[at], f, "year")) + atoi(group(periods[at], f, "step"))), true
}

// isWinter tells 2010-11, the winter, from November 2010.
func isWinter(text string) bool {
	if len(text) != len("2010-11") || strings.ContainsAny(text[4:5], "MmWwQq") {
		return false
	}
	year := atoi(text[:4])
	return year > 0 && (year+1)%100 == atoi(text[5:])
}
