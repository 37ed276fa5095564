package labels

import (
	"fmt"
	"math"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/ptd/ptd/internal/format/numbers"
)

// scales each read one kind of label that lies on a line.
var scales = []func(string) (float64, bool){monthNumber, weekdayNumber, Hours}

// measurePart places labels that are all months, weekdays, times of day or numbers with a unit. Others stay text.
func measurePart(texts []string) part {
	for _, read := range scales {
		if values := readAll(texts, read); values != nil {
			return part{texts: texts, values: values}
		}
	}
	if bounds := readAll(texts, lowerBound); bounds != nil {
		return part{texts: texts, bounds: bounds}
	}
	values, doubts := quantities(texts)
	return part{texts: texts, values: values, doubts: doubts}
}

// abbreviates takes an English name, or its first three letters or more.
func abbreviates(text, name string) bool {
	text = strings.TrimSuffix(text, ".")
	return len(text) >= 3 && len(text) <= len(name) && strings.EqualFold(text, name[:len(text)])
}

func monthNumber(text string) (float64, bool) {
	for month := time.January; month <= time.December; month++ {
		if abbreviates(text, month.String()) {
			return float64(month), true
		}
	}
	return 0, false
}

// weekdayNumber counts from Monday, as ISO 8601 does.
func weekdayNumber(text string) (float64, bool) {
	for number := 1; number <= 7; number++ {
		if abbreviates(text, time.Weekday(number%7).String()) {
			return float64(number), true
		}
	}
	return 0, false
}

// clock has the groups days (as pandas writes a duration), sign, hours, minutes, seconds, and a or p.
var clock = regexp.MustCompile(`(?i)^(?:(-?\d{1,6}) days?,? \+?)?(-)?(\d{1,7})` +
	`(?::([0-5]\d)(?::([0-5]\d(?:\.\d+)?))?)?[ \x{a0}\x{202f}]?(?:([ap])\.?m\.?)?$`)

// Hours reads a time of day or a duration, such as 1:30 pm, 120:00:00 or 1 days 06:00:00.
func Hours(text string) (float64, bool) {
	f := clock.FindStringSubmatch(text)
	if f == nil {
		return 0, false
	}
	days, sign, hour, minutes, half := atoi(f[1]), atoi(f[2]+"1"), atoi(f[3]), f[4], f[6]
	if minutes == "" && half == "" || half != "" && hour > 12 {
		return 0, false
	}
	seconds, _ := numbers.Plain(f[5])
	hours := float64(hourOf24(hour, half)) + float64(atoi(minutes))/60 + seconds/3600
	return float64(24*days) + float64(sign)*hours, true
}

// band has the groups below, above and number.
var band = regexp.MustCompile(`(?i)^(?:(<=?|≤|under|below|less than)|(>=?|≥|over|above))? ?(\d+(?:\.\d+)?)` +
	`(?: ?(?:\+|(?:-|–|to) ?\d+(?:\.\d+)?|(?:and|or|&) (?:over|older|above|more)))?$`)

// IsBand reports whether a text is like <1, 2-4 or 85+.
func IsBand(text string) bool { return band.MatchString(text) }

// lowerBound sorts bands.
func lowerBound(text string) (float64, bool) {
	f := band.FindStringSubmatch(text)
	if f == nil {
		return 0, false
	}
	bound, _ := numbers.Plain(f[3])
	switch {
	case f[1] != "":
		return math.Nextafter(bound, math.Inf(-1)), true
	case f[2] != "":
		return math.Nextafter(bound, math.Inf(1)), true
	}
	return bound, true
}

var (
	// quantity has the groups number, space and unit.
	quantity = regexp.MustCompile(`^([-+]?(?:\d+(?:[.,]\d+)?|\.\d+))([ \x{a0}\x{202f}]?)([\pL%°][\pL%°/²³]*)$`)
	// closeUnits may follow a number with no space. Other letters there make a code, such as 12B.
	closeUnits = strings.Fields("ms s sec min h hr hrs d wk mo yr nm µm μm um mm cm m km ng µg μg ug mg g kg " +
		"µl μl ul ml mL nM µM μM uM mM Hz kHz MHz ppm % ° °C °F")
	secondsIn = map[string]float64{
		"ms": 1e-3, "s": 1, "sec": 1, "second": 1, "min": 60, "minute": 60, "h": 3600, "hr": 3600, "hour": 3600,
		"d": 86400, "day": 86400, "wk": 7 * 86400, "week": 7 * 86400,
		"mo": 2629800, "month": 2629800, "yr": 31557600, "year": 31557600,
	}
)

// quantities reads numbers that all have one unit, or all have units of time.
func quantities(texts []string) (values []float64, doubts []string) {
	var units []string
	for _, text := range texts {
		f := quantity.FindStringSubmatch(text)
		if f == nil || f[2] == "" && !slices.Contains(closeUnits, f[3]) {
			return nil, nil
		}
		number, isNumber := numbers.Parse(f[1])
		if !isNumber || math.IsInf(number.Value, 0) {
			return nil, nil
		}
		if number.Doubtful == numbers.Comma {
			return nil, []string{fmt.Sprintf("is read as text, and has no order, because the comma in %q may be "+
				"a decimal mark or a thousands separator. Write numbers like 1234.5.", text)}
		}
		values = append(values, number.As(numbers.Point))
		units = append(units, f[3])
	}
	other := slices.IndexFunc(units, func(unit string) bool { return unit != units[0] })
	if other < 0 {
		return values, nil
	}
	if lengths := readAll(units, unitOfTime); lengths != nil {
		for i := range values {
			values[i] *= lengths[i]
		}
		return values, nil
	}
	if slices.Contains(closeUnits, units[0]) && slices.Contains(closeUnits, units[other]) {
		doubts = []string{fmt.Sprintf("is read as text, and has no order, because %q and %q have different units. "+
			"Write them in one, or list them in order under the mode's labels.", texts[0], texts[other])}
	}
	return nil, doubts
}

func unitOfTime(unit string) (seconds float64, known bool) {
	unit = strings.ToLower(unit)
	if len(unit) > len("ms") {
		unit = strings.TrimSuffix(unit, "s")
	}
	seconds, known = secondsIn[unit]
	return seconds, known
}
