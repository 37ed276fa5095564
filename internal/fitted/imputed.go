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

	source result.Source
}

func (r *Stored) newImputed(data *tensor.Dense, filled *fill.Filled) *Imputed {
	imputed := &Imputed{
		Values: data,
		Lower:  &tensor.Dense{Modes: data.Modes, Values: slices.Clone(data.Values)},
		Upper:  &tensor.Dense{Modes: data.Modes, Values: slices.Clone(data.Values)},
		Basis:  filled.Basis, Summary: filled.Summary, Warnings: filled.Warnings, source: r.Source,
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

// Arrays returns the contents of filled.npz, which has any joined modes apart again.
func (i *Imputed) Arrays() map[string]array.Array {
	arrays := map[string]array.Array{}
	for name, joined := range map[string]*tensor.Dense{valuesArray: i.Values, lowerArray: i.Lower, upperArray: i.Upper} {
		t, _ := i.source.Unjoined(joined)
		arrays[name] = array.Array{Shape: t.Shape(), Values: t.Values}
	}
	return arrays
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
	cells, _ := tensor.Cells(r.Shape) // the run was opened
	own, joinedCell := r.Source.Joined.Split(&tensor.Dense{Modes: r.Modes, Values: make([]float64, cells)})
	var joined [3][]float64
	for n, name := range []string{valuesArray, lowerArray, upperArray} {
		if !slices.Equal(arrays[name].Shape, own.Shape()) {
			return nil, r.foreign(nil)
		}
		joined[n] = make([]float64, cells)
		for cell, v := range arrays[name].Values {
			joined[n][joinedCell(cell)] = v
		}
	}
	return fill.Examples(r.Modes, r.Result.Impute.Along, joined[0], joined[1], joined[2]), nil
}
