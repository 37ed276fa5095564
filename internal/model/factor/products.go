package factor

import (
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/ptd/ptd/solver"
)

// Component is the product of every mode's factor r.
func Component(factors [][][]float64, r int) (product solver.Product) {
	for _, columns := range factors {
		product = append(product, columns[r])
	}
	return product
}

// Times multiplies two products, cell by cell. A mode that the first leaves out stays out.
func Times(a, b solver.Product) solver.Product {
	product := make(solver.Product, len(a))
	for m, u := range a {
		if u != nil {
			product[m] = floats.MulTo(make([]float64, len(u)), u, b[m])
		}
	}
	return product
}

// Combinations lists every product of one vector from each mode but one, the last mode's changing fastest.
func Combinations(vectors [][][]float64, without int) []solver.Product {
	products := []solver.Product{nil}
	for m, choices := range vectors {
		if m == without {
			choices = [][]float64{nil}
		}
		var longer []solver.Product
		for _, product := range products {
			for _, v := range choices {
				longer = append(longer, append(slices.Clip(product), v))
			}
		}
		products = longer
	}
	return products
}

// PairIndex numbers the unordered pairs of columns, row by row of the lower triangle.
func PairIndex(r, s int) int { return max(r, s)*(max(r, s)+1)/2 + min(r, s) }

// Negated returns −u, with no negative zeros.
func Negated(u []float64) []float64 {
	negated := make([]float64, len(u))
	floats.Sub(negated, u)
	return negated
}
