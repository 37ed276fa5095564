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

const factorArrays = "factor_"

// FactorArray names the size × rank array of the mode with the given index.
func FactorArray(mode int) string { return arrayOfMode(factorArrays, mode) }

func arrayOfMode(prefix string, mode int) string { return fmt.Sprint(prefix, mode+1) }

// SetFactors stores each mode's factors as the columns of a matrix.
func (a Arrays) SetFactors(factors [][][]float64, shape []int) {
	a.setColumns(factorArrays, factors, shape)
}

func (a Arrays) setColumns(prefix string, factors [][][]float64, shape []int) {
	for mode, size := range shape {
		rank := len(factors[mode])
		values := make([]float64, size*rank)
		for r, u := range factors[mode] {
			for i, v := range u {
				values[i*rank+r] = v
			}
		}
		a[arrayOfMode(prefix, mode)] = array.Array{Shape: []int{size, rank}, Values: values}
	}
}

// Factors undoes SetFactors, for modes of the given sizes and ranks.
func (a Arrays) Factors(shape, ranks []int) ([][][]float64, error) {
	return a.columns(factorArrays, shape, ranks)
}

// AllFactors is Factors, with as many in each mode as are stored.
func (a Arrays) AllFactors(shape []int) ([][][]float64, error) {
	return a.Factors(shape, a.ranks(len(shape)))
}

func (a Arrays) ranks(modes int) []int {
	ranks := make([]int, modes)
	for mode := range ranks {
		if shape := a[FactorArray(mode)].Shape; len(shape) == 2 {
			ranks[mode] = shape[1]
		}
	}
	return ranks
}

func (a Arrays) columns(prefix string, shape, ranks []int) (factors [][][]float64, err error) {
	for mode, size := range shape {
		name := arrayOfMode(prefix, mode)
		stored := a[name]
		rank := ranks[mode]
		if !slices.Equal(stored.Shape, []int{size, rank}) {
			return nil, fmt.Errorf("the stored %s is not %d×%d", name, size, rank)
		}
		columns := make([][]float64, rank)
		for at, v := range stored.Values {
			columns[at%rank] = append(columns[at%rank], v)
		}
		factors = append(factors, columns)
	}
	return factors, nil
}
