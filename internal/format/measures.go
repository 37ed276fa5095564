package format

import (
	"fmt"
	"math"
	"regexp"
	"slices"
	"strings"
	"time"
)

// measurePart places labels that are all months, weekdays, times of day or numbers with a unit. Others stay text.
func measurePart(texts []string) part {
	p := part{texts: texts}
	for _, read := range []func(string) (float64, bool){monthNumber, weekdayNumber, hourOfDay} {
		if p.values = readAll(texts, read); p.values != nil {
			return p
		}
	}
	if p.bounds = readAll(texts, lowerBound); p.bounds == nil {
		p.values, p.doubts = quantities(texts)
	}
	return p
}

// readAll returns nil unless read takes every text.
func readAll(texts []string, read func(string) (float64, bool)) (values []float64) {
	for _, text := range texts {
		v, ok := read(text)
		if !ok {
			return nil
		}
		values = append(values, v)
	}
	return values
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
	for day := 1; day <= 7; day++ {
		if abbreviates(text, time.Weekday(day%7).String()) {
			return float64(day), true
		}
	}
	return 0, false
}

var clockTime = regexp.MustCompile(`(?i)^(\d\d?)(?::([0-5]\d)(?::([0-5]\d(?:\.\d+)?))?)?[ \x{a0}\x{202f}]?(?:([ap])\.?m\.?)?$`)

func hourOfDay(text string) (float64, bool) {
	f := clockTime.FindStringSubmatch(text)
	if f == nil || f[2]+f[4] == "" || f[4] != "" && atoi(f[1]) > 12 {
		return 0, false
	}
	hour := atoi(f[1])
	if f[4] != "" {
		if hour %= 12; strings.EqualFold(f[4], "p") {
			hour += 12
		}
	}
	seconds, _ := parseDecimal(f[3])
	return float64(hour) + float64(atoi(f[2]))/60 + seconds/3600, true
}

var band = regexp.MustCompile(`(?i)^(?:(<=?|≤|under|below|less than)|(>=?|≥|over|above))? ?(\d+(?:\.\d+)?)(?: ?(?:\+|(?:-|–|to) ?\d+(?:\.\d+)?|(?:and|or|&) (?:over|older|above|more)))?$`)

// lowerBound sorts bands such as <1, 1, 2-4 and 85+.
func lowerBound(text string) (float64, bool) {
	f := band.FindStringSubmatch(text)
	if f == nil {
		return 0, false
	}
	bound, _ := parseDecimal(f[3])
	switch {
	case f[1] != "":
		return math.Nextafter(bound, math.Inf(-1)), true
	case f[2] != "":
		return math.Nextafter(bound, math.Inf(1)), true
	}
	return bound, true
}

var (
	quantity = regexp.MustCompile(`^([-+]?(?:\d+(?:[.,]\d+)?|\.\d+))([ \x{a0}\x{202f}]?)([\pL%°][\pL%°/²³]*)$`)
	// closeUnits may follow a number with no space. Other letters there make a code, such as 12B.
	closeUnits = strings.Fields("ms s sec min h hr hrs d wk mo yr nm µm μm um mm cm m km ng µg μg ug mg g kg µl μl ul ml mL nM µM μM uM mM Hz kHz MHz ppm % ° °C °F")
	secondsIn  = map[string]float64{
		"ms": 1e-3, "s": 1, "sec": 1, "second": 1, "min": 60, "minute": 60, "h": 3600, "hr": 3600, "hour": 3600,
		"d": 86400, "day": 86400, "wk": 7 * 86400, "week": 7 * 86400, "mo": 2629800, "month": 2629800, "yr": 31557600, "year": 31557600,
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
		number, isNumber := parseSpelled(f[1])
		if !isNumber || math.IsInf(number.value, 0) {
			return nil, nil
		} else if number.doubtful == DecimalComma {
			return nil, []string{fmt.Sprintf("is read as text, and has no order, because the comma in %q may be a decimal mark or a thousands separator. Write numbers like 1234.5.", text)}
		}
		values, units = append(values, number.as(DecimalPoint)), append(units, f[3])
	}
	other := slices.IndexFunc(units, func(unit string) bool { return unit != units[0] })
	if other < 0 {
		return values, nil
	}
	lengths := readAll(units, func(unit string) (float64, bool) {
		unit = strings.ToLower(unit)
		if len(unit) > 2 {
			unit = strings.TrimSuffix(unit, "s")
		}
		return secondsIn[unit], secondsIn[unit] > 0
	})
	if lengths != nil {
		for i := range values {
			values[i] *= lengths[i]
		}
		return values, nil
	}
	if slices.Contains(closeUnits, units[0]) && slices.Contains(closeUnits, units[other]) {
		doubts = []string{fmt.Sprintf("is read as text, and has no order, because %q and %q have different units. Write them in one, or list them in order under the mode's labels.", texts[0], texts[other])}
	}
	return nil, doubts
}
