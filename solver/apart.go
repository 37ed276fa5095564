package solver

import "slices"

// Factors that are both nonnegative and orthogonal share no slice. Updated in turn, the first would take every
// slice in which noise is positive, and leave nothing for the rest. So each slice is first dealt to the component
// that explains most of it. With no penalty, that is the mode's exact optimum.

// KeepsApart reports whether a mode's factors, being several, share no slice: all are nonnegative and orthogonal.
func (c Candidate) KeepsApart(mode int) bool {
	overlaps := func(terms []Term) bool { return !terms[mode].Orthogonal || !terms[mode].nonnegative() }
	return len(c) > 1 && !slices.ContainsFunc(c, overlaps)
}

// dealSlices gives each slice's coefficient to one component, and zeroes the others'.
func (up *modeUpdater) dealSlices(t *track, b *block) {
	var dealt []int
	for r, terms := range t.candidate() {
		// One that its penalty removed would only keep its slices from the others.
		plain := terms[b.mode].Lambda == 0 && terms[b.mode].Bound == 0
		if !t.removedElsewhere(r, b.mode) && (plain || !t.factors[r][b.mode].Removed) {
			dealt = append(dealt, r)
		}
		clear(b.a[r])
	}
	for i := range b.size {
		owner, best := -1, 0.0
		for _, r := range dealt {
			k, g := b.k[r][i], b.g[pairIndex(r, r)][i]
			if k > 0 && g > b.unobserved && k*k/g > best {
				owner = r
				best = k * k / g
			}
		}
		if owner >= 0 {
			b.a[owner][i] = b.k[owner][i] / b.g[pairIndex(owner, owner)][i]
		}
	}
}

// dealtToLater returns a vector that is 1 in the slices of the components after r, or nil if they have none.
func (b *block) dealtToLater(r int) (taken []float64) {
	for _, a := range b.a[r+1:] {
		for i, v := range a {
			if v == 0 {
				continue
			}
			if taken == nil {
				taken = make([]float64, b.size)
			}
			taken[i] = 1
		}
	}
	return taken
}

// moveToFreeSlice makes a removed component's factor the unit vector of a slice that no other factor uses.
// If there is none, no factor could meet both constraints, and it stays as it is.
func moveToFreeSlice(u []float64, others [][]float64) {
	for i := range u {
		if !slices.ContainsFunc(others, func(other []float64) bool { return other[i] != 0 }) {
			clear(u)
			u[i] = 1
			return
		}
	}
}
