package alternating

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/ptd/ptd/internal/model"
	"github.com/ptd/ptd/solver"
)

// constrain replaces some columns that no update has set, so that they have a term's sign, and under Orthogonal are
// orthogonal to the settled ones and to each other.
func constrain(columns [][]float64, stale []int, term solver.Term, settled [][]float64) {
	for _, r := range stale {
		columns[r] = slices.Clone(columns[r]) // clones of the model share the old one
		term.Constrain(columns[r], settled...)
		settled = append(slices.Clip(settled), columns[r])
	}
}

// constrainRemoved does that for the columns that add nothing to a final model.
func (e *Engine) constrainRemoved(m Model) {
	for mode, columns := range m.Factors() {
		var removed []int
		var live [][]float64
		for r, u := range columns {
			if m.Live(r, mode) {
				live = append(live, u)
			} else {
				removed = append(removed, r)
			}
		}
		constrain(columns, removed, e.Term(mode, model.Choice{Penalty: model.None}), live)
	}
}

// liveAfter returns a mode's live columns that come after one.
func (r *run) liveAfter(number, mode int) (later [][]float64) {
	for other, u := range r.Factors()[mode] {
		if other > number && r.Live(other, mode) {
			later = append(later, u)
		}
	}
	return later
}

// dealSlices gives each slice to the column that alone explains most of it. Columns that are both nonnegative and
// orthogonal share no slice, and updated in turn, the first would take every slice in which noise is positive.
func (r *run) dealSlices(b *Block) {
	columns := r.Factors()[b.Mode]
	size := len(columns[0])
	parts := make([][]Part, len(columns))
	owners, entries, gains := make([]int, size), make([]float64, size), make([]float64, size)
	for number := range columns {
		// One that its penalty removed would only keep its slices from the others.
		state := r.factors[number][b.Mode]
		if state.Removed && (state.Term.Lambda > 0 || state.Term.Bound > 0) {
			continue
		}
		parts[number] = r.Parts(b, number)
		if parts[number] == nil {
			continue
		}
		direction := unitDirection(parts[number])
		k, g := Combine(direction, b.K), Combine(direction, b.Overlaps(direction))
		for i := range size {
			if k[i] > 0 && g[i] > b.resolution && k[i]*k[i]/g[i] > gains[i] {
				owners[i] = number
				entries[i] = k[i] / g[i]
				gains[i] = k[i] * k[i] / g[i]
			}
		}
	}
	for number, own := range parts {
		z := make([]float64, size)
		for i, owner := range owners {
			if owner == number {
				z[i] = entries[i]
			}
		}
		if own != nil {
			r.adoptScaled(b.Mode, number, z, own)
		}
	}
	b.Refresh(r.Model)
}

// unitDirection scales a column's parts to weights of unit norm, and returns the direction of their sum.
func unitDirection(parts []Part) []float64 {
	norm := 0.0
	for _, part := range parts {
		norm = math.Hypot(norm, part.Weight)
	}
	if norm == 0 { // a removed column comes back in its first part
		parts[0].Weight = 1
		return parts[0].Direction
	}
	direction := make([]float64, len(parts[0].Direction))
	for n := range parts {
		parts[n].Weight /= norm
		floats.AddScaled(direction, parts[n].Weight, parts[n].Direction)
	}
	return direction
}

// adoptScaled gives a column the factor z, whose norm it moves into the parts' weights.
func (r *run) adoptScaled(mode, number int, z []float64, parts []Part) {
	norm := floats.Norm(z, 2)
	for n := range parts {
		parts[n].Weight *= norm
	}
	var u []float64
	if norm > 0 {
		u = floats.ScaleTo(z, 1/norm, z)
	}
	r.Adopt(mode, number, u, parts)
}
