package cp

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/ptd/ptd/internal/format"
	"github.com/ptd/ptd/internal/model"
	"github.com/ptd/ptd/solver"
	"github.com/ptd/ptd/solver/tensor"
)

// Project implements model.Family. A slice's scores are its least-squares entries of the mode's factors.
func (Family) Project(arrays map[string]format.Array, shape []int, fresh *tensor.Dense, mode int, nonnegative bool) (*model.Projection, error) {
	m, err := fromArrays(arrays, shape)
	if err != nil {
		return nil, err
	}
	size, rank := fresh.Modes[mode].Size, m.Rank()
	p := &model.Projection{Scores: format.Array{Shape: []int{size, rank}, Values: make([]float64, size*rank)}, Residuals: make([]float64, size)}
	for i := range size {
		gram, moment, count := mat.NewSymDense(rank, nil), make([]float64, rank), 0.0
		eachInSlice(m, fresh, mode, i, func(y float64, terms []float64) {
			raw := gram.RawSymmetric()
			for r, term := range terms {
				floats.AddScaled(raw.Data[r*raw.Stride+r:][:rank-r], term, terms[r:])
			}
			floats.AddScaled(moment, y, terms)
			count++
		})
		scores, squares := p.Scores.Values[i*rank:][:rank], 0.0
		if !solveScores(scores, gram, moment, m.Weights, nonnegative) {
			floats.AddConst(math.NaN(), scores)
		}
		eachInSlice(m, fresh, mode, i, func(y float64, terms []float64) { squares += math.Pow(y-floats.Dot(terms, scores), 2) })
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

// solveScores reports false if the slice's cells are too few to tell the live components apart.
func solveScores(scores []float64, gram *mat.SymDense, moment, weights []float64, nonnegative bool) bool {
	for r, weight := range weights {
		if weight == 0 {
			gram.SetSym(r, r, 1)
		}
	}
	var factor mat.Cholesky
	solution := mat.NewVecDense(len(scores), scores)
	if !factor.Factorize(gram) || factor.Cond() > 1e13 || factor.SolveVecTo(solution, mat.NewVecDense(len(moment), moment)) != nil {
		return false
	}
	if !nonnegative || slices.Min(scores) >= 0 {
		return true
	}
	for range 100_000 { // coordinate descent, until no score moves
		moved := 0.0
		for r, score := range scores {
			slope := moment[r]
			for s, other := range scores {
				slope -= gram.At(r, s) * other
			}
			scores[r] = max(0, score+slope/gram.At(r, r))
			moved = max(moved, math.Abs(scores[r]-score))
		}
		if moved <= 1e-13*slices.Max(scores) {
			return true
		}
	}
	return false
}

// Unlinked implements model.Family. With no data and no link to any, a slice's factors are exactly 0.
func (Family) Unlinked(arrays map[string]format.Array, mode, slice int) bool {
	weights, factors := arrays[weightsArray].Values, arrays[model.FactorArray(mode)].Values
	for r, weight := range weights {
		if weight > 0 && factors[slice*len(weights)+r] != 0 {
			return false
		}
	}
	return true
}
