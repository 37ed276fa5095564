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

// solveCore fits the entries that have no removed column.
func (t *decomposition) solveCore(b *alternating.Block) {
	weights, vectors := t.AllWeights(b.Mode)
	isRemoved := func(w alternating.Weight) bool { return t.removed[b.Mode][w.Vector] || !t.usable(b.Mode, w.Product) }
	b.FitWeights(slices.DeleteFunc(weights, isRemoved), vectors, nil)
}

// AllWeights lists the core's entries, by the mode's column.
func (t *decomposition) AllWeights(mode int) (weights []alternating.Weight, vectors [][]float64) {
	shape := t.core.Shape
	for r := range shape[mode] {
		for l := range len(t.core.Values) / shape[mode] {
			entry := t.entry(mode, r, l)
			columns := make([]int, len(shape))
			rest := entry
			for m, rank := range slices.Backward(shape) {
				columns[m] = rest % rank
				rest /= rank
			}
			weights = append(weights, alternating.Weight{
				Value: &t.core.Values[entry], Vector: r, Product: l, Columns: columns, Nonnegative: t.nonnegative,
			})
		}
	}
	return weights, t.factors[mode]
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
