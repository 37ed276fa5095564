package factor

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"
)

// SolveScores solves one slice's least squares. It reports false if the slice's cells are too few to tell
// the live components apart.
func SolveScores(scores []float64, gram *mat.SymDense, moment, weights []float64, nonnegative bool) bool {
	const singular = 1e13 // a condition number at which three digits are left
	for r, weight := range weights {
		if weight == 0 {
			gram.SetSym(r, r, 1)
		}
	}
	var cholesky mat.Cholesky
	if !cholesky.Factorize(gram) || cholesky.Cond() > singular {
		return false
	}
	err := cholesky.SolveVecTo(mat.NewVecDense(len(scores), scores), mat.NewVecDense(len(moment), moment))
	if err != nil {
		return false
	}
	if nonnegative && slices.Min(scores) < 0 {
		return solveNonnegative(scores, gram, moment)
	}
	return true
}

// solveNonnegative updates one score at a time, and reports whether they came to rest.
func solveNonnegative(scores []float64, gram *mat.SymDense, moment []float64) bool {
	const mostPasses = 100_000
	const atRest = 1e-13
	for range mostPasses {
		moved := 0.0
		for r, score := range scores {
			slope := moment[r]
			for s, other := range scores {
				slope -= gram.At(r, s) * other
			}
			scores[r] = max(0, score+slope/gram.At(r, r))
			moved = max(moved, math.Abs(scores[r]-score))
		}
		if moved <= atRest*slices.Max(scores) {
			return true
		}
	}
	return false
}
