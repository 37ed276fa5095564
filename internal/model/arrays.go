package model

import (
	"bytes"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/blas64"

	"github.com/ptd/ptd/internal/format"
)

// Arrays is a model as model.npz holds it.
type Arrays map[string]format.Array

// State is a model's arrays, as the bytes of an .npz file.
type State []byte

// Arrays unpacks the state.
func (s State) Arrays() (Arrays, error) {
	return format.ReadNPZ(format.InMemory("the stored model", s))
}

// State packs the arrays.
func (a Arrays) State() (State, error) {
	var state bytes.Buffer
	err := format.WriteNPZ(&state, a)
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
		a[FactorArray(mode)] = format.Array{Shape: []int{size, rank}, Values: values}
	}
}

// Factors undoes SetFactors, for modes of the given sizes and ranks.
func (a Arrays) Factors(shape, ranks []int) (factors [][][]float64, err error) {
	for mode, size := range shape {
		array, rank := a[FactorArray(mode)], ranks[mode]
		if !slices.Equal(array.Shape, []int{size, rank}) {
			return nil, fmt.Errorf("the stored %s is not %d×%d", FactorArray(mode), size, rank)
		}
		columns := make([][]float64, rank)
		for at, v := range array.Values {
			columns[at%rank] = append(columns[at%rank], v)
		}
		factors = append(factors, columns)
	}
	return factors, nil
}

// Multiply returns an array with each fibre along a mode multiplied by a matrix. It reuses the memory of dst.
func Multiply(dst []float64, a format.Array, mode int, matrix blas64.General) format.Array {
	shape, size, after := slices.Clone(a.Shape), a.Shape[mode], 1
	for _, later := range shape[mode+1:] {
		after *= later
	}
	shape[mode] = matrix.Rows
	before := len(a.Values) / size / after
	dst = slices.Grow(dst[:0], before*matrix.Rows*after)[:before*matrix.Rows*after]
	if after == 1 {
		blas64.Gemm(blas.NoTrans, blas.Trans, 1, General(before, size, a.Values), matrix, 0, General(before, matrix.Rows, dst))
	}
	for b := 0; after > 1 && b < before; b++ {
		blas64.Gemm(blas.NoTrans, blas.NoTrans, 1, matrix, General(size, after, a.Values[b*size*after:]), 0, General(matrix.Rows, after, dst[b*matrix.Rows*after:]))
	}
	return format.Array{Shape: shape, Values: dst}
}

// General views the start of values as a matrix.
func General(rows, cols int, values []float64) blas64.General {
	return blas64.General{Rows: rows, Cols: cols, Stride: cols, Data: values[:rows*cols]}
}

// Entries is the product of some sizes, or math.MaxInt32 if that is more.
func Entries(sizes []int) int {
	product := 1
	for _, size := range sizes {
		product = min(product*size, math.MaxInt32)
	}
	return product
}
