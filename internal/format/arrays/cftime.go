package arrays

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/ptd/ptd/internal/format/labels"
	"github.com/ptd/ptd/solver/tensor"
)

// cfClock reads times as the CF conventions store them: as so many "days since 1950-01-01" in some calendar.
type cfClock struct {
	calendar calendar
	// ours says that the calendar is the one in use today.
	ours bool
	// The unit is a length of time, or else a number of months.
	unit   time.Duration
	months int
	origin civilDay
	// clock is the origin's time after that day's midnight in UTC.
	clock time.Duration
}

const oneDay = 24 * time.Hour

var errUnknownTime = errors.New("cannot be read as times")

var (
	// cfUnits has UDUNITS' names and symbols, less any plural s.
	cfUnits = map[string]time.Duration{
		"week": 7 * oneDay, "day": oneDay, "d": oneDay, "hour": time.Hour, "hr": time.Hour, "h": time.Hour,
		"minute": time.Minute, "min": time.Minute, "second": time.Second, "sec": time.Second, "s": time.Second,
		"millisecond": time.Millisecond, "millisec": time.Millisecond, "msec": time.Millisecond, "ms": time.Millisecond,
		"microsecond": time.Microsecond, "microsec": time.Microsecond, "usec": time.Microsecond, "us": time.Microsecond,
		"nanosecond": time.Nanosecond, "ns": time.Nanosecond, "common_year": 365 * oneDay,
	}
	cfMonths = map[string]int{"month": 1, "year": 12, "yr": 12}

	// cfSince has the groups unit and origin.
	cfSince = regexp.MustCompile(`^\s*(\S+)\s+(?:since|after|from|ref)\s+(\S.*?)\s*$`)
	// cfOrigin has the groups year, month, day, hour, minute, second, and the zone's sign, hours and minutes.
	cfOrigin = regexp.MustCompile(`^(\d{1,4})(?:[-/](\d\d?)(?:[-/](\d\d?))?)?` +
		`(?:[ t_]+(\d\d?)(?::(\d\d?)(?::(\d\d?(?:\.\d*)?))?)?)?` +
		`\s*(?:z|utc|gmt)?(?:([-+ ])(\d\d?):?(\d\d)?)?$`)
	cfPackedDay = regexp.MustCompile(`^(\d{4})(\d\d)(\d\d)`)
)

// parseClock returns nil for units that do not count from a date.
func parseClock(units, calendarName string) (*cfClock, error) {
	calendarName = strings.ToLower(calendarName)
	f := cfSince.FindStringSubmatch(strings.ToLower(units))
	if f == nil || !strings.ContainsAny(f[2], "0123456789") || calendarName == "none" { // as in "days since launch"
		return nil, nil
	}
	c := &cfClock{calendar: calendars[calendarName]}
	if c.calendar == nil {
		return nil, fmt.Errorf("its coordinates %w, since the calendar %q is not known", errUnknownTime, calendarName)
	}
	today := civilDay{2000, 1, 1}
	c.ours = c.calendar(today) == gregorian(today)
	singular := strings.TrimSuffix(f[1], "s")
	c.unit = cmp.Or(cfUnits[f[1]], cfUnits[singular])
	c.months = cfMonths[singular]
	known := c.unit > 0 || c.months > 0
	if !known || !c.setOrigin(f[2]) {
		return nil, fmt.Errorf("its coordinates %w, since their units are %q", errUnknownTime, units)
	}
	return c, nil
}

// setOrigin reports whether the text is a time of the calendar. Its year is as written, however few its digits.
func (c *cfClock) setOrigin(text string) bool {
	text = cfPackedDay.ReplaceAllString(text, "$1-$2-$3")
	if instant, isDate := labels.Instant(text); isDate && !cfOrigin.MatchString(text) { // such as 01-JAN-1900
		text = strings.ToLower(labels.OfTime(instant))
	}
	f := cfOrigin.FindStringSubmatch(text)
	if f == nil {
		return false
	}
	number := func(text string) float64 {
		v, _ := strconv.ParseFloat(text, 64) // 0 if it is left out
		return v
	}
	c.origin = civilDay{int(number(f[1])), int(number(cmp.Or(f[2], "1"))), int(number(cmp.Or(f[3], "1")))}
	zone := 3600*number(f[8]) + 60*number(f[9])
	if f[7] == "-" {
		zone = -zone
	}
	seconds := 3600*number(f[4]) + 60*number(f[5]) + number(f[6]) - zone
	c.clock = time.Duration(math.Round(seconds*1e6)) * time.Microsecond
	return c.calendar.has(c.origin)
}

// cfTime is a day, and a time after its midnight.
type cfTime struct {
	civilDay
	clock time.Duration
}

func (c *cfClock) times(values []float64) ([]cfTime, error) {
	times := make([]cfTime, len(values))
	for i, v := range values {
		if math.IsNaN(v) {
			return nil, fmt.Errorf("time %d is missing", i+1)
		}
		var inRange bool
		times[i], inRange = c.time(v)
		if !inRange {
			return nil, fmt.Errorf("its coordinates %w, since %g lies outside the years 0 to %d",
				errUnknownTime, v, lastYear)
		}
	}
	return times, nil
}

func (c *cfClock) time(v float64) (t cfTime, inRange bool) {
	const farthest = 1e12 // seconds, or 30,000 years, which microseconds can count
	start := c.origin
	micros := v * (float64(c.unit) / float64(time.Microsecond))
	if c.months > 0 { // whole months of the calendar, and a share of the next
		months := v*float64(c.months) + float64(12*start.year+start.month-1)
		if !(months >= 0 && months < 12*lastYear) {
			return t, false
		}
		whole, share := math.Modf(months)
		start.year, start.month = int(whole)/12, int(whole)%12+1
		start.day = min(start.day, c.calendar.monthLength(start))
		micros = share * float64(c.calendar.monthLength(start)) * float64(oneDay.Microseconds())
	}
	if !(math.Abs(micros) < 1e6*farthest) {
		return t, false
	}
	since := 1000 * int64(math.Round(micros/1000)) // a fraction of a long unit is no more exact than this
	if c.months == 0 && c.unit < time.Millisecond {
		since = int64(math.Round(micros))
	}
	since += c.clock.Microseconds()
	perDay := oneDay.Microseconds()
	clock := (since%perDay + perDay) % perDay
	t.clock = time.Duration(clock) * time.Microsecond
	t.civilDay, inRange = c.calendar.day(c.calendar(start) + int((since-clock)/perDay))
	return t, inRange
}

// timeLabels writes times in ISO form, with the time of day unless all are at midnight.
func timeLabels(times []cfTime) (texts []string) {
	withClock := slices.ContainsFunc(times, func(t cfTime) bool { return t.clock != 0 })
	for _, t := range times {
		text := fmt.Sprintf("%04d-%02d-%02d", t.year, t.month, t.day)
		if withClock {
			text += "T" + labels.OfSeconds(t.clock.Seconds())
		}
		texts = append(texts, text)
	}
	return texts
}

// label gives a mode its times. It returns anything that it assumed, to follow the mode's name.
func (c *cfClock) label(mode *tensor.Mode, values []float64) (notice string, err error) {
	times, err := c.times(values)
	if err != nil {
		return "", err
	}
	if len(times) != mode.Size {
		return "", fmt.Errorf("there are %d times for its %d slices", len(times), mode.Size)
	}
	texts := timeLabels(times)
	monthsDiffer := c.calendar.monthLength(civilDay{2001, 2, 1}) != 30
	if c.months > 0 && monthsDiffer {
		notice = "counts months or years, which were taken as the calendar's, and not as all of one length."
	}
	beforeReform := slices.ContainsFunc(times, func(t cfTime) bool { return t.before(firstGregorianDay) })
	if c.ours && c.months == 0 && !beforeReform {
		return "", labels.Relabel(mode, texts, labels.Spelling{})
	}
	if err := labels.CheckDistinct(texts); err != nil {
		return "", err
	}
	mode.Labels = texts
	mode.Ordered = false
	_ = labels.Place(mode, c.positions(times, values)) // times that are out of order leave the mode unordered
	return notice, nil
}

// positions counts in months, so that those are even, if the times all fall on the same day of theirs,
// all on the last, or all in the middle, as a climate model's means do.
func (c *cfClock) positions(times []cfTime, values []float64) []float64 {
	var months []float64
	sameDay, last, middle := true, true, true
	for _, t := range times {
		months = append(months, float64(12*t.year+t.month))
		sameDay = sameDay && t.day == times[0].day
		last = last && t.day == c.calendar.monthLength(t.civilDay)
		middle = middle && t.day >= 14 && t.day <= 16
	}
	oneEach := len(slices.Compact(slices.Clone(months))) == len(months)
	if oneEach && (sameDay || last || middle) {
		return months
	}
	return values
}
