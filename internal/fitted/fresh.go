package fitted

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/ptd/ptd/internal/dataset"
	"github.com/ptd/ptd/internal/fault"
	"github.com/ptd/ptd/internal/format"
	"github.com/ptd/ptd/internal/format/cells"
	"github.com/ptd/ptd/internal/format/labels"
	"github.com/ptd/ptd/internal/format/table"
	"github.com/ptd/ptd/solver/tensor"
)

// Fresh is new data. Its other fields are the spec's keys, for what it does not share with the run's data.
type Fresh struct {
	Data                               []string
	Variable, Dates, Decimal, Encoding string
	// Mask is read only by Project.
	Mask string
}

func (f Fresh) blame(err error) error { return fault.Inputf("%s: %w", strings.Join(f.Data, ", "), err) }

// readFresh reads new data as the run read its own, less any response. In the free modes it may have other slices.
func (r *Stored) readFresh(ctx context.Context, fresh Fresh, free ...int) (*format.Data, error) {
	sp := r.spec.ForNewData()
	sp.Data, sp.Variable = fresh.Data, fresh.Variable
	in, err := dataset.FetchInputs(ctx, r.store, sp)
	if err != nil {
		return nil, err
	}
	defer in.Close()
	if r.spec.Table != nil && !in.IsArray() {
		sp.Table = r.freshTable(fresh, free)
	}
	in.Earlier = &r.Source.Settled
	read, err := in.Read()
	if err != nil && fresh.Variable == "" && r.spec.Variable != "" { // the file may be laid out as the run's was
		sp.Variable = r.spec.Variable
		if again, againErr := in.Read(); againErr == nil {
			read, err = again, nil
		}
	}
	if err != nil {
		return nil, err
	}
	// A table whose only other value column was the response has lost its last mode.
	if sp.Table != nil && len(sp.Table.Values) == 1 && len(r.spec.Table.Values) > 1 {
		read.Modes = append(read.Modes, r.Modes[len(r.Modes)-1])
	}
	if r.holdsResponse(read.Modes) {
		if _, err := dataset.TakeSlice(read.Dense, r.spec.ResponseLabel); err != nil {
			return nil, fault.Inputf("%w", err)
		}
	}
	return read, dataset.CheckRun(ctx, r.store, r.spec, r.Result, read, free...)
}

// freshTable is the run's, but with every slice of the free modes, and without the response's column.
func (r *Stored) freshTable(fresh Fresh, free []int) *table.Options {
	options := *r.spec.Table
	options.Keep, options.Drop = maps.Clone(options.Keep), maps.Clone(options.Drop)
	for _, m := range free {
		keepEverySlice(&options, r.Modes[m].Name)
	}
	if len(options.Values) > 1 {
		isResponse := func(column string) bool { return labels.SameName(column, r.spec.ResponseLabel) }
		options.Values = slices.DeleteFunc(slices.Clone(options.Values), isResponse)
	}
	options.Dates = cmp.Or(fresh.Dates, options.Dates)
	options.Decimal = cmp.Or(fresh.Decimal, options.Decimal)
	options.Encoding = cmp.Or(fresh.Encoding, options.Encoding)
	return &options
}

// keepEverySlice lifts a table's choice among a mode's labels. Rows that it dropped for having no label stay out.
func keepEverySlice(options *table.Options, mode string) {
	names := append(strings.Split(mode, "+"), mode)
	inMode := func(column string) bool {
		return slices.ContainsFunc(names, func(name string) bool { return labels.SameName(name, column) })
	}
	maps.DeleteFunc(options.Keep, func(column string, _ []string) bool { return inMode(column) })
	for column, values := range options.Drop {
		switch {
		case !inMode(column):
		case slices.Contains(values, ""):
			options.Drop[column] = []string{""}
		default:
			delete(options.Drop, column)
		}
	}
}

// holdsResponse reports whether the last of some modes still has the slice that was the run's response.
func (r *Stored) holdsResponse(modes []tensor.Mode) bool {
	if r.spec.ResponseLabel == "" || len(modes) != len(r.Modes) {
		return false
	}
	last := len(modes) - 1
	if modes[last].Labels == nil {
		return modes[last].Size == r.Shape[last]+1
	}
	return dataset.FindSlice(modes[last], r.spec.ResponseLabel) >= 0
}

// conform gives new data's modes the model's names and, but for those that are free, the model's order of slices.
func (r *Stored) conform(t *tensor.Dense, free ...int) error {
	r.restoreSingleSlice(t, free)
	if len(t.Modes) != len(r.Modes) {
		return r.wrongShape(t, free)
	}
	fits := true
	for m, mode := range r.Modes {
		t.Modes[m].Name = mode.Name
		r.rename(&t.Modes[m], m)
		if slices.Contains(free, m) {
			continue
		}
		if mode.Labels != nil && t.Modes[m].Labels != nil {
			if err := cells.Reindex(t, m, mode); err != nil {
				return fmt.Errorf("mode %s must have the model's labels: %w", mode.Name, err)
			}
		}
		fits = fits && t.Modes[m].Size == mode.Size
	}
	if !fits {
		return r.wrongShape(t, free)
	}
	return nil
}

// restoreSingleSlice takes an array with one mode too few as one slice: of the last free mode, or of a last mode of
// size 1.
func (r *Stored) restoreSingleSlice(t *tensor.Dense, free []int) {
	last := len(r.Modes) - 1
	switch {
	case len(t.Modes) != last:
	case r.Shape[last] == 1 && len(free) != 1:
		t.Modes = append(t.Modes, tensor.Mode{Size: 1})
	case len(free) > 0:
		t.Modes = slices.Insert(t.Modes, free[len(free)-1], tensor.Mode{Size: 1})
	}
}

func (r *Stored) wrongShape(t *tensor.Dense, free []int) error {
	var fixed []string
	for m, mode := range r.Modes {
		if !slices.Contains(free, m) {
			fixed = append(fixed, mode.Name)
		}
	}
	return fmt.Errorf("it is %s, but must have the model's shape, %s, in the modes %s",
		tensor.FormatShape(t.Shape()), tensor.FormatShape(r.Shape), strings.Join(fixed, ", "))
}

// rename gives a mode of new data the names that the spec gave to the same labels.
func (r *Stored) rename(mode *tensor.Mode, m int) {
	names := map[string]string{}
	for i, own := range r.Source.Renamed[r.Modes[m].Name] {
		names[own] = r.Modes[m].Label(i)
	}
	for i, label := range mode.Labels {
		mode.Labels[i] = cmp.Or(names[label], label)
	}
}
