package labels

import (
	"errors"
	"fmt"
	"math"
	"regexp"
	"strings"
	"time"

	"github.com/ptd/ptd/internal/format/numbers"
)

// Range is the labels from one to another, both included, as in 2010..2020. Either end may be left open.
// Its ends may make sense on several scales: 2010..2020 holds numbers, and also the dates and weeks of those years.
type Range struct {
	numbers, dates, periods *interval
	// measures has one for each of scales.
	measures []*interval
	// zoned says that the dates are instants, and not what a clock shows.
	zoned bool
}

type interval struct{ least, most float64 }

func (i *interval) holds(v float64) bool { return v >= i.least && v <= i.most }

// ErrOtherKind says that a label is not of the kind of a range's ends.
var ErrOtherKind = errors.New("it is not of the kind of the range's ends")

// ParseRange returns nil for a text that is no range.
func ParseRange(text string) (*Range, error) {
	first, last, found := strings.Cut(text, "..")
	first, last = strings.TrimSpace(first), strings.TrimSpace(last)
	if !found || first+last == "" || strings.HasPrefix(last, ".") {
		return nil, nil
	}
	r := &Range{}
	var rising, falling bool
	between := func(read func(end string) (interval, bool)) *interval {
		i := intervalBetween(first, last, read)
		if i != nil {
			rising = rising || i.least <= i.most
			falling = falling || i.least > i.most
		}
		return i
	}
	r.numbers = between(pointOn(numbers.Plain))
	r.dates = between(r.timeCovered)
	r.periods = between(periodsCovered)
	for _, read := range scales {
		r.measures = append(r.measures, between(pointOn(read)))
	}
	switch {
	case rising:
		return r, nil
	case falling:
		return nil, fmt.Errorf("the range %s runs backwards; write %s..%s, or two ranges", text, last, first)
	}
	return nil, nil
}

// intervalBetween returns nil unless read takes each end that is given.
func intervalBetween(first, last string, read func(end string) (interval, bool)) *interval {
	from, isFirst := read(first)
	to, isLast := read(last)
	if first == "" {
		from.least, isFirst = math.Inf(-1), true
	}
	if last == "" {
		to.most, isLast = math.Inf(1), true
	}
	if !isFirst || !isLast {
		return nil
	}
	return &interval{from.least, to.most}
}

func pointOn(read func(string) (float64, bool)) func(string) (interval, bool) {
	return func(end string) (interval, bool) {
		v, ok := read(end)
		return interval{v, v}, ok
	}
}

var (
	yearAlone  = regexp.MustCompile(`^\d{4}$`)
	monthAlone = regexp.MustCompile(`(?i)^(\d+|[a-z]+)[-/ ](\d+|[a-z]+)$`)
)

// timeCovered returns the microseconds that an end covers: all of a year, month or day.
func (r *Range) timeCovered(end string) (interval, bool) {
	start, isDate := parseDate(end, "")
	next := start.Add(time.Microsecond)
	switch {
	case yearAlone.MatchString(end):
		start.Time = time.Date(atoi(end), time.January, 1, 0, 0, 0, 0, time.UTC)
		next = start.AddDate(1, 0, 0)
	case !isDate:
		return interval{}, false
	case monthAlone.MatchString(end):
		next = start.AddDate(0, 1, 0)
	case !strings.Contains(end, ":"):
		next = start.Add(day)
	}
	r.zoned = r.zoned || start.zoned()
	return interval{float64(start.UnixMicro()), float64(next.UnixMicro() - 1)}, true
}

func periodsCovered(end string) (interval, bool) {
	if yearAlone.MatchString(end) {
		year := float64(atoi(end))
		return interval{100 * year, 100*year + 99}, true
	}
	if IsDate(end) { // 2024-03 is a month, and no bound on weeks
		return interval{}, false
	}
	return pointOn(periodNumber)(end)
}

// Holds reports whether a table's text lies in the range. It is an error if that depends on how the text is read.
func (r *Range) Holds(text string, how Spelling) (bool, error) {
	if number, isNumber := numbers.Parse(text); isNumber && r.numbers != nil {
		return r.holdsNumber(text, number, how)
	}
	if r.dates != nil && how.Dates != NoDates {
		if held, err := r.holdsDate(text, how); !errors.Is(err, ErrOtherKind) {
			return held, err
		}
	}
	if v, isPeriod := periodNumber(text); isPeriod && r.periods != nil {
		return r.periods.holds(v), nil
	}
	for i, read := range scales {
		if v, ok := read(text); ok && r.measures[i] != nil {
			return r.measures[i].holds(v), nil
		}
	}
	if values, _ := quantities([]string{text}); values != nil && r.numbers != nil {
		if _, isTime := unitOfTime(quantity.FindStringSubmatch(text)[3]); !isTime { // whose units may be mixed
			return r.numbers.holds(values[0]), nil
		}
	}
	return false, ErrOtherKind
}

func (r *Range) holdsNumber(text string, number numbers.Spelled, how Spelling) (bool, error) {
	if how.Decimal != "" {
		return r.numbers.holds(number.As(how.Decimal)), nil
	}
	withPoint, withComma := r.numbers.holds(number.As(numbers.Point)), r.numbers.holds(number.As(numbers.Comma))
	surelyPoint := number.Doubtful == numbers.Point && how.Separator != ';'
	if withPoint != withComma && !surelyPoint {
		return false, numbers.AskMark(fmt.Sprintf("%q", text), number.Doubtful)
	}
	return withPoint, nil
}

// holdsDate judges one date without the rest of its column, so every order that it could be in must agree.
func (r *Range) holdsDate(text string, how Spelling) (bool, error) {
	if start, isInterval := intervalStart(text); isInterval {
		return r.holdsTime(start), nil
	}
	texts := []string{text}
	orders := likelyOrders(texts, how)
	if len(orders) > 1 && shortFields.MatchString(text) {
		orders = append(orders, yearFirst)
	}
	var first []date
	for _, order := range orders {
		switch read := allDates(texts, order); {
		case read == nil:
		case first == nil:
			first = read
		case r.holdsTime(read[0]) != r.holdsTime(first[0]):
			return false, fmt.Errorf("%q lies in the range or not, by the order of its day, month and year; "+
				"set table.dates (--dates) to dmy, mdy or ymd", text)
		}
	}
	if first == nil {
		return false, ErrOtherKind
	}
	return r.holdsTime(first[0]), nil
}

func (r *Range) holdsTime(d date) bool {
	if r.zoned {
		return r.dates.holds(float64(d.UnixMicro()))
	}
	return r.dates.holds(float64(d.wallClock().UnixMicro()))
}
