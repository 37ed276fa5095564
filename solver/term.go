package solver

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/ptd/ptd/solver/penalty"
)

// Term is the penalty λ‖Du‖₁ on one factor. The zero value is no penalty.
type Term struct {
	Penalty penalty.Penalty
	Lambda  float64
	// Bound, if it is above 0, asks for ‖Du‖₁ ≤ Bound in place of Lambda.
	Bound float64
	// Menu, if it is set, takes the place of the fields above.
	Menu *Menu
	// Orthogonal keeps the factor orthogonal to the earlier components' in its mode.
	Orthogonal bool
}

func (t Term) penalty() penalty.Penalty {
	switch {
	case t.Menu != nil && len(t.Menu.Terms) > 0:
		return t.Menu.Terms[0].penalty()
	case t.Penalty == nil:
		return penalty.None()
	}
	return t.Penalty
}

func (t Term) nonnegative() bool { return penalty.IsNonnegative(t.penalty()) }

// unpenalized reports whether the term leaves observed slices at their least-squares values, but for their sign.
func (t Term) unpenalized() bool {
	weightless := t.Lambda == 0 && t.Bound == 0
	return t.Menu == nil && !t.Orthogonal && (weightless || t.penalty().String() == penalty.None().String())
}

func (t Term) check(size int) error {
	switch {
	case t.Menu != nil:
		return t.Menu.check(size)
	case !(t.Lambda >= 0) || math.IsInf(t.Lambda, 1):
		return fmt.Errorf("λ must be finite and not negative, not %g", t.Lambda)
	case !(t.Bound >= 0) || math.IsInf(t.Bound, 1):
		return fmt.Errorf("a bound must be finite and not negative, not %g", t.Bound)
	case t.Bound > 0 && t.Lambda > 0:
		return errors.New("a term takes a λ or a bound, not both")
	}
	return penalty.Check(t.penalty(), size)
}

// Apply sets z to the proximal map at a target, and returns its λ. That is the term's own, or the one that meets
// its bound. Earlier are the factors that an Orthogonal term must avoid. A Menu must first be replaced by its choice.
func (t Term) Apply(
	ws *penalty.Workspace, z []float64, target Target, warm *penalty.Warm, earlier ...[]float64,
) (lambda float64, err error) {
	p := t.penalty()
	if t.Orthogonal {
		p = penalty.Orthogonal(p, earlier...)
	}
	if t.Bound == 0 {
		return t.Lambda, ws.Prox(p, z, target.X, target.W, t.Lambda, warm)
	}
	lambda, err = ws.Bounded(p, z, target.X, target.W, t.Bound, warm)
	if err != nil {
		return 0, err
	}
	floats.Scale(target.Weight(z), z) // back to the data's scale, on which a negligible z is judged
	return lambda, nil
}

// Candidate holds the terms of one model: Candidate[r][m] is that of component
// r in mode m. Its length is the rank.
type Candidate [][]Term

// Uniform returns the candidate whose components all have the given term in each mode.
func Uniform(rank int, terms ...Term) Candidate {
	candidate := make(Candidate, max(rank, 0))
	for r := range candidate {
		candidate[r] = slices.Clone(terms)
	}
	return candidate
}

func (c Candidate) check(shape []int) error {
	for r, terms := range c {
		if len(terms) != len(shape) {
			return fmt.Errorf("solver: component %d has %d terms for %d modes", r+1, len(terms), len(shape))
		}
		for m, term := range terms {
			if err := term.check(shape[m]); err != nil {
				return fmt.Errorf("solver: mode %d: %w", m+1, err)
			}
			if term.Orthogonal && len(c) > shape[m] {
				return fmt.Errorf("solver: mode %d has %d slices, too few for %d orthogonal factors", m+1, shape[m], len(c))
			}
		}
	}
	return nil
}

// constraints returns the candidate with no penalties but its constraints.
func (c Candidate) constraints() Candidate {
	only := Candidate(cloneTable(c))
	for _, terms := range only {
		for m, term := range terms {
			terms[m] = Term{Orthogonal: term.Orthogonal}
			if term.nonnegative() {
				terms[m].Penalty = penalty.Nonnegative(penalty.None())
			}
		}
	}
	return only
}

func (c Candidate) constrained() bool {
	return slices.ContainsFunc(slices.Concat(c...), func(t Term) bool { return t.Orthogonal || t.nonnegative() })
}

// sameSigns reports whether two candidates keep the same factors nonnegative.
func (c Candidate) sameSigns(other Candidate) bool {
	return slices.EqualFunc(c, other, func(a, b []Term) bool {
		return slices.EqualFunc(a, b, func(x, y Term) bool { return x.nonnegative() == y.nonnegative() })
	})
}

// sameTerms reports whether two candidates agree in a mode.
func (c Candidate) sameTerms(other Candidate, mode int) bool {
	return slices.EqualFunc(c, other, func(a, b []Term) bool { return a[mode] == b[mode] })
}
