// Package table turns the rows of tables into a tensor, and proposes how to where the user has not said.
package table

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/ptd/ptd/internal/format/input"
	"github.com/ptd/ptd/internal/format/labels"
	"github.com/ptd/ptd/internal/format/rows"
	"github.com/ptd/ptd/solver/tensor"
)

// Options says how the rows of a table become a tensor. It is a spec's table, and so part of a job's identity.
type Options struct {
	// Modes are the key columns. A + joins several into one mode.
	Modes []string `json:"modes"`
	// Values are the value columns. Two or more become a last mode.
	// With none, that mode's labels lie across the header.
	Values []string `json:"values,omitempty"`
	// Across names that last mode.
	Across string `json:"across,omitempty"`
	// Missing adds to the usual spellings of a gap.
	Missing []string `json:"missing,omitempty"`
	// MissingWhen makes gaps of the values of some rows. Keep and Drop choose the rows that are read.
	MissingWhen Filter `json:"missing_when,omitempty"`
	Keep        Filter `json:"keep,omitempty"`
	Drop        Filter `json:"drop,omitempty"`
	// Aggregate is one of Aggregates, for rows that have the same key.
	Aggregate string `json:"aggregate,omitempty"`
	// Decimal, Dates and Encoding settle spellings that the table itself does not.
	Decimal  string `json:"decimal,omitempty"`
	Dates    string `json:"dates,omitempty"`
	Encoding string `json:"encoding,omitempty"`
	// Season has one key column, of weeks or months, and the value of it with which each year begins.
	Season map[string]string `json:"season,omitempty"`
	// Substitute has a value for each of some texts, such as <0.5.
	Substitute map[string]float64 `json:"substitute,omitempty"`
}

// Filter lists values, or ranges of them, for each of some columns.
type Filter map[string][]string

// Aggregates lists the values of Options.Aggregate.
var Aggregates = []string{"sum", "mean"}

// variableMode is the usual name of the mode that several value columns form.
const variableMode = "variable"

// labelsAcross reports whether the last mode's labels are headings that the options do not list.
func (o *Options) labelsAcross() bool { return len(o.Values) == 0 }

// ModeNames returns the names of the tensor's modes.
func (o *Options) ModeNames() []string {
	if len(o.Values) == 1 && o.Across == "" {
		return o.Modes
	}
	return append(slices.Clone(o.Modes), cmp.Or(o.Across, variableMode))
}

// keyNames lists the names that may be those of key columns.
func (o *Options) keyNames() []string {
	return slices.Concat(o.Modes, strings.Split(strings.Join(o.Modes, "+"), "+"))
}

// filterNames lists the columns that the filters look at.
func (o *Options) filterNames() (names []string) {
	for _, filter := range []Filter{o.Keep, o.Drop, o.MissingWhen} {
		names = append(names, slices.Sorted(maps.Keys(filter))...)
	}
	return names
}

// Uses reports whether the options name a column.
func (o *Options) Uses(column string) bool {
	return indexOfName(slices.Concat(o.keyNames(), o.Values, o.filterNames()), column) >= 0
}

// Check refuses options that no table could meet.
func (o *Options) Check() error {
	if len(o.Modes) == 0 {
		return errors.New("a table needs its key columns (--modes, table.modes); ptd inspect proposes them")
	}
	for _, text := range o.Missing {
		if _, substituted := o.substitutes()[substituteKey(text)]; substituted {
			return fmt.Errorf("%q is listed under both missing and substitute; keep one", text)
		}
	}
	_, err := newSeasons(o)
	return err
}

// Source is tables with the same columns, and how to read them.
type Source struct {
	Files []input.File
	// Sheet names one of a workbook.
	Sheet string
	// FileMode, if set, names a first mode whose labels are the files' names.
	FileMode string
	// Options may name no columns, except to Read.
	Options Options
	// Earlier is set when the options were written for an earlier file. It settles what these leave in doubt.
	Earlier *Spelling
}

// Spelling is how a table was found to write its dates and numbers, in the terms of Options.
type Spelling struct{ Dates, Decimal string }

// Table is a tensor that was read from tables.
type Table struct {
	tensor.Tensor
	Spelling
	Warnings []string
	// Removed has, for each mode of keys, the labels that only rows left out had.
	Removed [][]string
	// Placing is nil unless the table is one DataFrame.
	Placing *Placing
}

func (s Source) open(file input.File) (*rows.File, error) {
	options := rows.Options{Sheet: s.Sheet, Encoding: s.Options.Encoding}
	if s.FileMode != "" {
		options.Constants = []rows.Constant{{Name: s.FileMode, Value: input.Stem(file.Name)}}
	}
	return rows.Open(file, options)
}

// likeliest opens a file whose columns are not known.
func (s Source) likeliest(file input.File) (*rows.Rows, error) {
	f, err := s.open(file)
	if err != nil {
		return nil, err
	}
	return f.Likeliest()
}

// AskForColumns returns the error for tables whose columns have not been named.
func (s Source) AskForColumns() error {
	r, err := s.likeliest(s.Files[0])
	if err != nil {
		return err
	}
	defer r.Close()
	return fmt.Errorf("%s is a table, so name its key columns with --modes (table.modes) and its value columns with "+
		"--values (table.values); ptd inspect proposes them. It has %.600q",
		r.Name, strings.Join(columnNames(r.Header[:r.Own]), ","))
}

// indexOfName prefers the very name to one that differs in case, spaces or underscores. It returns −1 for neither.
func indexOfName(names []string, name string) int {
	if at := slices.Index(names, name); at >= 0 {
		return at
	}
	loose := labels.LooseName(name)
	return slices.IndexFunc(names, func(other string) bool { return labels.LooseName(other) == loose })
}
