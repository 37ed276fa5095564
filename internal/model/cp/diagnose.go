package cp

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/ptd/ptd/internal/model"
	"github.com/ptd/ptd/internal/model/factor"
	"github.com/ptd/ptd/solver"
	"github.com/ptd/ptd/solver/tensor"
)

// residualPass reads the tensor once, against a model's live components.
type residualPass struct {
	*solver.Model
	rank int
	// squares and counts are those of the residuals in each slice.
	squares, counts [][]float64
	// moment and gram are Σ y·pᵣ and Σ pᵣ·pₛ over the observed cells, with pᵣ a component at unit weight.
	moment []float64
	gram   *mat.SymDense
	// inverses has each factor matrix's pseudo-inverse, by slice. It is nil if the core cannot be found.
	inverses [][][]float64
	products [][]float64 // of the factors of the modes before each
	cores    [][]float64
}

func (e engine) Interplay(ctx context.Context, m *solver.Model) (model.Interplay, error) {
	interplay := model.InterplayOf(m)
	rank := liveComponents(m)
	if rank < 2 { // a single component's core can only be consistent
		return interplay, nil
	}
	data, err := e.ObservedCells(model.AllData)
	if err != nil {
		return interplay, err
	}
	p := &residualPass{Model: m, rank: rank, inverses: pseudoInverses(m, rank)}
	err = p.coreFromSums(ctx, data)
	if err == nil {
		interplay.CoreConsistency = p.coreConsistency()
	}
	return interplay, err
}

func (e engine) diagnose(ctx context.Context, m *solver.Model) (d *model.Diagnostics, err error) {
	rank := liveComponents(m)
	if rank == 0 {
		return nil, nil
	}
	p := &residualPass{
		Model:    m,
		rank:     rank,
		moment:   make([]float64, rank),
		gram:     mat.NewSymDense(rank, nil),
		inverses: pseudoInverses(m, rank),
	}
	if dense, isDense := e.Data.(*tensor.Dense); isDense {
		d = p.overDense(dense)
	} else {
		d, err = p.overSparse(ctx, e.Base)
	}
	if err != nil {
		return nil, err
	}
	d.CoreConsistency = p.coreConsistency()
	return d, nil
}

// coreConsistency is 100·(1 − ‖core − I‖²/rank), and core − I is the core of the residuals.
func (p *residualPass) coreConsistency() *float64 {
	const lowest = -1e12 // JSON has no infinity
	if p.inverses == nil {
		return nil
	}
	consistency := 100 * (1 - floats.Dot(p.cores[0], p.cores[0])/float64(p.rank))
	if math.IsNaN(consistency) {
		return nil
	}
	consistency = max(consistency, lowest)
	return &consistency
}

func (p *residualPass) overDense(t *tensor.Dense) *model.Diagnostics {
	for r := range p.rank {
		for s := range r + 1 {
			p.gram.SetSym(r, s, model.Cosine(p.Model, r, p.Model, s))
		}
	}
	for mode, size := range t.Shape() {
		p.squares = append(p.squares, make([]float64, size))
		p.counts = append(p.counts, make([]float64, size))
		p.products = append(p.products, slices.Repeat([]float64{1}, p.rank))
		if p.inverses != nil {
			p.cores = append(p.cores, make([]float64, coreEntries(p.rank, len(t.Modes)-mode)))
		}
	}
	squares, count := p.descend(t.Values, 0)
	d := &model.Diagnostics{ResidualRMS: math.Sqrt(squares / count), Explained: p.explained(squares)}
	for mode := range t.Modes {
		d.WorstSlices = append(d.WorstSlices, factor.WorstSlices(p.squares[mode], p.counts[mode]))
	}
	return d
}

func coreEntries(rank, modes int) int { return model.Entries(slices.Repeat([]int{rank}, modes)) }

// pseudoInverses spreads each weight evenly over its modes, as the core consistency of Bro and Kiers (2003) does.
func pseudoInverses(m *solver.Model, rank int) (inverses [][][]float64) {
	const mostCoreEntries = 1_000_000
	const singular = 1e12 // a condition number
	if coreEntries(rank, len(m.Factors)) > mostCoreEntries || len(m.Factors) < 3 || slices.Min(m.Shape()) < rank {
		return nil
	}
	for _, factors := range m.Factors {
		transposed := mat.NewDense(rank, len(factors[0]), slices.Concat(factors[:rank]...))
		var gram mat.SymDense
		var cholesky mat.Cholesky
		var inverse mat.Dense
		gram.SymOuterK(1, transposed)
		if !cholesky.Factorize(&gram) || cholesky.Cond() > singular {
			return nil
		}
		if err := cholesky.SolveTo(&inverse, transposed); err != nil {
			return nil
		}
		columns := make([][]float64, len(factors[0]))
		for i := range columns {
			columns[i] = mat.Col(nil, i, &inverse)
			for r, weight := range m.Weights[:rank] {
				columns[i][r] /= math.Pow(weight, 1/float64(len(m.Factors)))
			}
		}
		inverses = append(inverses, columns)
	}
	return inverses
}

// descend sums over a block whose earlier indices are fixed, and leaves its share of the core in cores[mode].
func (p *residualPass) descend(values []float64, mode int) (squares, count float64) {
	if p.inverses != nil {
		clear(p.cores[mode])
	}
	if mode == len(p.Factors)-1 {
		return p.fibre(values, mode)
	}
	slab := len(values) / len(p.squares[mode])
	for i := range p.squares[mode] {
		for r, product := range p.products[mode] {
			p.products[mode+1][r] = product * p.Factors[mode][r][i]
		}
		sliceSquares, sliceCount := p.descend(values[i*slab:][:slab], mode+1)
		p.squares[mode][i] += sliceSquares
		p.counts[mode][i] += sliceCount
		squares += sliceSquares
		count += sliceCount
		if p.inverses == nil {
			continue
		}
		inner := p.cores[mode+1]
		for r, inverse := range p.inverses[mode][i] {
			floats.AddScaled(p.cores[mode][r*len(inner):][:len(inner)], inverse, inner)
		}
	}
	return squares, count
}

func (p *residualPass) fibre(values []float64, mode int) (squares, count float64) {
	factors := p.Factors[mode]
	products := p.products[mode]
	for i, y := range values {
		if math.IsNaN(y) {
			raw := p.gram.RawSymmetric()
			for r, product := range products {
				for s := r; s < p.rank; s++ {
					raw.Data[r*raw.Stride+s] -= product * factors[r][i] * products[s] * factors[s][i]
				}
			}
			continue
		}
		residual := y
		for r, product := range products {
			term := product * factors[r][i]
			residual -= p.Weights[r] * term
			p.moment[r] += y * term
		}
		p.squares[mode][i] += residual * residual
		p.counts[mode][i]++
		squares += residual * residual
		count++
		if p.inverses != nil {
			floats.AddScaled(p.cores[mode], residual, p.inverses[mode][i])
		}
	}
	return squares, count
}

// explained gives the share of Σy² that each component adds to those before it, with the weights fitted afresh.
func (p *residualPass) explained(residualSquares float64) []float64 {
	weights := mat.NewVecDense(p.rank, p.Weights[:p.rank])
	total := residualSquares + 2*floats.Dot(p.Weights[:p.rank], p.moment) - mat.Inner(weights, p.gram, weights)
	shares := make([]float64, p.Rank())
	for r := range p.rank { // Gaussian elimination takes each component out of the later ones
		pivot := p.gram.At(r, r)
		if !(pivot > 1e-12) { // the earlier components span this one
			continue
		}
		shares[r] = p.moment[r] / pivot * p.moment[r] / total
		for s := r + 1; s < p.rank; s++ {
			p.moment[s] -= p.gram.At(r, s) / pivot * p.moment[r]
			for l := s; l < p.rank; l++ {
				p.gram.SetSym(s, l, p.gram.At(s, l)-p.gram.At(r, s)/pivot*p.gram.At(r, l))
			}
		}
	}
	return shares
}
