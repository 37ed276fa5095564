package cp

import (
	"bytes"
	"fmt"
	"slices"

	"github.com/ptd/ptd/internal/format"
	"github.com/ptd/ptd/internal/model"
	"github.com/ptd/ptd/solver"
)

const weightsArray = "weights"

// encode stores the weights, and each mode's factors as the columns of a matrix.
func encode(m *solver.Model, shape []int) (model.State, error) {
	arrays := map[string]format.Array{weightsArray: {Shape: []int{m.Rank()}, Values: m.Weights}}
	for mode, size := range shape {
		values := make([]float64, size*m.Rank())
		for r, u := range m.Factors[mode] {
			for i, v := range u {
				values[i*m.Rank()+r] = v
			}
		}
		arrays[model.FactorArray(mode)] = format.Array{Shape: []int{size, m.Rank()}, Values: values}
	}
	var state bytes.Buffer
	err := format.WriteNPZ(&state, arrays)
	return state.Bytes(), err
}

func decode(state model.State, shape []int) (*solver.Model, error) {
	arrays, err := state.Arrays()
	if err != nil {
		return nil, err
	}
	return fromArrays(arrays, shape)
}

func fromArrays(arrays map[string]format.Array, shape []int) (*solver.Model, error) {
	m := &solver.Model{Weights: arrays[weightsArray].Values}
	for mode, size := range shape {
		array := arrays[model.FactorArray(mode)]
		if !slices.Equal(array.Shape, []int{size, m.Rank()}) {
			return nil, fmt.Errorf("the stored %s is not %d×%d", model.FactorArray(mode), size, m.Rank())
		}
		factors := make([][]float64, m.Rank())
		for at, v := range array.Values {
			factors[at%m.Rank()] = append(factors[at%m.Rank()], v)
		}
		m.Factors = append(m.Factors, factors)
	}
	return m, nil
}
