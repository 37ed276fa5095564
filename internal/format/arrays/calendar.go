package arrays

import (
	"cmp"
	"math"
	"sort"
)

// civilDay is a day of any calendar. Years are counted as astronomers do, through 0.
type civilDay struct{ year, month, day int }

func (a civilDay) before(b civilDay) bool {
	return cmp.Or(a.year-b.year, a.month-b.month, a.day-b.day) < 0
}

// calendar numbers days consecutively, from a start of its own.
type calendar func(civilDay) int

// calendars are those of the CF conventions, section 4.4. Leap seconds are ignored.
var calendars = map[string]calendar{
	"": standard, "standard": standard, "gregorian": standard,
	"proleptic_gregorian": gregorian, "utc": gregorian, "tai": gregorian,
	"julian": julian,
	"noleap": noLeap, "no_leap": noLeap, "365_day": noLeap,
	"all_leap": allLeap, "366_day": allLeap,
	"360_day": func(d civilDay) int { return 360*d.year + 30*d.month + d.day },
}

var daysBeforeMonth = [...]int{0, 0, 31, 59, 90, 120, 151, 181, 212, 243, 273, 304, 334}

func noLeap(d civilDay) int { return 365*d.year + daysBeforeMonth[d.month] + d.day }

// leapDays counts the 29ths of February before a day's month, were there one in every so many years.
func leapDays(d civilDay, every int) int {
	year := d.year
	if d.month <= 2 {
		year--
	}
	return floorDiv(year, every)
}

func floorDiv(a, b int) int { return int(math.Floor(float64(a) / float64(b))) }

func allLeap(d civilDay) int { return noLeap(d) + leapDays(d, 1) }

func gregorian(d civilDay) int {
	return noLeap(d) + leapDays(d, 4) - leapDays(d, 100) + leapDays(d, 400)
}

// julian starts where it must for 4 October 1582 to be the day before the Gregorian 15th.
func julian(d civilDay) int { return noLeap(d) + leapDays(d, 4) - 2 }

var firstGregorianDay = civilDay{1582, 10, 15}

func standard(d civilDay) int {
	if d.before(firstGregorianDay) {
		return julian(d)
	}
	return gregorian(d)
}

// Labels have years of four digits.
const lastYear = 9999

// day returns the one with a number, if it lies in the years 0 to lastYear.
func (c calendar) day(number int) (civilDay, bool) {
	const months = 12 * (lastYear + 1)
	first := func(month int) civilDay { return civilDay{month / 12, month%12 + 1, 1} }
	month := sort.Search(months+1, func(month int) bool { return c(first(month)) > number }) - 1
	if month < 0 || month == months {
		return civilDay{}, false
	}
	d := first(month)
	d.day += number - c(d)
	if later := (civilDay{d.year, d.month, d.day + 10}); c(later) == number { // October 1582 skipped ten days
		return later, true
	}
	return d, true
}

// has reports whether a day exists.
func (c calendar) has(d civilDay) bool {
	if d.month < 1 || d.month > 12 {
		return false
	}
	same, _ := c.day(c(d))
	return same == d
}

// monthLength counts the days of a day's month.
func (c calendar) monthLength(d civilDay) int {
	return c(civilDay{d.year + d.month/12, d.month%12 + 1, 1}) - c(civilDay{d.year, d.month, 1})
}
