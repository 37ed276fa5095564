package cp

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/ptd/ptd/internal/model/factor"
	"github.com/ptd/ptd/solver"
)

// Match returns, for each component of a, the one of b that it is paired with. The most alike are paired first.
func Match(a, b *solver.Model) []int {
	const taken = -1
	rank := a.Rank()
	likeness := make([]float64, rank*rank)
	for pair := range likeness {
		likeness[pair] = math.Abs(cosine(a, pair/rank, b, pair%rank))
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

// cosine is that of the angle between the tensors of a's component r and b's component s.
func cosine(a *solver.Model, r int, b *solver.Model, s int) float64 {
	product := 1.0
	for m, factors := range a.Factors {
		product *= floats.Dot(factors[r], b.Factors[m][s])
	}
	return product
}

// inCandidateOrder undoes the solver's sorting of the components by weight.
func inCandidateOrder(fit factor.Fit[*solver.Model]) *solver.Model {
	places := make([]int, len(fit.Order))
	for place, from := range fit.Order {
		places[from] = place
	}
	return Reordered(fit.Model, places)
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
