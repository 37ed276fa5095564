package solver

import (
	"slices"

	"github.com/ptd/ptd/internal/kernel"
)

// weightProblem is the objective as a function of the weights alone:
//
//	½·dᵀ·gram·d − (along − costs)ᵀ·d
type weightProblem struct {
	gram         [][]float64 // with the ridge on its diagonal
	along, costs []float64

	live, free []int       // the components that may move, and those of them that are above 0
	factor     [][]float64 // L·D·Lᵀ of the free ones, with 1/D on the diagonal
	step       []float64
}

// set takes the sums from a block whose mode has the given factors, and clears the costs.
func (p *weightProblem) set(b *block, factors [][]float64, density, ridge float64) {
	rank := len(factors)
	if p.gram == nil {
		p.gram = newTable[float64](rank, rank)
		p.factor = newTable[float64](rank, rank)
		p.along = make([]float64, rank)
		p.costs = make([]float64, rank)
		p.step = make([]float64, rank)
	}
	clear(p.costs)
	for r := range factors {
		p.setComponent(b, factors, r, r+1, density, ridge)
	}
}

// setComponent takes component r's sums with the data, and with each component before end.
func (p *weightProblem) setComponent(b *block, factors [][]float64, r, end int, density, ridge float64) {
	p.along[r] = kernel.Dot(factors[r], b.k[r]) / density
	for s, other := range factors[:end] {
		p.gram[r][s] = kernel.WeightedDot(factors[r], other, b.g[pairIndex(r, s)]) / density
		p.gram[s][r] = p.gram[r][s]
	}
	p.gram[r][r] += ridge
}

func (p *weightProblem) objective(d []float64) (value float64) {
	for r, weight := range d {
		value += weight * (kernel.Dot(p.gram[r], d)/2 - p.along[r] + p.costs[r])
	}
	return value
}

// downhill is the negated gradient in one weight.
func (p *weightProblem) downhill(d []float64, r int) float64 {
	return p.along[r] - p.costs[r] - kernel.Dot(p.gram[r], d)
}

// minimize moves the weights that are above 0 to their joint optimum with d ≥ 0, by an active set
// (Lawson and Hanson 1974). Every step lowers the objective, so it is safe to stop at any.
func (p *weightProblem) minimize(d []float64) {
	p.live = p.live[:0]
	for r, weight := range d {
		if weight > 0 {
			p.live = append(p.live, r)
		}
	}
	p.free = append(p.free[:0], p.live...)
	// Each weight seldom leaves and returns more than once; the limit only stops rounding from cycling.
	for range 3 * len(p.live) {
		if blocker := p.stepFree(d); blocker >= 0 {
			p.free = slices.Delete(p.free, blocker, blocker+1)
			continue
		}
		returning := slices.IndexFunc(p.live, func(r int) bool {
			return d[r] == 0 && !slices.Contains(p.free, r) && p.downhill(d, r) > 0
		})
		if returning < 0 {
			return
		}
		p.free = append(p.free, p.live[returning])
	}
}

// stepFree moves the free weights towards their optimum.
// It returns the place in free of one that reaches 0 first, or −1.
func (p *weightProblem) stepFree(d []float64) (blocker int) {
	p.solveFree(d)
	blocker = -1
	share := 1.0
	for n, r := range p.free {
		if d[r]+share*p.step[n] < 0 {
			blocker = n
			share = -d[r] / p.step[n]
		}
	}
	for n, r := range p.free {
		d[r] = max(0, d[r]+share*p.step[n])
	}
	if blocker >= 0 {
		d[p.free[blocker]] = 0
	}
	return blocker
}

// solveFree sets step to Newton's for the free weights. One that the data cannot tell from the earlier ones stays.
func (p *weightProblem) solveFree(d []float64) {
	for row, r := range p.free {
		l := p.factor[row]
		for col, s := range p.free[:row] {
			l[col] = p.gram[r][s] - kernel.Dot(l[:col], p.factor[col][:col])
		}
		pivot := p.gram[r][r]
		p.step[row] = p.downhill(d, r)
		for col := range row {
			scaled := l[col] * p.factor[col][col]
			pivot -= scaled * l[col]
			p.step[row] -= scaled * p.step[col]
			l[col] = scaled
		}
		l[row] = 0
		if pivot > collinear*p.gram[r][r] {
			l[row] = 1 / pivot
		}
	}
	for row := range slices.Backward(p.free) {
		p.step[row] *= p.factor[row][row]
		for below := row + 1; below < len(p.free); below++ {
			p.step[row] -= p.factor[below][row] * p.step[below]
		}
	}
}
