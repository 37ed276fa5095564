package numbers

import (
	"fmt"
	"math"
)

// Evidence gathers what a table's numbers show of its decimal mark. Its zero value has seen none.
type Evidence struct {
	// proof and doubt have the place of the first number that proves each mark, and that leaves it in doubt.
	proof, doubt places
	doubtful     int
	// smallWhole and largeWhole say that there were whole numbers with no mark, under 1,000 and from it on.
	smallWhole, largeWhole bool
}

type places struct{ point, comma string }

func (p *places) of(mark string) *string {
	if mark == Point {
		return &p.point
	}
	return &p.comma
}

func (p *places) note(mark string, place func() string) {
	if first := p.of(mark); *first == "" {
		*first = place()
	}
}

// See notes a number. Place names it for a message.
func (e *Evidence) See(s Spelled, place func() string) {
	switch {
	case s.Decimal != "":
		e.proof.note(s.Decimal, place)
	case s.Doubtful != "":
		e.doubtful++
		e.doubt.note(s.Doubtful, place)
	case math.Abs(s.Value) >= 1000:
		e.largeWhole = true
	case s.Value != 0:
		e.smallWhole = true
	}
}

// Mixed reports whether the numbers show both marks.
func (e *Evidence) Mixed() bool { return e.proof.point != "" && e.proof.comma != "" }

// Proven returns the decimal mark if the numbers show one and not the other.
func (e *Evidence) Proven() string {
	switch {
	case e.Mixed():
		return ""
	case e.proof.point != "":
		return Point
	case e.proof.comma != "":
		return Comma
	}
	return ""
}

// Mark returns the decimal mark of a table with a separator, or nothing if no number has a mark.
// Given is the user's word.
func (e *Evidence) Mark(given string, separator rune) (string, error) {
	proven := e.Proven()
	switch {
	case e.Mixed():
		return "", fmt.Errorf("numbers are written in two ways: with a decimal point at %s, "+
			"and a decimal comma at %s; correct one", e.proof.point, e.proof.comma)
	case given != "" && proven != "" && proven != given:
		return "", fmt.Errorf("%s is not written with a decimal %s; correct it, or table.decimal (--decimal)",
			*e.proof.of(proven), given)
	case given != "":
		return given, nil
	case proven != "" || e.doubtful == 0:
		return proven, nil
	}
	return e.likelyMark(separator)
}

// looksGrouped reports whether only numbers under 1,000 have no mark, as among counts with thousands separators.
func (e *Evidence) looksGrouped() bool { return e.smallWhole && !e.largeWhole }

// manyDoubtful is how many numbers with exactly three decimals, beside whole ones, are unlikely to be chance.
const manyDoubtful = 10

// AssumedPoint returns the place of a number like 1.234 if Mark, given no word, could only assume its point to be
// decimal. Commas as separators are a strong sign that it is, unless the numbers look grouped.
func (e *Evidence) AssumedPoint(separator rune) string {
	if e.Proven() != "" || separator == ',' && !e.looksGrouped() {
		return ""
	}
	return e.doubt.point
}

// likelyMark takes a point, where every number with a mark is like 1,234 or 1.234, unless something speaks against it.
func (e *Evidence) likelyMark(separator rune) (string, error) {
	grouped := e.looksGrouped()
	commasGroup := e.doubt.point == "" && separator == ',' && grouped
	pointsMayGroup := separator == ';' || separator != ',' && grouped && e.doubtful >= manyDoubtful
	switch {
	case e.doubt.comma != "" && !commasGroup:
		return "", AskMark(e.doubt.comma, Comma)
	case e.doubt.point != "" && pointsMayGroup:
		return "", AskMark(e.doubt.point, Point)
	}
	return Point, nil
}

// AskMark refuses a number whose mark could mean either.
func AskMark(place, mark string) error {
	return fmt.Errorf("%s may have a decimal %s or a thousands separator, and no other number shows which; "+
		"set table.decimal (--decimal) to point or comma", place, mark)
}
