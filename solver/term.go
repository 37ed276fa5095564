package solver

import (
	"errors"
	"fmt"
	"math"
	"slices"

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
	case t.Menu != nil:
		return t.Menu.Terms[0].penalty()
	case t.Penalty == nil:
		return penalty.None()
	}
	return t.Penalty
}

func (t Term) nonnegative() bool { return penalty.IsNonnegative(t.penalty()) }

// unpenalized reports whether the term leaves observed slices at their least-squares values, but for their sign.
func (t Term) unpenalized() bool {
	return t.Menu == nil && !t.Orthogonal && (t.Lambda == 0 && t.Bound == 0 || t.penalty().String() == penalty.None().String())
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

// Apply sets z to the proximal map at a target, and returns its λ. That is the term's own, or the one that meets its bound.
// Earlier are the factors that an Orthogonal term must avoid. A Menu must first be replaced by its choice.
func (t Term) Apply(ws *penalty.Workspace, z []float64, target Target, warm *penalty.Warm, earlier ...[]float64) (lambda float64, err error) {
	p := t.penalty()
	if t.Orthogonal {
		p = penalty.Orthogonal(p, earlier...)
	}
	if t.Bound == 0 {
		return t.Lambda, ws.Prox(p, z, target.X, target.W, t.Lambda, warm)
	}
	if lambda, err = ws.Bounded(p, z, target.X, target.W, t.Bound, warm); err == nil {
		weight := target.Weight(z) // back to the data's scale, on which a negligible z is judged
		for i := range z {
			z[i] *= weight
		}
	}
	return lambda, err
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

func (c Candidate) clone() Candidate {
	clone := make(Candidate, len(c))
	for r, terms := range c {
		clone[r] = slices.Clone(terms)
	}
	return clone
}

// constraints returns the candidate with no penalties but its constraints.
func (c Candidate) constraints() Candidate {
	only := c.clone()
	for _, terms := range only {
		for m, term := range terms {
			if terms[m] = (Term{Orthogonal: term.Orthogonal}); term.nonnegative() {
				terms[m].Penalty = penalty.Nonnegative(penalty.None())
			}
		}
	}
	return only
}

func (c Candidate) constrained() bool {
	return slices.ContainsFunc(slices.Concat(c...), func(t Term) bool { return t.Orthogonal || t.nonnegative() })
}

func (c Candidate) sameConstraints(other Candidate) bool {
	return slices.EqualFunc(c, other, func(a, b []Term) bool {
		return slices.EqualFunc(a, b, func(x, y Term) bool { return x.nonnegative() == y.nonnegative() })
	})
}
