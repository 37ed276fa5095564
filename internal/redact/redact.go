// Package redact keeps the data's cells and labels out of the errors that go into Temporal's history.
// The full text stays in the store, where only those who may read the job's results can see it.
package redact

import (
	"bytes"
	"context"
	"fmt"
	"regexp"
	"strconv"
	"strings"

	"github.com/ptd/ptd/internal/store"
)

const (
	blank = "…"
	// file holds the latest failure under an out: its full text, the divider, and what the history has.
	file    = "/" + store.WorkFolder + "/error.txt"
	divider = "\n\nThe workflow's history says: "
	// pointer comes before the file's location, at the end of a message.
	pointer = ". The full text is in "
)

// mayBeData finds what readers' errors can take from the data, and before that what looks alike but is a place.
var mayBeData = regexp.MustCompile(`(?s)` +
	`(?P<place>(?:s3://|\B/)[^\s"]+|\b(?:lines?|rows?|column|entry|mode) \d+\b)` +
	`|(?P<quoted>"(?:[^"\\]|\\.)*")` +
	`|(?P<labels>\bcell \(.*\)|\bkey \(.*\):)` + // to the last bracket, since a label may hold one
	`|(?P<choices>choices are .*)` + // from fault.Suggest
	`|(?P<number>[-+]?\b\d(?:[\w.,:/+-]*\w)?)`)

// Text blanks the quotations, numbers and cells' labels in a message. It keeps locations, the numbers
// of lines and columns, and the names that the spec has anyway.
func Text(message string, spec []byte) string {
	return mayBeData.ReplaceAllStringFunc(message, func(found string) string {
		groups := mayBeData.FindStringSubmatch(found)
		is := func(group string) bool { return groups != nil && groups[mayBeData.SubexpIndex(group)] == found }
		switch {
		case is("place"):
			return found
		case is("quoted") && bytes.Contains(spec, []byte(found)):
			return found
		case is("quoted"):
			return strconv.Quote(blank)
		case is("choices"):
			return "choices are " + blank
		case is("labels"):
			return found[:strings.Index(found, "(")+1] + blank + found[strings.LastIndex(found, ")"):]
		}
		return blank
	})
}

// Conceal returns the message for the history. If that leaves anything out, the whole is stored under out.
func Conceal(ctx context.Context, s store.Store, out, message string, spec []byte) string {
	redacted := Text(message, spec)
	if redacted == message {
		return message
	}
	concealed := redacted + pointer + out + file
	if err := s.Put(ctx, out+file, store.Bytes([]byte(message+divider+concealed+"\n")), store.Any); err != nil {
		return fmt.Sprintf("%s. `ptd inspect` gives the full text, which could not be stored: %v", redacted, err)
	}
	return concealed
}

// Reveal returns the full text of a message from Conceal, which may have been cut short. If out is empty, it is taken
// from the message. Any other message, or one whose text has gone or is another failure's, is returned as it is.
func Reveal(ctx context.Context, s store.Store, out, message string) string {
	if out == "" {
		_, location, _ := strings.Cut(message, pointer)
		out = strings.TrimSuffix(location, file)
	}
	if out == "" || !strings.Contains(message, blank) {
		return message
	}
	stored, err := store.Read(ctx, s, out+file)
	full, concealed, _ := strings.Cut(string(stored), divider)
	if err != nil || !strings.HasPrefix(concealed, message) {
		return message
	}
	return full
}
