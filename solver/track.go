package solver

import (
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/ptd/ptd/solver/penalty"
)

// track is one fit in progress. Candidates share a track until their terms first differ.
type track struct {
	members []int // indices of its candidates
	model   *Model
	// removed[r][m] says that the last update of component r in mode m gave z = 0.
	// Its weight stays 0 while that holds in any mode.
	removed   [][]bool
	warm      [][]penalty.Warm // by mode and component
	terms     Candidate        // those last used
	sweeps    int
	shortcuts int // how many it has taken
	err       error

	// previous is the model after the last sweep, and origin the model that this
	// sweep began from. They differ when there is momentum.
	previous, origin *Model
	momentum         momentum
	// beforeLast is the model as the last sweep reached its last mode, or nil.
	beforeLast *Model
}

// newTrack begins at start, which it never changes.
func newTrack(start *Model) *track {
	t := &track{model: start.clone(), previous: start, origin: start, terms: Uniform(start.Rank(), make([]Term, len(start.Factors))...)}
	for range start.Rank() {
		t.removed = append(t.removed, make([]bool, len(start.Factors)))
	}
	for m, factors := range t.model.Factors {
		t.warm = append(t.warm, make([]penalty.Warm, start.Rank()))
		for r := range factors {
			t.model.Weights[r] *= normalize(t.model.Factors[m][r])
		}
	}
	return t
}

// branch returns a copy for some of the members. It shares previous and origin,
// which in the first sweep are still the start.
func (t *track) branch(members []int) *track {
	b := &track{members: members, model: t.model.clone(), previous: t.previous, origin: t.origin, terms: t.terms.clone()}
	for _, removed := range t.removed {
		b.removed = append(b.removed, slices.Clone(removed))
	}
	for m, warm := range t.warm {
		b.warm = append(b.warm, make([]penalty.Warm, len(warm)))
		b.copyWarm(t, m)
	}
	return b
}

func (t *track) copyWarm(from *track, mode int) {
	for r := range t.warm[mode] {
		t.warm[mode][r].CopyFrom(&from.warm[mode][r])
	}
}

func (t *track) removedElsewhere(r, mode int) bool {
	return slices.Contains(t.removed[r][:mode], true) || slices.Contains(t.removed[r][mode+1:], true)
}

// endsEarly reports, before a sweep's last mode, whether the fit has converged. Since this point of the
// last sweep every mode has been updated once, and stopping here saves a pass over the tensor.
func (t *track) endsEarly(tolerance float64, scratch *changeMeter) bool {
	switch {
	case t.err != nil || t.sweeps == 0:
		return false
	case t.beforeLast == nil:
		t.beforeLast = t.model.clone()
		return false
	case t.momentum.run == 0: // or the last mode's factors are extrapolated, and may break its constraints
		if step, _ := scratch.measure(t.beforeLast, t.model); step < tolerance {
			t.sweeps++
			return true
		}
	}
	t.beforeLast.copyFrom(t.model)
	return false
}

// endSweep reports whether the fit has converged. If not, it prepares the next sweep.
func (t *track) endSweep(tolerance float64, scratch *changeMeter) bool {
	t.sweeps++
	step, norm := scratch.measure(t.origin, t.model)
	if step < tolerance {
		return true
	}
	if t.sweeps == 1 {
		t.previous, t.origin = t.model.clone(), t.model.clone()
	}
	t.momentum.advance(t, step, floats.Norm(t.model.Weights, 2)/norm)
	return false
}
