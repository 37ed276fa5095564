package alternating

import (
	"context"
	"slices"

	"github.com/ptd/ptd/internal/model"
	"github.com/ptd/ptd/solver"
)

// Products implements factor.Resampling.
func (*Engine) Products(m Model) []solver.Product {
	var products []solver.Product
	coefficients := m.Coefficients(0)
	for l, product := range m.Design(0).Products {
		product = slices.Clone(product)
		product[0] = coefficients[l]
		products = append(products, product)
	}
	return products
}

// Parts implements factor.Resampling.
func (*Engine) Parts(m Model) ([]float64, [][][]float64) { return m.ComponentWeights(), m.Factors() }

// Aligned implements factor.Resampling. A run keeps its start's order.
func (*Engine) Aligned(replicate, _ Model) Model { return replicate }

// ReplicateWidth implements factor.Resampling. Sums serve one replicate at a time.
func (*Engine) ReplicateWidth(Model) int { return 1 }

// Interplay implements factor.Engine.
func (e *Engine) Interplay(_ context.Context, m Model) (model.Interplay, error) {
	arrays := m.Arrays()
	if !arrays.IsSum() {
		return model.Interplay{}, nil
	}
	sum, err := arrays.Components(e.Shape())
	if err != nil {
		return model.Interplay{}, err
	}
	return model.InterplayOf(sum), nil
}
