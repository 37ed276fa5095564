package arrays

import (
	"testing"
	"time"
)

func TestTheGregorianCalendarIsGos(t *testing.T) {
	start := time.Date(0, 1, 1, 0, 0, 0, 0, time.UTC)
	for days := 0; days < 365*lastYear; days += 97 {
		want := start.AddDate(0, 0, days)
		got, _ := calendar(gregorian).day(gregorian(civilDay{0, 1, 1}) + days)
		if got != (civilDay{want.Year(), int(want.Month()), want.Day()}) {
			t.Fatalf("day %d is %v, want %v", days, got, want)
		}
	}
}

func TestYearsHaveTheirLengths(t *testing.T) {
	for name, want := range map[string][3]int{
		"standard": {355, 365, 366}, "proleptic_gregorian": {365, 365, 366}, "julian": {365, 366, 366},
		"noleap": {365, 365, 365}, "all_leap": {366, 366, 366}, "360_day": {360, 360, 360},
	} {
		c := calendars[name]
		for i, year := range []int{1582, 1900, 2000} {
			var days []civilDay
			for number := c(civilDay{year, 1, 1}); number < c(civilDay{year + 1, 1, 1}); number++ {
				d, _ := c.day(number)
				if c(d) != number || len(days) > 0 && !days[len(days)-1].before(d) {
					t.Fatalf("%s: day %d is %v, want one that has that number and follows the last", name, number, d)
				}
				days = append(days, d)
			}
			if len(days) != want[i] {
				t.Errorf("%s: %d has %d days, want %d", name, year, len(days), want[i])
			}
		}
	}
}

func TestSpellingsOfAnOrigin(t *testing.T) {
	for _, origin := range []string{
		"1900-01-01", "1900-1-1 0:0:0.0 UTC", "19000101", "1900", "1900/01/01", "01-JAN-1900 00:00:00",
		"January 1, 1900",
		"1899-12-31T18:00:00-06:00", "1900-01-01 05:30 +0530", "1900-01-01 00:00:00 0:00",
	} {
		clock, err := parseClock("Hours since "+origin, "")
		if clock == nil {
			t.Errorf("%s: got %v, want a clock", origin, err)
		} else if got, _ := clock.time(25); got != (cfTime{civilDay{1900, 1, 2}, time.Hour}) {
			t.Errorf("%s: hour 25 is %v, want 01:00 on 2 January 1900", origin, got)
		}
	}
}

func FuzzClock(f *testing.F) {
	f.Add("days since 1-1-1 00:00:0.0 -6:00", "standard", 730121.5)
	f.Add("months since 1960-01-31", "noleap", -1.5)
	f.Fuzz(func(t *testing.T, units, calendarName string, v float64) {
		clock, _ := parseClock(units, calendarName)
		if clock == nil {
			return
		}
		if got, inRange := clock.time(v); inRange && (!clock.calendar.has(got.civilDay) || got.clock < 0 ||
			got.clock >= oneDay) {
			t.Errorf("%g is %v, want a time of the calendar", v, got)
		}
	})
}
