package format

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/ptd/ptd/internal/fault"
)

// matcher is one column of a Filter. It remembers its answers, and so what the column holds.
type matcher struct {
	key, column string
	wanted      []string
	used        []bool
	answers     map[string]bool
	how         spelling
}

func newMatchers(key string, filter Filter, how spelling) (matchers []*matcher) {
	for _, column := range slices.Sorted(maps.Keys(filter)) {
		matchers = append(matchers, &matcher{key, column, filter[column], make([]bool, len(filter[column])), map[string]bool{}, how})
	}
	return matchers
}

func (m *matcher) matches(row record, c *columns) bool {
	field := row.labels[c.filtered[m.column]]
	answer, known := m.answers[field]
	if known {
		return answer
	}
	text := asUTF8(field)
	for i, wanted := range m.wanted {
		if m.same(text, wanted) {
			answer, m.used[i] = true, true
		}
	}
	if remembered := 100_000; len(m.answers) < remembered {
		m.answers[strings.Clone(field)] = answer
	}
	return answer
}

// same takes any spelling of a number that cannot be another code, and any of a date that cannot be read in two ways.
func (m *matcher) same(text, wanted string) bool {
	if differAsCodes(text, wanted) {
		return false
	}
	if looseLabel(text) == looseLabel(wanted) {
		return true
	}
	if number, isNumber := parseDecimal(wanted); isNumber && !longInteger.MatchString(wanted) {
		s, alsoNumber := parseSpelled(text)
		return alsoNumber && s.value == number && s.doubtful != DecimalPoint
	}
	date, isDate := parseDate(wanted, yearFirst)
	if !isDate {
		return false
	}
	dates, _, _ := parseDates([]string{text}, m.how) // one that is in doubt matches nothing, which is reported
	if dates == nil {
		return false
	}
	asWritten := date.Location() == time.UTC && dates[0].Format(isoTime) == date.Format(isoTime)
	return asWritten || dates[0].Equal(date.Time) && (date.Location() != time.UTC || dates[0].Location() == time.UTC)
}

// count returns how many of the matchers match. It asks all, so that each sees every value.
func count(matchers []*matcher, row record, c *columns) (matched int) {
	for _, m := range matchers {
		if m.matches(row, c) {
			matched++
		}
	}
	return matched
}

func unusedValues(matchers []*matcher) (warnings []string) {
	for _, m := range matchers {
		var unused []string
		for at, wanted := range m.wanted {
			if !m.used[at] {
				unused = append(unused, wanted)
			}
		}
		if unused == nil || len(m.answers) == 0 {
			continue
		}
		warning := fmt.Sprintf("table.%s lists %q, which no row has in the column %s; %s",
			m.key, unused[0], m.column, asUTF8(fault.Suggest(unused[0], slices.Sorted(maps.Keys(m.answers)))))
		if len(unused) > 1 {
			warning += fmt.Sprintf(" (nor has any row %s)", fault.SomeOf(unused[1:]))
		}
		warnings = append(warnings, warning)
	}
	return warnings
}
