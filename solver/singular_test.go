package solver

import (
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/floats"
)

func TestLeadingVectorsAreThoseOfOrthogonalComponents(t *testing.T) {
	for _, shape := range [][]int{{5, 300, 6}, {150, 4, 7, 3}, {20, 30}} { // with long modes and short
		truth := randomModel(shape, 2, rand.New(rand.NewPCG(1, 7)))
		truth.Weights = []float64{10, 2}
		for m, factors := range truth.Factors {
			truth.Factors[m] = Orthonormal(factors...)
		}
		vectors := must(LeadingVectors(t.Context(), must(NewData(must(truth.Tensor()), nil)), 2, 1))
		for m, factors := range truth.Factors {
			for r, u := range factors {
				if cosine := math.Abs(floats.Dot(u, vectors[m][r])); !(cosine > 1-1e-9) {
					t.Errorf("%v: vector %d of mode %d has the cosine %g with its factor, want 1", shape, r+1, m+1, cosine)
				}
			}
		}
	}
}
