package cp

import (
	"gonum.org/v1/gonum/floats"

	"github.com/ptd/ptd/solver"
)

// Bridge implements factor.Bridger. The data leaves each component's scale free from one group of slices to another,
// and this takes the scale that makes the ordered mode's factor smooth. No fitted value at an observed cell changes.
func (e engine) Bridge(m *solver.Model) {
	for _, split := range e.Bridgeable() {
		for r := range m.Weights {
			var vectors [][]float64
			for _, factors := range m.Factors {
				vectors = append(vectors, factors[r])
			}
			split.Align(vectors)
			for _, mode := range split.Modes() {
				if length := floats.Norm(vectors[mode], 2); length > 0 {
					floats.Scale(1/length, vectors[mode])
					m.Weights[r] *= length
				}
			}
		}
	}
}
