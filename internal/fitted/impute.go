package fitted

import (
	"context"
	"fmt"
	"slices"

	"github.com/ptd/ptd/internal/dataset"
	"github.com/ptd/ptd/internal/fault"
	"github.com/ptd/ptd/internal/fill"
	"github.com/ptd/ptd/internal/format"
	"github.com/ptd/ptd/internal/model"
	"github.com/ptd/ptd/internal/preprocess"
	"github.com/ptd/ptd/internal/result"
	"github.com/ptd/ptd/internal/search"
	"github.com/ptd/ptd/internal/spec"
	"github.com/ptd/ptd/solver/tensor"
)

// Filling says how to fill a run's gaps.
type Filling struct {
	fill.Options
	Cores int
	// Progress, if it is set, is told how much of a step is done.
	Progress func(step string, done, total int)
}

// FillOptions returns those that the run's spec gives, and otherwise the defaults.
func (r *Stored) FillOptions() fill.Options {
	options := fill.Options{Level: r.spec.Coverage()}
	if given := r.spec.Impute; given != nil {
		options.Min, options.Max = given.Min, given.Max
		if given.MaxGap != nil {
			options.MaxGap = *given.MaxGap
		}
	}
	return options
}

// Impute reads the run's data again, from its old place or from the given one, and fills its gaps.
func (r *Stored) Impute(ctx context.Context, data []string, how Filling) (*Imputed, error) {
	if _, err := r.reconstruction(); err != nil {
		return nil, err
	}
	original, problem, err := r.readAgain(ctx, data)
	if err != nil {
		return nil, err
	}
	return r.fill(ctx, original, problem, how)
}

// Fill fills the gaps of a job's dataset, as its spec says, given the job's result and the arrays of its model. It
// gives what Impute would on the finished run, and does not change the dataset.
func Fill(ctx context.Context, d *dataset.Dataset, r *result.Result, arrays model.Arrays, cores int) (*Imputed, error) {
	run := &Stored{Result: r, Out: d.Spec.Out, Arrays: arrays, spec: d.Spec, family: d.Spec.Family()}
	problem, err := d.Problem()
	if err != nil {
		return nil, err
	}
	original, err := originalOf(d)
	if err != nil {
		return nil, err
	}
	imputed, err := run.fill(ctx, original, problem, Filling{Options: run.FillOptions(), Cores: cores})
	if err != nil {
		return nil, err
	}
	alreadyGiven := func(warning string) bool { return slices.Contains(r.Warnings, warning) }
	imputed.Warnings = slices.DeleteFunc(imputed.Warnings, alreadyGiven)
	return imputed, nil
}

// FillMemory estimates the bytes that Fill needs, beyond the dataset's own.
func FillMemory(d *dataset.Description) int64 {
	cells, _ := tensor.Cells(tensor.Shape(d.Modes)) // the data was valid
	const copies = 7                                // as read, transformed and fitted; two in a refit; and the intervals
	return copies*8*int64(cells) + fill.Memory(cells, cells-d.Observed) + d.OwnMemory
}

// originalOf returns a dense copy of a dataset's values as they were read.
func originalOf(d *dataset.Dataset) ([]float64, error) {
	stored := d.Original
	if stored == nil {
		stored = d.Data.Stored()
	}
	sparse, isSparse := d.Data.(*tensor.Sparse)
	if !isSparse {
		return slices.Clone(stored), nil
	}
	listed := *sparse
	listed.Values = stored
	read := &format.Data{Sparse: &listed}
	if err := read.Densify(); err != nil {
		return nil, fault.Inputf("impute needs every cell in memory, but %w; do without it, or keep fewer slices", err)
	}
	return read.Values, nil
}

// readAgain returns the run's values as they were read, and the parts of its problem that come from its inputs.
func (r *Stored) readAgain(ctx context.Context, data []string) (original []float64, problem model.Problem, err error) {
	in, err := r.fetchAgain(ctx, data)
	if err != nil {
		return nil, problem, err
	}
	defer in.Close()
	stored := dataset.ReadingOf(r.Result)
	read, err := in.Read()
	if err != nil {
		return nil, problem, stored.Explain(err)
	}
	problem.Response, err = in.Response(read)
	if err == nil && problem.Response != nil {
		_, err = dataset.PrepareResponse(r.spec, problem.Response)
	}
	if err != nil {
		return nil, problem, err
	}
	if err := stored.Check(read.Tensor()); err != nil {
		return nil, problem, err
	}
	problem.Structures, err = r.readStructures(in, read)
	return read.Values, problem, err
}

func (r *Stored) readStructures(in *dataset.Inputs, read *format.Data) (structures []model.Structure, err error) {
	settings, err := r.modeSettings()
	if err != nil {
		return nil, err
	}
	for m, given := range settings {
		var mode search.Mode
		mode.Cyclic, mode.Nonnegative, mode.Orthogonal = given.Cyclic, given.Nonnegative, given.Orthogonal
		for _, row := range r.Selected {
			mode.Penalties = append(mode.Penalties, row[m].Penalty)
		}
		if err := in.ReadStructure(&mode, read, m, given); err != nil {
			return nil, err
		}
		structures = append(structures, mode.Structure)
	}
	return structures, nil
}

// fetchAgain refuses inputs whose bytes are not those that the run had.
func (r *Stored) fetchAgain(ctx context.Context, data []string) (*dataset.Inputs, error) {
	sp := *r.spec
	sp.FoldFile = ""
	if data != nil {
		sp.Data = data
	}
	in, err := dataset.FetchInputs(ctx, r.store, &sp)
	if err != nil {
		return nil, fmt.Errorf("reading the run's inputs again (--data names the data's new place): %w", err)
	}
	if changed := r.changedInput(in, &sp); changed != "" {
		in.Close()
		return nil, fault.Inputf("%s is not what the model was fitted to, since its digest differs; "+
			"name the original data with --data, or run the job again", changed)
	}
	return in, nil
}

// changedInput names one that differs from the run's, if any does. The data's files may be in another
// order, and have other names unless those give labels.
func (r *Stored) changedInput(in *dataset.Inputs, sp *spec.Spec) string {
	for _, location := range sp.Sides() {
		if in.Blob(location).Digest != r.Inputs[location] {
			return location
		}
	}
	var had, have []string
	for _, location := range r.spec.Data {
		had = append(had, r.Inputs[location]+dataset.LocationLabels(r.spec, location))
	}
	for _, location := range sp.Data {
		have = append(have, in.Blob(location).Digest+dataset.LocationLabels(r.spec, location))
	}
	slices.Sort(had)
	slices.Sort(have)
	if !slices.Equal(had, have) {
		return fmt.Sprint(sp.Data)
	}
	return ""
}

// fill writes the estimates into original.
func (r *Stored) fill(ctx context.Context, original []float64, problem model.Problem, how Filling) (*Imputed, error) {
	transform, err := preprocess.Stored(r.Shape, r.spec.Transform, nil)
	if err != nil {
		return nil, fault.Inputf("%s: %w", r.Out, err)
	}
	p := &fill.Problem{
		Data:     &tensor.Dense{Modes: r.Modes, Values: slices.Clone(original)},
		Restore:  func(v float64) float64 { return transform.Restore(0, v) },
		Graphs:   r.graphModes(),
		Options:  how.Options,
		Seed:     r.spec.Seed,
		Cores:    how.Cores,
		Progress: how.Progress,
	}
	if err := transform.Apply(p.Data); err != nil {
		return nil, fault.Inputf("%w", err)
	}
	refitter, err := r.newRefitter(problem)
	if err != nil {
		return nil, err
	}
	p.Refit, p.Scaled = refitter.refit, refitter.scale
	scaling, err := preprocess.Stored(r.Shape, noTransform, r.Arrays)
	if err != nil {
		return nil, fault.Inputf("%s: %w", r.Out, err)
	}
	if len(p.Scaled) > 0 {
		p.Unit = func(cell int) float64 { return unitOf(scaling, cell) }
	}
	var gaps unestimated
	p.Model, gaps, err = r.estimates(r.Arrays, scaling, r.unlinkedIn(r.Arrays, p.Data))
	if err != nil {
		return nil, err
	}
	filled, err := p.Fill(ctx)
	if err != nil {
		return nil, err
	}
	imputed := r.newImputed(&tensor.Dense{Modes: r.Modes, Values: original}, filled)
	imputed.Warnings = append(imputed.Warnings, gaps.warnings()...)
	return imputed, nil
}

// unitOf is what a cell was divided by.
func unitOf(scaling *preprocess.Scaling, cell int) float64 {
	if unit := scaling.Restore(cell, 1) - scaling.Restore(cell, 0); unit > 0 {
		return unit
	}
	return 1
}

// graphModes lists those in which the model links slices by something other than their order.
func (r *Stored) graphModes() (modes []int) {
	for m := range r.Modes {
		byGraph := func(row []model.Choice) bool { return row[m].Penalty == model.Graph || row[m].Penalty == model.Matrix }
		if slices.ContainsFunc(r.Selected, byGraph) {
			modes = append(modes, m)
		}
	}
	return modes
}
