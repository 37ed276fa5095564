package fill

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/ptd/ptd/solver/tensor"
)

// rehearsal hides observed cells in the shape of the real gaps, and fits the model without them.
type rehearsal struct {
	view
	// The rest is for each cell that is scored.
	cells       []int
	kinds       []kind
	corrections [][]float64
}

const (
	rehearsals = 4
	// Copies of the gaps are laid over each other until they hide leastHidden of the observed cells.
	leastHidden, mostHidden = 0.06, 0.4
	mostScored              = 150_000
)

// rehearse moves the pattern of gaps by a random step in every mode, which keeps its runs, blocks and missing slices.
func (p *Problem) rehearse(ctx context.Context, gaps []int, rng *rand.Rand) (*rehearsal, error) {
	shape := p.Data.Shape()
	r := &rehearsal{view: view{shape: shape, values: slices.Clone(p.Data.Values), wanted: make([]bool, len(p.Data.Values))}}
	observed, hidden := 0, 0
	for _, count := range p.Data.Observed()[0] {
		observed += count
	}
	for copies := 0; copies < 1000 && float64(hidden) < leastHidden*float64(observed); copies++ {
		shift := make([]int, len(shape))
		for m, size := range shape {
			shift[m] = rng.IntN(size)
		}
		// Where most cells are gaps, only a stretch of the pattern is used, so that enough is left to fit.
		for n, start := 0, rng.IntN(len(gaps)); n < len(gaps) && float64(hidden+1) <= mostHidden*float64(observed); n++ {
			if cell := shifted(gaps[(start+n)%len(gaps)], shape, shift); !math.IsNaN(r.values[cell]) {
				r.values[cell], hidden = math.NaN(), hidden+1
			}
		}
	}
	fit, err := p.Refit(ctx, &tensor.Dense{Modes: p.Data.Modes, Values: r.values})
	if err != nil {
		return nil, err
	}
	r.fitted = p.tamed(fit.Values)
	unlinked := SlicesWhere(shape, fit.Unlinked)
	for cell, y := range p.Data.Values {
		if !math.IsNaN(y) && math.IsNaN(r.values[cell]) && !unlinked[cell] && rng.IntN(hidden) < mostScored {
			r.wanted[cell], r.cells = true, append(r.cells, cell)
		}
	}
	return r, nil
}

func shifted(cell int, shape, shift []int) (moved int) {
	step := 1
	for m, size := range slices.Backward(shape) {
		moved, cell, step = moved+(cell+shift[m])%size*step, cell/size, step*size
	}
	return moved
}

// measure finds the scored cells' kinds and corrections.
func (r *rehearsal) measure(modes []tensor.Mode, axes []axis) {
	sorted, count := r.classify(modes, axes), len(axes)*perAxis+len(modes)
	all := make([]float64, len(r.cells)*count)
	for n, cell := range r.cells {
		r.kinds, r.corrections = append(r.kinds, sorted[cell]), append(r.corrections, all[n*count:][:count])
	}
	r.view.corrections(axes, func(cell, which int, correction float64) {
		n, _ := slices.BinarySearch(r.cells, cell)
		r.corrections[n][which] = correction
	})
}
