package model

import (
	"math"
	"slices"
	"strconv"

	"github.com/ptd/ptd/solver/tensor"
)

// Size is how large a model is. The zero Size is the model that predicts zero.
type Size struct {
	// Rank is the number of components, or the highest of Ranks.
	Rank int `json:"rank"`
	// Ranks is set where each mode has a rank of its own.
	Ranks []int `json:"ranks,omitempty"`
}

// SizeOfRanks returns the size in which each mode has its own rank.
func SizeOfRanks(ranks []int) Size { return Size{Rank: slices.Max(ranks), Ranks: ranks} }

// InMode is the number of factors that a mode has.
func (s Size) InMode(mode int) int {
	if s.Ranks != nil {
		return s.Ranks[mode]
	}
	return s.Rank
}

// Parameters counts the entries of the factors, and of a core if there is one.
func (s Size) Parameters(shape []int) int {
	count := 0
	for m, length := range shape {
		count += s.InMode(m) * length
	}
	if s.Ranks != nil {
		count += Entries(s.Ranks)
	}
	return count
}

// Equal reports whether two sizes are the same.
func (s Size) Equal(other Size) bool {
	return s.Rank == other.Rank && slices.Equal(s.Ranks, other.Ranks)
}

// String gives the rank, or each mode's.
func (s Size) String() string {
	if s.Ranks != nil {
		return tensor.FormatShape(s.Ranks)
	}
	return strconv.Itoa(s.Rank)
}

// Entries is the product of some lengths, or math.MaxInt32 if that is more.
func Entries(lengths []int) int {
	product := 1
	for _, length := range lengths {
		product = min(product*length, math.MaxInt32)
	}
	return product
}
