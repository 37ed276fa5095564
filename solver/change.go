package solver

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/ptd/ptd/internal/kernel"
)

// changeMeter measures the distance between two models' tensors from their factors.
type changeMeter struct {
	differences [][][]float64 // shaped like Model.Factors
}

// measure returns ‖B − A‖/‖B‖ and ‖B‖. Expanding the first as ‖B‖² − 2⟨A,B⟩ + ‖A‖² would
// lose all changes under 1e-8, so the difference Δ is carried through the modes:
// when A gains the factor a and B the factor b, Δ becomes Δ∘b + A∘(b − a).
func (c *changeMeter) measure(a, b *Model) (relativeChange, norm float64) {
	if c.differences == nil {
		c.differences = newModel(a.Shape(), a.Rank()).Factors
	}
	for m, factors := range c.differences {
		for r, difference := range factors {
			floats.SubTo(difference, b.Factors[m][r], a.Factors[m][r])
		}
	}
	change, size := 0.0, 0.0
	for r := range a.Rank() {
		for s := range r + 1 {
			dr, ds := b.Weights[r]-a.Weights[r], b.Weights[s]-a.Weights[s]
			// The inner products of component r's Δ or A with component s's.
			dd := dr * ds
			da := dr * a.Weights[s]
			ad := a.Weights[r] * ds
			aa := a.Weights[r] * a.Weights[s]
			bb := b.Weights[r] * b.Weights[s]
			for m, e := range c.differences {
				u := a.Factors[m]
				uu := kernel.Dot(u[r], u[s])
				ue := kernel.Dot(u[r], e[s])
				eu := kernel.Dot(e[r], u[s])
				ee := kernel.Dot(e[r], e[s])
				next := uu + ue + eu + ee
				dd = dd*next + da*(ue+ee) + ad*(eu+ee) + aa*ee
				da = da*(uu+eu) + aa*eu
				ad = ad*(uu+ue) + aa*ue
				aa *= uu
				bb *= next
			}
			if s < r {
				dd = 2 * dd
				bb = 2 * bb
			}
			change += dd
			size += bb
		}
	}
	norm = math.Sqrt(math.Abs(size))
	if change <= 0 {
		return 0, norm
	}
	return math.Sqrt(change) / norm, norm
}
