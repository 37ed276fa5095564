package tucker

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/ptd/ptd/internal/format"
	"github.com/ptd/ptd/internal/model"
	"github.com/ptd/ptd/internal/model/alternating"
	"github.com/ptd/ptd/internal/model/factor"
	"github.com/ptd/ptd/solver"
)

const coreArray = "core"

// decomposition implements alternating.Model. Its products are every combination of the other modes' columns.
// Columns are replaced and never changed, so clones share them.
type decomposition struct {
	factors [][][]float64
	core    format.Array
	// removed marks the columns that a penalty last made zero. Their slices of the core stay zero.
	removed [][]bool
	// rotating keeps the columns orthonormal and the core all-orthogonal, which only an unpenalized fit allows.
	rotating bool
}

func newDecomposition(factors [][][]float64, core []float64) *decomposition {
	t := &decomposition{core: format.Array{Values: slices.Clone(core)}}
	for _, columns := range factors {
		t.factors, t.removed = append(t.factors, slices.Clone(columns)), append(t.removed, make([]bool, len(columns)))
		t.core.Shape = append(t.core.Shape, len(columns))
	}
	return t
}

func decode(arrays model.Arrays, shape []int) (*decomposition, error) {
	core := arrays[coreArray]
	if len(core.Shape) != len(shape) {
		return nil, fmt.Errorf("the stored core does not have %d modes", len(shape))
	}
	factors, err := arrays.Factors(shape, core.Shape)
	return newDecomposition(factors, core.Values), err
}

func (t *decomposition) Arrays() model.Arrays {
	arrays, shape := model.Arrays{coreArray: t.core}, make([]int, len(t.factors))
	for m, columns := range t.factors {
		shape[m] = len(columns[0])
	}
	arrays.SetFactors(t.factors, shape)
	return arrays
}

func (t *decomposition) Clone() alternating.Model {
	c := newDecomposition(t.factors, t.core.Values)
	for m, removed := range t.removed {
		copy(c.removed[m], removed)
	}
	c.rotating = t.rotating
	return c
}

func (t *decomposition) Factors() [][][]float64 { return t.factors }

func (t *decomposition) Live(r, mode int) bool { return floats.Norm(t.unfolded(mode)[r], 1) > 0 }

// entry is the place in the core of a mode's column r and the other modes' combination l.
func (t *decomposition) entry(mode, r, l int) int {
	after := 1
	for _, rank := range t.core.Shape[mode+1:] {
		after *= rank
	}
	return (l/after*t.core.Shape[mode]+r)*after + l%after
}

// unfolded returns a copy of the core, with a row for each of a mode's columns.
func (t *decomposition) unfolded(mode int) [][]float64 {
	rows := make([][]float64, t.core.Shape[mode])
	for r := range rows {
		for l := range len(t.core.Values) / len(rows) {
			rows[r] = append(rows[r], t.core.Values[t.entry(mode, r, l)])
		}
	}
	return rows
}

func (t *decomposition) setRow(mode, r int, scale float64, row []float64) {
	for l, v := range row {
		t.core.Values[t.entry(mode, r, l)] = scale*v + 0
	}
}

func pairsOf(columns [][]float64) (pairs [][]float64) {
	for r, u := range columns {
		for _, v := range columns[:r+1] {
			pairs = append(pairs, floats.MulTo(make([]float64, len(u)), u, v))
		}
	}
	return pairs
}

func (t *decomposition) Design(mode int) alternating.Design {
	pairs, index, count := make([][][]float64, len(t.factors)), []int{0}, 1
	for m, columns := range t.factors {
		if m == mode {
			continue
		}
		pairs[m] = pairsOf(columns)
		rank, longer := len(columns), make([]int, len(index)*len(columns)*len(columns))
		for at := range longer {
			l, k := at/(count*rank), at%(count*rank)
			longer[at] = index[l/rank*count+k/rank]*len(pairs[m]) + factor.PairIndex(l%rank, k%rank)
		}
		index, count = longer, count*rank
	}
	return alternating.Design{Products: factor.Combinations(t.factors, mode), Pairs: factor.Combinations(pairs, mode), Pair: func(l, k int) int { return index[l*count+k] }}
}

func (t *decomposition) Coefficients(mode int) [][]float64 {
	coefficients, weights := make([][]float64, len(t.core.Values)/t.core.Shape[mode]), make([]float64, t.core.Shape[mode])
	for l := range coefficients {
		for r := range weights {
			weights[r] = t.core.Values[t.entry(mode, r, l)]
		}
		coefficients[l] = alternating.Combine(weights, t.factors[mode])
	}
	return coefficients
}

// usable reports whether a combination of the other modes' columns has none that is removed.
func (t *decomposition) usable(mode, l int) bool {
	for m, removed := range slices.Backward(t.removed) {
		if m == mode {
			continue
		}
		if removed[l%len(removed)] {
			return false
		}
		l /= len(removed)
	}
	return true
}

// Parts gives a column whose slice of the core is zero the direction in which that would grow, so that it can come back.
func (t *decomposition) Parts(b *alternating.Block, r int) []alternating.Part {
	row := t.unfolded(b.Mode)[r]
	live := floats.Norm(row, 1) > 0
	for l := 0; !live && l < len(row); l++ {
		if t.usable(b.Mode, l) {
			row[l] = floats.Dot(t.factors[b.Mode][r], b.Residuals[l])
		}
	}
	length := floats.Norm(row, 2)
	if length < 1e-300 {
		return nil
	}
	floats.Scale(1/length, row)
	norm := math.Sqrt(floats.Dot(row, alternating.Combine(row, b.Inner)))
	if !(norm > 1e-7) { // the other modes' columns are so dependent that it is lost in their rounding
		return nil
	}
	part := alternating.Part{Direction: floats.ScaleTo(row, 1/norm, row)}
	if live {
		part.Weight = length * norm
	}
	return []alternating.Part{part}
}

func (t *decomposition) Adopt(mode, r int, u []float64, parts []alternating.Part) {
	if t.removed[mode][r] = u == nil; u != nil {
		t.factors[mode][r] = u
	}
	t.setRow(mode, r, parts[0].Weight, parts[0].Direction)
}

func (t *decomposition) Settle(b *alternating.Block) {
	if t.rotating {
		t.orthonormalize(b.Mode)
	}
	b.Refresh(t)
	if t.solveCore(b); t.rotating {
		t.rotate(b.Mode)
	}
}

// solveCore takes a step of least squares, damped so slightly that it only keeps what the data leaves undetermined.
func (t *decomposition) solveCore(b *alternating.Block) {
	const damping = 1e-11
	type place struct{ r, l int }
	var free []place
	var slopes []float64
	for r, u := range t.factors[b.Mode] {
		for l, residuals := range b.Residuals {
			if !t.removed[b.Mode][r] && t.usable(b.Mode, l) {
				free, slopes = append(free, place{r, l}), append(slopes, floats.Dot(u, residuals))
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
	normal, largest := mat.NewSymDense(len(free), nil), 0.0
	for i, p := range free {
		for j, q := range free[:i+1] {
			normal.SetSym(j, i, sums[factor.PairIndex(p.r, q.r)][b.Pair(p.l, q.l)])
		}
		largest = max(largest, normal.At(i, i))
	}
	for i := range free {
		normal.SetSym(i, i, normal.At(i, i)+damping*largest)
	}
	var cholesky mat.Cholesky
	var step mat.VecDense
	if cholesky.Factorize(normal) && cholesky.SolveVecTo(&step, mat.NewVecDense(len(free), slopes)) == nil {
		for i, p := range free {
			t.core.Values[t.entry(b.Mode, p.r, p.l)] += step.AtVec(i)
		}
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
	rows, weights := t.unfolded(mode), make([]float64, len(basis))
	for r := range basis {
		for s := range weights {
			weights[s] = share(r, s)
		}
		t.setRow(mode, r, 1, alternating.Combine(weights, rows))
	}
	t.factors[mode] = basis
}

// orient makes each column's entry of largest magnitude positive.
func (t *decomposition) orient() {
	for mode, columns := range t.factors {
		for r, u := range columns {
			if -slices.Min(u) > slices.Max(u) {
				columns[r] = floats.SubTo(make([]float64, len(u)), make([]float64, len(u)), u)
				t.setRow(mode, r, -1, t.unfolded(mode)[r])
			}
		}
	}
}
