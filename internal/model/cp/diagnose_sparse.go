package cp

import (
	"context"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/ptd/ptd/internal/model"
	"github.com/ptd/ptd/internal/model/factor"
	"github.com/ptd/ptd/solver"
)

// overSparse takes the same figures from the solver's sums, which also cover the cells that are not listed.
func (p *residualPass) overSparse(ctx context.Context, base *factor.Base) (*model.Diagnostics, error) {
	data, err := base.ObservedCells(model.AllData)
	if err != nil {
		return nil, err
	}
	var components, pairs []solver.Product
	for r := range p.rank {
		components = append(components, factor.Component(p.Factors, r))
	}
	for pair := range p.rank * p.rank {
		pairs = append(pairs, factor.Times(components[pair/p.rank], components[pair%p.rank]))
	}
	explained := make([][]float64, len(p.Factors))
	for m, factors := range p.Factors {
		k, g, err := data.Sums(ctx, m, components, pairs)
		if err != nil {
			return nil, err
		}
		explained[m] = make([]float64, len(factors[0]))
		for r := range p.rank {
			floats.Mul(k[r], factors[r])
			floats.AddScaled(explained[m], 2*p.Weights[r], k[r])
			p.moment[r] = floats.Sum(k[r])
			for s, sums := range g[r*p.rank:][:p.rank] {
				floats.Mul(sums, pairs[r*p.rank+s][m])
				floats.AddScaled(explained[m], -p.Weights[r]*p.Weights[s], sums)
				p.gram.SetSym(r, s, floats.Sum(sums))
			}
		}
	}
	d := base.Residuals(explained)
	d.Explained = p.explained(d.ResidualRMS * d.ResidualRMS * float64(data.Count()))
	return d, p.coreFromSums(ctx, data)
}

// coreFromSums contracts the residuals with the pseudo-inverses in every mode. It drops those of too large a core.
func (p *residualPass) coreFromSums(ctx context.Context, data *solver.Data) error {
	const mostProducts = 2000 // each entry of the core is one, summed over the cells
	if p.inverses == nil || coreEntries(p.rank, len(p.Factors)) > mostProducts {
		p.inverses = nil
		return nil
	}
	inverses := make([][][]float64, len(p.inverses))
	for m, bySlice := range p.inverses {
		inverses[m] = make([][]float64, p.rank)
		for _, row := range bySlice {
			for r, v := range row {
				inverses[m][r] = append(inverses[m][r], v)
			}
		}
	}
	p.cores = make([][]float64, 1)
	for products := range slices.Chunk(factor.Combinations(inverses, 0), model.VectorLanes) {
		var fitted []solver.Product
		for _, product := range products {
			for r := range p.rank {
				fitted = append(fitted, factor.Times(product, factor.Component(p.Factors, r)))
			}
		}
		k, g, err := data.Sums(ctx, 0, products, fitted)
		if err != nil {
			return err
		}
		for n, residuals := range k {
			for r, sums := range g[n*p.rank:][:p.rank] {
				floats.AddScaled(residuals, -p.Weights[r], floats.MulTo(sums, sums, p.Factors[0][r]))
			}
			for _, inverse := range inverses[0] {
				p.cores[0] = append(p.cores[0], floats.Dot(inverse, residuals))
			}
		}
	}
	return nil
}
