package tucker

import "gonum.org/v1/gonum/mat"

// These lower a sum of squares in some entries, given its normal matrix, and its slopes Σ (y − ŷ)·p at those entries.

// newtonStep returns the step to the minimum, or nil if the matrix is singular.
func newtonStep(normal *mat.SymDense, slopes []float64) []float64 {
	var cholesky mat.Cholesky
	var step mat.VecDense
	if !cholesky.Factorize(normal) {
		return nil
	}
	if err := cholesky.SolveVecTo(&step, mat.NewVecDense(len(slopes), slopes)); err != nil {
		return nil
	}
	return step.RawVector().Data
}

// descendNonnegative moves the entries towards the minimum at which none is negative, and keeps the slopes current.
// One pass over them in turn lets any leave 0, or reach it. Nonnegative columns are so alike that such passes alone
// would crawl, so Newton's steps in the positive entries follow, each as far as the first that reaches 0.
func descendNonnegative(entries []float64, normal *mat.SymDense, slopes []float64) {
	const mostSteps = 10 // each costs a factorization, and the next mode's update goes on from here
	move := func(i int, by float64) {
		by = max(by, -entries[i])
		entries[i] += by
		for j := range slopes {
			slopes[j] -= by * normal.At(i, j)
		}
	}
	for i := range entries {
		if normal.At(i, i) > 0 {
			move(i, slopes[i]/normal.At(i, i))
		}
	}
	for range mostSteps {
		positive, step := stepAmongPositive(entries, normal, slopes)
		share, blocker := 1.0, -1
		for n, i := range positive {
			if entries[i]+share*step[n] < 0 {
				share = -entries[i] / step[n]
				blocker = i
			}
		}
		for n, i := range positive {
			move(i, share*step[n])
		}
		if blocker < 0 {
			return
		}
		move(blocker, -entries[blocker]) // what rounding left
	}
}

// stepAmongPositive returns the places of the positive entries, and Newton's step in them. Both are nil if there is none.
func stepAmongPositive(entries []float64, normal *mat.SymDense, slopes []float64) (positive []int, step []float64) {
	var own []float64
	for i, entry := range entries {
		if entry > 0 {
			positive = append(positive, i)
			own = append(own, slopes[i])
		}
	}
	if positive == nil {
		return nil, nil
	}
	var among mat.SymDense
	among.SubsetSym(normal, positive)
	step = newtonStep(&among, own)
	if step == nil {
		return nil, nil
	}
	return positive, step
}
