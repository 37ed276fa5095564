package table

import (
	"cmp"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/ptd/ptd/internal/format/labels"
	"github.com/ptd/ptd/internal/format/numbers"
)

// ProposedFileMode is the name that a proposal gives the mode of the files' names.
const ProposedFileMode = "sample"

// proposal is one way to sort a survey's columns.
type proposal struct {
	*Survey
	keys []*Column
	// numbers are the columns that may be values, and across counts those that are headed by dates or numbers.
	numbers []*Column
	across  int
}

// propose makes the files a mode only if asked to, or if nothing else tells the rows apart and they do.
func (v *Survey) propose() {
	p := v.proposalWith()
	if v.FileMode != "" || !p.tellsRowsApart() && len(v.files.texts.Keys) > 1 {
		byFile := v.proposalWith(v.files)
		if v.FileMode != "" || byFile.tellsRowsApart() {
			p = byFile
			v.FileMode = cmp.Or(v.FileMode, v.freeName())
		}
	}
	o := &Options{Modes: joinTimes(slices.DeleteFunc(slices.Clone(p.keys), func(c *Column) bool { return c == v.files }))}
	if p.across < 2 {
		values := p.oneKind()
		o.Values = namesOf(values)
		v.LeftOut = namesOf(slices.DeleteFunc(p.numbers, func(c *Column) bool { return slices.Contains(values, c) }))
	}
	if !p.tellsRowsApart() {
		o.Aggregate = "mean"
	}
	hasValues := p.across > 1 || o.Values != nil
	if len(o.Modes) > 0 && hasValues && (len(o.ModeNames()) > 1 || v.FileMode != "") {
		v.Proposal = o
	}
}

func (v *Survey) freeName() string {
	name := ProposedFileMode
	for indexOfName(namesOf(v.Columns), name) >= 0 {
		name += "-file"
	}
	return name
}

func namesOf(columns []*Column) (names []string) {
	for _, c := range columns {
		names = append(names, c.Name)
	}
	return names
}

var timeName = regexp.MustCompile(`^(year|quarter|month|(epi|mmwr)?week|day|date|hour|minute|time|horizon)$`)

func (c *Column) isTime() bool {
	return c.Kind == dateKind || timeName.MatchString(labels.LooseName(c.Name))
}

// proposalWith takes as keys the given columns and those of text and time, then numbers until the rows are told
// apart, and last of all row numbers. It then drops each key that the others can do without.
func (v *Survey) proposalWith(given ...*Column) *proposal {
	p := &proposal{Survey: v, keys: given}
	var counters []*Column
	for _, c := range v.Columns {
		switch {
		case c.unusable:
		case labels.IsPlace(c.heading) && c.Kind != textKind:
			p.across++
		case c.isCounter():
			counters = append(counters, c)
		case c.Kind == numberKind && !c.isTime():
			p.numbers = append(p.numbers, c)
		case c.Distinct > 1 && !c.texts.Has(""):
			p.keys = append(p.keys, c)
		}
	}
	p.addNumberKeys(len(given))
	if len(p.keys) == len(given) && counters != nil && (p.across > 1 || given != nil) { // they label a matrix's rows
		p.keys = append(p.keys, counters[0])
	}
	p.dropNeedlessKeys()
	return p
}

// isCounter reports whether a column holds row numbers, or is named as if it did.
func (c *Column) isCounter() bool {
	name := labels.LooseName(c.heading)
	if c.Kind != numberKind || c.fractional > 0 {
		return false
	}
	if !strings.HasPrefix(name, "x") && name != "v1" {
		return indexName.MatchString(name) || counterName.MatchString(name)
	}
	for row, text := range c.texts.Keys { // R's own names for them are also those of many a variable
		if text != strconv.Itoa(row+1) {
			return false
		}
	}
	return counterName.MatchString(name) && c.Distinct == len(c.codes)
}

func (p *proposal) tellsRowsApart() bool { return p.distinct(p.keys) == p.Rows }

// addNumberKeys looks among the first columns of numbers, where keys usually stand, and leaves one for the values.
func (p *proposal) addNumberKeys(given int) {
	const reach, reachOfFractions = 6, 3
	for i := 0; i < min(len(p.numbers), reach) && (len(p.numbers) > 1 || p.across > 1) && !p.tellsRowsApart(); {
		c := p.numbers[i]
		repeats := c.Distinct <= p.Rows/2 || len(p.keys) == given
		mayBeKey := c.Gaps == 0 && repeats && (c.fractional == 0 || i < reachOfFractions)
		if with := append(slices.Clone(p.keys), c); mayBeKey && p.distinct(with) > p.distinct(p.keys) {
			p.keys = with
			p.numbers = slices.Delete(p.numbers, i, i+1)
		} else {
			i++
		}
	}
}

// dropNeedlessKeys tries codes before names and times, and later columns before earlier.
func (p *proposal) dropNeedlessKeys() {
	told := p.distinct(p.keys)
	byNeed := slices.Clone(p.keys)
	slices.Reverse(byNeed)
	slices.SortStableFunc(byNeed, func(a, b *Column) int { return a.worth() - b.worth() })
	for _, c := range byNeed {
		rest := slices.DeleteFunc(slices.Clone(p.keys), func(key *Column) bool { return key == c })
		if c != p.files && len(rest) > 0 && p.distinct(rest) == told {
			p.keys = rest
		}
	}
}

func (c *Column) worth() int {
	switch {
	case c.isTime():
		return 2
	case slices.ContainsFunc(c.texts.Keys, numbers.IsPlain):
		return 0
	}
	return 1
}

// distinct counts the combinations of some columns that rows have.
func (v *Survey) distinct(columns []*Column) int {
	const goldenRatio = 0x9e3779b97f4a7c15 // an odd multiplier that mixes bits well
	hashes := make([]uint64, v.Rows)
	for _, column := range columns {
		for row, code := range column.codes {
			hashes[row] = (hashes[row] ^ hashes[row]>>29 + uint64(code) + 1) * goldenRatio
		}
	}
	slices.Sort(hashes)
	return len(slices.Compact(hashes))
}

// joinTimes lists the keys that are not times, and then the times, with those of one calendar joined.
func joinTimes(keys []*Column) (modes []string) {
	var times []string
	for _, c := range keys {
		if c.isTime() {
			times = append(times, c.Name)
		} else {
			modes = append(modes, c.Name)
		}
	}
	for _, calendar := range []string{"year month day", "year week", "year month", "year quarter"} {
		c := &columns{header: times}
		positions := c.require(strings.Fields(calendar)...)
		if c.absent != "" {
			continue
		}
		var parts []string
		for _, at := range positions {
			parts = append(parts, times[at])
		}
		modes = append(modes, strings.Join(parts, "+"))
		times = slices.DeleteFunc(times, func(name string) bool { return slices.Contains(parts, name) })
	}
	return append(modes, times...)
}
