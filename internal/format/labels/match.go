package labels

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"golang.org/x/text/unicode/norm"

	"github.com/ptd/ptd/internal/fault"
	"github.com/ptd/ptd/internal/format/numbers"
	"github.com/ptd/ptd/solver/tensor"
)

// LooseName is a column's or mode's name without its case, spaces and underscores.
func LooseName(name string) string {
	return squeezed(strings.ReplaceAll(norm.NFKC.String(name), "_", " "))
}

// SameName reports whether two column or mode names match, whatever their case, spaces and underscores.
func SameName(a, b string) bool { return LooseName(a) == LooseName(b) }

func squeezed(text string) string { return strings.ToLower(strings.Join(strings.Fields(text), "")) }

// Loose is a label without its case, spacing or way of writing a number or an instant.
func Loose(label string) string {
	if v, isNumber := numbers.Plain(label); isNumber && !longInteger.MatchString(label) {
		return numbers.Format(v)
	}
	if strings.Contains(label, ":") {
		if d, isDate := parseDate(label, ""); isDate {
			return OfTime(d.Time)
		}
	}
	return squeezed(norm.NFKC.String(label))
}

// Matches reports whether a table's text is the value that a user wants. It takes any spelling of a number that
// cannot be another code, and any of a date that cannot be read in two ways.
func Matches(text, wanted string, how Spelling) bool {
	if differAsCodes(text, wanted) {
		return false
	}
	if Loose(text) == Loose(wanted) {
		return true
	}
	if v, isNumber := numbers.Plain(wanted); isNumber && !longInteger.MatchString(wanted) {
		number, alsoNumber := numbers.Parse(text)
		return alsoNumber && number.Value == v && number.Doubtful != numbers.Point
	}
	want, isDate := parseDate(wanted, yearFirst)
	if !isDate {
		return false
	}
	dates, _, _ := parseDates([]string{text}, how) // one that is in doubt matches nothing, which is reported
	switch {
	case dates == nil:
		return false
	case want.zoned():
		return dates[0].Equal(want.Time)
	}
	return dates[0].wallClock().Equal(want.Time)
}

// Removed is the slice of a label that a filter left out.
const Removed = -1

// Finder finds a mode's slices by what a user calls them.
type Finder struct {
	mode         tensor.Mode
	exact, loose map[string]int
	// byPosition says that a number can be nothing but a slice's position.
	byPosition bool
}

// NewFinder returns the finder of a mode, from which a filter may have removed some labels.
func NewFinder(mode tensor.Mode, removed []string) *Finder {
	f := &Finder{mode: mode, exact: map[string]int{}, loose: map[string]int{}}
	f.byPosition = len(removed) == 0 && !slices.ContainsFunc(mode.Labels, numbers.IsPlain)
	for _, label := range removed {
		f.exact[label] = Removed
		f.loose[Loose(label)] = Removed
	}
	for slice, label := range mode.Labels {
		f.exact[label] = slice
		f.loose[Loose(label)] = slice
	}
	return f
}

// Named returns the slice with a label.
func (f *Finder) Named(label string) (slice int, found bool) {
	if slice, found := f.exact[label]; found {
		return slice, true
	}
	slice, found = f.loose[Loose(label)]
	return slice, found
}

// Find returns the slice with a label, or at a position from 1.
func (f *Finder) Find(label string) (int, error) {
	if slice, found := f.Named(label); found {
		return slice, nil
	}
	position, err := strconv.Atoi(Loose(label))
	if err == nil && f.byPosition && position >= 1 && position <= f.mode.Size {
		return position - 1, nil
	}
	if f.mode.Labels == nil {
		return 0, fmt.Errorf("mode %s has no labels, and %q is not a position from 1 to %d; "+
			"number its slices so, or give it labels", f.mode.Name, label, f.mode.Size)
	}
	return 0, fmt.Errorf("mode %s has no label %q; %s", f.mode.Name, label, fault.Suggest(label, f.mode.Labels))
}
