package fitted

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/ptd/ptd/internal/dataset"
	"github.com/ptd/ptd/internal/fault"
	"github.com/ptd/ptd/internal/format"
	"github.com/ptd/ptd/internal/model"
	"github.com/ptd/ptd/internal/preprocess"
	"github.com/ptd/ptd/internal/residual"
	"github.com/ptd/ptd/internal/result"
	"github.com/ptd/ptd/solver/tensor"
)

// Residuals is a run's data beside its model.
type Residuals struct {
	// Modes are those of the data as it was read, with any joined ones apart.
	Modes []tensor.Mode
	// Cells has the observed ones, in order.
	Cells    []Residual
	Summary  *residual.Summary
	Warnings []string
}

// Residual is one observed cell.
type Residual struct {
	// Offset is its place in an array of the Modes.
	Offset int
	// Value and Fitted are in the data's units. Z is taken on the model's scale.
	Value, Fitted, Z float64
}

// Residuals reads the run's data again, from its old place or from the given one, and compares it with the model.
func (r *Stored) Residuals(ctx context.Context, data []string) (*Residuals, error) {
	read, err := r.readAsFitted(ctx, data)
	if err != nil {
		return nil, err
	}
	t := read.Tensor()
	original := slices.Clone(t.Stored())
	comparison, units, err := r.preprocessAndCompare(t)
	if err != nil {
		return nil, err
	}
	residuals := &Residuals{
		Modes:    r.OwnModes(),
		Cells:    make([]Residual, 0, min(r.Observed, len(original))),
		Summary:  comparison.Summarize(units),
		Warnings: []string{},
	}
	ownOffset := r.Source.Joined.OwnCell(r.Modes)
	for cell := range comparison.Cells() {
		offset := t.Offset(cell.Stored)
		fitted := units.Fitted(offset, cell.Fitted)
		if math.IsInf(fitted, 0) {
			return nil, overflow(&tensor.Dense{Modes: r.Modes}, offset)
		}
		residuals.Cells = append(residuals.Cells,
			Residual{Offset: ownOffset(offset), Value: original[cell.Stored], Fitted: fitted, Z: cell.Z})
	}
	slices.SortFunc(residuals.Cells, func(a, b Residual) int { return cmp.Compare(a.Offset, b.Offset) })
	if read.Sparse != nil && read.Sparse.Zeros {
		residuals.Warnings = append(residuals.Warnings,
			"The data is sparse, so only the cells that it lists are compared, and not the zeros between them.")
	}
	return residuals, nil
}

// SummarizeResiduals is Residuals, but keeps only the Summary.
func (r *Stored) SummarizeResiduals(ctx context.Context, data []string) (*residual.Summary, error) {
	read, err := r.readAsFitted(ctx, data)
	if err != nil {
		return nil, err
	}
	comparison, units, err := r.preprocessAndCompare(read.Tensor())
	if err != nil {
		return nil, err
	}
	return comparison.Summarize(units), nil
}

// ResidualsOfJob gives the same Summary from a job's dataset, its result and the arrays of its model.
func ResidualsOfJob(d *dataset.Dataset, r *result.Result, arrays model.Arrays) (*residual.Summary, error) {
	run := &Stored{Result: r, Out: d.Spec.Out, Arrays: arrays, spec: d.Spec, family: d.Spec.Family()}
	scaling, err := run.scaling()
	if err != nil {
		return nil, err
	}
	comparison, err := run.compare(d.Data)
	if err != nil {
		return nil, err
	}
	return comparison.Summarize(run.units(scaling)), nil
}

func (r *Stored) readAsFitted(ctx context.Context, data []string) (*format.Data, error) {
	if _, err := r.reconstruction(); err != nil {
		return nil, err
	}
	in, err := r.fetchAgain(ctx, data)
	if err != nil {
		return nil, err
	}
	defer in.Close()
	return in.ReadAsFitted(r.Result)
}

// preprocessAndCompare changes the tensor in place.
func (r *Stored) preprocessAndCompare(t tensor.Tensor) (*residual.Comparison, residual.Units, error) {
	scaling, err := r.scaling()
	if err != nil {
		return nil, residual.Units{}, err
	}
	if err := scaling.Apply(t); err != nil {
		return nil, residual.Units{}, fault.Inputf("%s: %w", r.Out, err)
	}
	comparison, err := r.compare(t)
	return comparison, r.units(scaling), err
}

func (r *Stored) compare(preprocessed tensor.Tensor) (*residual.Comparison, error) {
	family, err := r.reconstruction()
	if err != nil {
		return nil, err
	}
	comparison, err := residual.Compare(preprocessed, family, r.Arrays)
	if err != nil {
		return nil, fault.Inputf("%s: %w", r.Out, err)
	}
	return comparison, nil
}

// units bounds the model's values as Predict does.
func (r *Stored) units(scaling *preprocess.Scaling) residual.Units {
	units := residual.Units{Restore: scaling.Restore, Least: math.Inf(-1)}
	if r.Source.Nonnegative && r.spec.Transform != noTransform {
		units.Least = 0
	}
	return units
}
