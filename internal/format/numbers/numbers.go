// Package numbers reads numbers in the spellings of any country, and writes them in one.
package numbers

import (
	"errors"
	"math"
	"regexp"
	"strconv"
	"strings"
)

// The decimal marks.
const (
	Point = "point"
	Comma = "comma"
)

const digits = "0123456789"

// Format returns the shortest text that reads back as v. NaN is empty.
func Format(v float64) string {
	switch {
	case math.IsNaN(v):
		return ""
	case v == math.Trunc(v) && math.Abs(v) < 1e15:
		return strconv.FormatFloat(v, 'f', -1, 64)
	}
	return strconv.FormatFloat(v, 'g', -1, 64)
}

// Plain is strconv.ParseFloat without its words, hexadecimals and underscores. Too large a number is infinite.
func Plain(text string) (float64, bool) {
	for _, b := range []byte(text) {
		allowed := b >= '0' && b <= '9' || b == '.' || b == '-' || b == '+' || b == 'e' || b == 'E'
		if !allowed {
			return 0, false
		}
	}
	if text == "" {
		return 0, false
	}
	v, err := strconv.ParseFloat(text, 64)
	return v, err == nil || errors.Is(err, strconv.ErrRange)
}

// IsPlain reports whether Plain takes a text.
func IsPlain(text string) bool {
	_, isNumber := Plain(text)
	return isNumber
}

// Spelled is a number in any local spelling.
type Spelled struct {
	Value float64
	// Decimal is the decimal mark that the spelling proves, if any.
	Decimal string
	// Doubtful is the mark in a spelling like 1,234, which may be either. Value then ignores it.
	Doubtful string
}

// As returns the number in a table with the given decimal mark.
func (s Spelled) As(decimal string) float64 {
	if s.Doubtful != "" && s.Doubtful == decimal {
		return s.Value / 1000
	}
	return s.Value
}

var (
	spacedGroups = regexp.MustCompile(`^[-+]?[1-9]\d{0,2}([ \x{a0}\x{202f}\x{2009}'’]\d{3})+([.,]\d*)?$`)
	spaces       = regexp.MustCompile(`[ \x{a0}\x{202f}\x{2009}'’]`)
	commaGroups  = regexp.MustCompile(`^[-+]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?$`)
	pointGroups  = regexp.MustCompile(`^[-+]?[1-9]\d{0,2}(\.\d{3})+(,\d*)?$`)
)

// Parse reads a number with either decimal mark, and any thousands separator.
func Parse(text string) (s Spelled, isNumber bool) {
	if mark := doubtfulMark(text); mark != "" {
		at := len(text) - 4
		s.Doubtful = mark
		s.Value, isNumber = Plain(text[:at] + text[at+1:])
		return s, isNumber
	}
	if v, isPlain := Plain(text); isPlain {
		s.Value = v
		if strings.IndexByte(text, '.') >= 0 {
			s.Decimal = Point
		}
		return s, true
	}
	const longest = 100
	switch {
	case len(text) > longest || !strings.ContainsAny(text, digits):
		return s, false
	case strings.HasPrefix(text, "−"):
		return Parse("-" + strings.TrimPrefix(text, "−"))
	case spacedGroups.MatchString(text):
		return Parse(spaces.ReplaceAllString(text, ""))
	case commaGroups.MatchString(text):
		s.Decimal = Point
		text = strings.ReplaceAll(text, ",", "")
	case pointGroups.MatchString(text):
		s.Decimal = Comma
		text = strings.ReplaceAll(strings.ReplaceAll(text, ".", ""), ",", ".")
	case !strings.Contains(text, "."):
		s.Decimal = Comma
		text = strings.Replace(text, ",", ".", 1)
	}
	s.Value, isNumber = Plain(text)
	return s, isNumber
}

// Is reports whether Parse takes a text.
func Is(text string) bool {
	_, isNumber := Parse(text)
	return isNumber
}

// doubtfulMark returns the mark of a text with one to three digits before it and three after.
func doubtfulMark(text string) string {
	at := len(text) - 4
	if at <= 0 || text[at] != '.' && text[at] != ',' {
		return ""
	}
	whole := strings.TrimLeft(text[:at], "+-")
	switch {
	case whole == "" || len(whole) > 3 || whole[0] == '0' || strings.Trim(whole+text[at+1:], digits) != "":
		return ""
	case text[at] == '.':
		return Point
	}
	return Comma
}
