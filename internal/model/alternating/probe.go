package alternating

import (
	"context"
	"math"
	"slices"

	"github.com/ptd/ptd/internal/model"
	"github.com/ptd/ptd/internal/model/factor"
	"github.com/ptd/ptd/solver"
	"github.com/ptd/ptd/solver/penalty"
)

// Targets implements factor.Engine.
func (e *Engine) Targets(ctx context.Context, data *solver.Data, m Model) ([][]solver.Target, error) {
	targets := make([][]solver.Target, len(e.Modes))
	for mode, columns := range m.Factors() {
		block, err := BlockOf(ctx, data, mode, m)
		if err != nil {
			return nil, err
		}
		targets[mode] = make([]solver.Target, Rank(m))
		for r, u := range columns {
			if parts := m.Parts(block, r); parts != nil {
				targets[mode][r] = block.column(u, parts).target()
			}
		}
	}
	return targets, nil
}

// Probe implements factor.Engine.
func (e *Engine) Probe(
	ctx context.Context, training, heldOut *solver.Data, fit factor.Fit[Model], terms factor.Terms,
) ([][][]float64, error) {
	m := fit.Model
	up := newUpdater(training)
	changes := model.PerFactor(terms, func(_, _ int, terms []solver.Term) []float64 {
		return make([]float64, len(terms))
	})
	for mode, columns := range m.Factors() {
		trainingBlock, err := BlockOf(ctx, training, mode, m)
		if err != nil {
			return nil, err
		}
		heldOutBlock, err := BlockOf(ctx, heldOut, mode, m)
		if err != nil {
			return nil, err
		}
		var earlier [][]float64
		for r, u := range columns {
			if parts := m.Parts(trainingBlock, r); parts != nil {
				fitted := trainingBlock.column(u, parts)
				scored := heldOutBlock.column(u, parts)
				changes[r][mode] = up.probe(terms[r][mode], u, earlier, fitted, scored)
			}
			if m.Live(r, mode) {
				earlier = append(earlier, u)
			}
		}
	}
	return changes, nil
}

// probe returns how each term's update of a column, fitted to some cells, changes the mean squared error on others.
func (up *updater) probe(terms []solver.Term, old []float64, earlier [][]float64, fitted, scored column) []float64 {
	var warm penalty.Warm
	target := fitted.target()
	cells := float64(up.data.Count()) / up.data.Density()
	changes := make([]float64, len(terms))
	for o, term := range slices.Backward(terms) { // few knots first, which is the cheaper way
		u, _, err := up.shrink(term, target, &warm, earlier)
		if err != nil {
			changes[o] = math.Inf(1)
			continue
		}
		changes[o] = scored.cost(old, fitted.steps(old, u, fitted.reweighed(u))) / cells
	}
	return changes
}
