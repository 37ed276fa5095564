package rows

import (
	"errors"
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"

	"github.com/ptd/ptd/internal/format/input"
	"github.com/ptd/ptd/internal/format/labelled"
)

// headerReach is how many rows of titles and notes may come before the header.
const headerReach = 100

// Options says how to read a file. Its zero value suits most.
type Options struct {
	// Sheet names one of a workbook, and Encoding that of text.
	Sheet, Encoding string
	// Constants are columns to add after the file's own.
	Constants []Constant
}

// File is a file in which to look for a table.
type File struct {
	name     string
	readings []*reading
}

// reading is one way to read a file: a sheet, or text split at one separator.
type reading struct {
	Origin
	open      func() (reader, error)
	constants []Constant
	// headerFirst says that the first row is known to be the header.
	headerFirst bool

	// head is the first rows that are not blank, once they have been read, and headErr what ended it early.
	head     []headRow
	headErr  error
	headRead bool
}

type headRow struct {
	fields []string
	line   int
	// quoted says that the first field was in quotes.
	quoted bool
}

// Open prepares to find a table in a file.
func Open(file input.File, o Options) (*File, error) {
	f := &File{name: file.Name}
	var err error
	switch {
	case file.Has(0, input.ZipMagic):
		f.readings, err = sheetReadings(file, o.Sheet)
	case o.Sheet != "":
		err = fmt.Errorf("%s is a single table, and has no variable or sheet %q; leave that out", file.Name, o.Sheet)
	case file.Has(0, input.ParquetMagic):
		f.readings, err = parquetReadings(file)
	case file.Has(0, labelled.Magic):
		f.readings, err = frameReadings(file)
	default:
		f.readings = textReadings(file, o.Encoding)
	}
	for _, r := range f.readings {
		r.constants = append(r.constants, o.Constants...)
	}
	return f, err
}

func (r *reading) readHead() {
	if r.headRead {
		return
	}
	r.headRead = true
	source, err := r.open()
	if err != nil {
		r.headErr = err
		return
	}
	defer source.close()
	for len(r.head) <= headerReach {
		row, err := source.read()
		if err != nil {
			if !errors.Is(err, io.EOF) && !errors.Is(err, errLongRow) {
				r.headErr = err
			}
			return
		}
		fields := slices.Clone(row.Labels)
		trim(fields)
		if CountFilled(fields) > 0 {
			quoted := len(row.starts) > 1 && row.starts[1]-row.starts[0] == len(`"",`)+len(row.Labels[0])
			r.head = append(r.head, headRow{fields, row.Line, quoted})
		}
	}
}

// Candidate is a row that may be the header.
type Candidate struct {
	// Header and Own are as in Rows.
	Header []string
	Own    int
	// Width is the most fields that are filled in any of the first rows.
	Width int

	reading *reading
	// at is the row's index in the head.
	at       int
	unheaded bool
}

// candidates lists the rows of the head. It puts a blank heading before one that lacks a field for the first column,
// as R writes it, where that is evident or the caller expects it.
func (r *reading) candidates(expectBlankCorner bool) (candidates []Candidate) {
	r.readHead()
	width := 0
	for _, row := range r.head {
		width = max(width, CountFilled(row.fields))
	}
	for at, row := range r.head[:min(len(r.head), headerReach)] {
		c := Candidate{Header: slices.Clone(row.fields), Width: width, reading: r, at: at}
		c.unheaded = r.hasRowNamesBelow(at) && (expectBlankCorner || r.looksLikeR(at))
		if c.unheaded {
			c.Header = slices.Insert(c.Header, 0, "")
		}
		c.Own = len(c.Header)
		for _, constant := range r.constants {
			c.Header = append(c.Header, constant.Name)
		}
		if r.headerFirst {
			return []Candidate{c}
		}
		if c.Own > 1 {
			candidates = append(candidates, c)
		}
	}
	return candidates
}

// hasRowNamesBelow reports whether the rows below one all have a field more, and first fields that differ.
func (r *reading) hasRowNamesBelow(at int) bool {
	if strings.ContainsAny(strings.Join(r.head[at].fields, ""), "\t;|") { // split at decimal commas, by mistake
		return false
	}
	width := len(r.head[at].fields) + 1
	names := map[string]bool{}
	lastFilled := false // or else the rows only end with a separator
	for _, row := range r.head[at+1:] {
		if len(row.fields) != width || row.fields[0] == "" || names[row.fields[0]] {
			return false
		}
		names[row.fields[0]] = true
		lastFilled = lastFilled || row.fields[width-1] != ""
	}
	return lastFilled && !r.Typed()
}

// looksLikeR reports row names that are in quotes, or begin at 1. With commas, a decimal comma may be the extra field.
func (r *reading) looksLikeR(at int) bool {
	header, first := r.head[at], r.head[at+1]
	return header.quoted && first.quoted || first.fields[0] == "1" && r.Separator != ','
}

// Find returns the rows below the first header that accept takes, or nil if there is none.
func (f *File) Find(expectBlankCorner bool, accept func(Candidate) bool) (*Rows, error) {
	var found *Candidate
	for _, r := range f.readings {
		candidates := r.candidates(expectBlankCorner)
		at := slices.IndexFunc(candidates, accept)
		switch {
		case at < 0 && r.headErr != nil:
			return nil, r.headErr
		case at < 0:
		case !r.Typed():
			return candidates[at].open()
		case found != nil:
			return nil, fmt.Errorf("%s and %s both have these columns; name the sheet with --variable (variable)",
				found.reading.Name, r.Name)
		default:
			found = &candidates[at]
		}
	}
	if found == nil {
		return nil, nil
	}
	return found.open()
}

// Likeliest opens a table whose columns are not known, by the reading in which the most rows are as wide as a header.
func (f *File) Likeliest() (*Rows, error) {
	var likeliest Candidate
	most := 0
	for _, r := range f.readings {
		candidates := r.candidates(false)
		if r.headErr != nil {
			return nil, r.headErr
		}
		for _, c := range candidates {
			alike := c.rowsAlike()
			// Any prose splits at spaces, so they are the last resort.
			resort := r.Separator != ' ' || alike > 1 && (most == 0 || likeliest.reading == r)
			if alike > most && resort {
				likeliest, most = c, alike
			}
		}
	}
	if most == 0 {
		return nil, fmt.Errorf("%s is not a tensor: %w", f.name, input.ErrUnknownFormat)
	}
	return f.Find(false, func(c Candidate) bool { return slices.Equal(c.Header, likeliest.Header) })
}

// rowsAlike counts the rows of the candidate's width from it on. It returns 0 if too few of its fields are filled.
func (c Candidate) rowsAlike() int {
	count, fullest := 1, 0
	for _, row := range c.reading.head[c.at+1:] {
		if len(row.fields) == c.Own || c.reading.Typed() {
			count++
			fullest = max(fullest, CountFilled(row.fields))
		}
	}
	if !c.reading.headerFirst && CountFilled(c.Header[:c.Own]) < max(2, fullest-1, fullest*3/4) {
		return 0
	}
	return count
}

// open reads the table again, up to the candidate.
func (c Candidate) open() (*Rows, error) {
	source, err := c.reading.open()
	if err != nil {
		return nil, err
	}
	r := &Rows{
		Origin: c.reading.Origin, Header: c.Header, Own: c.Own, Unheaded: c.unheaded,
		reader: source, constants: c.reading.constants,
	}
	for at, row := range c.reading.head {
		if at < c.at {
			r.Above = append(r.Above, row.fields)
		} else if at > c.at {
			r.Sample = append(r.Sample, row.fields)
		}
	}
	if err := r.skipHeader(c.reading.head[c.at].line); err != nil {
		source.close()
		return nil, err
	}
	return r, nil
}

func (r *Rows) skipHeader(line int) error {
	for {
		row, err := r.reader.read()
		if err != nil {
			return err
		}
		if row.Line < line {
			continue
		}
		if len(row.Faults) > 0 {
			column := slices.Min(slices.Collect(maps.Keys(row.Faults)))
			return fmt.Errorf("%s, column %d: %w", r.Place(line), column+1, row.Faults[column])
		}
		r.headerStarts = slices.Clone(row.starts)
		r.reader.endHeader(r)
		return nil
	}
}
