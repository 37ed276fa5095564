package report

import (
	"fmt"
	"math"
	"strings"

	"github.com/ptd/ptd/internal/result"
)

// compact writes a number to three digits, in few characters.
func compact(v float64) string {
	if size := math.Abs(v); size >= 1e-3 && size < 1e5 {
		return withMinusSign(result.Rounded(v, 3))
	}
	shortExponent := strings.NewReplacer("e+0", "e", "e+", "e", "e-0", "e-")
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

// shorten returns a label on one line, of at most so many characters.
func shorten(label string, most int) string {
	runes := []rune(strings.Join(strings.Fields(label), " "))
	if len(runes) > most {
		return string(runes[:most-1]) + "…"
	}
	return string(runes)
}
