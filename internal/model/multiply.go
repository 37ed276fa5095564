package model

import (
	"slices"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/blas64"

	"github.com/ptd/ptd/internal/array"
)

// Multiply returns an array with each fibre along a mode multiplied by a matrix. It reuses the memory of dst.
func Multiply(dst []float64, a array.Array, mode int, matrix blas64.General) array.Array {
	size := a.Shape[mode]
	after := 1
	for _, later := range a.Shape[mode+1:] {
		after *= later
	}
	before := len(a.Values) / size / after
	cells := before * matrix.Rows * after
	product := array.Array{Shape: slices.Clone(a.Shape), Values: slices.Grow(dst[:0], cells)[:cells]}
	product.Shape[mode] = matrix.Rows

	if after == 1 { // the fibres are the rows of one matrix
		fibres := General(before, size, a.Values)
		blas64.Gemm(blas.NoTrans, blas.Trans, 1, fibres, matrix, 0, General(before, matrix.Rows, product.Values))
		return product
	}
	for slab := range before {
		from := General(size, after, a.Values[slab*size*after:])
		to := General(matrix.Rows, after, product.Values[slab*matrix.Rows*after:])
		blas64.Gemm(blas.NoTrans, blas.NoTrans, 1, matrix, from, 0, to)
	}
	return product
}

// General views the start of values as a matrix.
func General(rows, cols int, values []float64) blas64.General {
	return blas64.General{Rows: rows, Cols: cols, Stride: cols, Data: values[:rows*cols]}
}
