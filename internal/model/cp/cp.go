// Package cp is the penalized CP decomposition as a model.Family.
package cp

import (
	"github.com/ptd/ptd/internal/model"
	"github.com/ptd/ptd/internal/model/factor"
	"github.com/ptd/ptd/solver"
	"github.com/ptd/ptd/solver/tensor"
)

// Family implements model.Family and model.Reconstruction.
type Family struct{}

// Traits implements model.Family.
func (Family) Traits() model.Traits {
	return model.Traits{
		Title: "Penalized tensor decomposition",
		About: "The model is a sum of components. Each is its weight times the product of one factor from each mode, " +
			"and every factor has unit length.",
		Part:        "Component",
		Score:       model.MeanSquaredError,
		Unpenalized: "Plain CP, with no penalty",
		Null:        model.TheMean,
	}
}

// Bind implements model.Family.
func (Family) Bind(problem model.Problem) (model.Fitter, error) {
	base, err := factor.NewBase(problem, problem.Data.Axes())
	if err != nil {
		return nil, err
	}
	return fitter{&factor.Fitter[*solver.Model]{Base: base, Engine: engine{base}}}, nil
}

// fitter adds model.Aligner.
type fitter struct{ *factor.Fitter[*solver.Model] }

func (f fitter) Align(start, reference model.State) (model.State, error) {
	return f.AlignBy(inOrderOf, start, reference)
}

func inOrderOf(start, reference *solver.Model) *solver.Model {
	return model.Reordered(start, model.Match(reference, start))
}

// Display implements model.Family.
func (Family) Display(arrays model.Arrays, modes []tensor.Mode) (*model.Display, error) {
	m, err := arrays.Components(tensor.Shape(modes))
	return &model.Display{Columns: m.Factors, Factors: true}, err
}

// Predict implements model.Reconstruction.
func (Family) Predict(arrays model.Arrays, shape []int) ([]float64, error) {
	m, err := arrays.Components(shape)
	if err != nil {
		return nil, err
	}
	if m.Rank() == 0 {
		cells, err := tensor.Cells(shape)
		return make([]float64, cells), err
	}
	t, err := m.Tensor()
	if err != nil {
		return nil, err
	}
	return t.Values, nil
}
