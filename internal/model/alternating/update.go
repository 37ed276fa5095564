package alternating

import (
	"fmt"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/ptd/ptd/internal/kernel"
	"github.com/ptd/ptd/internal/model"
	"github.com/ptd/ptd/solver"
)

// updater updates factors on some cells.
type updater struct {
	*solver.Updater
	data *solver.Data
	// hasData marks the slices of each mode.
	hasData [][]float64
}

func newUpdater(data *solver.Data, modes int) *updater {
	up := &updater{Updater: solver.NewUpdater(data), data: data}
	for mode := range modes {
		up.hasData = append(up.hasData, data.HasData(mode))
	}
	return up
}

// observedDot is ⟨u, v⟩ over a mode's slices that have data. A vector that is shorter than the mode is 0 in the rest.
func (up *updater) observedDot(mode int, u, v []float64) float64 {
	size := min(len(u), len(v))
	return kernel.WeightedDot(u[:size], v[:size], up.hasData[mode][:size])
}

// update updates a mode, and notes how much that changed the fitted tensor.
func (r *run) update(up *updater, b *Block) error {
	before := r.Coefficients(b.Mode)
	iterate := r.asInPaper
	if r.Descends {
		iterate = r.descend
	}
	if err := iterate(up, b); err != nil {
		return err
	}
	after := r.Coefficients(b.Mode)
	for l, c := range before {
		floats.Sub(c, after[l])
	}
	r.change += b.squaredNorm(before)
	r.squaredNorm = b.squaredNorm(after)
	if !model.IsFinite(r.change + r.squaredNorm) {
		return fmt.Errorf("mode %d: the model overflowed", b.Mode+1)
	}
	return nil
}

// asInPaper updates a mode's columns, and then any weights that they do not refit.
func (r *run) asInPaper(up *updater, b *Block) error {
	b.addRidge(r.Ridge, r.Model)
	if err := r.updateColumns(up, b); err != nil {
		return err
	}
	if settler, ok := r.Model.(Settler); ok {
		settler.Settle(b)
	}
	return nil
}

// updateColumns updates each of a mode's columns in turn.
func (r *run) updateColumns(up *updater, b *Block) error {
	apart := r.candidate[:len(r.Factors()[b.Mode])].KeepsApart(b.Mode)
	if apart {
		r.dealSlices(b)
	}
	var earlier [][]float64
	var skipped []int
	for number, old := range r.Factors()[b.Mode] {
		parts, ridge := r.partsAndRidge(b, number)
		if parts == nil {
			skipped = append(skipped, number)
			continue
		}
		c := b.column(old, parts)
		update := solver.Update{
			Mode:    b.Mode,
			Sweeps:  r.Count,
			Term:    r.candidate[number][b.Mode],
			Target:  c.target(),
			Ridge:   ridge,
			Earlier: earlier,
			Warm:    &r.warm[number][b.Mode],
		}
		if apart {
			update.Earlier = slices.Concat(earlier, r.liveAfter(number, b.Mode))
		}
		state := &r.factors[number][b.Mode]
		u, err := up.factor(state, update)
		if err != nil {
			return fmt.Errorf("mode %d, factor %d: %w", b.Mode+1, number+1, err)
		}
		if u != nil {
			earlier = append(earlier, u)
		}
		parts = c.reweighed(u)
		if r.Descends && u != nil {
			parts[0].Weight = up.Weight(b.Mode, update.Target, u, ridge, state.Cost)
		}
		b.move(c, c.steps(old, u, parts))
		r.Adopt(b.Mode, number, u, parts)
	}
	// A skipped column adds nothing to the model now, but another mode's update or the core's may bring it back.
	constrain(r.Factors()[b.Mode], skipped, r.candidate[0][b.Mode], earlier)
	return nil
}

// partsAndRidge returns what a column's update needs. Under the paper's iteration the ridge is in the block's sums.
func (r *run) partsAndRidge(b *Block, number int) (parts []Part, ridge float64) {
	if r.Descends {
		return b.charges.part(b, number)
	}
	return r.Parts(b, number), 0
}

// factor returns the new unit factor that an update gives, or nil if it removes it.
func (up *updater) factor(state *solver.FactorState, update solver.Update) ([]float64, error) {
	u := make([]float64, len(update.Target.X))
	if err := up.Apply(u, state, update); err != nil || state.Removed {
		return nil, err
	}
	return u, nil
}
