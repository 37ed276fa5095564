package model

import "github.com/ptd/ptd/solver"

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

// LeastCosine returns that between any two of a model's live components. It is nil if there are not two.
func LeastCosine(m *solver.Model) *float64 {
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

// Cancels reports whether a component is opposed to another, or the others together take away half of it.
func Cancels(m *solver.Model, r int) bool {
	taken := 0.0
	for s, weight := range m.Weights {
		if s == r || weight == 0 {
			continue
		}
		cosine := Cosine(m, r, m, s)
		if cosine < Opposed {
			return true
		}
		taken -= weight * cosine
	}
	return taken > m.Weights[r]/2
}
