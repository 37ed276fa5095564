package cp

import (
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/ptd/ptd/internal/model"
	"github.com/ptd/ptd/internal/model/factor"
	"github.com/ptd/ptd/solver"
	"github.com/ptd/ptd/solver/tensor"
)

// Project implements model.Reconstruction. A slice's scores are its least-squares entries of the mode's factors.
func (Family) Project(
	arrays model.Arrays, shape []int, fresh *tensor.Dense, mode int, nonnegative bool,
) (*model.Projection, error) {
	m, err := arrays.Components(shape)
	if err != nil {
		return nil, err
	}
	size := fresh.Modes[mode].Size
	rank := m.Rank()
	p := model.NewProjection(size, rank)
	for i := range size {
		gram := mat.NewSymDense(rank, nil)
		moment := make([]float64, rank)
		count := 0.0
		eachInSlice(m, fresh, mode, i, func(y float64, terms []float64) {
			raw := gram.RawSymmetric()
			for r, term := range terms {
				floats.AddScaled(raw.Data[r*raw.Stride+r:][:rank-r], term, terms[r:])
			}
			floats.AddScaled(moment, y, terms)
			count++
		})
		scores := p.Scores.Values[i*rank:][:rank]
		if !factor.SolveScores(scores, gram, moment, m.Weights, nonnegative) {
			floats.AddConst(math.NaN(), scores)
		}
		squares := 0.0
		eachInSlice(m, fresh, mode, i, func(y float64, terms []float64) {
			squares += model.Square(y - floats.Dot(terms, scores))
		})
		p.Residuals[i] = math.Sqrt(squares / count)
		for r, weight := range m.Weights {
			if weight > 0 {
				scores[r] /= weight
			}
		}
	}
	return p, nil
}

// eachInSlice visits a slice's observed cells, with each live component's product of the other modes' factors.
func eachInSlice(m *solver.Model, t *tensor.Dense, mode, slice int, visit func(y float64, terms []float64)) {
	products := make([][]float64, len(t.Modes)+1)
	for at := range products {
		products[at] = make([]float64, m.Rank())
	}
	for r, weight := range m.Weights {
		if weight > 0 {
			products[0][r] = 1
		}
	}
	var descend func(values []float64, at int)
	descend = func(values []float64, at int) {
		if at == len(t.Modes) {
			if !math.IsNaN(values[0]) {
				visit(values[0], products[at])
			}
			return
		}
		slab := len(values) / t.Modes[at].Size
		if at == mode {
			copy(products[at+1], products[at])
			descend(values[slice*slab:][:slab], at+1)
			return
		}
		for i := range t.Modes[at].Size {
			for r, product := range products[at] {
				products[at+1][r] = product * m.Factors[at][r][i]
			}
			descend(values[i*slab:][:slab], at+1)
		}
	}
	descend(t.Values, 0)
}

// Unlinked implements model.Reconstruction. With no data and no link to any, a slice's factors are exactly 0.
func (Family) Unlinked(arrays model.Arrays, mode, slice int) bool {
	weights := arrays[model.WeightsArray].Values
	factors := arrays[model.FactorArray(mode)].Values
	for r, weight := range weights {
		if weight > 0 && factors[slice*len(weights)+r] != 0 {
			return false
		}
	}
	return true
}
