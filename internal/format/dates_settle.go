package format

import (
	"fmt"
	"slices"
	"time"
)

// centuryPivot is the first year of two digits that lies in the 1900s.
const centuryPivot = 50

// joinCenturies keeps a series that runs through 49 and 50 in the 1900s, unless it fills the century.
func joinCenturies(dates []writtenDate) {
	const longestBreak = 10
	var present [100]bool
	for _, date := range dates {
		if date.shortYear {
			present[date.Year()%100] = true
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
	if first < longestBreak && slices.Contains(present[100-longestBreak+first:], true) {
		return
	}
	for i, date := range dates {
		if date.shortYear && date.Year() >= 2000+first {
			dates[i].Time = date.AddDate(-100, 0, 0)
		}
	}
}

// centuryDoubts states the guess, unless the other century is far-fetched for every year.
func centuryDoubts(dates []writtenDate) []string {
	if !slices.ContainsFunc(dates, func(d writtenDate) bool { return d.shortYear && (d.Year() < 1970 || d.Year() > 2035) }) {
		return nil
	}
	byTime := func(a, b writtenDate) int { return a.Compare(b.Time) }
	return []string{fmt.Sprintf("has years of two digits, and is read as running from %d to %d. If that is wrong, write the years in full.",
		slices.MinFunc(dates, byTime).Year(), slices.MaxFunc(dates, byTime).Year())}
}

func isMidnight(date time.Time) bool {
	hour, minute, second := date.Clock()
	return hour+minute+second+date.Nanosecond() == 0
}

// onOneClock returns what one clock shows at the dates, and the suffix that names its zone if that needs saying.
// Days, and times that share an offset, stay as written. Times with several offsets are put in UTC.
func onOneClock(written []writtenDate) (dates []time.Time, zone string, doubts []string) {
	days, unzoned, offsets := true, false, map[int]bool{}
	for _, date := range written {
		_, offset := date.Zone()
		days, unzoned, offsets[offset] = days && isMidnight(date.Time), unzoned || date.Location() == time.UTC, true
	}
	converted := len(offsets) > 1 && !days
	switch {
	case converted && unzoned:
		doubts = []string{"has times with a zone and times with none. The first are labelled in UTC, and the others as written. If those are not in UTC, give them their zone."}
	case converted:
		zone = "Z"
	case !days && len(offsets) == 1 && !offsets[0]:
		zone = written[0].Format("-07:00")
	}
	for _, date := range written {
		if _, offset := date.Zone(); !converted {
			date.Time = date.Add(time.Duration(offset) * time.Second)
		}
		dates = append(dates, date.UTC())
	}
	return dates, zone, doubts
}
