package solver

import (
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"
)

// constraintSlack is how far a result may miss a constraint: a share of a bound, or the cosine of orthogonal factors.
const constraintSlack = 1e-6

// flatRoughness is the ‖Du‖₁ that rounding can leave in a unit factor with Du = 0.
const flatRoughness = 1e-9

// unmetConstraint describes the first bound or orthogonality that a model's live components break, if any.
// It numbers them by their places in order. Signs always hold, since every proximal map ends by clipping.
func unmetConstraint(model *Model, factors [][]FactorState, order []int) string {
	for place, r := range order {
		if model.Weights[r] == 0 {
			continue
		}
		for m, state := range factors[r] {
			if state.Unmet {
				return fmt.Sprintf("component %d breaks the bound of mode %d, which is too small for a unit factor",
					place+1, m+1)
			}
			for otherPlace, s := range order {
				if !state.Term.Orthogonal || s >= r || model.Weights[s] == 0 {
					continue
				}
				if cosine := floats.Dot(model.Factors[m][r], model.Factors[m][s]); math.Abs(cosine) > constraintSlack {
					return fmt.Sprintf("components %d and %d are not orthogonal in mode %d: their cosine is %.2g",
						otherPlace+1, place+1, m+1, cosine)
				}
			}
		}
	}
	return ""
}
