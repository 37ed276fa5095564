package wire

import (
	"fmt"
	"regexp"
	"strings"

	"github.com/ptd/ptd/internal/store"
)

// OwnerPrefix comes before a workflow's ID in the claims that it makes.
const OwnerPrefix = "workflow "

var awkwardRun = regexp.MustCompile(`[^A-Za-z0-9._]+`)

// PlainName keeps the end of a name, in characters that need no quoting anywhere.
func PlainName(name string) string {
	const longest = 80
	name = awkwardRun.ReplaceAllString(name, "-")
	return name[max(0, len(name)-longest):]
}

// DefaultID is the ID of the workflow that writes to an out. It is readable, and its digest keeps different outs apart.
func DefaultID(out string) string {
	return fmt.Sprintf("ptd-%s-%.10s", PlainName(strings.TrimPrefix(out, "s3://")), store.DigestOf([]byte(out)))
}
