package table

import (
	"errors"
	"fmt"
	"io"
	"math"
	"slices"

	"github.com/ptd/ptd/internal/array"
	"github.com/ptd/ptd/internal/fault"
	"github.com/ptd/ptd/internal/format/input"
	"github.com/ptd/ptd/internal/format/labels"
	"github.com/ptd/ptd/internal/format/numbers"
	"github.com/ptd/ptd/internal/format/rows"
)

// Survey describes tables whose columns have not been named.
type Survey struct {
	Rows int `json:"rows"`
	// Partial says that only the first rows were read.
	Partial bool      `json:"partial"`
	Columns []*Column `json:"columns"`
	// Proposal is a guess at how to read the tables, or nil. FileMode is part of it.
	Proposal *Options `json:"proposal"`
	FileMode string   `json:"file_mode,omitempty"`
	// LeftOut names the columns of numbers that are not of the kind of the proposal's values.
	LeftOut  []string `json:"left_out,omitempty"`
	Warnings []string `json:"warnings,omitempty"`

	// files is the column that the files' names would make.
	files *Column
}

// The values of Column.Kind.
const (
	emptyKind  = "empty"
	numberKind = "number"
	dateKind   = "date"
	textKind   = "text"
)

// Column is what one column holds.
type Column struct {
	Name string `json:"name"`
	// Kind is number, date, text or empty.
	Kind     string `json:"kind"`
	Distinct int    `json:"distinct"`
	Gaps     int    `json:"gaps"`
	Example  string `json:"example"`

	heading string
	// texts has the distinct fields, and codes each row's number among them.
	texts *labels.Axis
	codes []int32
	// unusable says that some cell was of a type that cannot be read.
	unusable bool
	// nonzero, fractional and negative count rows with such numbers.
	nonzero, fractional, negative int
}

func newColumn(name, heading string) *Column {
	return &Column{Name: name, heading: heading, texts: labels.NewAxis(name)}
}

func (c *Column) add(text string) { c.codes = append(c.codes, c.texts.Number([]byte(text))) }

// Survey reads the tables' columns, and proposes which are keys and which values.
func (s Source) Survey() (*Survey, error) {
	const mostCells, bytesPerCell = 30_000_000, 200 // the latter for one that is like no other
	cells := int(min(mostCells, array.MemoryLimit()/bytesPerCell))
	survey := &Survey{files: newColumn("", ""), FileMode: s.FileMode}
	s.FileMode = ""
	var assumed []string
	for _, file := range s.Files {
		r, err := s.likeliest(file)
		if err != nil {
			return nil, err
		}
		err = survey.read(r, input.Stem(file.Name), max(1, cells/len(s.Files)))
		r.Close()
		if err != nil {
			return nil, err
		}
		if r.AssumedEncoding() {
			assumed = append(assumed, r.Name)
		}
	}
	if assumed != nil {
		survey.Warnings = append(survey.Warnings, fmt.Sprintf(assumedEncoding, fault.SomeOf(assumed)))
	}
	for _, column := range survey.Columns {
		column.classify()
	}
	survey.propose()
	return survey, nil
}

// read takes the columns from the first file, and up to so many cells from each.
func (v *Survey) read(r *rows.Rows, stem string, cells int) error {
	if v.Columns == nil && hasStackedHeader(r) {
		v.Warnings = append(v.Warnings, fmt.Sprintf("The header of %s seems to have several rows. If so, %s.",
			r.Name, unstack))
	}
	if v.Columns == nil {
		for at, heading := range r.Header {
			v.Columns = append(v.Columns, newColumn(rows.ColumnName(r.Header, at), heading))
		}
	}
	positions := v.positionsIn(r.Header)
	for ; cells > 0; cells -= len(positions) {
		row, err := r.Next()
		if errors.Is(err, io.EOF) {
			return nil
		}
		if err != nil {
			return err
		}
		for i, column := range v.Columns {
			if at := positions[i]; at >= 0 {
				column.add(row.Labels[at])
				column.unusable = column.unusable || errors.Is(row.Faults[at], rows.ErrUnknownType)
			} else {
				column.add("")
			}
		}
		v.files.add(stem)
		v.Rows++
	}
	v.Partial = true
	return nil
}

// positionsIn returns where a header has each of the survey's columns, or −1.
func (v *Survey) positionsIn(header []string) []int {
	byName := map[string]int{}
	for at, name := range slices.Backward(columnNames(header)) {
		byName[labels.LooseName(name)] = at
	}
	positions := make([]int, len(v.Columns))
	for i, column := range v.Columns {
		at, found := byName[labels.LooseName(column.Name)]
		switch {
		case i < len(header) && header[i] == column.heading:
			positions[i] = i
		case found:
			positions[i] = at
		default:
			positions[i] = -1
		}
	}
	return positions
}

func (c *Column) classify() {
	counts := make([]int, len(c.texts.Keys))
	for _, code := range c.codes {
		counts[code]++
	}
	allNumbers, allPlaces := true, true
	for code, text := range c.texts.Keys {
		if isUsualGap(text) {
			c.Gaps += counts[code]
			continue
		}
		if c.Distinct == 0 {
			c.Example = text
		}
		c.Distinct++
		number, isNumber := numbers.Parse(text)
		allNumbers = allNumbers && isNumber && !labels.IsCode(text)
		allPlaces = allPlaces && (isNumber || labels.IsPlace(text))
		c.count(number.As(numbers.Point), counts[code])
	}
	switch {
	case c.Distinct == 0:
		c.Kind = emptyKind
	case allNumbers:
		c.Kind = numberKind
	case allPlaces && !numbers.Is(c.Example):
		c.Kind = dateKind
	default:
		c.Kind = textKind
	}
}

func (c *Column) count(v float64, rows int) {
	if v != 0 {
		c.nonzero += rows
	}
	if v != math.Trunc(v) {
		c.fractional += rows
	}
	if v < 0 {
		c.negative += rows
	}
}
