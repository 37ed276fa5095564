package cp

import (
	"slices"

	"github.com/ptd/ptd/internal/model"
	"github.com/ptd/ptd/solver"
	"github.com/ptd/ptd/solver/tensor"
)

const weightsArray = "weights"

// Encode returns a model's arrays.
func Encode(m *solver.Model, shape []int) model.Arrays {
	arrays := model.Arrays{weightsArray: {Shape: []int{m.Rank()}, Values: m.Weights}}
	arrays.SetFactors(m.Factors, shape)
	return arrays
}

// Decode undoes Encode.
func Decode(arrays model.Arrays, shape []int) (m *solver.Model, err error) {
	m = &solver.Model{Weights: arrays[weightsArray].Values}
	m.Factors, err = arrays.Factors(shape, slices.Repeat([]int{m.Rank()}, len(shape)))
	return m, err
}

func (f *fitter) decode(state model.State) (*solver.Model, error) {
	arrays, err := state.Arrays()
	if err != nil {
		return nil, err
	}
	return Decode(arrays, f.Shape())
}

// Display implements model.Family.
func (Family) Display(arrays model.Arrays, modes []tensor.Mode) (*model.Display, error) {
	m, err := Decode(arrays, tensor.Shape(modes))
	return &model.Display{Columns: m.Factors, Factors: true}, err
}
