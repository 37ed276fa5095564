package model

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/ptd/ptd/solver"
)

// Match returns, for each component of a, the one of b that it is paired with. The most alike are paired first.
func Match(a, b *solver.Model) []int {
	const taken = -1
	rank := a.Rank()
	likeness := make([]float64, rank*rank)
	for pair := range likeness {
		likeness[pair] = math.Abs(Cosine(a, pair/rank, b, pair%rank))
	}
	partners := make([]int, rank)
	for range rank {
		best := floats.MaxIdx(likeness)
		r, s := best/rank, best%rank
		partners[r] = s
		for i := range rank {
			likeness[r*rank+i] = taken
			likeness[i*rank+s] = taken
		}
	}
	return partners
}

// Cosine is that of the angle between the tensors of a's component r and b's component s.
func Cosine(a *solver.Model, r int, b *solver.Model, s int) float64 {
	product := 1.0
	for m, factors := range a.Factors {
		product *= floats.Dot(factors[r], b.Factors[m][s])
	}
	return product
}

// Reordered returns the model whose component r is m's component from[r]. They share their factors.
func Reordered(m *solver.Model, from []int) *solver.Model {
	reordered := &solver.Model{Factors: make([][][]float64, len(m.Factors))}
	for _, r := range from {
		reordered.Weights = append(reordered.Weights, m.Weights[r])
		for mode, factors := range m.Factors {
			reordered.Factors[mode] = append(reordered.Factors[mode], factors[r])
		}
	}
	return reordered
}

// WeightsArray names the weights of a model that is a sum of components.
const WeightsArray = "weights"

// IsSum reports whether the model is a sum of components, as a Tucker model is not.
func (a Arrays) IsSum() bool {
	_, hasWeights := a[WeightsArray]
	return hasWeights
}

// ArraysOf returns those of a sum of components.
func ArraysOf(m *solver.Model, shape []int) Arrays {
	arrays := Arrays{WeightsArray: {Shape: []int{m.Rank()}, Values: m.Weights}}
	arrays.SetFactors(m.Factors, shape)
	return arrays
}

// Components undoes ArraysOf.
func (a Arrays) Components(shape []int) (m *solver.Model, err error) {
	m = &solver.Model{Weights: a[WeightsArray].Values}
	m.Factors, err = a.Factors(shape, slices.Repeat([]int{m.Rank()}, len(shape)))
	return m, err
}

// NoComponents returns the arrays of the sum of none.
func NoComponents(shape []int) Arrays {
	return ArraysOf(&solver.Model{Factors: make([][][]float64, len(shape))}, shape)
}
