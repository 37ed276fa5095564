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

// Agreement returns the cosine between the factors of two CP models, for each of the first's components and
// each mode. A removed component has 0.
func Agreement(first, second State, shape []int) ([][]float64, error) {
	a, err := first.components(shape)
	if err != nil {
		return nil, err
	}
	b, err := second.components(shape)
	if err != nil {
		return nil, err
	}
	cosines := make([][]float64, a.Rank())
	for r, s := range Match(a, b) {
		cosines[r] = make([]float64, len(shape))
		if a.Weights[r] == 0 || b.Weights[s] == 0 {
			continue
		}
		for m := range cosines[r] {
			cosines[r][m] = min(1, math.Abs(floats.Dot(a.Factors[m][r], b.Factors[m][s])))
		}
	}
	return cosines, nil
}

func (s State) components(shape []int) (*solver.Model, error) {
	arrays, err := s.Arrays()
	if err != nil {
		return nil, err
	}
	return arrays.Components(shape)
}

// WeightsArray names the weights of a model that is a sum of components.
const WeightsArray = "weights"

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
