package tucker

import (
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/ptd/ptd/internal/model/alternating"
	"github.com/ptd/ptd/internal/model/factor"
	"github.com/ptd/ptd/solver"
)

// Settle implements alternating.Settler.
func (t *decomposition) Settle(b *alternating.Block) {
	if t.rotating {
		t.orthonormalize(b.Mode)
	}
	b.Refresh(t)
	t.solveCore(b)
	if t.rotating {
		t.rotate(b.Mode)
	}
}

// solveCore takes a step of least squares, damped so slightly that it only keeps what the data leaves undetermined.
func (t *decomposition) solveCore(b *alternating.Block) {
	const damping = 1e-11
	type place struct{ r, l int }
	var free []place
	var entries, slopes []float64
	for r, u := range t.factors[b.Mode] {
		for l, residuals := range b.Residuals {
			if !t.removed[b.Mode][r] && t.usable(b.Mode, l) {
				free = append(free, place{r, l})
				entries = append(entries, t.core.Values[t.entry(b.Mode, r, l)])
				slopes = append(slopes, floats.Dot(u, residuals))
			}
		}
	}
	if free == nil {
		return
	}
	var sums [][]float64
	for _, pair := range pairsOf(t.factors[b.Mode]) {
		sums = append(sums, make([]float64, len(b.G)))
		for n, g := range b.G {
			sums[len(sums)-1][n] = floats.Dot(pair, g)
		}
	}
	normal := mat.NewSymDense(len(free), nil)
	largest := 0.0
	for i, p := range free {
		for j, q := range free[:i+1] {
			normal.SetSym(j, i, sums[factor.PairIndex(p.r, q.r)][b.Pair(p.l, q.l)])
		}
		largest = max(largest, normal.At(i, i))
	}
	for i := range free {
		normal.SetSym(i, i, normal.At(i, i)+damping*largest)
	}
	if t.nonnegative {
		descendNonnegative(entries, normal, slopes)
	} else if step := newtonStep(normal, slopes); step != nil {
		floats.Add(entries, step)
	}
	for i, p := range free {
		t.core.Values[t.entry(b.Mode, p.r, p.l)] = entries[i]
	}
}

// orthonormalize replaces a mode's columns by an orthonormal basis of their span, and keeps the model's tensor.
func (t *decomposition) orthonormalize(mode int) {
	columns := t.factors[mode]
	basis := solver.Orthonormal(columns...)
	t.rebase(mode, basis, func(r, s int) float64 { return floats.Dot(basis[r], columns[s]) })
	clear(t.removed[mode])
}

// rotate turns a mode's orthonormal columns so that the core's slices along it are orthogonal, and fall in norm.
func (t *decomposition) rotate(mode int) {
	rows := t.unfolded(mode)
	var svd mat.SVD
	var turn mat.Dense
	if !svd.Factorize(mat.NewDense(len(rows), len(rows[0]), slices.Concat(rows...)), mat.SVDThinU) {
		return
	}
	svd.UTo(&turn)
	basis := make([][]float64, len(rows))
	for r := range basis {
		basis[r] = alternating.Combine(mat.Col(nil, r, &turn), t.factors[mode])
	}
	t.rebase(mode, basis, func(r, s int) float64 { return turn.At(s, r) })
}

// rebase takes new columns, given each one's share of each old one.
func (t *decomposition) rebase(mode int, basis [][]float64, share func(r, s int) float64) {
	rows := t.unfolded(mode)
	weights := make([]float64, len(basis))
	for r := range basis {
		for s := range weights {
			weights[s] = share(r, s)
		}
		t.setRow(mode, r, 1, alternating.Combine(weights, rows))
	}
	t.factors[mode] = basis
}

// orient makes each column's entry of largest magnitude positive, unless the core's signs are fixed.
func (t *decomposition) orient() {
	if t.nonnegative {
		return
	}
	for mode, columns := range t.factors {
		for r, u := range columns {
			if -slices.Min(u) > slices.Max(u) {
				columns[r] = factor.Negated(u)
				t.setRow(mode, r, -1, t.unfolded(mode)[r])
			}
		}
	}
}
