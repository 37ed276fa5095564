package factor

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"
)

// SolveScores solves one slice's least squares. It reports false if the slice's cells are too few to tell the live components apart.
func SolveScores(scores []float64, gram *mat.SymDense, moment, weights []float64, nonnegative bool) bool {
	for r, weight := range weights {
		if weight == 0 {
			gram.SetSym(r, r, 1)
		}
	}
	var cholesky mat.Cholesky
	solution := mat.NewVecDense(len(scores), scores)
	if !cholesky.Factorize(gram) || cholesky.Cond() > 1e13 || cholesky.SolveVecTo(solution, mat.NewVecDense(len(moment), moment)) != nil {
		return false
	}
	if !nonnegative || slices.Min(scores) >= 0 {
		return true
	}
	for range 100_000 { // coordinate descent, until no score moves
		moved := 0.0
		for r, score := range scores {
			slope := moment[r]
			for s, other := range scores {
				slope -= gram.At(r, s) * other
			}
			scores[r] = max(0, score+slope/gram.At(r, r))
			moved = max(moved, math.Abs(scores[r]-score))
		}
		if moved <= 1e-13*slices.Max(scores) {
			return true
		}
	}
	return false
}
