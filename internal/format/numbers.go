package format

import (
	"errors"
	"fmt"
	"regexp"
	"strconv"
	"strings"
)

// The values of Table.Decimal.
const (
	DecimalPoint = "point"
	DecimalComma = "comma"
)

// parseDecimal is strconv.ParseFloat without its words, hexadecimals and underscores. Too large a number is infinite.
func parseDecimal(text string) (float64, bool) {
	for _, b := range []byte(text) {
		if (b < '0' || b > '9') && b != '.' && b != '-' && b != '+' && b|0x20 != 'e' {
			return 0, false
		}
	}
	if text == "" {
		return 0, false
	}
	v, err := strconv.ParseFloat(text, 64)
	return v, err == nil || errors.Is(err, strconv.ErrRange)
}

// spelled is a number in any local spelling.
type spelled struct {
	value float64
	// decimal is the decimal mark that the spelling proves, if any.
	decimal string
	// doubtful is the mark in a spelling like 1,234, which may be either. The value then ignores it.
	doubtful string
}

// as returns the number in a table with the given decimal mark.
func (s spelled) as(decimal string) float64 {
	if s.doubtful != "" && s.doubtful == decimal {
		return s.value / 1000
	}
	return s.value
}

var (
	spacedGroups = regexp.MustCompile(`^[-+]?[1-9]\d{0,2}([ \x{a0}\x{202f}\x{2009}'’]\d{3})+([.,]\d*)?$`)
	spaces       = regexp.MustCompile(`[ \x{a0}\x{202f}\x{2009}'’]`)
	commaGroups  = regexp.MustCompile(`^[-+]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?$`)
	pointGroups  = regexp.MustCompile(`^[-+]?[1-9]\d{0,2}(\.\d{3})+(,\d*)?$`)
	marks        = map[byte]string{'.': DecimalPoint, ',': DecimalComma}
)

func parseSpelled(text string) (s spelled, isNumber bool) {
	if mark := len(text) - 4; mark > 0 && (text[mark] == '.' || text[mark] == ',') {
		whole := strings.TrimLeft(text[:mark], "+-")
		if len(whole) > 0 && len(whole) <= 3 && whole[0] != '0' && strings.Trim(whole+text[mark+1:], "0123456789") == "" {
			s.value, isNumber = parseDecimal(text[:mark] + text[mark+1:])
			s.doubtful = marks[text[mark]]
			return s, isNumber
		}
	}
	if s.value, isNumber = parseDecimal(text); isNumber {
		if strings.IndexByte(text, '.') >= 0 {
			s.decimal = DecimalPoint
		}
		return s, true
	}
	text = asUTF8(text)
	switch {
	case len(text) > 100 || !strings.ContainsAny(text, "0123456789"):
		return s, false
	case strings.HasPrefix(text, "−"):
		return parseSpelled("-" + strings.TrimPrefix(text, "−"))
	case spacedGroups.MatchString(text):
		return parseSpelled(spaces.ReplaceAllString(text, ""))
	case commaGroups.MatchString(text):
		s.decimal, text = DecimalPoint, strings.ReplaceAll(text, ",", "")
	case pointGroups.MatchString(text):
		s.decimal, text = DecimalComma, strings.ReplaceAll(strings.ReplaceAll(text, ".", ""), ",", ".")
	case !strings.Contains(text, "."):
		s.decimal, text = DecimalComma, strings.Replace(text, ",", ".", 1)
	}
	s.value, isNumber = parseDecimal(text)
	return s, isNumber
}

// decimalWitness gathers what a table's numbers show of its decimal mark.
type decimalWitness struct {
	// proofs and doubts have the first place of each kind of spelling, by mark.
	proofs, doubts map[string]string
	doubtful       int
	// smallWhole and largeWhole say that there were whole numbers with no mark, under 1,000 and from it on.
	smallWhole, largeWhole bool
}

func newDecimalWitness() *decimalWitness {
	return &decimalWitness{proofs: map[string]string{}, doubts: map[string]string{}}
}

func (w *decimalWitness) see(s spelled, place func() string) {
	switch {
	case s.decimal != "":
		if w.proofs[s.decimal] == "" {
			w.proofs[s.decimal] = place()
		}
	case s.doubtful != "":
		if w.doubtful++; w.doubts[s.doubtful] == "" {
			w.doubts[s.doubtful] = place()
		}
	case s.value != 0:
		large := max(s.value, -s.value) >= 1000
		w.smallWhole, w.largeWhole = w.smallWhole || !large, w.largeWhole || large
	}
}

// proven returns the decimal mark if the numbers show one and not the other.
func (w *decimalWitness) proven() (mark string) {
	if len(w.proofs) == 1 {
		for mark = range w.proofs {
			break
		}
	}
	return mark
}

// verdict returns the decimal mark, or nothing if no number has a mark. Given is the user's word.
func (w *decimalWitness) verdict(given string, separator rune) (string, error) {
	const cure = "set table.decimal (--decimal) to point or comma"
	point, comma := w.doubts[DecimalPoint], w.doubts[DecimalComma]
	grouped := w.smallWhole && !w.largeWhole // as counts with thousands separators are
	switch {
	case len(w.proofs) == 2:
		return "", fmt.Errorf("numbers are written in two ways: with a decimal point at %s, and a decimal comma at %s; correct one", w.proofs[DecimalPoint], w.proofs[DecimalComma])
	case given != "" && w.proven() != "" && w.proven() != given:
		return "", fmt.Errorf("%s is not written with a decimal %s; correct it, or table.decimal (--decimal)", w.proofs[w.proven()], given)
	case given != "":
		return given, nil
	case w.proven() != "":
		return w.proven(), nil
	case w.doubtful == 0:
		return "", nil
	case comma != "" && (point != "" || separator != ',' || !grouped):
		return "", fmt.Errorf("%s may have a decimal comma or a thousands separator, and no other number shows which; %s", comma, cure)
	case point != "" && (separator == ';' || separator != ',' && grouped && w.doubtful >= 10):
		return "", fmt.Errorf("%s may have a decimal point or a thousands separator, and no other number shows which; %s", point, cure)
	}
	return DecimalPoint, nil
}
