package model

import (
	"cmp"

	"github.com/ptd/ptd/internal/array"
)

// Bands is how far each of a model's numbers may lie from the truth.
type Bands struct {
	// Lower and Upper bound the factors, by mode, component and slice.
	Lower, Upper [][][]float64
	// Nonzero is the share of the replicates in which each entry is not 0.
	Nonzero [][][]float64

	WeightsLower, WeightsUpper []float64
}

// The names of their arrays. Those of the factors end in the mode's number.
const (
	lowerArrays       = "lower_"
	upperArrays       = "upper_"
	nonzeroArrays     = "nonzero_"
	weightsLowerArray = "weights_lower"
	weightsUpperArray = "weights_upper"
)

// SetBands stores them beside the model.
func (a Arrays) SetBands(b *Bands, shape []int) {
	a.setColumns(lowerArrays, b.Lower, shape)
	a.setColumns(upperArrays, b.Upper, shape)
	a.setColumns(nonzeroArrays, b.Nonzero, shape)
	a[weightsLowerArray] = array.Array{Shape: []int{len(b.WeightsLower)}, Values: b.WeightsLower}
	a[weightsUpperArray] = array.Array{Shape: []int{len(b.WeightsUpper)}, Values: b.WeightsUpper}
}

// Bands undoes SetBands. It returns nil for a model that has none.
func (a Arrays) Bands(shape []int) (*Bands, error) {
	if _, stored := a[weightsLowerArray]; !stored {
		return nil, nil
	}
	ranks := a.ranks(len(shape))
	lower, lowerErr := a.columns(lowerArrays, shape, ranks)
	upper, upperErr := a.columns(upperArrays, shape, ranks)
	nonzero, nonzeroErr := a.columns(nonzeroArrays, shape, ranks)
	return &Bands{
		Lower:        lower,
		Upper:        upper,
		Nonzero:      nonzero,
		WeightsLower: a[weightsLowerArray].Values,
		WeightsUpper: a[weightsUpperArray].Values,
	}, cmp.Or(lowerErr, upperErr, nonzeroErr)
}
