package cli

import (
	"encoding/csv"
	"regexp"
	"strings"
	"unicode"
)

var bareWord = regexp.MustCompile(`^[A-Za-z0-9_+,./:=-]+$`)

// ShellLine joins words so that a POSIX shell takes each as it is.
func ShellLine(words ...string) string {
	quoted := make([]string, len(words))
	for i, word := range words {
		quoted[i] = word
		if !bareWord.MatchString(word) {
			quoted[i] = "'" + strings.ReplaceAll(word, "'", `'\''`) + "'"
		}
	}
	return strings.Join(quoted, " ")
}

// JoinList writes items as the value of a flag that takes a list.
func JoinList(items []string) string {
	var line strings.Builder
	_ = csv.NewWriter(&line).WriteAll([][]string{items}) // a Builder cannot fail
	return strings.TrimSuffix(line.String(), "\n")
}

// Printable keeps a user's text from steering the terminal.
func Printable(text string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsControl(r) {
			return ' '
		}
		return r
	}, text)
}
