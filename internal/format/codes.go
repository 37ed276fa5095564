package format

import (
	"regexp"
	"strings"
)

// Codes look like numbers, but their zeros count: 001 is not 1, and the diagnosis 250.10 is not 250.1.

var fraction = regexp.MustCompile(`^\d+[.,]\d+$`)

// withoutLastZeros returns a fraction's shortest spelling, or nothing for any other text.
func withoutLastZeros(text string) string {
	if !fraction.MatchString(text) {
		return ""
	}
	return strings.TrimRight(text, "0")
}

// differAsCodes reports two numbers that must be told apart even if their values are equal.
func differAsCodes(a, b string) bool {
	if _, isNumber := parseDecimal(a); !isNumber || a == b {
		return false
	}
	short := withoutLastZeros(a)
	return leadingZero.MatchString(a) || leadingZero.MatchString(b) || short != "" && short == withoutLastZeros(b)
}

// twinCodes returns two fractions that differ only in their last zeros, or nil.
func twinCodes(texts []string) []string {
	seen := map[string]string{}
	for _, text := range texts {
		if short := withoutLastZeros(text); short != "" {
			if twin, has := seen[short]; has && twin != text {
				return []string{twin, text}
			}
			seen[short] = text
		}
	}
	return nil
}
