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

// Probe implements factor.Run.
func (r *run) Probe(ctx context.Context, training, heldOut *solver.Data, terms factor.Terms) ([][][]float64, error) {
	m := r.InCandidateOrder()
	up := newUpdater(training, len(m.Factors()))
	p := prober{updater: up, cells: float64(training.Count()) / training.Density()}
	changes := model.PerFactor(terms, func(_, _ int, terms []solver.Term) []float64 {
		return make([]float64, len(terms))
	})
	for mode, columns := range m.Factors() {
		trainingBlock, err := BlockOf(ctx, training, mode, m)
		if err != nil {
			return nil, err
		}
		updates := r.descentUpdates(up, trainingBlock)
		trainingBlock.addRidge(r.Ridge, m)
		heldOutBlock, err := BlockOf(ctx, heldOut, mode, m)
		if err != nil {
			return nil, err
		}
		var earlier [][]float64
		for number, u := range columns {
			if parts := m.Parts(trainingBlock, number); parts != nil {
				fitted := trainingBlock.column(u, parts)
				scored := heldOutBlock.column(u, parts)
				update, descends := updates[number]
				if !descends {
					update.Target = fitted.target()
				}
				update.Mode = mode
				update.Earlier = earlier
				update.Warm = new(penalty.Warm)
				changes[number][mode] = p.probe(terms[number][mode], update, u, fitted, scored)
			}
			if m.Live(number, mode) {
				earlier = append(earlier, u)
			}
		}
	}
	return changes, nil
}

// descentUpdates returns, under descent, the target and ridge of each column that can move. They are those of the
// run's own model, whose weights are still shrunk.
func (r *run) descentUpdates(up *updater, plain *Block) map[int]solver.Update {
	if !r.Descends {
		return nil
	}
	b := r.charges(r.Model, up, plain).withOtherModes(r.Model)
	updates := map[int]solver.Update{}
	for number, u := range r.Factors()[b.Mode] {
		if parts, ridge := r.partsAndRidge(b, number); parts != nil {
			updates[number] = solver.Update{Target: b.column(u, parts).target(), Ridge: ridge}
		}
	}
	return updates
}

// prober updates columns on the training cells of a tensor that has so many cells in all.
type prober struct {
	updater *updater
	cells   float64
}

// probe returns how each term's update of a column, fitted to some cells, changes the mean squared error on others.
func (p prober) probe(terms []solver.Term, update solver.Update, old []float64, fitted, scored column) []float64 {
	changes := make([]float64, len(terms))
	for o, term := range slices.Backward(terms) { // few knots first, which is the cheaper way
		update.Term = term
		u, err := p.updater.factor(new(solver.FactorState), update)
		if err != nil {
			changes[o] = math.Inf(1)
			continue
		}
		changes[o] = scored.cost(old, fitted.steps(old, u, fitted.reweighed(u))) / p.cells
	}
	return changes
}
