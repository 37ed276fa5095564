package fitted

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/ptd/ptd/internal/dataset"
	"github.com/ptd/ptd/internal/fault"
	"github.com/ptd/ptd/internal/fill"
	"github.com/ptd/ptd/internal/format"
	"github.com/ptd/ptd/internal/model"
	"github.com/ptd/ptd/internal/search"
	"github.com/ptd/ptd/internal/spec"
	"github.com/ptd/ptd/solver/tensor"
)

// Imputed is a run's data with its gaps filled.
type Imputed struct {
	// Data is in the data's own units.
	Data *tensor.Dense `json:"-"`
	*fill.Filled
	Warnings []string `json:"warnings"`
}

// Impute reads the run's data again, from its old place or from the given one, and fills its gaps.
func (r *Stored) Impute(ctx context.Context, data []string, cores int) (*Imputed, error) {
	if _, err := r.reconstruction(); err != nil {
		return nil, err
	}
	in, err := r.fetchAgain(ctx, data)
	if err != nil {
		return nil, err
	}
	defer in.Close()
	read, err := in.Read()
	if err != nil {
		return nil, err
	}
	response, err := in.Response(read)
	if err == nil && response != nil {
		_, err = dataset.PrepareResponse(r.spec, response)
	}
	if err != nil {
		return nil, err
	}
	if !slices.Equal(read.Shape(), r.Shape) {
		return nil, fault.Inputf("the data is read as %s, but the model is %s; run the job again", tensor.FormatShape(read.Shape()), tensor.FormatShape(r.Shape))
	}
	scaling, err := r.scaling()
	if err != nil {
		return nil, err
	}
	p := &fill.Problem{Data: &tensor.Dense{Modes: r.Modes, Values: slices.Clone(read.Values)}, Restore: scaling.Restore, Restorable: scaling.Knows, Seed: r.spec.Seed, Cores: cores}
	if dataset.Nonnegative(read.Dense) { // counts and concentrations stay so
		p.Restore = func(cell int, v float64) float64 { return max(0, scaling.Restore(cell, v)) }
	}
	if err := scaling.Apply(p.Data); err != nil {
		return nil, in.Blame(err)
	}
	if p.Fit, err = r.fitOf(r.Arrays, p.Data); err != nil {
		return nil, err
	}
	if p.Refit, err = r.refitter(in, read, response); err != nil {
		return nil, err
	}
	filled, err := p.Fill(ctx)
	if err != nil {
		return nil, err
	}
	for cell, estimate := range filled.Estimates {
		if basis := filled.Basis(cell); basis != fill.Observed && basis != fill.Unlinked {
			if read.Values[cell] = p.Restore(cell, estimate); !(math.Abs(read.Values[cell]) <= math.MaxFloat64) {
				return nil, overflow(read.Dense, cell)
			}
		}
	}
	return &Imputed{Data: read.Dense, Filled: filled, Warnings: imputeWarnings(filled)}, nil
}

// fetchAgain refuses inputs whose bytes are not those that the run had.
func (r *Stored) fetchAgain(ctx context.Context, data []string) (*dataset.Inputs, error) {
	sp := *r.spec
	if sp.FoldFile = ""; data != nil {
		sp.Data = data
	}
	in, err := dataset.FetchInputs(ctx, r.store, &sp)
	if err != nil {
		return nil, fmt.Errorf("reading the run's inputs again (--data names the data's new place): %w", err)
	}
	var had, have []string
	for _, location := range r.spec.Data {
		had = append(had, r.Inputs[location])
	}
	for _, location := range sp.Data {
		have = append(have, in.Blob(location).Digest)
	}
	changed := fmt.Sprint(sp.Data)
	if slices.Equal(slices.Sorted(slices.Values(had)), slices.Sorted(slices.Values(have))) {
		changed = ""
	}
	for location, digest := range in.Digests() {
		if !slices.Contains(sp.Data, location) && digest != r.Inputs[location] {
			changed = location
		}
	}
	if changed != "" {
		in.Close()
		return nil, fault.Inputf("%s is not what the model was fitted to, since its digest differs; name the original data with --data, or run the job again", changed)
	}
	return in, nil
}

func (r *Stored) fitOf(arrays model.Arrays, t *tensor.Dense) (fill.Fit, error) {
	values, err := r.values(arrays)
	counts := t.Observed()
	return fill.Fit{Values: values, Unlinked: func(mode, slice int) bool {
		return counts[mode][slice] == 0 && r.unlinked(arrays, mode, slice)
	}}, err
}

// refitter returns a function that fits the selected setting to fewer cells, starting from the stored model.
func (r *Stored) refitter(in *dataset.Inputs, read *format.Data, response *tensor.Dense) (func(context.Context, *tensor.Dense) (fill.Fit, error), error) {
	settings, err := r.spec.ModesOf(dataset.ModeNames(r.Modes))
	if err != nil {
		return nil, err
	}
	problem := model.Problem{Response: response, ZeroFill: r.spec.Gaps == spec.ZeroFill, Seed: r.spec.Seed, Tolerance: r.spec.Tolerance, MaxSweeps: r.spec.MaxSweeps}
	for m, given := range settings {
		mode := search.Mode{Structure: model.Structure{Cyclic: given.Cyclic, Nonnegative: given.Nonnegative, Orthogonal: given.Orthogonal}}
		for _, row := range r.Selected {
			mode.Penalties = append(mode.Penalties, row[m].Penalty)
		}
		if err := in.ReadStructure(&mode, read, m, given); err != nil {
			return nil, err
		}
		problem.Structures = append(problem.Structures, mode.Structure)
	}
	var setting model.Setting
	for _, row := range r.Selected {
		setting = append(setting, slices.Clone(row))
		for m := range row {
			setting[len(setting)-1][m].Bound = 0 // its λ is known by now
		}
	}
	var start model.State
	if r.Rank > 0 {
		start, err = r.Arrays.State()
	}
	return func(ctx context.Context, fewer *tensor.Dense) (fill.Fit, error) {
		problem := problem
		problem.Data = fewer
		fitter, err := r.family.Bind(problem)
		if err != nil {
			return fill.Fit{}, err
		}
		refit, err := fitter.Refit(ctx, start, setting)
		if err != nil {
			return fill.Fit{}, err
		}
		arrays, err := refit.State.Arrays()
		if err != nil {
			return fill.Fit{}, err
		}
		return r.fitOf(arrays, fewer)
	}, err
}

func imputeWarnings(f *fill.Filled) []string {
	warnings := []string{}
	if runs := f.LongRuns; runs.Count > 0 {
		warnings = append(warnings, fmt.Sprintf("%d series have long runs of gaps with data on one side at most, which were extrapolated. The longest has %d cells, from %s to %s. "+
			"If such a series had ended or not begun, its filled values mean nothing; leave it out, or discard the cells whose basis is extrapolated.", runs.Count, runs.Length, runs.From, runs.To))
	}
	for _, group := range f.Groups {
		switch group.Basis {
		case fill.Bridged.String():
			warnings = append(warnings, fmt.Sprintf("%d cells lie in slices with no data at all, and were filled from what the model links them to.", group.Cells))
		case fill.Unlinked.String():
			warnings = append(warnings, unestimated{group.Cells - f.Unrestorable, f.Unrestorable}.warnings()...)
		}
	}
	return warnings
}
