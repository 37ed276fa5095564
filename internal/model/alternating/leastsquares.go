package alternating

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/ptd/ptd/internal/model/factor"
)

// FitWeights sets some of a model's weights by least squares, with the rest of it fixed. A penalty, if there is one,
// adds Σ penalty(i, j)·θᵢ·θⱼ to the sum of squares. The block must have the model's residuals, and is left with the
// old ones.
func (b *Block) FitWeights(weights []Weight, vectors [][]float64, penalty func(i, j int) float64) {
	if len(weights) == 0 {
		return
	}
	e := equations{normal: b.normalMatrix(weights, vectors)}
	for _, w := range weights {
		v := vectors[w.Vector]
		floor := math.Inf(-1)
		if w.Nonnegative {
			floor = 0
		}
		e.entries = append(e.entries, *w.Value)
		e.slopes = append(e.slopes, floats.Dot(v, b.Residuals[w.Product][:len(v)]))
		e.floors = append(e.floors, floor)
	}
	if penalty != nil {
		e.penalize(penalty)
	}
	if slices.Contains(e.floors, 0) {
		e.descendToFloors()
	} else if step := newtonStep(e.normal, e.slopes); step != nil {
		floats.Add(e.entries, step)
	}
	for i, w := range weights {
		*w.Value = e.entries[i]
	}
}

// normalMatrix is damped so slightly that a step only keeps what the data leaves undetermined.
func (b *Block) normalMatrix(weights []Weight, vectors [][]float64) *mat.SymDense {
	const damping = 1e-11
	var sums [][]float64 // for each pair of vectors, and then of products
	for r, u := range vectors {
		for _, v := range vectors[:r+1] {
			size := min(len(u), len(v))
			pair := floats.MulTo(make([]float64, size), u[:size], v[:size])
			own := make([]float64, len(b.G))
			for n, g := range b.G {
				own[n] = floats.Dot(pair, g[:size])
			}
			sums = append(sums, own)
		}
	}
	normal := mat.NewSymDense(len(weights), nil)
	largest := 0.0
	for i, p := range weights {
		for j, q := range weights[:i+1] {
			if n := b.Pair(p.Product, q.Product); n >= 0 {
				normal.SetSym(j, i, sums[factor.PairIndex(p.Vector, q.Vector)][n])
			}
		}
		largest = max(largest, normal.At(i, i))
	}
	for i := range weights {
		normal.SetSym(i, i, normal.At(i, i)+damping*largest)
	}
	return normal
}

// equations describe a sum of squares in some entries, each of which has a floor.
type equations struct {
	normal *mat.SymDense
	// slopes has Σ (y − ŷ)·p for each entry's term p.
	entries, slopes, floors []float64
}

func (e equations) penalize(penalty func(i, j int) float64) {
	for i := range e.entries {
		for j := range i + 1 {
			added := penalty(i, j)
			e.normal.SetSym(j, i, e.normal.At(j, i)+added)
			e.slopes[i] -= added * e.entries[j]
			if j < i {
				e.slopes[j] -= added * e.entries[i]
			}
		}
	}
}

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

// descendToFloors moves the entries towards the minimum at which none is under its floor. One pass over them in turn
// lets any leave its floor, or reach it. Nonnegative columns are so alike that such passes alone would crawl, so
// Newton's steps in the free entries follow, each as far as the first that reaches its floor.
func (e equations) descendToFloors() {
	const mostSteps = 10 // each costs a factorization, and the next mode's update goes on from here
	for i := range e.entries {
		if e.normal.At(i, i) > 0 {
			e.move(i, e.slopes[i]/e.normal.At(i, i))
		}
	}
	for range mostSteps {
		free, step := e.stepOfFree()
		share, blocker := 1.0, -1
		for n, i := range free {
			if e.entries[i]+share*step[n] < e.floors[i] {
				share = (e.floors[i] - e.entries[i]) / step[n]
				blocker = i
			}
		}
		for n, i := range free {
			e.move(i, share*step[n])
		}
		if blocker < 0 {
			return
		}
		e.move(blocker, math.Inf(-1)) // by what rounding left
	}
}

// move changes an entry, but not past its floor, and keeps the slopes current.
func (e equations) move(i int, by float64) {
	by = max(by, e.floors[i]-e.entries[i])
	e.entries[i] += by
	for j := range e.slopes {
		e.slopes[j] -= by * e.normal.At(i, j)
	}
}

// stepOfFree returns the places of the entries above their floors, and Newton's step in them, or nil if there is none.
func (e equations) stepOfFree() (free []int, step []float64) {
	var slopes []float64
	for i, entry := range e.entries {
		if entry > e.floors[i] {
			free = append(free, i)
			slopes = append(slopes, e.slopes[i])
		}
	}
	if free == nil {
		return nil, nil
	}
	var normal mat.SymDense
	normal.SubsetSym(e.normal, free)
	step = newtonStep(&normal, slopes)
	if step == nil {
		return nil, nil
	}
	return free, step
}
