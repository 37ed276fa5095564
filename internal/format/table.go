package format

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"

	"golang.org/x/text/unicode/norm"

	"github.com/ptd/ptd/internal/fault"
)

// Table says how the rows of a table become a tensor.
type Table struct {
	// Modes are the key columns. A + joins several into one mode.
	Modes []string `json:"modes"`
	// Values are the value columns. Two or more become a last mode. With none, that mode's labels lie across the header.
	Values []string `json:"values,omitempty"`
	// Across names that last mode.
	Across string `json:"across,omitempty"`
	// Missing adds to the usual spellings of a gap.
	Missing []string `json:"missing,omitempty"`
	// MissingWhen makes gaps of the values of some rows. Keep and Drop choose the rows that are read.
	MissingWhen Filter `json:"missing_when,omitempty"`
	Keep        Filter `json:"keep,omitempty"`
	Drop        Filter `json:"drop,omitempty"`
	// Aggregate is sum or mean, for rows that have the same key.
	Aggregate string `json:"aggregate,omitempty"`
	// Decimal and Dates settle spellings that the table itself does not.
	Decimal string `json:"decimal,omitempty"`
	Dates   string `json:"dates,omitempty"`
}

// Filter lists values for each of some columns.
type Filter map[string][]string

// VariableMode is the usual name of the mode that several value columns form.
const VariableMode = "variable"

func (t *Table) hasColumnMode() bool { return len(t.Values) != 1 || t.Across != "" }

// ModeNames returns the names of the tensor's modes.
func (t *Table) ModeNames() []string {
	if t.hasColumnMode() {
		return append(slices.Clone(t.Modes), cmp.Or(t.Across, VariableMode))
	}
	return t.Modes
}

func looseName(name string) string {
	return strings.ToLower(strings.Join(strings.Fields(strings.ReplaceAll(norm.NFKC.String(name), "_", " ")), ""))
}

// SameName reports whether two column or mode names match, whatever their case, spaces and underscores.
func SameName(a, b string) bool { return looseName(a) == looseName(b) }

// columns holds the positions in a file's header of each mode's parts, of the values, and of the filters' columns.
type columns struct {
	header   []string
	keys     [][]int
	values   []int
	filtered map[string]int
	absent   string // the first name not found
	// passed has the columns that findAcross left out, though they may belong with the values.
	passed []int
}

// find returns the position of a name, or −1.
func (c *columns) find(name string) int {
	if at := slices.Index(c.header, name); at >= 0 {
		return at
	}
	return slices.IndexFunc(c.header, func(field string) bool { return SameName(field, name) })
}

func (c *columns) require(names ...string) (positions []int) {
	for _, name := range names {
		if positions = append(positions, c.find(name)); positions[len(positions)-1] < 0 && c.absent == "" {
			c.absent = name
		}
	}
	return positions
}

func (t *Table) locate(header []string) *columns {
	c := &columns{header: header, filtered: map[string]int{}}
	for _, mode := range t.Modes {
		parts := []string{mode}
		if c.find(mode) < 0 {
			parts = strings.Split(mode, "+")
		}
		c.keys = append(c.keys, c.require(parts...))
	}
	for i := 0; i < len(t.Values) && c.absent == ""; i++ {
		c.values = append(c.values, c.require(t.Values[i])...)
	}
	for _, filter := range []Filter{t.Keep, t.Drop, t.MissingWhen} {
		for _, name := range slices.Sorted(maps.Keys(filter)) {
			c.filtered[name] = c.require(name)[0]
		}
	}
	return c
}

// isPlace reports whether a heading is a date, a period or a number.
func isPlace(heading string) bool {
	_, isNumber := parseSpelled(heading)
	return isNumber || period.MatchString(heading) || slices.ContainsFunc(DateOrders, func(order string) bool { _, isDate := parseDate(heading, order); return isDate })
}

// findAcross takes as values the other columns that are headed by dates or numbers, and bands such as 85+ beside those.
// With no such headings it takes all the others, if told to.
func (c *columns) findAcross(told bool) error {
	used := append(slices.Concat(c.keys...), slices.Collect(maps.Values(c.filtered))...)
	var others []int
	for at, heading := range c.header {
		if heading != "" && !slices.Contains(used, at) {
			if others = append(others, at); isPlace(heading) {
				c.values = append(c.values, at)
			}
		}
	}
	if len(c.values) < 2 && told {
		c.values = others
	}
	if len(c.values) < 2 {
		return fmt.Errorf("no value columns are named, and no dates or numbers lie across the header; name them with --values (table.values), or take all the other columns with --across NAME. It has %.600q",
			strings.Join(c.header, ","))
	}
	first := c.values[0]
	_, numbered := parseSpelled(c.header[first])
	for _, at := range others {
		_, taken := slices.BinarySearch(c.values, at)
		switch heading := c.header[at]; {
		case taken:
		case numbered && band.MatchString(heading):
			c.values = append(c.values, at)
			slices.Sort(c.values)
		case numbered, at > first, strings.ContainsAny(heading, "0123456789"): // a word before dates is no date
			c.passed = append(c.passed, at)
		}
	}
	return nil
}

// checkDistinct refuses a column that is used twice, or that has a twin.
func (c *columns) checkDistinct(t *Table) error {
	counts, uses := map[string]int{}, map[int]int{}
	for _, heading := range c.header {
		counts[heading]++
		counts["\x00"+looseName(heading)]++
	}
	named := slices.Concat(t.Values, t.Modes, strings.Split(strings.Join(t.Modes, "+"), "+"))
	for _, at := range append(slices.Concat(c.keys...), c.values...) {
		name := c.header[at]
		if uses[at]++; uses[at] > 1 {
			return fmt.Errorf("the column %q is named twice among the table's modes and values; name it once", name)
		}
		if counts[name] > 1 || counts["\x00"+looseName(name)] > 1 && !slices.Contains(named, name) {
			return fmt.Errorf("it has two columns named %q; rename one", name)
		}
	}
	return nil
}

// openTable returns a file's rows and where its columns are.
func (s Source) openTable(file File) (*rows, *columns, error) {
	r, err := s.open(file, func(header []string) bool { return len(header) > 1 && s.Table.locate(header).absent == "" })
	if err != nil {
		return nil, nil, err
	}
	if r == nil {
		if r, err = s.openLikeliest(file); err != nil {
			return nil, nil, err
		}
		r.close()
		absent := s.Table.locate(r.header).absent
		return nil, nil, fmt.Errorf("%s has no column %q; %s", r.name, absent, fault.Suggest(absent, r.header))
	}
	c := s.Table.locate(r.header)
	if len(s.Table.Values) == 0 {
		err = c.findAcross(s.Table.Across != "")
	}
	if err = cmp.Or(err, c.checkDistinct(s.Table)); err != nil {
		r.close()
		return nil, nil, fmt.Errorf("%s: %w", r.name, err)
	}
	return r, c, nil
}
