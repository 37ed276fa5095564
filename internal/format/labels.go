package format

import (
	"cmp"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strings"

	"golang.org/x/text/unicode/norm"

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

func newAxis(name string) *axis { return &axis{name: name, numbers: map[string]int32{}} }

func (a *axis) number(key []byte) int32 {
	number, met := a.numbers[string(key)]
	if !met {
		number, a.keys = int32(len(a.keys)), append(a.keys, string(key))
		a.numbers[a.keys[number]] = number
	}
	return number
}

// spelling is how a table writes its dates and numbers.
type spelling struct {
	dates, decimal string
	separator      rune
	// usualDates is the order to take for dates that could be read in two.
	usualDates string
}

// part is one column's share of every label of an axis.
type part struct {
	texts  []string
	values []float64 // where the texts lie on a line; nil if they are only text
	// bounds sorts text that names bands, such as <1 and 85+.
	bounds []float64
	dated  bool
	// order is that of dates whose spelling needed one.
	order string
	// periods says that the values are 100·year + week, month or quarter, which are evenly spaced all the same.
	periods bool
	// doubts are warnings about the reading, each to follow the mode's name.
	doubts []string
}

func (p part) compare(i, j int) int {
	if p.values != nil {
		return cmp.Compare(p.values[i], p.values[j])
	}
	if p.bounds != nil && p.bounds[i] != p.bounds[j] {
		return cmp.Compare(p.bounds[i], p.bounds[j])
	}
	return compareNaturally(p.texts[i], p.texts[j])
}

// arranged is an axis in order.
type arranged struct {
	mode tensor.Mode
	// slots has the slice that each label's number stands for, and firsts a number for each slice.
	slots, firsts []int
	parts         []part
	// merged has the first two spellings that became one slice.
	merged []string
}

// arrange sorts the labels, merging spellings of one number or date.
func (a *axis) arrange(how spelling) (*arranged, error) {
	parts, err := a.parts(how)
	if err != nil {
		return nil, fmt.Errorf("column %q: %w", a.name, err)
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
	r := &arranged{slots: make([]int, len(sorted)), parts: parts}
	mode := tensor.Mode{Name: a.name, Ordered: !slices.ContainsFunc(parts, func(p part) bool { return p.values == nil })}
	texts := make([]string, len(parts))
	for n, i := range sorted {
		for j, p := range parts {
			texts[j] = p.texts[i]
		}
		if label := strings.Join(texts, "+"); n == 0 || compare(sorted[n-1], i) != 0 {
			mode.Labels, r.firsts = append(mode.Labels, label), append(r.firsts, i)
			if mode.Ordered && len(parts) == 1 && !parts[0].periods {
				mode.Positions = append(mode.Positions, parts[0].values[i])
			}
		} else if kept := mode.Labels[len(mode.Labels)-1]; label != kept && r.merged == nil {
			r.merged = []string{kept, label}
		}
		r.slots[i] = len(mode.Labels) - 1
	}
	if mode.Size = len(mode.Labels); evenlySpaced(mode.Positions) {
		mode.Positions = nil
	}
	r.mode = mode
	return r, nil
}

func (a *axis) parts(how spelling) (_ []part, err error) {
	parts := make([]part, strings.Count(a.keys[0], partSeparator)+1)
	for _, key := range a.keys {
		texts := strings.Split(key, partSeparator)
		if len(texts) != len(parts) {
			return nil, fmt.Errorf("%s is one column in some files and several in others; give them the same columns", a.name)
		}
		for j, text := range texts {
			parts[j].texts = append(parts[j].texts, norm.NFC.String(asUTF8(text)))
		}
	}
	for j := range parts {
		if parts[j], err = interpret(parts[j].texts, len(parts) > 1, how); err != nil {
			return nil, err
		}
	}
	if len(parts) >= 3 && how.dates != noDates && strings.HasPrefix(looseName(a.name)+"+", "year+month+day+") {
		dates, err := joinDates(parts)
		if dates != nil {
			parts = append([]part{datePart(dates)}, parts[3:]...)
		}
		return parts, err
	}
	return parts, nil
}

var period = regexp.MustCompile(`^((?:19|20)\d\d)[- ]?[WwQq]?(0?[1-9]|[1-4]\d|5[0-3])$`)

// interpret reads labels as dates, periods, numbers or measures, if they all are.
func interpret(texts []string, joined bool, how spelling) (part, error) {
	if dates, order, err := parseDates(texts, how); err != nil {
		return part{}, err
	} else if dates != nil {
		p := datePart(dates)
		p.order = order
		return p, nil
	}
	p := part{texts: texts, periods: true}
	for _, text := range texts {
		f := period.FindStringSubmatch(text)
		if p.periods = f != nil && len(text) > 5 && how.dates != noDates && !isSeason(text); !p.periods {
			return numberPart(texts, joined, how)
		}
		p.values = append(p.values, float64(100*atoi(f[1])+atoi(f[2])))
	}
	return p, nil
}

func numberPart(texts []string, joined bool, how spelling) (p part, err error) {
	if p.texts, err = plainNumbers(texts, how); err != nil {
		return p, err
	}
	if p.values = parseNumberLabels(p.texts, joined); p.values == nil && readAll(p.texts, parseDecimal) == nil {
		return measurePart(p.texts), nil
	}
	if twins := twinCodes(texts); twins != nil && p.values != nil {
		p = part{texts: texts, doubts: []string{fmt.Sprintf("has both %q and %q, so its labels are read as codes, which have no order. If those are one number, spell them alike.", twins[0], twins[1])}}
	}
	return p, nil
}

// plainNumbers respells labels that are all numbers with a decimal comma or thousands separators.
func plainNumbers(texts []string, how spelling) ([]string, error) {
	witness, numbers := newDecimalWitness(), make([]spelled, len(texts))
	for i, text := range texts {
		var isNumber bool
		if numbers[i], isNumber = parseSpelled(text); !isNumber {
			return texts, nil
		}
		witness.see(numbers[i], func() string { return text })
	}
	if len(witness.proofs) > 1 {
		return texts, nil
	}
	decimal := cmp.Or(witness.proven(), how.decimal)
	if decimal == "" && how.separator == ';' { // where neither mark is the likelier
		if _, err := witness.verdict("", how.separator); err != nil {
			return nil, err
		}
	}
	decimal = cmp.Or(decimal, DecimalPoint)
	plain := slices.Clone(texts)
	for i, text := range texts {
		if v, isPlain := parseDecimal(text); !isPlain || v != numbers[i].as(decimal) {
			plain[i] = Number(numbers[i].as(decimal))
		}
	}
	return plain, nil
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
