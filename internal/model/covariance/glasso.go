package covariance

import (
	"context"
	"errors"
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

var errSingular = errors.New("its slices are dependent, or the samples too few, so there is no estimate at λ = 0; give it a λ above 0")

// invert returns the inverse of a positive definite matrix and its log determinant, or nil.
func invert(a *mat.SymDense) (inverse *mat.SymDense, logDet float64) {
	var cholesky mat.Cholesky
	inverse = new(mat.SymDense)
	if !cholesky.Factorize(a) || cholesky.Cond() > 1e13 || cholesky.InverseTo(inverse) != nil {
		return nil, 0
	}
	return inverse, cholesky.LogDet()
}

func largestOffDiagonal(s *mat.SymDense) (largest float64) {
	for i := range s.SymmetricDim() {
		for j := range i {
			largest = max(largest, math.Abs(s.At(i, j)))
		}
	}
	return largest
}

// graphicalLasso minimizes tr(SΩ) − log det Ω + λ·Σ|Ωᵢⱼ| over i ≠ j, until the optimality conditions hold to a
// tolerance. It updates a column of W = Ω⁻¹ at a time, by a lasso on the rest. Guess speeds those up, and may be nil.
func graphicalLasso(ctx context.Context, s *mat.SymDense, lambda, tolerance float64, guess *mat.SymDense) (*mat.SymDense, error) {
	if lambda == 0 {
		if precision, _ := invert(s); precision != nil {
			return precision, nil
		}
		return nil, errSingular
	}
	// Shrinking S towards its diagonal gives a W that is within λ of it, and positive definite.
	n, kept := s.SymmetricDim(), max(0, 1-lambda/largestOffDiagonal(s))
	w, betas := mat.NewDense(n, n, nil), mat.NewDense(n, n, nil)
	for i := range n {
		for j := range n {
			if w.Set(i, j, kept*s.At(i, j)); i != j && guess != nil {
				betas.Set(i, j, -guess.At(i, j)/guess.At(i, i))
			}
		}
		w.Set(i, i, s.At(i, i))
	}
	const mostRounds = 1000
	fitted, moved := make([]float64, n), lambda
	for range mostRounds {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		accuracy := min(moved, lambda) / 1000
		moved = 0
		for j := range n {
			lasso(fitted, betas.RawRowView(j), w, s, j, lambda, accuracy)
			for i, v := range fitted {
				if i != j {
					moved = max(moved, math.Abs(v-w.At(i, j)))
					w.Set(i, j, v)
					w.Set(j, i, v)
				}
			}
		}
		if moved < tolerance {
			if precision := precisionOf(w, betas); violation(s, precision, lambda) <= tolerance {
				return precision, nil
			}
		}
	}
	return nil, errors.New("the graphical lasso reached no certified optimum; give it a larger λ")
}

// lasso minimizes ½βᵀWβ − sⱼᵀβ + λ‖β‖₁ with βⱼ = 0, by coordinate descent, and sets fitted to Wβ.
func lasso(fitted, beta []float64, w *mat.Dense, s *mat.SymDense, j int, lambda, accuracy float64) {
	clear(fitted)
	for i, b := range beta {
		if b != 0 {
			floats.AddScaled(fitted, b, w.RawRowView(i))
		}
	}
	const mostPasses = 500
	for pass, moved := 0, math.Inf(1); pass < mostPasses && moved > max(accuracy, 1e-15); pass++ {
		moved = 0
		for i, old := range beta {
			row := w.RawRowView(i)
			pull := s.At(i, j) - fitted[i] + row[i]*old
			if next := math.Copysign(max(0, math.Abs(pull)-lambda), pull) / row[i]; i != j && next != old {
				floats.AddScaled(fitted, next-old, row)
				beta[i], moved = next, max(moved, math.Abs(next-old)*row[i])
			}
		}
	}
}

func precisionOf(w, betas *mat.Dense) *mat.SymDense {
	n, _ := w.Dims()
	precision := mat.NewSymDense(n, nil)
	for j := range n {
		precision.SetSym(j, j, 1/(w.At(j, j)-floats.Dot(w.RawRowView(j), betas.RawRowView(j))))
		for i := range j {
			if betas.At(i, j) != 0 && betas.At(j, i) != 0 {
				precision.SetSym(i, j, -(betas.At(i, j)*precision.At(i, i)+betas.At(j, i)*precision.At(j, j))/2)
			}
		}
	}
	return precision
}

// violation is how far Ω⁻¹ − S is from λ times a subgradient of the penalty.
func violation(s, precision *mat.SymDense, lambda float64) (worst float64) {
	w, _ := invert(precision)
	if w == nil {
		return math.Inf(1)
	}
	for i := range s.SymmetricDim() {
		worst = max(worst, math.Abs(w.At(i, i)-s.At(i, i)))
		for j := range i {
			if gap := w.At(i, j) - s.At(i, j); precision.At(i, j) == 0 {
				worst = max(worst, math.Abs(gap)-lambda)
			} else {
				worst = max(worst, math.Abs(gap-math.Copysign(lambda, precision.At(i, j))))
			}
		}
	}
	return worst
}
