package labels

import (
	"regexp"
	"strings"

	"github.com/ptd/ptd/internal/format/numbers"
)

// Codes look like numbers, but every digit counts: 001 is not 1, and the diagnosis 250.10 is not 250.1.

var (
	leadingZero = regexp.MustCompile(`^0\d`)
	longInteger = regexp.MustCompile(`^-?\d{16,}$`) // an identifier, which float64 would round
	fraction    = regexp.MustCompile(`^\d+[.,]\d+$`)
)

// IsCode reports whether a number's spelling shows it to be a code.
func IsCode(text string) bool { return leadingZero.MatchString(text) || longInteger.MatchString(text) }

// withoutLastZeros returns a fraction's shortest spelling, or nothing for any other text.
func withoutLastZeros(text string) string {
	if !fraction.MatchString(text) {
		return ""
	}
	return strings.TrimRight(text, "0")
}

// differAsCodes reports two numbers that must be told apart even if their values are equal.
func differAsCodes(a, b string) bool {
	if !numbers.IsPlain(a) || a == b {
		return false
	}
	short := withoutLastZeros(a)
	return leadingZero.MatchString(a) || leadingZero.MatchString(b) || short != "" && short == withoutLastZeros(b)
}

// twinCodes returns two fractions that differ only in their last zeros, or nil.
func twinCodes(texts []string) []string {
	seen := map[string]string{}
	for _, text := range texts {
		short := withoutLastZeros(text)
		if short == "" {
			continue
		}
		if twin, has := seen[short]; has && twin != text {
			return []string{twin, text}
		}
		seen[short] = text
	}
	return nil
}
