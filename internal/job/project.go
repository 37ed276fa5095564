package job

import (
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

// Project reads new slices of the named mode as the run read its data, and scores them.
func (r *Stored) Project(ctx context.Context, data []string, variable, modeName string) (*Projected, error) {
	found, err := spec.FindModes("--mode", []string{modeName}, namesOf(r.Modes))
	if err != nil {
		return nil, err
	}
	if r.Rank == 0 {
		return nil, fault.Inputf("%s found no structure, so it has no components to score slices on", r.Out)
	}
	m := found[0]
	t, err := r.readSlices(ctx, data, variable, m)
	if err != nil {
		return nil, err
	}
	blame := func(err error) error { return fault.Inputf("%s: %w", strings.Join(data, ", "), err) }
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
	p := &Projected{Modes: t.Modes, Mode: m, Warnings: []string{}}
	if p.Projection, err = r.family.Project(r.Arrays, r.Shape, t, m, settings[m].Nonnegative); err != nil {
		return nil, err
	}
	if first := slices.IndexFunc(p.Residuals, math.IsNaN); first >= 0 {
		p.Warnings = append(p.Warnings, fmt.Sprintf("Some slices, first %s, have too few observed cells to tell the components apart. Their scores are gaps.", t.Modes[m].Label(first)))
	}
	return p, nil
}

// readSlices reads a table by the run's own columns, but for its choice of rows in the projected mode.
func (r *Stored) readSlices(ctx context.Context, data []string, variable string, m int) (*tensor.Dense, error) {
	sp := spec.Default()
	sp.Data, sp.Variable = data, variable
	in, err := FetchInputs(ctx, r.store, sp)
	if err != nil {
		return nil, err
	}
	defer in.Close()
	if r.spec.Table != nil && !in.source().IsArray() {
		table := *r.spec.Table
		inMode := func(column string, _ []string) bool {
			return slices.ContainsFunc(strings.Split(r.Modes[m].Name, "+"), func(part string) bool { return format.SameName(part, column) })
		}
		table.Keep = maps.Clone(table.Keep)
		maps.DeleteFunc(table.Keep, inMode)
		sp.Table = &table
	}
	read, err := in.Read()
	if err != nil && variable == "" && r.spec.Variable != "" { // the file may be laid out as the run's was
		sp.Variable = r.spec.Variable
		if again, againErr := in.Read(); againErr == nil {
			read, err = again, nil
		}
	}
	if err != nil {
		return nil, err
	}
	return read.Dense, nil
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
