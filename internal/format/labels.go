package format

import (
	"cmp"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/ptd/ptd/solver/tensor"
)

// partSeparator joins the parts of a label while a table is read.
const partSeparator = "\x00"

// axis collects the labels of one mode of a table, numbered as first met.
type axis struct {
	name    string
	numbers map[string]int32
	keys    []string
}

func (a *axis) number(key string) int32 {
	number, met := a.numbers[key]
	if !met {
		key, number = strings.Clone(key), int32(len(a.keys))
		a.numbers[key], a.keys = number, append(a.keys, key)
	}
	return number
}

// part is one column's share of every label of an axis.
type part struct {
	texts  []string
	values []float64 // where the texts lie on a line; nil if they are only text
}

func (p part) compare(i, j int) int {
	if p.values != nil {
		return cmp.Compare(p.values[i], p.values[j])
	}
	return compareNaturally(p.texts[i], p.texts[j])
}

// arrange sorts the labels, merging spellings of one number or date. It returns
// the mode, and the slice that each label's number stands for.
func (a *axis) arrange() (tensor.Mode, []int, error) {
	parts, err := a.parts()
	if err != nil {
		return tensor.Mode{}, nil, err
	}
	compare := func(i, j int) (order int) {
		for _, p := range parts {
			if order = p.compare(i, j); order != 0 {
				break
			}
		}
		return order
	}
	sorted := make([]int, len(a.keys))
	for i := range sorted {
		sorted[i] = i
	}
	slices.SortFunc(sorted, func(i, j int) int { return cmp.Or(compare(i, j), cmp.Compare(a.keys[i], a.keys[j])) })
	mode := tensor.Mode{Name: a.name, Ordered: !slices.ContainsFunc(parts, func(p part) bool { return p.values == nil })}
	slots, texts := make([]int, len(sorted)), make([]string, len(parts))
	for n, i := range sorted {
		if n == 0 || compare(sorted[n-1], i) != 0 {
			for j, p := range parts {
				texts[j] = p.texts[i]
			}
			mode.Labels = append(mode.Labels, strings.Join(texts, "+"))
			if mode.Ordered && len(parts) == 1 {
				mode.Positions = append(mode.Positions, parts[0].values[i])
			}
		}
		slots[i] = len(mode.Labels) - 1
	}
	if mode.Size = len(mode.Labels); evenlySpaced(mode.Positions) {
		mode.Positions = nil
	}
	return mode, slots, nil
}

func (a *axis) parts() ([]part, error) {
	parts := make([]part, strings.Count(a.keys[0], partSeparator)+1)
	for _, key := range a.keys {
		texts := strings.Split(key, partSeparator)
		if len(texts) != len(parts) {
			return nil, fmt.Errorf("%s is one column in some files and several in others; give them the same columns", a.name)
		}
		for j, text := range texts {
			parts[j].texts = append(parts[j].texts, text)
		}
	}
	if len(parts) == 3 && SameName(a.name, "year+month+day") {
		if dates, err := joinDates(parts); dates != nil || err != nil {
			return []part{datePart(dates)}, err
		}
	}
	for j := range parts {
		if dates := parseDates(parts[j].texts); dates != nil {
			parts[j] = datePart(dates)
			continue
		}
		parts[j].values = parseNumberLabels(parts[j].texts, len(parts) > 1)
	}
	return parts, nil
}

var (
	leadingZero = regexp.MustCompile(`^0\d`)
	longInteger = regexp.MustCompile(`^\d{16,}$`) // an identifier, which float64 would round
)

// parseNumberLabels returns nil unless every text is a number. One with a leading
// zero is a code, unless padded allows it, as for week 01 of a year.
func parseNumberLabels(texts []string, padded bool) []float64 {
	values := make([]float64, len(texts))
	for i, text := range texts {
		v, isNumber := parseDecimal(text)
		if !isNumber || math.IsInf(v, 0) || longInteger.MatchString(text) || (!padded && leadingZero.MatchString(text)) {
			return nil
		}
		values[i] = v
	}
	return values
}

// dateLayouts all begin with the year, so none is ambiguous.
var dateLayouts = []string{
	"2006-1-2", "2006/1/2", "2006-01", time.RFC3339, "2006-1-2 15:04:05Z07:00",
	"2006-1-2T15:04:05", "2006-1-2 15:04:05", "2006-1-2T15:04", "2006-1-2 15:04",
}

// parseDates returns nil unless every text is a date.
func parseDates(texts []string) []time.Time {
	dates := make([]time.Time, len(texts))
	for i, text := range texts {
		parsed := slices.ContainsFunc(dateLayouts, func(layout string) bool {
			date, err := time.Parse(layout, text)
			dates[i] = date.UTC()
			return err == nil
		})
		if !parsed {
			return nil
		}
	}
	return dates
}

// joinDates returns nil if the year, month and day are not all numbers.
func joinDates(parts []part) ([]time.Time, error) {
	years, months, days := parseNumberLabels(parts[0].texts, true), parseNumberLabels(parts[1].texts, true), parseNumberLabels(parts[2].texts, true)
	if years == nil || months == nil || days == nil {
		return nil, nil
	}
	dates := make([]time.Time, len(years))
	for i := range dates {
		dates[i] = time.Date(int(years[i]), time.Month(months[i]), int(days[i]), 0, 0, 0, 0, time.UTC)
		if year, month, day := dates[i].Date(); float64(year) != years[i] || float64(month) != months[i] || float64(day) != days[i] {
			return nil, fmt.Errorf("year %s, month %s, day %s is not a date; correct those rows", parts[0].texts[i], parts[1].texts[i], parts[2].texts[i])
		}
	}
	return dates, nil
}

// datePart labels dates in ISO form. It places them by the day, or by the month
// if they all fall on the same day of theirs, so that calendar months are even.
func datePart(dates []time.Time) part {
	const day = 24 * time.Hour
	wholeDays, sameDay, monthEnds := true, true, true
	for _, date := range dates {
		wholeDays = wholeDays && date.Truncate(day).Equal(date)
		sameDay = sameDay && date.Day() == dates[0].Day()
		monthEnds = monthEnds && date.Add(day).Day() == 1
	}
	var p part
	for _, date := range dates {
		text, position := date.Format(time.DateOnly), float64(date.UnixMicro())/float64(day.Microseconds())
		if !wholeDays {
			text = date.Format("2006-01-02T15:04:05.999999")
		} else if sameDay || monthEnds {
			position = float64(12*date.Year() + int(date.Month()))
		}
		p.texts, p.values = append(p.texts, text), append(p.values, position)
	}
	return p
}

// evenlySpaced allows for labels that were rounded when written.
func evenlySpaced(positions []float64) bool {
	for i := 1; i < len(positions); i++ {
		mean := (positions[len(positions)-1] - positions[0]) / float64(len(positions)-1)
		if math.Abs(positions[i]-positions[i-1]-mean) > 1e-3*mean {
			return false
		}
	}
	return true
}

// compareNaturally orders text with runs of digits by value, so that "site 9" precedes "site 10".
func compareNaturally(a, b string) int {
	const digits = "0123456789"
	for x, y := a, b; x != "" || y != ""; {
		restX, restY := strings.TrimLeft(x, digits), strings.TrimLeft(y, digits)
		if len(restX) < len(x) && len(restY) < len(y) {
			runX, runY := strings.TrimLeft(x[:len(x)-len(restX)], "0"), strings.TrimLeft(y[:len(y)-len(restY)], "0")
			if order := cmp.Or(cmp.Compare(len(runX), len(runY)), cmp.Compare(runX, runY)); order != 0 {
				return order
			}
			x, y = restX, restY
			continue
		}
		if x == "" || y == "" || x[0] != y[0] {
			return cmp.Compare(x, y)
		}
		x, y = x[1:], y[1:]
	}
	return cmp.Compare(a, b)
}

// Relabel gives a mode labels, in the order of its slices. Numbers or dates that rise or fall throughout also place them.
func Relabel(mode *tensor.Mode, labels []string) error {
	if len(labels) != mode.Size {
		return fmt.Errorf("there are %d labels for its %d slices; give one for each", len(labels), mode.Size)
	}
	sorted := slices.Sorted(slices.Values(labels))
	for i := 1; i < len(sorted); i++ {
		if sorted[i] == sorted[i-1] {
			return fmt.Errorf("the label %q appears twice; give each slice its own", sorted[i])
		}
	}
	p := part{texts: labels, values: parseNumberLabels(labels, false)}
	if dates := parseDates(labels); dates != nil {
		p = datePart(dates)
	}
	mode.Labels, mode.Ordered, mode.Positions = p.texts, false, nil
	_ = Place(mode, p.values) // if they do not place the slices, the mode stays unordered
	return nil
}

// Place orders a mode by positions that rise or fall throughout.
func Place(mode *tensor.Mode, positions []float64) error {
	if len(positions) != mode.Size {
		return fmt.Errorf("there are %d positions for its %d slices; give one for each", len(positions), mode.Size)
	}
	rising := slices.Clone(positions)
	for i := range rising {
		if positions[len(positions)-1] < positions[0] {
			rising[i] = 0 - positions[i]
		}
		if i > 0 && !(rising[i] > rising[i-1]) {
			return fmt.Errorf("positions must rise or fall throughout, but %g follows %g", positions[i], positions[i-1])
		}
	}
	if mode.Ordered, mode.Positions = true, rising; evenlySpaced(rising) {
		mode.Positions = nil
	}
	return nil
}
