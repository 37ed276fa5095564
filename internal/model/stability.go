package model

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/ptd/ptd/solver"
)

// The verdicts on a component.
const (
	Stable     = "stable"
	Unstable   = "unstable"
	Cancelling = "cancelling"
	Removed    = "removed"
	// Untested is that of a component which does not cancel, where no halves were fitted.
	Untested = "untested"
)

const (
	// LeastAgreement is the cosine from which two factors count as alike (Lorenzo-Seva and ten Berge 2006).
	LeastAgreement = 0.85
	// Opposed is the cosine under which two components of one weight sum to less than either.
	Opposed = -0.5
)

// leastCosine returns that between any two of a model's live components. It is nil if there are not two.
func leastCosine(m *solver.Model) *float64 {
	var least *float64
	for r := range m.Weights {
		for s := range r {
			cosine := Cosine(m, r, m, s)
			if m.Weights[r] > 0 && m.Weights[s] > 0 && (least == nil || cosine < *least) {
				least = &cosine
			}
		}
	}
	return least
}

// Cancels reports whether a component is opposed to another, or to all the others together.
func Cancels(m *solver.Model, r int) bool {
	along := 0.0   // the others' sum, projected on the component
	squares := 0.0 // that sum's squared norm
	for s, weight := range m.Weights {
		if s == r || weight == 0 {
			continue
		}
		cosine := Cosine(m, r, m, s)
		if cosine < Opposed {
			return true
		}
		along += weight * cosine
		for t, other := range m.Weights {
			if t != r {
				squares += weight * other * Cosine(m, s, m, t)
			}
		}
	}
	return along < Opposed*math.Sqrt(squares)
}

// InterplayOf leaves out the core consistency, which needs the data.
func InterplayOf(m *solver.Model) Interplay {
	interplay := Interplay{LeastCosine: leastCosine(m)}
	for r, weight := range m.Weights {
		interplay.Cancels = interplay.Cancels || weight > 0 && Cancels(m, r)
	}
	return interplay
}

// Agreement says how alike the models of a split's two halves are, at each component and mode of a reference.
// It is the cosine of the two factors that are paired with the reference's: 0 if a half has removed its own,
// and 1 in a mode that has no such factor.
func Agreement(reference, first, second State, shape []int) ([][]float64, error) {
	a, err := pairedFactors(first, reference, shape)
	if err != nil {
		return nil, err
	}
	b, err := pairedFactors(second, reference, shape)
	if err != nil {
		return nil, err
	}
	var cosines [][]float64
	for m := range shape {
		for r := range a[m] {
			if r == len(cosines) {
				cosines = append(cosines, slices.Repeat([]float64{1}, len(shape)))
			}
			cosines[r][m] = min(1, math.Abs(floats.Dot(a[m][r], b[m][r])))
		}
	}
	return cosines, nil
}

// pairedFactors returns a model's factors, by mode, in the order of the most alike in a reference.
func pairedFactors(state, reference State, shape []int) ([][][]float64, error) {
	own, err := state.matchable(shape)
	if err != nil {
		return nil, err
	}
	others, err := reference.matchable(shape)
	if err != nil {
		return nil, err
	}
	var factors [][][]float64
	for n, part := range own {
		paired := Reordered(part, Match(others[n], part))
		for _, columns := range paired.Factors {
			for r, weight := range paired.Weights {
				if weight == 0 {
					clear(columns[r])
				}
			}
		}
		factors = append(factors, paired.Factors...)
	}
	return factors, nil
}

// matchable divides a model into the parts whose components are paired as wholes. That is all of a sum of
// components. Where a core joins every column to every other, it is each mode alone.
func (s State) matchable(shape []int) ([]*solver.Model, error) {
	arrays, err := s.Arrays()
	if err != nil {
		return nil, err
	}
	if arrays.IsSum() {
		sum, err := arrays.Components(shape)
		return []*solver.Model{sum}, err
	}
	factors, err := arrays.AllFactors(shape)
	var parts []*solver.Model
	for _, columns := range factors {
		weights := slices.Repeat([]float64{1}, len(columns))
		parts = append(parts, &solver.Model{Weights: weights, Factors: [][][]float64{columns}})
	}
	return parts, err
}
