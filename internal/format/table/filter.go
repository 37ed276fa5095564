package table

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/ptd/ptd/internal/fault"
	"github.com/ptd/ptd/internal/format/labels"
)

// matcher is one column of a Filter. It remembers its answers, and so what the column holds.
type matcher struct {
	key, column string
	wanted      []*wantedValue
	answers     map[string]bool
	// stray is the first text that no range could be compared with.
	stray string
}

type wantedValue struct {
	text string
	// within is set if the text is a range.
	within *labels.Range
	used   bool
}

func newMatchers(key string, filter Filter) (matchers []*matcher, err error) {
	for _, column := range slices.Sorted(maps.Keys(filter)) {
		m := &matcher{key: key, column: column, answers: map[string]bool{}}
		for _, text := range filter[column] {
			within, err := labels.ParseRange(text)
			if err != nil {
				return nil, fmt.Errorf("table.%s: %w", key, err)
			}
			m.wanted = append(m.wanted, &wantedValue{text: text, within: within})
		}
		matchers = append(matchers, m)
	}
	return matchers, nil
}

func (m *matcher) matches(text string, how labels.Spelling) (bool, error) {
	matched, known := m.answers[text]
	if known {
		return matched, nil
	}
	var ranges, unlike int
	for _, wanted := range m.wanted {
		same := labels.Matches(text, wanted.text, how)
		if !same && wanted.within != nil {
			var err error
			same, err = wanted.within.Holds(text, how)
			ranges++
			if errors.Is(err, labels.ErrOtherKind) {
				unlike++
			} else if err != nil {
				return false, err
			}
		}
		wanted.used = wanted.used || same
		matched = matched || same
	}
	if !matched && ranges > 0 && unlike == ranges && m.stray == "" && !isUsualGap(text) {
		m.stray = strings.Clone(text)
	}
	const remembered = 100_000
	if len(m.answers) < remembered {
		m.answers[strings.Clone(text)] = matched
	}
	return matched, nil
}

// unusedValues warns of what the filters list in vain.
func unusedValues(matchers []*matcher) (warnings []string) {
	for _, m := range matchers {
		var unused []string
		for _, wanted := range m.wanted {
			if !wanted.used {
				unused = append(unused, wanted.text)
			}
		}
		if m.stray != "" {
			warnings = append(warnings, fmt.Sprintf("table.%s lists a range for the column %s, "+
				"in which %q cannot be compared with it, and so lies outside.", m.key, m.column, m.stray))
		}
		if unused == nil || len(m.answers) == 0 {
			continue
		}
		warning := fmt.Sprintf("table.%s lists %q, which no row has in the column %s; %s",
			m.key, unused[0], m.column, fault.Suggest(unused[0], slices.Sorted(maps.Keys(m.answers))))
		if len(unused) > 1 {
			warning += fmt.Sprintf(" (nor has any row %s)", fault.SomeOf(unused[1:]))
		}
		warnings = append(warnings, warning)
	}
	return warnings
}
