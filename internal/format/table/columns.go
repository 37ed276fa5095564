package table

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/ptd/ptd/internal/fault"
	"github.com/ptd/ptd/internal/format/input"
	"github.com/ptd/ptd/internal/format/labels"
	"github.com/ptd/ptd/internal/format/numbers"
	"github.com/ptd/ptd/internal/format/rows"
)

// columns holds the positions in a file's header of each mode's parts, of the values, and of the filters' columns.
type columns struct {
	header   []string
	keys     [][]int
	values   []int
	filtered map[string]int
	// absent is the first name that was not found.
	absent string
	// passed has the columns that findAcross left out, though they may belong with the values.
	passed []int
	// counters has those that it left out for holding row numbers.
	counters []int
}

func columnNames(header []string) (names []string) {
	for column := range header {
		names = append(names, rows.ColumnName(header, column))
	}
	return names
}

var numberedColumn = regexp.MustCompile(`^column([1-9]\d{0,8})$`)

// blankColumn returns the position that a name such as "column 1" stands for, or −1.
func blankColumn(name string) int {
	f := numberedColumn.FindStringSubmatch(labels.LooseName(name))
	if f == nil {
		return -1
	}
	number, _ := strconv.Atoi(f[1])
	return number - 1
}

// find returns the position of a name, or −1.
func (c *columns) find(name string) int {
	at := indexOfName(c.header, name)
	if blank := blankColumn(name); at < 0 && blank >= 0 && blank < len(c.header) && c.header[blank] == "" {
		return blank
	}
	return at
}

// require stops at a name that is absent.
func (c *columns) require(names ...string) (positions []int) {
	for _, name := range names {
		if c.absent != "" {
			break
		}
		at := c.find(name)
		if at < 0 {
			c.absent = cmp.Or(name, "+")
		}
		positions = append(positions, at)
	}
	return positions
}

func (o *Options) locate(header []string) *columns {
	c := &columns{header: header, filtered: map[string]int{}}
	for _, mode := range o.Modes {
		parts := []string{mode}
		if c.find(mode) < 0 {
			parts = strings.Split(mode, "+")
		}
		c.keys = append(c.keys, c.require(parts...))
	}
	c.values = c.require(o.Values...)
	names := o.filterNames()
	for i, at := range c.require(names...) {
		c.filtered[names[i]] = at
	}
	return c
}

// others lists the columns, among the first so many, that are neither keys nor filtered.
func (c *columns) others(count int) (others []int) {
	used := append(slices.Concat(c.keys...), slices.Collect(maps.Values(c.filtered))...)
	for at := range count {
		if !slices.Contains(used, at) {
			others = append(others, at)
		}
	}
	return others
}

func (c *columns) firstKey() int { return slices.Min(slices.Concat(c.keys...)) }

// headed returns those of some columns whose headings pass a test.
func (c *columns) headed(positions []int, test func(heading string) bool) []int {
	return slices.DeleteFunc(slices.Clone(positions), func(at int) bool { return !test(c.header[at]) })
}

func isFilled(heading string) bool { return heading != "" }

// openTable returns a file's rows and where its columns are.
func (s Source) openTable(file input.File) (*rows.Rows, *columns, error) {
	f, err := s.open(file)
	if err != nil {
		return nil, nil, err
	}
	r, err := s.Options.findHeader(f)
	if err != nil {
		return nil, nil, err
	}
	if r == nil {
		return nil, nil, s.Options.explainAbsence(f)
	}
	c := s.Options.locate(r.Header)
	if s.FileMode != "" && indexOfName(r.Header[:len(r.Header)-1], s.FileMode) >= 0 {
		err = fmt.Errorf("it has a column %q of its own; give file_mode (--file-mode) another name", s.FileMode)
	} else if s.Options.labelsAcross() {
		err = c.findAcross(r, s.Options.Across != "")
	}
	if err := cmp.Or(err, c.checkDistinct(&s.Options)); err != nil {
		r.Close()
		if hasStackedHeader(r) {
			err = errStackedHeader
		}
		return nil, nil, fmt.Errorf("%s: %w", r.Name, err)
	}
	return r, c, nil
}

// findHeader returns nil if no row has all the columns.
func (o *Options) findHeader(f *rows.File) (*rows.Rows, error) {
	blankCorner := slices.ContainsFunc(o.keyNames(), func(name string) bool { return blankColumn(name) == 0 })
	keyIsBlank := o.labelsAcross() && slices.ContainsFunc(o.keyNames(), func(name string) bool {
		return blankColumn(name) >= 0
	})
	if keyIsBlank {
		// Any line of a title may have a blank field. So look first for numbers or dates across, then for any headings.
		for _, test := range []func(string) bool{labels.IsPlace, isFilled} {
			r, err := f.Find(blankCorner, func(candidate rows.Candidate) bool {
				c := o.locate(candidate.Header)
				return c.absent == "" && len(c.headed(c.others(candidate.Own), test)) >= max(2, candidate.Width/2)
			})
			if r != nil || err != nil {
				return r, err
			}
		}
	}
	return f.Find(blankCorner, func(candidate rows.Candidate) bool { return o.locate(candidate.Header).absent == "" })
}

func (o *Options) explainAbsence(f *rows.File) error {
	r, err := f.Likeliest()
	if err != nil {
		return err
	}
	defer r.Close()
	absent := o.locate(r.Header).absent
	if hasStackedHeader(r) {
		return fmt.Errorf("%s has no column %q, perhaps because %w", r.Name, absent, errStackedHeader)
	}
	if at := blankColumn(absent); at >= 0 && at < r.Own {
		return fmt.Errorf("%s has no column %q, which is the name only of one with a blank heading; did you mean %q?",
			r.Name, absent, r.Header[at])
	}
	return fmt.Errorf("%s has no column %q; %s", r.Name, absent, fault.Suggest(absent, columnNames(r.Header)))
}

// hasStackedHeader reports a header that runs over several rows, as pandas writes a pivot of two levels: the row that
// was found has headings that repeat or are blank, and a row next to it looks like more of them.
func hasStackedHeader(r *rows.Rows) bool {
	header := r.Header[:r.Own]
	for len(r.Sample) > 0 && len(header) > 0 && header[len(header)-1] == "" && isBlankBelow(r, len(header)-1) {
		header = header[:len(header)-1] // a spreadsheet's empty columns
	}
	distinct := slices.Compact(slices.Sorted(slices.Values(header)))
	if len(distinct) == len(header) {
		return false
	}
	continuesAbove := len(r.Above) > 0 && rows.CountFilled(r.Above[len(r.Above)-1]) >= 2
	continuesBelow := len(r.Sample) > 0 && rows.CountFilled(r.Sample[0]) >= 2 && r.Sample[0][0] == ""
	namesIndexBelow := len(r.Sample) > 1 && rows.CountFilled(r.Sample[1]) < len(header)/2
	return continuesAbove || continuesBelow || namesIndexBelow
}

func isBlankBelow(r *rows.Rows, column int) bool {
	return !slices.ContainsFunc(r.Sample, func(row []string) bool { return column < len(row) && row[column] != "" })
}

const unstack = "write each column's name in one row, or save the table in long form (in pandas, with stack or melt)"

var errStackedHeader = errors.New("its header has several rows, which cannot be read; " + unstack)

// findAcross takes as values the other columns that are headed by dates or numbers, and bands such as 85+ beside those.
// With no such headings it takes all the others, if told to.
func (c *columns) findAcross(r *rows.Rows, told bool) error {
	others := c.others(r.Own)
	c.values = c.headed(others, labels.IsPlace)
	if len(c.values) < 2 && told {
		if c.hasUnheadedCells(r, others) && hasStackedHeader(r) { // as under a merged heading
			return errStackedHeader
		}
		c.values = nil
		for _, at := range c.headed(others, isFilled) {
			if c.isCounter(r, at) {
				c.counters = append(c.counters, at)
			} else {
				c.values = append(c.values, at)
			}
		}
	}
	if len(c.values) < 2 {
		return fmt.Errorf("no value columns are named, and no dates or numbers lie across the header; name them with "+
			"--values (table.values), or take all the other columns with --across NAME. It has %.600q",
			strings.Join(c.header[:r.Own], ","))
	}
	first := c.values[0]
	numbered := numbers.Is(c.header[first])
	var bands []int
	for _, at := range others {
		_, taken := slices.BinarySearch(c.values, at)
		switch heading := c.header[at]; {
		case taken, slices.Contains(c.counters, at):
		case heading == "" && at < c.firstKey(): // row numbers
		case numbered && labels.IsBand(heading):
			bands = append(bands, at)
		case numbered, heading == "", at > first, strings.ContainsAny(heading, "0123456789"):
			// a word before dates is no date
			c.passed = append(c.passed, at)
		}
	}
	c.values = slices.Sorted(slices.Values(append(c.values, bands...)))
	return nil
}

// hasUnheadedCells reports whether the first row has a value in one of some columns, but the first, with no heading.
func (c *columns) hasUnheadedCells(r *rows.Rows, positions []int) bool {
	return len(r.Sample) > 0 && slices.ContainsFunc(positions, func(at int) bool {
		return at > 0 && at < len(r.Sample[0]) && r.Sample[0][at] != "" && c.header[at] == ""
	})
}

var (
	// indexName is what pandas, R and Arrow call an index that had no name, once it has been saved and read again.
	indexName = regexp.MustCompile(`^(unnamed:\d+(\.\d+)?|\.\.\.\d+|indexlevel\d+|)$`)
	// counterName may also be that of a real variable.
	counterName = regexp.MustCompile(`^(x(\.?1|\.\d)?|v1|no\.?|#|index|level0|row(names?)?)$`)
)

// isCounter reports whether a column holds row numbers, by its name and the first rows.
func (c *columns) isCounter(r *rows.Rows, at int) bool {
	var values []int
	for _, row := range r.Sample {
		if at >= len(row) || rows.CountFilled(row) < 2 {
			continue
		}
		v, err := strconv.Atoi(row[at])
		if err != nil {
			return false
		}
		values = append(values, v)
	}
	name := labels.LooseName(c.header[at])
	beforeKeys := at < c.firstKey()
	rising := slices.IsSorted(values) && len(slices.Compact(slices.Clone(values))) == len(values)
	return indexName.MatchString(name) || counterName.MatchString(name) && beforeKeys && rising
}

// checkDistinct refuses a column that is used twice, or that has a twin.
func (c *columns) checkDistinct(o *Options) error {
	exact, loose := map[string]int{}, map[string]int{}
	for _, heading := range c.header {
		exact[heading]++
		loose[labels.LooseName(heading)]++
	}
	named := slices.Concat(o.Values, o.keyNames())
	used := map[int]bool{}
	for _, at := range append(slices.Concat(c.keys...), c.values...) {
		name := c.header[at]
		if used[at] {
			return fmt.Errorf("the column %q is named twice among the table's modes and values; name it once",
				rows.ColumnName(c.header, at))
		}
		used[at] = true
		hasTwin := exact[name] > 1 || loose[labels.LooseName(name)] > 1 && !slices.Contains(named, name)
		if hasTwin && name != "" {
			return fmt.Errorf("it has two columns named %q; rename one", name)
		}
	}
	return nil
}
