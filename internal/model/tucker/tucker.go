// Package tucker is the penalized Tucker decomposition: each mode has penalized unit
// columns, and a least-squares core weights every product of one column from each.
package tucker

import (
	"slices"

	"github.com/ptd/ptd/internal/model"
	"github.com/ptd/ptd/internal/model/alternating"
	"github.com/ptd/ptd/internal/model/factor"
	"github.com/ptd/ptd/solver/tensor"
)

// Family implements model.Family and model.Reconstruction.
type Family struct{}

// Traits implements model.Family.
func (Family) Traits() model.Traits {
	return model.Traits{
		Key:   model.KeyRanks,
		Title: "Penalized Tucker decomposition",
		About: "Each mode has its own columns, of unit length. " +
			"The core weights every product of one column from each mode, " +
			"so a column is not tied to those drawn beside it.",
		Part:        "Column",
		Score:       model.MeanSquaredError,
		Unpenalized: "Plain Tucker, with no penalty",
		Null:        model.TheMean,
	}
}

// Bind implements model.Family.
func (Family) Bind(problem model.Problem) (model.Fitter, error) {
	base, err := factor.NewBase(problem, problem.Data.Axes())
	if err != nil {
		return nil, err
	}
	return fitter{alternating.NewFitter(base, form{base})}, nil
}

// fitter needs no model.Aligner: in every fold, a start's columns fall in their share of the sum of squares.
type fitter struct{ *alternating.Fitter }

// Memory adds the core's normal equations, and the sums and products of every pair of the other modes' columns.
func (f fitter) Memory() (shared, own int64) {
	shared, own = f.Fitter.Memory()
	core, pairs := int64(1), int64(1)
	for m := range f.Modes {
		rank := int64(f.HighestRank(m))
		core *= rank
		pairs = pairs * rank * (rank + 1) / 2
	}
	return shared, own + 24*core*core + 8*pairs*int64(slices.Max(f.Shape()))/int64(f.HighestRank(0))
}

// Display implements model.Family. It draws the core with the first mode's columns as rows.
func (Family) Display(arrays model.Arrays, modes []tensor.Mode) (*model.Display, error) {
	t, err := decode(arrays, tensor.Shape(modes))
	if err != nil {
		return nil, err
	}
	d := &model.Display{Columns: t.factors, Factors: true}
	if len(t.core.Values) == 0 {
		return d, nil
	}
	later := tensor.Dense{Modes: tensor.Unlabelled(t.core.Shape[1:])}
	cols := tensor.Mode{Name: "columns of the later modes", Size: len(t.core.Values) / t.core.Shape[0]}
	for entry := range cols.Size {
		cols.Labels = append(cols.Labels, later.Locate(entry))
	}
	d.Maps = []model.Map{{
		Title:  "The core",
		Note:   "The weight of each product of columns.",
		Rows:   tensor.Mode{Name: "column of the first mode", Size: t.core.Shape[0]},
		Cols:   cols,
		Values: t.core.Values,
	}}
	return d, nil
}

// Predict implements model.Reconstruction.
func (Family) Predict(arrays model.Arrays, shape []int) ([]float64, error) {
	t, err := decode(arrays, shape)
	if err != nil {
		return nil, err
	}
	if len(t.core.Values) == 0 {
		cells, err := tensor.Cells(shape)
		return make([]float64, cells), err
	}
	product := t.core
	for m, size := range shape {
		factors := model.General(size, t.core.Shape[m], arrays[model.FactorArray(m)].Values)
		product = model.Multiply(nil, product, m, factors)
	}
	return product.Values, nil
}

// Unlinked implements model.Reconstruction.
func (Family) Unlinked(arrays model.Arrays, mode, slice int) bool {
	t := decomposition{core: arrays[coreArray]}
	factors := arrays[model.FactorArray(mode)]
	for r := range factors.Shape[1] {
		if factors.Values[slice*factors.Shape[1]+r] != 0 && t.Live(r, mode) {
			return false
		}
	}
	return true
}
