package cp

import (
	"gonum.org/v1/gonum/floats"

	"github.com/ptd/ptd/internal/model/factor"
	"github.com/ptd/ptd/solver"
)

func (engine) Products(m *solver.Model) []solver.Product {
	var products []solver.Product
	for r, weight := range m.Weights {
		product := factor.Component(m.Factors, r)
		product[0] = floats.ScaleTo(make([]float64, len(product[0])), weight, product[0])
		products = append(products, product)
	}
	return products
}

func (engine) Parts(m *solver.Model) ([]float64, [][][]float64) { return m.Weights, m.Factors }

func (engine) Aligned(replicate, fit *solver.Model) *solver.Model { return inOrderOf(replicate, fit) }

func (e engine) ReplicateWidth(fit *solver.Model) int { return e.Width(fit) }
