package model

import (
	"bytes"
	"fmt"
	"slices"

	"github.com/ptd/ptd/internal/array"
)

// Arrays is a model as model.npz holds it.
type Arrays map[string]array.Array

// State is a model's arrays, as the bytes of an .npz file.
type State []byte

// Arrays unpacks the state.
func (s State) Arrays() (Arrays, error) {
	return array.ReadNPZ(bytes.NewReader(s))
}

// State packs the arrays.
func (a Arrays) State() (State, error) {
	var state bytes.Buffer
	err := array.WriteNPZ(&state, a)
	return state.Bytes(), err
}

// FactorArray names the size × rank array of the mode with the given index.
func FactorArray(mode int) string { return fmt.Sprint("factor_", mode+1) }

// SetFactors stores each mode's factors as the columns of a matrix.
func (a Arrays) SetFactors(factors [][][]float64, shape []int) {
	for mode, size := range shape {
		rank := len(factors[mode])
		values := make([]float64, size*rank)
		for r, u := range factors[mode] {
			for i, v := range u {
				values[i*rank+r] = v
			}
		}
		a[FactorArray(mode)] = array.Array{Shape: []int{size, rank}, Values: values}
	}
}

// Factors undoes SetFactors, for modes of the given sizes and ranks.
func (a Arrays) Factors(shape, ranks []int) (factors [][][]float64, err error) {
	for mode, size := range shape {
		stored := a[FactorArray(mode)]
		rank := ranks[mode]
		if !slices.Equal(stored.Shape, []int{size, rank}) {
			return nil, fmt.Errorf("the stored %s is not %d×%d", FactorArray(mode), size, rank)
		}
		columns := make([][]float64, rank)
		for at, v := range stored.Values {
			columns[at%rank] = append(columns[at%rank], v)
		}
		factors = append(factors, columns)
	}
	return factors, nil
}
