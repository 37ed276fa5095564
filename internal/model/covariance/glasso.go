package covariance

import (
	"context"
	"errors"
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

var errSingular = errors.New("its slices are dependent, or the samples too few, " +
	"so there is no estimate at λ = 0; give it a λ above 0")

// invert returns the inverse of a positive definite matrix, or nil.
func invert(a *mat.SymDense) *mat.SymDense {
	var cholesky mat.Cholesky
	inverse := new(mat.SymDense)
	if !cholesky.Factorize(a) || cholesky.Cond() > 1e13 || cholesky.InverseTo(inverse) != nil {
		return nil
	}
	return inverse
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
// tolerance. It updates a column of W = Ω⁻¹ at a time, by a lasso on the rest. A guess at Ω speeds those up.
func graphicalLasso(
	ctx context.Context, s *mat.SymDense, lambda, tolerance float64, guess *mat.SymDense,
) (*mat.SymDense, error) {
	if lambda == 0 {
		if precision := invert(s); precision != nil {
			return precision, nil
		}
		return nil, errSingular
	}
	for i := range s.SymmetricDim() {
		if !(s.At(i, i) > 0) {
			return nil, errors.New("one of its slices does not vary among the training samples; leave it out")
		}
	}
	// Shrinking S towards its diagonal gives a W that is within λ of it, and positive definite.
	n := s.SymmetricDim()
	kept := max(0, 1-lambda/largestOffDiagonal(s))
	w := mat.NewDense(n, n, nil)
	betas := mat.NewDense(n, n, nil)
	for i := range n {
		for j := range n {
			w.Set(i, j, kept*s.At(i, j))
			if i != j && guess != nil {
				betas.Set(i, j, -guess.At(i, j)/guess.At(i, i))
			}
		}
		w.Set(i, i, s.At(i, i))
	}
	const mostRounds = 300
	const stalled = 1e-13 // a move that is only rounding
	fitted := make([]float64, n)
	moved := lambda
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
			precision := precisionOf(w, betas)
			if violation(s, precision, lambda) <= tolerance {
				return precision, nil
			}
		}
		if moved < stalled {
			break
		}
	}
	precision := precisionOf(w, betas)
	if violation(s, precision, lambda) <= 1e-6 { // as near as an ill-conditioned Ω allows
		return precision, nil
	}
	return nil, errors.New("its slices are so nearly dependent that the graphical lasso reached no certified optimum; " +
		"give it a larger λ")
}

// lasso minimizes ½βᵀWβ − sⱼᵀβ + λ‖β‖₁ with βⱼ = 0, and sets fitted to Wβ. Coordinate descent
// finds the signs, but crawls when W is ill-conditioned, so every so often they are solved for exactly.
func lasso(fitted, beta []float64, w *mat.Dense, s *mat.SymDense, j int, lambda, accuracy float64) {
	const mostSolves = 20
	for range mostSolves {
		clear(fitted)
		for i, b := range beta {
			if b != 0 {
				floats.AddScaled(fitted, b, w.RawRowView(i))
			}
		}
		for range 5 + len(beta)/4 { // about the cost of a solve
			moved := 0.0
			for i, old := range beta {
				row := w.RawRowView(i)
				pull := s.At(i, j) - fitted[i] + row[i]*old
				next := math.Copysign(max(0, math.Abs(pull)-lambda), pull) / row[i]
				if i != j && next != old {
					floats.AddScaled(fitted, next-old, row)
					beta[i] = next
					moved = max(moved, math.Abs(next-old)*row[i])
				}
			}
			if moved <= max(accuracy, 1e-14) {
				return
			}
		}
		for blocked := true; blocked; {
			blocked = solveOnSigns(beta, w, s, j, lambda)
		}
	}
	mat.NewVecDense(len(fitted), fitted).MulVec(w, mat.NewVecDense(len(beta), beta))
}

// solveOnSigns moves β towards the minimum that has its signs, and reports whether an entry reached zero first.
func solveOnSigns(beta []float64, w *mat.Dense, s *mat.SymDense, j int, lambda float64) (blocked bool) {
	var active []int
	var pulls []float64
	for i, b := range beta {
		if b != 0 {
			active = append(active, i)
			pulls = append(pulls, s.At(i, j)-math.Copysign(lambda, b))
		}
	}
	if active == nil {
		return false
	}
	system := mat.NewSymDense(len(active), nil)
	for a, i := range active {
		for b, k := range active[:a+1] {
			system.SetSym(b, a, w.At(i, k))
		}
	}
	var cholesky mat.Cholesky
	var goal mat.VecDense
	if !cholesky.Factorize(system) || cholesky.SolveVecTo(&goal, mat.NewVecDense(len(pulls), pulls)) != nil {
		return false
	}
	step, blocker := 1.0, -1
	for a, i := range active {
		changesSign := goal.AtVec(a)*beta[i] < 0
		reach := beta[i] / (beta[i] - goal.AtVec(a))
		if changesSign && reach < step {
			step, blocker = reach, i
		}
	}
	for a, i := range active {
		beta[i] += step * (goal.AtVec(a) - beta[i])
		if i == blocker {
			beta[i] = 0
		}
	}
	return blocker >= 0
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
	w := invert(precision)
	if w == nil {
		return math.Inf(1)
	}
	for i := range s.SymmetricDim() {
		worst = max(worst, math.Abs(w.At(i, i)-s.At(i, i)))
		for j := range i {
			gap := w.At(i, j) - s.At(i, j)
			if precision.At(i, j) == 0 {
				worst = max(worst, math.Abs(gap)-lambda)
			} else {
				worst = max(worst, math.Abs(gap-math.Copysign(lambda, precision.At(i, j))))
			}
		}
	}
	return worst
}
