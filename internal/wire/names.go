package wire

import (
	"fmt"
	"regexp"
	"strings"

	"github.com/ptd/ptd/internal/store"
)

// OwnerPrefix comes before a workflow's ID in the claims that it makes.
const OwnerPrefix = "workflow "

var needsQuoting = regexp.MustCompile(`[^A-Za-z0-9._]+`)

// PlainName keeps the end of a name, in characters that need no quoting anywhere.
func PlainName(name string) string {
	const longest = 80
	name = needsQuoting.ReplaceAllString(name, "-")
	return name[max(0, len(name)-longest):]
}

// DefaultID is the ID of the workflow that writes to an out. It is readable, and its digest keeps outs apart.
func DefaultID(out string) string {
	return fmt.Sprintf("ptd-%s-%.10s", PlainName(strings.TrimPrefix(out, "s3://")), store.DigestOf([]byte(out)))
}

// QuickQueue names the task queue for short steps that goes with a main one.
func QuickQueue(taskQueue string) string { return taskQueue + "-quick" }

var endsCodeSpan = regexp.MustCompile("[`[:cntrl:]]")

// Summary is a workflow's title in Temporal's web interface. That shows Markdown, so out goes in a code span.
func Summary(workflowType, out string) string {
	const longest = 70 // at 4 bytes a character, this is within Temporal's limit of 400 bytes
	characters := []rune(endsCodeSpan.ReplaceAllString(out, " "))
	if len(characters) > longest {
		characters = append([]rune("…"), characters[len(characters)-longest:]...)
	}
	return fmt.Sprintf("%s into `%s`", workflowType, string(characters))
}
