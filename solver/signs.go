package solver

import (
	"cmp"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// canonical returns the same tensor in the form that Result describes, and where each component came from.
func (m *Model) canonical(candidate Candidate) (*Model, []int) {
	order := make([]int, m.Rank())
	for r := range order {
		order[r] = r
	}
	slices.SortStableFunc(order, func(a, b int) int { return cmp.Compare(m.Weights[b], m.Weights[a]) })
	c := newModel(m.Shape(), m.Rank())
	for r, from := range order {
		c.Weights[r] = m.Weights[from]
		free := firstFree(candidate[from])
		for mode := range c.Factors {
			u := c.Factors[mode][r]
			copy(u, m.Factors[mode][from])
			term := candidate[from][mode]
			if c.Weights[r] == 0 {
				term.Constrain(u, c.Factors[mode][:r]...)
			}
			if mode > free && !term.nonnegative() && largestIsNegative(u) {
				negate(u)
				negate(c.Factors[free][r])
			}
		}
	}
	return c, order
}

// largestIsNegative reports whether a negative entry is larger in magnitude than every positive one.
func largestIsNegative(u []float64) bool { return -floats.Min(u) > floats.Max(u) }

// Constrain gives a unit factor the term's sign, and makes it orthogonal to others if the term asks for that. It is
// for the factor of a removed component, which no update keeps so. A nonnegative one can be orthogonal only if the
// others leave a slice free.
func (t Term) Constrain(u []float64, others ...[]float64) {
	switch {
	case t.nonnegative():
		if slices.Max(u) <= 0 {
			negate(u)
		}
		clipNegatives(u)
		if t.Orthogonal {
			moveToFreeSlice(u, others)
		}
	case t.Orthogonal:
		copy(u, Orthonormal(append(slices.Clip(others), u)...)[len(others)])
	}
}

// firstFree returns the first mode that may change sign, or −1.
func firstFree(terms []Term) int {
	return slices.IndexFunc(terms, func(t Term) bool { return !t.nonnegative() })
}

// oriented returns a start for a candidate. Each of its nonnegative factors is
// turned to its more positive side and clipped, and a free mode takes up the sign.
func (m *Model) oriented(candidate Candidate) *Model {
	if !candidate.constrained() {
		return m
	}
	o := m.clone()
	for r, terms := range candidate {
		for mode, term := range terms {
			if !term.nonnegative() {
				continue
			}
			u := o.Factors[mode][r]
			balance := 0.0 // the positive entries' squares, less the negative ones'
			for _, v := range u {
				balance += v * max(v, -v)
			}
			if balance < 0 {
				negate(u)
				if free := firstFree(terms); free >= 0 {
					negate(o.Factors[free][r])
				}
			}
			clipNegatives(u)
		}
	}
	return o
}

func clipNegatives(u []float64) {
	if slices.Min(u) >= 0 {
		return
	}
	for i, v := range u {
		u[i] = max(0, v)
	}
	normalize(u)
}

// negate flips u without turning its zeros into −0.
func negate(u []float64) {
	for i, v := range u {
		u[i] = 0 - v
	}
}
