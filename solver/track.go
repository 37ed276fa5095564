package solver

import (
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/ptd/ptd/solver/penalty"
)

// status says whether a fit has ended, and why.
type status uint8

const (
	running status = iota
	converged
	exhausted // it reached Settings.MaxSweeps
	failed
)

// track is the state of one fit. Runs share a track until their terms first differ.
type track struct {
	members []*Run
	ridge   float64
	status  status
	err     error // why it failed
	sweeps  int
	// shortcuts counts those that it has taken.
	shortcuts int

	// kept is the model after the last sweep. In the first sweep it is the start, which is shared.
	kept *Model
	// model is what the updates change. Between sweeps it may be nil, if it would equal kept.
	model *Model
	// extrapolated is the model that the sweep began from, if it has momentum.
	extrapolated *Model
	// beforeLast is the model as the last sweep reached its last mode, or nil.
	beforeLast *Model

	factors  [][]FactorState  // by component and mode
	warm     [][]penalty.Warm // by mode and component
	momentum momentum
	descent  *descent // nil under the paper's iteration
}

// newTrack begins at start, which it never changes.
func newTrack(start *Model, ridge float64) *track {
	t := &track{ridge: ridge, model: start.clone(), kept: start}
	t.factors = newTable[FactorState](start.Rank(), len(start.Factors))
	t.warm = newTable[penalty.Warm](len(start.Factors), start.Rank())
	t.model.normalizeFactors()
	return t
}

func (t *track) candidate() Candidate { return t.members[0].candidate }

func (t *track) iteration() Iteration {
	if t.descent != nil {
		return Descent
	}
	return Paper
}

// clone returns a copy that shares nothing that a sweep changes.
func (t *track) clone() *track {
	c := *t
	c.model = t.model.clone()
	c.extrapolated = t.extrapolated.clone()
	c.beforeLast = t.beforeLast.clone()
	if t.sweeps > 0 {
		c.kept = t.kept.clone()
	}
	c.factors = cloneTable(t.factors)
	c.descent = t.descent.clone()
	c.warm = newTable[penalty.Warm](len(t.warm), len(t.factors))
	for m := range t.warm {
		c.copyWarm(t, m)
	}
	return &c
}

func (t *track) copyWarm(from *track, mode int) {
	for r := range t.warm[mode] {
		t.warm[mode][r].CopyFrom(&from.warm[mode][r])
	}
}

// terms returns those last used.
func (t *track) terms() Candidate {
	terms := newTable[Term](len(t.factors), len(t.factors[0]))
	for r, states := range t.factors {
		for m, state := range states {
			terms[r][m] = state.Term
		}
	}
	return terms
}

// fitted returns the model that the fit gives if it stops now. The caller must not change it.
func (t *track) fitted() *Model {
	if t.descent == nil {
		return t.kept
	}
	fitted := t.kept.clone()
	copy(fitted.Weights, t.descent.finalWeights)
	fitted.normalizeFactors()
	return fitted
}

// removedElsewhere reports whether another mode's update removed a component, whose weight must then stay 0.
func (t *track) removedElsewhere(r, mode int) bool {
	for m := range t.factors[r] {
		if m != mode && t.factors[r][m].Removed {
			return true
		}
	}
	return false
}

func (t *track) end(why status) { t.status = why }

func (t *track) fail(err error) {
	t.err = err
	t.end(failed)
}

// forgetIteration frees what only further sweeps would need.
func (t *track) forgetIteration() {
	t.model = nil
	t.extrapolated = nil
	t.beforeLast = nil
	t.warm = nil
}

// keep makes the model the outcome of a sweep.
func (t *track) keep() {
	if t.descent != nil {
		t.descent.keep(t)
	}
	if t.sweeps > 1 {
		t.kept.copyFrom(t.model)
		return
	}
	// Until now kept was the shared start. Many fits get no second sweep, and need no copy.
	t.kept = t.model
	t.model = nil
}

// resume readies the model for a sweep.
func (t *track) resume() {
	if t.model == nil {
		t.model = t.kept.clone()
	}
}

// origin returns the model that the sweep began from.
func (t *track) origin() *Model {
	if t.momentum.streak > 0 {
		return t.extrapolated
	}
	return t.kept
}

// endEarly ends, before a sweep's last mode, a fit that has converged. Since this point of the
// last sweep every mode has been updated once, and stopping here saves a pass over the tensor.
func (t *track) endEarly(tolerance float64, meter *changeMeter) {
	if t.status != running || t.sweeps == 0 {
		return
	}
	if t.beforeLast == nil {
		t.beforeLast = t.model.clone()
		return
	}
	// With momentum the last mode's factors are extrapolated, and may break its constraints.
	if t.momentum.streak == 0 {
		if step, _ := meter.measure(t.beforeLast, t.model); step < tolerance {
			t.sweeps++
			t.keep()
			t.end(converged)
			return
		}
	}
	t.beforeLast.copyFrom(t.model)
}

// endSweep ends a fit that has converged, and otherwise prepares its next sweep.
func (t *track) endSweep(tolerance float64, meter *changeMeter) {
	if t.status != running {
		return
	}
	t.sweeps++
	if t.descent != nil && t.momentum.streak > 0 && t.descent.rose() {
		t.undoSweep()
		return
	}
	step, norm := meter.measure(t.origin(), t.model)
	cancellation := floats.Norm(t.model.Weights, 2) / norm
	if step < tolerance || t.drifts(cancellation, tolerance) {
		t.keep()
		t.end(converged)
		return
	}
	t.momentum.observe(t, step, cancellation)
	if t.momentum.streak == 0 {
		t.keep()
		return
	}
	if t.extrapolated == nil {
		t.extrapolated = t.model.clone()
	}
	t.momentum.extrapolate(t.extrapolated, t.kept, t.model)
	t.keep()
	if t.descent != nil {
		t.descent.normalize(t.extrapolated)
	}
	t.model.copyFrom(t.extrapolated)
}

// undoSweep goes back to the last sweep's outcome, from which a sweep without momentum is sure to descend.
func (t *track) undoSweep() {
	copyTable(t.factors, t.descent.keptFactors)
	t.dropMomentum()
}

// dropMomentum makes the next sweep begin at the last one's outcome.
func (t *track) dropMomentum() {
	t.model.copyFrom(t.kept)
	t.momentum.streak = 0
	t.beforeLast = nil
}

// newTable returns rows of zero values, which lie together in memory.
func newTable[T any](rows, columns int) [][]T {
	table := make([][]T, rows)
	storage := make([]T, rows*columns)
	for row := range table {
		table[row] = storage[row*columns:][:columns:columns]
	}
	return table
}

func copyTable[T any](dst, src [][]T) {
	for row := range src {
		copy(dst[row], src[row])
	}
}

func cloneTable[T any](table [][]T) [][]T {
	clone := slices.Clone(table)
	for row := range clone {
		clone[row] = slices.Clone(table[row])
	}
	return clone
}
