package fitted

import (
	"context"
	"fmt"
	"io"
	"slices"

	"github.com/ptd/ptd/internal/array"
	"github.com/ptd/ptd/internal/fill"
	"github.com/ptd/ptd/internal/result"
	"github.com/ptd/ptd/internal/store"
	"github.com/ptd/ptd/solver/tensor"
)

// Imputed is a run's data with its gaps filled.
type Imputed struct {
	// Values, Lower and Upper are in the data's units. At an observed cell, all three have its value.
	Values, Lower, Upper *tensor.Dense
	Basis                func(cell int) fill.Basis
	Summary              *fill.Summary
	Warnings             []string
}

func newImputed(data *tensor.Dense, filled *fill.Filled) *Imputed {
	imputed := &Imputed{
		Values: data,
		Lower:  &tensor.Dense{Modes: data.Modes, Values: slices.Clone(data.Values)},
		Upper:  &tensor.Dense{Modes: data.Modes, Values: slices.Clone(data.Values)},
		Basis:  filled.Basis, Summary: filled.Summary, Warnings: filled.Warnings,
	}
	for n, cell := range filled.Cells {
		imputed.Values.Values[cell] = filled.Values[n]
		imputed.Lower.Values[cell] = filled.Lower[n]
		imputed.Upper.Values[cell] = filled.Upper[n]
	}
	return imputed
}

// The arrays of filled.npz.
const (
	valuesArray = "values"
	lowerArray  = "lower"
	upperArray  = "upper"
)

// Arrays returns the contents of filled.npz.
func (i *Imputed) Arrays() map[string]array.Array {
	shape := i.Values.Shape()
	return map[string]array.Array{
		valuesArray: {Shape: shape, Values: i.Values.Values},
		lowerArray:  {Shape: shape, Values: i.Lower.Values},
		upperArray:  {Shape: shape, Values: i.Upper.Values},
	}
}

// Examples returns a few series for the report.
func (i *Imputed) Examples() []fill.Series {
	return fill.Examples(i.Values.Modes, i.Summary.Along, i.Values.Values, i.Lower.Values, i.Upper.Values)
}

// Examples returns the same series from the run's filled.npz, or nil if it has none.
func (r *Stored) Examples(ctx context.Context) ([]fill.Series, error) {
	if r.Result.Impute == nil {
		return nil, nil
	}
	blob, err := r.Fetch(ctx, result.FilledFile)
	if err != nil {
		return nil, err
	}
	defer blob.Close()
	arrays, err := array.ReadNPZ(io.NewSectionReader(blob.Reader(), 0, blob.Size))
	if err != nil {
		return nil, fmt.Errorf("reading %s: %w", store.Join(r.Out, result.FilledFile), err)
	}
	for _, name := range []string{valuesArray, lowerArray, upperArray} {
		if !slices.Equal(arrays[name].Shape, r.Shape) {
			return nil, r.foreign(nil)
		}
	}
	values, lower, upper := arrays[valuesArray].Values, arrays[lowerArray].Values, arrays[upperArray].Values
	return fill.Examples(r.Modes, r.Result.Impute.Along, values, lower, upper), nil
}
