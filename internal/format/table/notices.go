package table

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"

	"github.com/ptd/ptd/internal/fault"
	"github.com/ptd/ptd/internal/format/rows"
)

// notices gathers what was assumed or left out in any file, so that each kind is said once.
type notices struct {
	// assumed, unheaded, empty and noted list files, and passed and counters columns.
	assumed, unheaded, empty, noted, passed, counters names
	firstNote                                         string
}

// names lists files or columns.
type names []string

// add quotes a name, and leaves out one that is there already.
func (n *names) add(name string) {
	if quoted := strconv.Quote(name); !slices.Contains(*n, quoted) {
		*n = append(*n, quoted)
	}
}

// see notes a file that has been read to its end.
func (n *notices) see(r *rows.Rows, c *columns) {
	if r.AssumedEncoding() {
		n.assumed = append(n.assumed, r.Name)
	}
	if r.Unheaded && !slices.Contains(slices.Concat(c.keys...), 0) {
		n.unheaded = append(n.unheaded, r.Name)
	}
	for _, column := range c.counters {
		n.counters.add(r.Header[column])
	}
	if r.Note != nil {
		n.noted = append(n.noted, r.Name)
		n.firstNote = cmp.Or(n.firstNote, fmt.Sprintf("From %s on, which begins %.60q, the rows were taken as notes "+
			"and left out. If the file was cut short there, fetch it again.", r.Place(r.Note.Line), r.Note.Text))
	}
}

func (n *notices) warnings() (warnings []string) {
	say := func(about names, format string) {
		if about != nil {
			warnings = append(warnings, fmt.Sprintf(format, fault.SomeOf(about)))
		}
	}
	say(n.assumed, assumedEncoding)
	say(n.unheaded, "In %s the rows have one field more than the header, so the first was taken as a row name, "+
		"as R writes it, and left out.")
	say(n.empty, "There are no rows in %s, and so no slice.")
	if len(n.noted) == 1 {
		warnings = append(warnings, n.firstNote)
	} else if len(n.noted) > 1 {
		warnings = append(warnings, fmt.Sprintf("%s There are such notes in %s too.",
			n.firstNote, fault.SomeOf(n.noted[1:])))
	}
	say(n.counters, "Columns of row numbers were left out: %s. "+
		"To read them, list every value column under table.values (--values).")
	say(n.passed, "Columns of numbers were left out, since their headings are not dates or numbers like the others: "+
		"%s. To read them, list every value column under table.values (--values).")
	return warnings
}

const assumedEncoding = "Text in %s is not UTF-8, so Windows-1252 was assumed. If accented letters come out wrong, " +
	"name the encoding with --encoding (table.encoding), such as windows-1250."
