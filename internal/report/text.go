package report

import (
	"fmt"
	"math"
	"strings"
	"unicode"

	"github.com/ptd/ptd/internal/result"
)

var shortExponent = strings.NewReplacer("e+0", "e", "e+", "e", "e-0", "e-")

// compact writes a number to three digits, in few characters.
func compact(v float64) string {
	if size := math.Abs(v); size >= 1e-3 && size < 1e5 {
		return withMinusSign(result.Rounded(v, 3))
	}
	return withMinusSign(shortExponent.Replace(fmt.Sprintf("%.3g", v)))
}

// withMinusSign puts a true minus sign in place of a number's hyphen, and none on zero.
func withMinusSign(number string) string {
	size, negative := strings.CutPrefix(number, "-")
	if negative && size != "0" {
		return "−" + size
	}
	return size
}

// shorten returns a label on one line, of at most so many characters, and with none that XML forbids.
func shorten(label string, most int) string {
	isBreak := func(r rune) bool { return unicode.IsSpace(r) || unicode.IsControl(r) || r == 0xFFFE || r == 0xFFFF }
	runes := []rune(strings.Join(strings.FieldsFunc(label, isBreak), " "))
	if len(runes) > most {
		return string(runes[:most-1]) + "…"
	}
	return string(runes)
}

func hasLetter(label string) bool { return strings.ContainsFunc(label, unicode.IsLetter) }
