package cp

import (
	"slices"

	"github.com/ptd/ptd/internal/model"
	"github.com/ptd/ptd/solver"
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

// Zero returns the arrays of the model with no components.
func Zero(shape []int) model.Arrays {
	return Encode(&solver.Model{Factors: make([][][]float64, len(shape))}, shape)
}
