package penalty

import (
	"cmp"
	"fmt"
	"math"
	"slices"
)

// Entry is a nonzero of a sparse matrix, counted from 0. Entries in one place add up.
type Entry struct {
	Row, Column int
	Value       float64
}

// largestEntry keeps products with the data within float64.
const largestEntry = 1e100

// maxEnvelope bounds the factor of DᵀD, to 512 MiB.
const maxEnvelope = 1 << 26

// Matrix returns the penalty ‖Dz‖₁ for any D with n columns. Its proximal map factors
// DᵀD many times, so it is far slower than the penalties that know their D.
func Matrix(n int, entries []Entry) (Penalty, error) {
	if n < 1 {
		return nil, fmt.Errorf("a matrix cannot have %d columns", n)
	}
	entries = slices.Clone(entries)
	slices.SortStableFunc(entries, func(a, b Entry) int {
		return cmp.Or(cmp.Compare(a.Row, b.Row), cmp.Compare(a.Column, b.Column))
	})
	p := &matrix{}
	for len(entries) > 0 {
		var row matrixRow
		for number := entries[0].Row; len(entries) > 0 && entries[0].Row == number; entries = entries[1:] {
			e := entries[0]
			inside := e.Row >= 0 && e.Column >= 0 && e.Column < n
			if !inside || !(math.Abs(e.Value) <= largestEntry) {
				return nil, fmt.Errorf("row %d, column %d of a matrix with %d columns is %g; it must lie inside, and be finite",
					e.Row+1, e.Column+1, n, e.Value)
			}
			if last := len(row.terms) - 1; last >= 0 && row.terms[last].column == e.Column {
				row.terms[last].value += e.Value
			} else if e.Value != 0 {
				row.terms = append(row.terms, term{e.Column, e.Value})
			}
		}
		row.normalize()
		if row.norm > 0 {
			p.rows = append(p.rows, row)
		}
	}
	return p, p.reorder(n)
}

// matrix holds D with unit rows, and its columns in an order that keeps DᵀD narrow.
type matrix struct {
	rows  []matrixRow
	order []int // the entry that each column stands for
	first []int // the envelope of DᵀD
}

type matrixRow struct {
	terms []term
	norm  float64
}

type term struct {
	column int
	value  float64
}

func (r *matrixRow) normalize() {
	for _, t := range r.terms {
		r.norm = math.Hypot(r.norm, t.value)
	}
	for j := range r.terms {
		r.terms[j].value /= r.norm
	}
}

func (r *matrixRow) times(z []float64) (sum float64) {
	for _, t := range r.terms {
		sum += t.value * z[t.column]
	}
	return sum
}

func (r *matrixRow) addTo(z []float64, scale float64) {
	for _, t := range r.terms {
		z[t.column] += scale * t.value
	}
}

// reorder takes the columns in reverse breadth-first order (Cuthill and McKee 1969).
// The second search starts where the first ended, at the far edge of each piece.
func (p *matrix) reorder(n int) error {
	rowsOf := make([][]int, n)
	for j, row := range p.rows {
		for _, t := range row.terms {
			rowsOf[t.column] = append(rowsOf[t.column], j)
		}
	}
	place := make([]int, n)
	for i := range n {
		p.order = append(p.order, i)
	}
	for range 2 {
		p.order = p.breadthFirst(rowsOf)
		slices.Reverse(p.order)
	}
	for at, column := range p.order {
		place[column] = at
		p.first = append(p.first, at)
	}
	for _, row := range p.rows {
		least := n
		for j, t := range row.terms {
			row.terms[j].column = place[t.column]
			least = min(least, place[t.column])
		}
		for _, t := range row.terms {
			p.first[t.column] = min(p.first[t.column], least)
		}
	}
	size := 0
	for at, first := range p.first {
		size += at + 1 - first
	}
	if size > maxEnvelope {
		return fmt.Errorf("the matrix ties distant entries together, and needs a factor of %d numbers, "+
			"above the limit of %d; if its rows are differences of pairs, use the penalty graph", size, maxEnvelope)
	}
	return nil
}

func (p *matrix) breadthFirst(rowsOf [][]int) (order []int) {
	seen := make([]bool, len(p.order))
	used := make([]bool, len(p.rows))
	visit := func(column int) {
		if !seen[column] {
			seen[column] = true
			order = append(order, column)
		}
	}
	for _, seed := range p.order {
		next := len(order)
		visit(seed)
		for ; next < len(order); next++ {
			for _, j := range rowsOf[order[next]] {
				for at := 0; !used[j] && at < len(p.rows[j].terms); at++ {
					visit(p.rows[j].terms[at].column)
				}
				used[j] = true
			}
		}
	}
	return order
}

func (p *matrix) String() string   { return "matrix" }
func (p *matrix) fits(n int) error { return sameSize(len(p.order), n) }

func (p *matrix) Norm(z []float64) float64 {
	if p.fits(len(z)) != nil {
		return math.NaN()
	}
	norm := 0.0
	for _, row := range p.rows {
		sum := 0.0
		for _, t := range row.terms {
			sum += t.value * z[p.order[t.column]]
		}
		norm += row.norm * math.Abs(sum)
	}
	return norm
}

func (p *matrix) prox(ws *Workspace, z, x, w []float64, lambda float64, warm *Warm) error {
	return ws.multipliers.solve(p, z, x, w, lambda, false, warm)
}

func (p *matrix) lambdaMax(ws *Workspace, x, w []float64) (float64, error) {
	return searchLambdaMax(ws, p, x, w)
}
