package job

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"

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
	found, err := spec.FindModes("--mode", []string{modeName}, namesOf(r.Modes))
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
	center, scale, err := scalingModes(r.spec, r.Modes)
	if err != nil {
		return nil, err
	}
	if err = scaling.ApplyToNew(t, m, center, scale); err == nil {
		err = solver.Check(t)
	}
	if err != nil {
		return nil, blame(err)
	}
	settings, err := r.spec.ModesOf(namesOf(r.Modes))
	if err != nil {
		return nil, err
	}
	p := &Projected{Modes: t.Modes, Mode: m, Warnings: append([]string{}, read.Warnings...)}
	if m < len(read.Removed) && read.Removed[m] != nil {
		p.Warnings = append(p.Warnings, fmt.Sprintf("The run's table.keep or table.drop, by another column, leaves out every row of %s. To score those, change that column in the new file.", fault.SomeOf(read.Removed[m])))
	}
	if p.Projection, err = r.family.Project(r.Arrays, r.Shape, t, m, settings[m].Nonnegative); err != nil {
		return nil, err
	}
	if first := slices.IndexFunc(p.Residuals, math.IsNaN); first >= 0 {
		p.Warnings = append(p.Warnings, fmt.Sprintf("Some slices, first %s, have too few observed cells to tell the components apart. Their scores are gaps.", t.Modes[m].Label(first)))
	}
	return p, nil
}

// readSlices reads a table by the run's own columns, but for its choice of rows in the projected mode.
func (r *Stored) readSlices(ctx context.Context, fresh Fresh, m int) (*format.Data, error) {
	sp := spec.Default()
	sp.Data, sp.Variable = fresh.Data, fresh.Variable
	in, err := FetchInputs(ctx, r.store, sp)
	if err != nil {
		return nil, err
	}
	defer in.Close()
	if r.spec.Table != nil && !in.source().IsArray() {
		sp.Table, in.earlier = everySliceOf(*r.spec.Table, r.Modes[m].Name), &r.Source.Settled
		sp.Table.Dates, sp.Table.Decimal = cmp.Or(fresh.Dates, sp.Table.Dates), cmp.Or(fresh.Decimal, sp.Table.Decimal)
	}
	read, err := in.Read()
	if err != nil && fresh.Variable == "" && r.spec.Variable != "" { // the file may be laid out as the run's was
		sp.Variable = r.spec.Variable
		if again, againErr := in.Read(); againErr == nil {
			read, err = again, nil
		}
	}
	return read, err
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

// conform puts the new data's other modes in the model's order. An array with one mode fewer is one slice.
func (r *Stored) conform(t *tensor.Dense, projected int) error {
	if len(t.Modes) == len(r.Modes)-1 {
		t.Modes = slices.Insert(t.Modes, projected, tensor.Mode{Size: 1})
	}
	wanted := slices.Clone(r.Shape)
	if len(t.Modes) == len(wanted) {
		wanted[projected] = t.Modes[projected].Size
		for m, mode := range r.Modes {
			r.rename(&t.Modes[m], m)
			if t.Modes[m].Name = mode.Name; m != projected && mode.Labels != nil && t.Modes[m].Labels != nil {
				if err := format.Reindex(t, m, mode); err != nil {
					return fmt.Errorf("mode %s must have the model's labels: %w", mode.Name, err)
				}
			}
		}
	}
	if !slices.Equal(t.Shape(), wanted) {
		return fmt.Errorf("it is %s, but must have the model's shape, %s, in every mode but %s", tensor.FormatShape(t.Shape()), tensor.FormatShape(r.Shape), r.Modes[projected].Name)
	}
	return nil
}
