package solver

import (
	"gonum.org/v1/gonum/floats"

	"github.com/ptd/ptd/internal/kernel"
)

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
	// The factors of a joint solution, indexed like g, and its steps and scratch: each for a chunk of slices.
	factor, step, scaled [][]float64
}

func newBlock(mode, size, rank int, unobserved float64) *block {
	return &block{
		mode:       mode,
		size:       size,
		k:          newVectors(rank, size),
		g:          newVectors(pairCount(rank), size),
		a:          newVectors(rank, size),
		unobserved: unobserved,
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
		if s != r {
			kernel.SubtractProduct(dst, a, b.g[pairIndex(r, s)])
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
		total += 2*kernel.Dot(a, b.k[r]) - kernel.WeightedDot(a, a, b.g[pairIndex(r, r)])
		for s, other := range b.a[:r] {
			total -= 2 * kernel.WeightedDot(a, other, b.g[pairIndex(r, s)])
		}
	}
	return total
}

// solveJointly moves the coefficients of the free components to their joint least-squares values, with ridges[r]
// added to g[r,r]. Updating one component at a time has the same fixed point, but crawls towards it when components
// are collinear. A component that a slice cannot tell from the earlier ones stays as it is there.
func (b *block) solveJointly(free []int, ridges []float64) {
	// All the slices of a chunk are solved at once, by vector loops. Its factors should stay in the cache.
	const chunk = 128
	if b.factor == nil {
		b.factor = newVectors(len(b.g), min(chunk, b.size))
		b.step = newVectors(len(b.a), min(chunk, b.size))
		b.scaled = newVectors(len(b.a), min(chunk, b.size))
	}
	for first, end := range evenGroups(b.size, chunk) {
		for row := range free {
			b.eliminate(free, row, ridges[free[row]], first, end)
		}
		for row := len(free) - 1; row >= 0; row-- {
			step := b.step[row][:end-first]
			kernel.SetProduct(step, step, b.factor[pairIndex(row, row)])
			for below := row + 1; below < len(free); below++ {
				kernel.SubtractProduct(step, b.factor[pairIndex(below, row)], b.step[below])
			}
			floats.Add(b.a[free[row]][first:end], step)
		}
	}
}

// eliminate takes a row of L·D·Lᵀ, with 1/D on the diagonal, and of the forward substitution, for some slices.
func (b *block) eliminate(free []int, row int, ridge float64, first, end int) {
	r, n := free[row], end-first
	step := b.step[row][:n]
	floats.AddScaledTo(step, b.k[r][first:end], -ridge, b.a[r][first:end])
	for s, a := range b.a {
		kernel.SubtractProduct(step, a[first:], b.g[pairIndex(r, s)][first:])
	}
	diagonal := b.g[pairIndex(r, r)][first:end]
	l := b.factor[pairIndex(row, 0):]
	pivot := l[row][:n]
	for i, g := range diagonal {
		pivot[i] = g + ridge
	}
	for col, s := range free[:row] {
		above := b.factor[pairIndex(col, 0):]
		scaled := b.scaled[col][:n] // this entry of L·D
		copy(scaled, b.g[pairIndex(r, s)][first:end])
		for j := range col {
			kernel.SubtractProduct(scaled, b.scaled[j], above[j])
		}
		kernel.SetProduct(l[col][:n], scaled, above[col])
		kernel.SubtractProduct(pivot, l[col], scaled)
		kernel.SubtractProduct(step, l[col], b.step[col])
	}
	for i, g := range diagonal {
		if pivot[i] > collinear*g && g > b.unobserved {
			pivot[i] = 1 / pivot[i]
		} else {
			pivot[i] = 0
		}
	}
}
