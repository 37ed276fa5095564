package solver

import "gonum.org/v1/gonum/floats"

// collinear is the share of its diagonal under which a pivot shows that the data
// cannot tell a component from the earlier ones.
const collinear = 1e-10

// block is the least-squares problem of one mode of one model. With pᵣ the
// product of component r's other factors, and sums over the cells of slice i,
//
//	k[r][i] = Σ y·pᵣ    g[pairIndex(r,s)][i] = Σ pᵣ·pₛ
//
// and the unknowns are the coefficients a[r][i] = dᵣ·uᵣ[i].
type block struct {
	mode, size int
	k, g, a    [][]float64
	// unobserved is the g below which a slice has no data for a component.
	unobserved float64
	// One slice's Cholesky factor and right-hand side.
	factor, step []float64
}

func newBlock(mode, size, rank int, unobserved float64) *block {
	return &block{
		mode:       mode,
		size:       size,
		k:          newVectors(rank, size),
		g:          newVectors(pairCount(rank), size),
		a:          newVectors(rank, size),
		unobserved: unobserved,
		factor:     make([]float64, rank*rank),
		step:       make([]float64, rank),
	}
}

func (b *block) setCoefficients(model *Model) {
	for r, a := range b.a {
		floats.ScaleTo(a, model.Weights[r], model.Factors[b.mode][r])
	}
}

// leftFor sets dst to k[r] − Σ_{s≠r} a[s]·g[r,s], which is what the other components leave for r.
func (b *block) leftFor(r int, dst []float64) {
	copy(dst, b.k[r])
	for s, a := range b.a {
		if s == r {
			continue
		}
		for i, g := range b.g[pairIndex(r, s)] {
			dst[i] -= a[i] * g
		}
	}
}

// target sets xᵢ = (k[r] − Σ_{s≠r} a[s]·g[r,s]) / g[r,r] and wᵢ = g[r,r] / ρ.
func (b *block) target(r int, density float64, t Target) {
	b.leftFor(r, t.X)
	perDensity := 1 / density
	for i, g := range b.g[pairIndex(r, r)] {
		if g > b.unobserved {
			t.X[i] /= g
			t.W[i] = g * perDensity
		} else {
			t.X[i] = 0
			t.W[i] = 0
		}
	}
}

// solveNonnegative moves one component's coefficients to their best values that are not negative.
// The ridge is added to g[r,r].
func (b *block) solveNonnegative(r int, ridge float64) {
	a := b.a[r]
	b.leftFor(r, a)
	for i, g := range b.g[pairIndex(r, r)] {
		if g > b.unobserved {
			a[i] = max(0, a[i]/(g+ridge))
		} else {
			a[i] = 0
		}
	}
}

// explained returns 2Σyŷ − Σŷ², by which the model lowers the sum of squares.
func (b *block) explained(model *Model) float64 {
	b.setCoefficients(model)
	total := 0.0
	for r, a := range b.a {
		total += 2 * floats.Dot(a, b.k[r])
		for s, other := range b.a {
			for i, g := range b.g[pairIndex(r, s)] {
				total -= a[i] * other[i] * g
			}
		}
	}
	return total
}

// solveJointly moves the coefficients of the free components to their joint least-squares values, with ridges[r]
// added to g[r,r]. Updating one component at a time has the same fixed point, but crawls towards it when components
// are collinear. A component that a slice cannot tell from the earlier ones stays as it is there.
func (b *block) solveJointly(free []int, ridges []float64) {
	n := len(free)
	for i := range b.size {
		// L·D·Lᵀ, with 1/D on the diagonal, and forward substitution along the way.
		for row, r := range free {
			l := b.factor[row*n:][:row+1]
			step := b.k[r][i]
			for s, a := range b.a {
				step -= a[i] * b.g[pairIndex(r, s)][i]
			}
			step -= ridges[r] * b.a[r][i]
			for col, s := range free[:row] {
				l[col] = b.g[pairIndex(r, s)][i]
				for j := range col {
					l[col] -= l[j] * b.factor[col*n+j]
				}
			}
			diagonal := b.g[pairIndex(r, r)][i]
			pivot := diagonal + ridges[r]
			for col := range row {
				scaled := l[col] * b.factor[col*n+col]
				pivot -= scaled * l[col]
				step -= scaled * b.step[col]
				l[col] = scaled
			}
			b.step[row] = step
			l[row] = 0
			if pivot > collinear*diagonal && diagonal > b.unobserved {
				l[row] = 1 / pivot
			}
		}
		for row := n - 1; row >= 0; row-- {
			b.step[row] *= b.factor[row*n+row]
			for below := row + 1; below < n; below++ {
				b.step[row] -= b.factor[below*n+row] * b.step[below]
			}
			b.a[free[row]][i] += b.step[row]
		}
	}
}
