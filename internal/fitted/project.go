package fitted

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/ptd/ptd/internal/dataset"
	"github.com/ptd/ptd/internal/fault"
	"github.com/ptd/ptd/internal/format"
	"github.com/ptd/ptd/internal/model"
	"github.com/ptd/ptd/internal/spec"
	"github.com/ptd/ptd/solver"
	"github.com/ptd/ptd/solver/tensor"
)

// Projected is new slices of one mode, scored against a stored model.
type Projected struct {
	*model.Projection
	// Modes are the new data's, and Mode the index of the one projected.
	Modes    []tensor.Mode
	Mode     int
	Warnings []string
}

// Fresh is new data. Its other fields are the spec's keys, for what it does not share with the run's data.
type Fresh struct {
	Data                     []string
	Variable, Dates, Decimal string
}

// Project reads new slices of the named mode as the run read its data, and scores them.
func (r *Stored) Project(ctx context.Context, fresh Fresh, modeName string) (*Projected, error) {
	family, err := r.reconstruction()
	if err != nil {
		return nil, err
	}
	found, err := spec.FindModes("--mode", []string{modeName}, dataset.ModeNames(r.Modes))
	if err != nil {
		return nil, err
	}
	if r.Rank == 0 {
		return nil, fault.Inputf("%s found no structure, so it has no components to score slices on", r.Out)
	}
	m := found[0]
	read, err := r.readSlices(ctx, fresh, m)
	if err != nil {
		return nil, err
	}
	t := read.Dense
	blame := func(err error) error { return fault.Inputf("%s: %w", strings.Join(fresh.Data, ", "), err) }
	if err := r.conform(t, m); err != nil {
		return nil, blame(err)
	}
	scaling, err := r.scaling()
	if err != nil {
		return nil, err
	}
	center, scale, err := dataset.ScalingModes(r.spec, r.Modes)
	if err != nil {
		return nil, err
	}
	if err = scaling.ApplyToNew(t, m, center, scale); err == nil {
		err = solver.Check(t)
	}
	if err != nil {
		return nil, blame(err)
	}
	settings, err := r.spec.ModesOf(dataset.ModeNames(r.Modes))
	if err != nil {
		return nil, err
	}
	p := &Projected{Modes: t.Modes, Mode: m, Warnings: append([]string{}, read.Warnings...)}
	if m < len(read.Removed) && read.Removed[m] != nil {
		p.Warnings = append(p.Warnings, fmt.Sprintf("The run's table.keep or table.drop, by another column, leaves out every row of %s. To score those, change that column in the new file.", fault.SomeOf(read.Removed[m])))
	}
	if p.Projection, err = family.Project(r.Arrays, r.Shape, t, m, settings[m].Nonnegative); err != nil {
		return nil, err
	}
	if settings[m].Orthogonal {
		p.Warnings = append(p.Warnings, fmt.Sprintf("Scores are plain least squares, so they do not keep mode %s orthogonal, and the run's own slices would not get its factors back.", r.Modes[m].Name))
	}
	if first := slices.IndexFunc(p.Residuals, math.IsNaN); first >= 0 {
		p.Warnings = append(p.Warnings, fmt.Sprintf("Some slices, first %s, have too few observed cells to tell the components apart. Their scores are gaps.", t.Modes[m].Label(first)))
	}
	return p, nil
}

// readSlices reads a table by the run's own columns, but for its choice of rows in some modes.
func (r *Stored) readSlices(ctx context.Context, fresh Fresh, free ...int) (*format.Data, error) {
	sp := spec.Default()
	sp.Data, sp.Variable = fresh.Data, fresh.Variable
	in, err := dataset.FetchInputs(ctx, r.store, sp)
	if err != nil {
		return nil, err
	}
	defer in.Close()
	if r.spec.Table != nil && !in.IsArray() {
		sp.Table, in.Earlier = new(*r.spec.Table), &r.Source.Settled
		for _, m := range free {
			sp.Table = everySliceOf(*sp.Table, r.Modes[m].Name)
		}
		sp.Table.Values = slices.DeleteFunc(slices.Clone(sp.Table.Values), func(column string) bool {
			return len(r.spec.Table.Values) > 1 && format.SameName(column, r.spec.ResponseLabel)
		})
		sp.Table.Dates, sp.Table.Decimal = cmp.Or(fresh.Dates, sp.Table.Dates), cmp.Or(fresh.Decimal, sp.Table.Decimal)
	}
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
	if sp.Table != nil && len(sp.Table.Values) == 1 && len(r.spec.Table.Values) > 1 { // the response's column has gone, and one is left
		read.Modes = append(read.Modes, r.Modes[len(r.Modes)-1])
	}
	if last := read.Modes[len(read.Modes)-1]; r.spec.ResponseLabel != "" && len(read.Modes) == len(r.Modes) &&
		(last.Labels != nil && dataset.FindSlice(last, r.spec.ResponseLabel) >= 0 || last.Labels == nil && last.Size == r.Shape[len(r.Shape)-1]+1) {
		_, err = dataset.TakeSlice(read.Dense, r.spec.ResponseLabel)
	}
	if err != nil {
		return nil, fault.Inputf("%w", err)
	}
	return read, nil
}

// everySliceOf lifts a table's choice among a mode's labels. Rows that it dropped for having no label stay out.
func everySliceOf(table format.Table, mode string) *format.Table {
	inMode := func(column string, _ []string) bool {
		return slices.ContainsFunc(append(strings.Split(mode, "+"), mode), func(part string) bool { return format.SameName(part, column) })
	}
	table.Keep, table.Drop = maps.Clone(table.Keep), maps.Clone(table.Drop)
	maps.DeleteFunc(table.Keep, inMode)
	for column, values := range table.Drop {
		if inMode(column, nil) && slices.Contains(values, "") {
			table.Drop[column] = []string{""}
		} else if inMode(column, nil) {
			delete(table.Drop, column)
		}
	}
	return &table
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

// conform puts the new data's modes in the model's order, but for those that are free.
// An array with one mode fewer is one slice of the last of those, or of a last mode of size 1.
func (r *Stored) conform(t *tensor.Dense, free ...int) error {
	if last := len(r.Modes) - 1; len(t.Modes) == last && r.Shape[last] == 1 && len(free) != 1 {
		t.Modes = append(t.Modes, tensor.Mode{Size: 1})
	} else if len(t.Modes) == last && len(free) > 0 {
		t.Modes = slices.Insert(t.Modes, free[len(free)-1], tensor.Mode{Size: 1})
	}
	wanted, fixed := slices.Clone(r.Shape), []string(nil)
	for m, mode := range r.Modes {
		if !slices.Contains(free, m) {
			fixed = append(fixed, mode.Name)
		}
		if len(t.Modes) != len(wanted) {
			continue
		}
		r.rename(&t.Modes[m], m)
		if t.Modes[m].Name = mode.Name; slices.Contains(free, m) {
			wanted[m] = t.Modes[m].Size
		} else if mode.Labels != nil && t.Modes[m].Labels != nil {
			if err := format.Reindex(t, m, mode); err != nil {
				return fmt.Errorf("mode %s must have the model's labels: %w", mode.Name, err)
			}
		}
	}
	if !slices.Equal(t.Shape(), wanted) {
		return fmt.Errorf("it is %s, but must have the model's shape, %s, in the modes %s", tensor.FormatShape(t.Shape()), tensor.FormatShape(r.Shape), strings.Join(fixed, ", "))
	}
	return nil
}
