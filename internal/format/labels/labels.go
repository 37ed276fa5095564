// Package labels knows what the labels of slices mean: which are dates, numbers or measures, how they are
// ordered and spaced, and when two spellings are one label.
package labels

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/ptd/ptd/internal/format/numbers"
	"github.com/ptd/ptd/solver/tensor"
)

// Spelling is how a table writes its dates and numbers. Its zero value says nothing.
type Spelling struct {
	// Dates is one of DateOrders, and Decimal a mark.
	Dates, Decimal string
	// UsualDates is the order to take for dates that could be read in two.
	UsualDates string
	// Separator is that of a text file's fields, which hints at its decimal mark.
	Separator rune
}

// part is one column's share of every label of a mode, and what it means.
type part struct {
	texts []string
	// values says where the texts lie on a line. It is nil if they are only text.
	values []float64
	// bounds sorts text that names bands, such as <1 and 85+.
	bounds []float64
	kind   kind
	// dateOrder is that of dates whose spelling needed one.
	dateOrder string
	// doubts are warnings about the reading, each to follow the mode's name.
	doubts []string
}

// kind says what a part's values are.
type kind int

const (
	quantityKind kind = iota
	dateKind          // days, or calendar months
	periodKind        // 100·year + week, month or quarter, which are evenly spaced all the same
	rankKind          // places in a list, which say nothing of distance
)

// spaced reports whether the values' differences are distances.
func (p part) spaced() bool { return p.values != nil && (p.kind == quantityKind || p.kind == dateKind) }

func (p part) compare(i, j int) int {
	if p.values != nil {
		return cmp.Compare(p.values[i], p.values[j])
	}
	if p.bounds != nil && p.bounds[i] != p.bounds[j] {
		return cmp.Compare(p.bounds[i], p.bounds[j])
	}
	return compareNaturally(p.texts[i], p.texts[j])
}

// interpret reads labels as dates, periods, numbers or measures, if they all are.
// Padded allows a number a leading zero, as in week 01 of a year.
func interpret(texts []string, padded bool, how Spelling) (part, error) {
	if how.Dates != NoDates {
		if p, isTime, err := timePart(texts, how); isTime || err != nil {
			return p, err
		}
	}
	return numberPart(texts, padded, how)
}

func timePart(texts []string, how Spelling) (p part, isTime bool, err error) {
	if p, isTime, err := yearlessPart(texts, how); isTime || err != nil {
		return p, isTime, err
	}
	dates, order, err := parseDates(texts, how)
	if err != nil {
		return part{}, false, err
	}
	if dates != nil {
		p = datePart(dates)
		p.dateOrder = order
		return p, true, nil
	}
	if starts := readAll(texts, intervalStart); starts != nil {
		p = datePart(starts)
		p.texts = texts
		return p, true, nil
	}
	p = part{texts: texts, kind: periodKind, values: readAll(texts, periodNumber)}
	return p, p.values != nil, nil
}

func numberPart(texts []string, padded bool, how Spelling) (part, error) {
	plain, err := plainNumbers(texts, how)
	if err != nil {
		return part{}, err
	}
	values := numberValues(plain, padded)
	if values == nil && !all(plain, numbers.IsPlain) {
		return measurePart(plain), nil
	}
	if twins := twinCodes(texts); twins != nil && values != nil {
		doubt := fmt.Sprintf("has both %q and %q, so its labels are read as codes, which have no order. "+
			"If those are one number, spell them alike.", twins[0], twins[1])
		return part{texts: texts, doubts: []string{doubt}}, nil
	}
	return part{texts: plain, values: values}, nil
}

// plainNumbers respells labels that are all numbers with a decimal comma or thousands separators.
func plainNumbers(texts []string, how Spelling) ([]string, error) {
	spelled := readAll(texts, numbers.Parse)
	var evidence numbers.Evidence
	for i, number := range spelled {
		evidence.See(number, func() string { return texts[i] })
	}
	if spelled == nil || evidence.Mixed() {
		return texts, nil
	}
	decimal := cmp.Or(evidence.Proven(), how.Decimal)
	if decimal == "" && how.Separator == ';' { // where neither mark is the likelier
		if _, err := evidence.Mark("", how.Separator); err != nil {
			return nil, err
		}
	}
	decimal = cmp.Or(decimal, numbers.Point)
	plain := slices.Clone(texts)
	for i, text := range texts {
		if v, isPlain := numbers.Plain(text); !isPlain || v != spelled[i].As(decimal) {
			plain[i] = numbers.Format(spelled[i].As(decimal))
		}
	}
	return plain, nil
}

// numberValues returns nil unless every text is a number, and none a code.
func numberValues(texts []string, padded bool) []float64 {
	return readAll(texts, func(text string) (float64, bool) {
		v, isNumber := numbers.Plain(text)
		isCode := longInteger.MatchString(text) || !padded && leadingZero.MatchString(text)
		return v, isNumber && !math.IsInf(v, 0) && !isCode
	})
}

// readAll returns nil unless read takes every text.
func readAll[T any](texts []string, read func(string) (T, bool)) (values []T) {
	for _, text := range texts {
		v, ok := read(text)
		if !ok {
			return nil
		}
		values = append(values, v)
	}
	return values
}

func all[T any](items []T, holds func(T) bool) bool {
	return !slices.ContainsFunc(items, func(item T) bool { return !holds(item) })
}

// IsPlace reports whether a text is a date, a period or a number.
func IsPlace(text string) bool {
	if !strings.ContainsAny(text, digits) {
		return false
	}
	_, isPeriod := periodNumber(text)
	_, isInterval := intervalStart(text)
	return numbers.Is(text) || isPeriod || isInterval || yearAndNumber.MatchString(text) || IsDate(text)
}

// Relabel gives a mode labels, in the order of its slices.
// Numbers or dates that rise or fall throughout also place them.
func Relabel(mode *tensor.Mode, labels []string, how Spelling) error {
	if len(labels) != mode.Size {
		return fmt.Errorf("there are %d labels for its %d slices; give one for each", len(labels), mode.Size)
	}
	p, err := interpret(labels, false, how)
	if err != nil {
		return err
	}
	if err := CheckDistinct(p.texts); err != nil {
		return err
	}
	mode.Labels = p.texts
	mode.Ordered = all(labels, isJoinedNumbers)
	mode.Positions = nil
	_ = Place(mode, p.values) // labels that do not place the slices leave the mode unordered
	if !p.spaced() {
		mode.Positions = nil
	}
	return nil
}

// CheckDistinct refuses a label that is repeated.
func CheckDistinct(labels []string) error {
	seen := map[string]bool{}
	for _, label := range labels {
		if seen[label] {
			return fmt.Errorf("the label %q appears twice; give each slice its own", label)
		}
		seen[label] = true
	}
	return nil
}

// isJoinedNumbers reports whether a label is like 2014+53.
func isJoinedNumbers(label string) bool {
	return strings.Contains(label, "+") && numberValues(strings.Split(label, "+"), true) != nil
}

// Place orders a mode by positions that rise or fall throughout.
func Place(mode *tensor.Mode, positions []float64) error {
	if len(positions) != mode.Size {
		return fmt.Errorf("there are %d positions for its %d slices; give one for each", len(positions), mode.Size)
	}
	rising := slices.Clone(positions)
	for i := range rising {
		if positions[len(positions)-1] < positions[0] {
			rising[i] = 0 - positions[i] // so that 0 does not become −0
		}
		if i > 0 && !(rising[i] > rising[i-1]) {
			return fmt.Errorf("positions must rise or fall throughout, but %g follows %g", positions[i], positions[i-1])
		}
	}
	mode.Ordered = true
	mode.Positions = rising
	if evenlySpaced(rising) {
		mode.Positions = nil
	}
	return nil
}

// evenlySpaced allows steps to differ by a thousandth, for labels that were rounded when written.
func evenlySpaced(positions []float64) bool {
	for i := 1; i < len(positions); i++ {
		mean := (positions[len(positions)-1] - positions[0]) / float64(len(positions)-1)
		if math.Abs(positions[i]-positions[i-1]-mean) > 1e-3*mean {
			return false
		}
	}
	return true
}

const digits = "0123456789"

// compareNaturally orders text with runs of digits by value, so that "site 9" precedes "site 10".
func compareNaturally(a, b string) int {
	for x, y := a, b; x != "" || y != ""; {
		restX, restY := strings.TrimLeft(x, digits), strings.TrimLeft(y, digits)
		if len(restX) < len(x) && len(restY) < len(y) {
			runX := strings.TrimLeft(x[:len(x)-len(restX)], "0")
			runY := strings.TrimLeft(y[:len(y)-len(restY)], "0")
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
