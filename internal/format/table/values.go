package table

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"regexp"
	"slices"
	"strings"

	"github.com/ptd/ptd/internal/format/labels"
	"github.com/ptd/ptd/internal/format/numbers"
	"github.com/ptd/ptd/internal/format/rows"
)

// usualGaps are the spellings of a gap, in lower case.
var usualGaps = []string{
	"", "x", "na", "n/a", "#n/a", "<na>", "nan", "null", "none", ".", "-", "--", "–", "—", "..", `\n`,
}

func isUsualGap(text string) bool { return slices.Contains(usualGaps, strings.ToLower(text)) }

var booleans = map[string]float64{"false": 0, "true": 1}

// values reads the fields of the value columns. Some cannot be settled until the table's decimal mark is known.
type values struct {
	options *Options
	list    []float64

	// evidence sees only the values, since a mark in another column may be that of a code or a version.
	evidence numbers.Evidence
	// doubts lists, by mark, the values that it may divide by 1,000.
	doubts map[string][]int
	// substitutes has each by its substituteKey, and substituted lists the values that they stand for.
	substitutes map[string]float64
	substituted map[string][]int

	warnings []string
}

func newValues(o *Options) *values {
	return &values{options: o, doubts: map[string][]int{}, substitutes: o.substitutes(), substituted: map[string][]int{}}
}

func (o *Options) substitutes() map[string]float64 {
	substitutes := map[string]float64{}
	for _, text := range slices.Sorted(maps.Keys(o.Substitute)) {
		substitutes[substituteKey(text)] = o.Substitute[text]
	}
	return substitutes
}

// substituteKey is a text without its case and spaces, or way of writing a number.
func substituteKey(text string) string {
	if v, isNumber := numbers.Plain(text); isNumber {
		return numbers.Format(v)
	}
	return strings.ToLower(strings.Join(strings.Fields(text), ""))
}

func (v *values) addGap() { v.list = append(v.list, math.NaN()) }

func (v *values) add(from rows.Origin, row rows.Row, column int) error {
	field := row.Fields[column]
	if fault := row.Faults[column]; fault != nil {
		return fault
	}
	if v.addListed(field) {
		return nil
	}
	if from.Typed() && v.addStored(from, row, column) {
		return nil
	}
	number, isNumber := numbers.Parse(field)
	if !isNumber || math.IsInf(number.Value, 0) {
		return v.addWord(field, from.Typed())
	}
	v.evidence.See(number, func() string { return fmt.Sprintf("%s (%q)", from.Place(row.Line), field) })
	if number.Doubtful != "" {
		v.doubts[number.Doubtful] = append(v.doubts[number.Doubtful], len(v.list))
	}
	v.list = append(v.list, number.Value)
	return nil
}

// addListed takes a field that the options list as missing, or have a substitute for.
func (v *values) addListed(field string) bool {
	listed := slices.ContainsFunc(v.options.Missing, func(gap string) bool { return strings.EqualFold(field, gap) })
	if len(v.substitutes) > 0 {
		key := substituteKey(field)
		if _, has := v.substitutes[key]; has {
			v.substituted[key] = append(v.substituted[key], len(v.list))
			listed = true
		}
	}
	if listed {
		v.addGap()
	}
	return listed
}

// addStored takes a number that the file stores as one, and whose spelling is so no evidence.
func (v *values) addStored(from rows.Origin, row rows.Row, column int) bool {
	number, isNumber := numbers.Plain(row.Fields[column])
	if !isNumber || math.IsInf(number, 0) {
		return false
	}
	if shown := row.Labels[column]; v.warnings == nil && strings.Contains(shown, ":") {
		v.warnings = []string{fmt.Sprintf("Times among the values are read in days, as a spreadsheet stores them: "+
			"at %s, %q is %g.", from.Place(row.Line), shown, number)}
	}
	v.list = append(v.list, number)
	return true
}

// beyondLimit is how laboratories report what they could not measure.
var beyondLimit = regexp.MustCompile(`(?i)^([<>≤≥]|(n\.?d\.?|bdl|bql|lod|loq|mdl|trace|tr|tntc)$)`)

// addWord takes a field that is no finite number.
func (v *values) addWord(field string, typed bool) error {
	lower := strings.ToLower(field)
	truth, isBoolean := booleans[lower]
	unsigned := strings.TrimLeft(lower, "+-")
	switch {
	case isUsualGap(lower):
		v.addGap()
		return nil
	case isBoolean:
		v.list = append(v.list, truth)
		return nil
	case numbers.Is(field), unsigned == "inf", unsigned == "infinity":
		return fmt.Errorf("%.60q is infinite; correct it, or list it under table.missing (--missing)", field)
	case typed && labels.IsDate(field):
		return fmt.Errorf("it is the date %q, not a number; "+
			"a spreadsheet may have converted it, so type it again as a number", field)
	case beyondLimit.MatchString(field):
		return fmt.Errorf("%.60q is not a number, but beyond a limit, so it is no gap either; give it a value, "+
			"such as half a lower limit, with table.substitute (--substitute TEXT=VALUE)", field)
	}
	return fmt.Errorf("%.60q is not a number; write numbers like 1234.5, list it under table.missing (--missing) "+
		"if it marks a gap, or give it a value with table.substitute (--substitute)", field)
}

// settle finishes the values that waited on the decimal mark, and returns that. Usual is an earlier table's.
func (v *values) settle(usual string, separator rune) (string, error) {
	decimal, err := v.evidence.Mark(cmp.Or(v.options.Decimal, v.evidence.Proven(), usual), separator)
	if err != nil {
		return "", err
	}
	if place := v.evidence.AssumedPoint(separator); place != "" && v.options.Decimal+usual == "" {
		v.warnings = append(v.warnings, fmt.Sprintf("Every number with a point has three digits after it, first at %s. "+
			"It was taken as a decimal point; if it separates thousands, set table.decimal (--decimal) to comma.", place))
	}
	for _, at := range v.doubts[decimal] {
		v.list[at] /= 1000
	}
	for _, gap := range v.options.Missing {
		code, isCode := numbers.Plain(gap)
		for at := 0; isCode && at < len(v.list); at++ {
			if v.list[at] == code {
				v.list[at] = math.NaN()
			}
		}
	}
	for key, places := range v.substituted { // last, since a substitute may equal a code for a gap
		for _, at := range places {
			v.list[at] = v.substitutes[key]
		}
	}
	return decimal, nil
}

func (v *values) unusedSubstitutes() (warnings []string) {
	for _, text := range slices.Sorted(maps.Keys(v.options.Substitute)) {
		if v.substituted[substituteKey(text)] == nil {
			warnings = append(warnings, fmt.Sprintf("table.substitute lists %q, which is not among the values.", text))
		}
	}
	return warnings
}
