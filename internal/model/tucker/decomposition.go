package tucker

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/ptd/ptd/internal/array"
	"github.com/ptd/ptd/internal/model"
	"github.com/ptd/ptd/internal/model/alternating"
	"github.com/ptd/ptd/internal/model/factor"
)

const coreArray = "core"

// decomposition implements alternating.Model. Its products are every combination of the other modes' columns.
// Columns are replaced and never changed, so clones share them.
type decomposition struct {
	factors [][][]float64
	core    array.Array
	// removed marks the columns that a penalty last made zero. Their slices of the core stay zero.
	removed [][]bool
	// rotating keeps the columns orthonormal and the core all-orthogonal, which only an unpenalized fit allows.
	rotating bool
	// nonnegative keeps the core's entries at 0 or above.
	nonnegative bool
}

func newDecomposition(factors [][][]float64, core []float64) *decomposition {
	t := &decomposition{core: array.Array{Values: slices.Clone(core)}}
	for _, columns := range factors {
		t.factors = append(t.factors, slices.Clone(columns))
		t.removed = append(t.removed, make([]bool, len(columns)))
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
	arrays := model.Arrays{coreArray: t.core}
	shape := make([]int, len(t.factors))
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
	c.nonnegative = t.nonnegative
	return c
}

func (t *decomposition) Factors() [][][]float64 { return t.factors }

// ComponentWeights are the norms of the core's slices, along the first mode of the highest rank.
func (t *decomposition) ComponentWeights() (weights []float64) {
	widest := slices.Index(t.core.Shape, slices.Max(t.core.Shape))
	for _, row := range t.unfolded(widest) {
		weights = append(weights, floats.Norm(row, 2))
	}
	return weights
}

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
		t.core.Values[t.entry(mode, r, l)] = scale*v + 0 // which turns −0 into 0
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
	pairs := make([][][]float64, len(t.factors))
	// index[l·count+k] numbers the pair of products l and k. It grows by one mode at a time.
	index := []int{0}
	count := 1
	for m, columns := range t.factors {
		if m == mode {
			continue
		}
		pairs[m] = pairsOf(columns)
		rank := len(columns)
		longer := make([]int, len(index)*rank*rank)
		for at := range longer {
			l, k := at/(count*rank), at%(count*rank)
			longer[at] = index[l/rank*count+k/rank]*len(pairs[m]) + factor.PairIndex(l%rank, k%rank)
		}
		index = longer
		count *= rank
	}
	return alternating.Design{
		Products: factor.Combinations(t.factors, mode),
		Pairs:    factor.Combinations(pairs, mode),
		Pair:     func(l, k int) int { return index[l*count+k] },
	}
}

func (t *decomposition) Coefficients(mode int) [][]float64 {
	coefficients := make([][]float64, len(t.core.Values)/t.core.Shape[mode])
	weights := make([]float64, t.core.Shape[mode])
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

// Parts lets a column whose slice of the core is zero come back, in the direction in which that slice would grow.
func (t *decomposition) Parts(b *alternating.Block, r int) []alternating.Part {
	row := t.unfolded(b.Mode)[r]
	live := floats.Norm(row, 1) > 0
	for l := range row {
		if !live && t.usable(b.Mode, l) {
			row[l] = floats.Dot(t.factors[b.Mode][r], b.Residuals[l])
		}
		if t.nonnegative {
			row[l] = max(0, row[l])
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
	part := alternating.Part{Direction: floats.ScaleTo(row, 1/norm, row), Nonnegative: t.nonnegative}
	if live {
		part.Weight = length * norm
	}
	return []alternating.Part{part}
}

func (t *decomposition) Adopt(mode, r int, u []float64, parts []alternating.Part) {
	t.removed[mode][r] = u == nil
	if u != nil {
		t.factors[mode][r] = u
	}
	t.setRow(mode, r, parts[0].Weight, parts[0].Direction)
}
