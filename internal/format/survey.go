package format

import (
	"errors"
	"io"
	"math"
	"regexp"
	"slices"
	"strings"
)

// Survey describes a table whose columns have not been named.
type Survey struct {
	Rows int `json:"rows"`
	// Partial says that only the first rows were read.
	Partial bool            `json:"partial"`
	Columns []*SurveyColumn `json:"columns"`
	// Proposal is a guess at how to read the table, or nil.
	Proposal *Table `json:"proposal"`
}

// SurveyColumn is what one column holds.
type SurveyColumn struct {
	Name string `json:"name"`
	// Kind is number, date, text or empty.
	Kind     string `json:"kind"`
	Distinct int    `json:"distinct"`
	Gaps     int    `json:"gaps"`
	Example  string `json:"example"`

	axis  *axis
	codes []int32
	whole bool
}

const surveyedCells = 30_000_000

// Survey reads the tables' columns, and proposes which are keys and which values.
func (s Source) Survey() (*Survey, error) {
	survey := &Survey{}
	for _, file := range s.Files {
		if err := survey.read(s, file, surveyedCells/len(s.Files)); err != nil {
			return nil, err
		}
	}
	for _, column := range survey.Columns {
		column.classify()
	}
	survey.propose()
	return survey, nil
}

func (v *Survey) read(s Source, file File, cells int) error {
	r, err := s.openLikeliest(file)
	if err != nil {
		return err
	}
	defer r.close()
	if v.Columns == nil {
		for _, name := range r.header {
			v.Columns = append(v.Columns, &SurveyColumn{Name: name, axis: newAxis(name)})
		}
	}
	c, places := &columns{header: r.header}, make([]int, len(v.Columns))
	for i, column := range v.Columns {
		if places[i] = i; i >= len(r.header) || r.header[i] != column.Name {
			places[i] = c.find(column.Name)
		}
	}
	for ; cells > 0; cells -= len(places) {
		row, err := r.next()
		if errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return err
		}
		for i, column := range v.Columns {
			field := ""
			if places[i] >= 0 {
				field = row.labels[places[i]]
			}
			column.codes = append(column.codes, column.axis.number([]byte(field)))
		}
		v.Rows++
	}
	v.Partial = true
	return nil
}

func (c *SurveyColumn) classify() {
	isGap, numbers, places := make([]bool, len(c.axis.keys)), true, true
	c.whole = true
	for i, text := range c.axis.keys {
		if isGap[i] = slices.Contains(usualMissing, strings.ToLower(text)); isGap[i] {
			continue
		}
		if c.Distinct++; c.Distinct == 1 {
			c.Example = asUTF8(text)
		}
		number, isNumber := parseSpelled(text)
		numbers, c.whole = numbers && isNumber && !leadingZero.MatchString(text), c.whole && number.value == math.Trunc(number.value)
		places = places && (isNumber || isPlace(text))
	}
	for _, code := range c.codes {
		if isGap[code] {
			c.Gaps++
		}
	}
	_, isNumber := parseSpelled(c.Example)
	switch {
	case c.Distinct == 0:
		c.Kind = "empty"
	case numbers:
		c.Kind = "number"
	case places && !isNumber:
		c.Kind = "date"
	default:
		c.Kind = "text"
	}
}

var (
	timeName    = regexp.MustCompile(`^(year|quarter|month|(epi|mmwr)?week|day|date|hour|minute|time|horizon)$`)
	counterName = regexp.MustCompile(`^(no\.?|#|index|row|unnamed:0|)$`)
)

// distinct counts the combinations of some columns that rows have.
func (v *Survey) distinct(columns []*SurveyColumn) int {
	hashes := make([]uint64, v.Rows)
	for _, column := range columns {
		for row, code := range column.codes {
			hashes[row] = (hashes[row] ^ hashes[row]>>29 + uint64(code) + 1) * 0x9e3779b97f4a7c15
		}
	}
	slices.Sort(hashes)
	return len(slices.Compact(hashes))
}

// propose takes as keys the text, date and time columns, and then whole numbers until
// they tell the rows apart. It then drops each key that the others can do without.
func (v *Survey) propose() {
	var keys, numbers []*SurveyColumn
	across := 0
	for _, c := range v.Columns {
		switch name := looseName(c.Name); {
		case isPlace(c.Name) && c.Kind != "text":
			across++
		case counterName.MatchString(name):
		case c.Kind == "number" && !timeName.MatchString(name):
			numbers = append(numbers, c)
		case c.Distinct > 1 && !slices.Contains(c.axis.keys, ""):
			keys = append(keys, c)
		}
	}
	for i := 0; i < len(numbers) && i < 6 && (len(numbers) > 1 || across > 1) && v.distinct(keys) < v.Rows; i++ {
		if c := numbers[i]; c.Gaps == 0 && (c.Distinct <= v.Rows/2 || keys == nil) && v.distinct(append(slices.Clone(keys), c)) > v.distinct(keys) && (c.whole || i < 3) {
			keys, numbers, i = append(keys, c), slices.Delete(numbers, i, i+1), i-1
		}
	}
	told := v.distinct(keys)
	byNeed := slices.Clone(keys) // codes go before names, and later columns before earlier
	slices.Reverse(byNeed)
	slices.SortStableFunc(byNeed, func(a, b *SurveyColumn) int { return a.worth() - b.worth() })
	for _, c := range byNeed {
		if rest := slices.DeleteFunc(slices.Clone(keys), func(k *SurveyColumn) bool { return k == c }); len(rest) > 0 && v.distinct(rest) == told {
			keys = rest
		}
	}
	t := &Table{Modes: joinTimes(keys)}
	for i := 0; across < 2 && i < len(numbers); i++ {
		t.Values = append(t.Values, numbers[i].Name)
	}
	if told < v.Rows {
		t.Aggregate = "mean"
	}
	if len(t.Modes) > 0 && len(t.ModeNames()) > 1 && (across > 1 || t.Values != nil) {
		v.Proposal = t
	}
}

func (c *SurveyColumn) worth() int {
	switch {
	case c.Kind == "date" || timeName.MatchString(looseName(c.Name)):
		return 2
	case slices.ContainsFunc(c.axis.keys, func(text string) bool { _, isNumber := parseDecimal(text); return isNumber }):
		return 0
	}
	return 1
}

// joinTimes lists the keys that are not times, and then the times, with those of one calendar joined.
func joinTimes(keys []*SurveyColumn) (modes []string) {
	var times []string
	for _, c := range keys {
		if c.worth() == 2 {
			times = append(times, c.Name)
		} else {
			modes = append(modes, c.Name)
		}
	}
	for _, calendar := range [][]string{{"year", "month", "day"}, {"year", "week"}, {"year", "month"}, {"year", "quarter"}} {
		c := &columns{header: times}
		if places := c.require(calendar...); c.absent == "" {
			for i, at := range places {
				calendar[i] = times[at]
			}
			modes, times = append(modes, strings.Join(calendar, "+")), slices.DeleteFunc(times, func(name string) bool { return slices.Contains(calendar, name) })
		}
	}
	return append(modes, times...)
}
