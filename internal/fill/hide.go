package fill

import (
	"cmp"
	"math"
	"math/bits"
	"math/rand/v2"
	"slices"
)

const (
	// A rehearsal hides this share of the observed cells, up to so many. More would make the rest harder to fill than
	// the real gaps are.
	hiddenShare, mostHidden = 0.07, 100_000
	// A real gap can be far larger than that, so patches may go on until this share is hidden.
	mostHiddenShare = 1.0 / 3
)

// hider hides observed cells in patches. A patch copies the shape of a real gap: its run along the axis, across any
// whole modes that it spans.
type hider struct {
	axis
	gaps   *scene
	strata []*stratum
	rng    *rand.Rand
	// observed counts the data's cells, and patches those made so far.
	observed, patches int
	// patchOf has the cells of the rehearsal in hand.
	patchOf    map[int]int
	everHidden []bool
}

// stratum is the real gaps that differ only in their distance from data.
type stratum struct {
	// examples is a uniform sample of their cells.
	examples []int
	count    int
	// quota is how many cells a rehearsal should hide for them, and owed is how many are still to hide. A patch that
	// overshoots is paid for by later rehearsals.
	quota, owed float64
}

func newHider(a axis, gaps *scene, rng *rand.Rand) *hider {
	const examples = 1000
	h := &hider{axis: a, gaps: gaps, rng: rng, everHidden: make([]bool, len(gaps.values))}
	byKind := map[kind]*stratum{}
	for n, k := range gaps.kinds {
		k.distance = 0
		if byKind[k] == nil {
			byKind[k] = &stratum{}
			h.strata = append(h.strata, byKind[k])
		}
		s := byKind[k]
		s.count++
		if s.count <= examples {
			s.examples = append(s.examples, gaps.cells[n])
		} else if slot := rng.IntN(s.count); slot < examples {
			s.examples[slot] = gaps.cells[n]
		}
	}
	for _, v := range gaps.values {
		if !isGap(v) {
			h.observed++
		}
	}
	// Shares go by a power of the count that is under 1, so that rare kinds of gap are rehearsed too.
	share := func(s *stratum) float64 { return math.Pow(float64(s.count), 0.7) }
	total := 0.0
	for _, s := range h.strata {
		total += share(s)
	}
	for _, s := range h.strata {
		s.quota = min(hiddenShare*float64(h.observed), mostHidden) * share(s) / total
	}
	return h
}

// next returns the cells to hide in one more rehearsal, with the numbers of their patches.
func (h *hider) next() map[int]int {
	h.patchOf = map[int]int{}
	budget := 0.0
	for _, s := range h.strata {
		s.owed += s.quota
		budget += s.quota
	}
	const mostFailures = 1000 // a patch may find nothing left to hide
	for failures := 0; h.room() > 0 && failures < mostFailures; {
		s := slices.MaxFunc(h.strata, func(a, b *stratum) int { return cmp.Compare(a.owed/a.quota, b.owed/b.quota) })
		// However many rare strata are still owed a patch, they may not swamp the rehearsal.
		enough := s.owed <= 0 || float64(len(h.patchOf)) > 2*budget
		if enough && len(h.patchOf) > 0 {
			break
		}
		before := len(h.patchOf)
		h.hideLike(s.examples[h.rng.IntN(len(s.examples))])
		h.patches++
		s.owed -= float64(max(1, len(h.patchOf)-before))
		if len(h.patchOf) == before {
			failures++
		}
	}
	return h.patchOf
}

func (h *hider) room() int { return int(mostHiddenShare*float64(h.observed)) - len(h.patchOf) }

// hideLike hides a patch like the gap around a cell, at a random place that has data.
func (h *hider) hideLike(example int) {
	across, like := h.shapeOf(example)
	if len(across.offsets) > h.room() {
		across = h.spanning(nil)
	}
	first, from, to := h.site(like, h.cycleOf(example, like))
	steps := slices.Clone(h.offsets[from:to])
	if like.after == nowhere { // so that a patch cut short still reaches the end
		slices.Reverse(steps)
	}
	corner, _ := across.locate(first)
	for _, along := range steps {
		if h.room() < len(across.offsets) {
			return
		}
		for _, offset := range across.offsets {
			if cell := corner + along + offset; h.isVisible(cell) {
				h.patchOf[cell] = h.patches
				h.everHidden[cell] = true
			}
		}
	}
}

// site returns the fibre and the steps to hide for a run like a real one. Where gaps are common, a long run is mostly
// short ones that happen to touch. So of a few places, it takes the one that needs the fewest cells hidden.
func (h *hider) site(like run, cycle int) (first, from, to int) {
	const triesAmongGapsAlone = 8
	gapShare := float64(len(h.gaps.cells)) / float64(len(h.gaps.cells)+h.observed)
	tries := 1 + int(triesAmongGapsAlone*gapShare)
	if like.sides() == 0 { // every fibre would need all its cells hidden, and the emptiest are not typical
		tries = 1
	}
	fewest := math.MaxInt
	for range tries {
		fibre, step := h.locate(h.anchor())
		start, end := h.place(like, cycle, fibre, step)
		count := 0
		for _, offset := range h.offsets[start:end] {
			if h.isVisible(fibre + offset) {
				count++
			}
		}
		cycles := (count + cycle - 1) / cycle
		if count > 0 && cycles < fewest {
			fewest = cycles
			first, from, to = fibre, start, end
		}
	}
	return first, from, to
}

// anchor picks an observed cell. It prefers one that no rehearsal has hidden yet, which tells more.
func (h *hider) anchor() int {
	const tries = 10
	for tried := 0; ; {
		cell := h.rng.IntN(len(h.gaps.values))
		if !h.isVisible(cell) {
			continue
		}
		tried++
		if !h.everHidden[cell] || tried == tries {
			return cell
		}
	}
}

func (h *hider) isVisible(cell int) bool {
	_, hidden := h.patchOf[cell]
	return !hidden && !isGap(h.gaps.values[cell])
}

// spanning returns the block across some modes, as an axis.
func (h *hider) spanning(modes []int) axis {
	return axis{shape: h.shape, modes: modes, offsets: blockOffsets(h.shape, modes)}
}

// shapeOf returns the whole modes that the gap around a cell spans, and the run for which it spans them.
func (h *hider) shapeOf(example int) (across axis, along run) {
	var modes []int
	for empty := h.gaps.kinds[h.gaps.place[example]].empty; empty != 0; empty &= empty - 1 {
		if m := bits.TrailingZeros8(empty); !slices.Contains(h.modes, m) {
			modes = append(modes, m)
		}
	}
	first, step := h.locate(example)
	isEmpty := func(step int) bool {
		corner, _ := across.locate(first + h.offsets[step])
		return !slices.ContainsFunc(across.offsets, func(offset int) bool { return !isGap(h.gaps.values[corner+offset]) })
	}
	across = h.spanning(modes)
	if !isEmpty(step) { // the empty fibres only cross here
		across = h.spanning([]int{modes[h.rng.IntN(len(modes))]})
	}
	from, to := step, step+1
	for from > 0 && isEmpty(from-1) {
		from--
	}
	for to < len(h.offsets) && isEmpty(to) {
		to++
	}
	return across, h.newRun(first, from, to)
}

// cycleOf is the length of a joined axis's inner mode if a run spans that, as a missing day does, or else 1.
func (h *hider) cycleOf(example int, like run) int {
	if len(h.modes) < 2 || h.gaps.kinds[h.gaps.place[example]].empty&(1<<h.inner()) == 0 {
		return 1
	}
	if cycle := h.shape[h.inner()]; like.length() >= cycle {
		return cycle
	}
	return 1
}

// place returns the steps to hide in a fibre, in whole cycles around an observed one, to make a run like a real one.
func (h *hider) place(like run, cycle, first, step int) (from, to int) {
	size := len(h.offsets)
	nextData := func(i, direction int) int {
		for i >= 0 && i < size && isGap(h.gaps.values[first+h.offsets[i]]) {
			i += direction
		}
		return i
	}
	// A run at an end is copied there or, if those steps are gaps in this fibre too, to the end of its data.
	firstData, lastData := nextData(0, 1), nextData(size-1, -1)
	switch {
	case like.after == nowhere && lastData < like.from:
		return max(0, lastData+1-like.length()), size
	case like.before == nowhere && firstData >= like.to:
		return 0, min(size, firstData+like.length())
	case like.sides() < 2:
		return like.from, like.to
	}
	// Gaps that are there already count towards the length. Or else, where most cells are gaps, the hidden ones would
	// be much further from data than the real ones are.
	from = step - step%cycle
	to = from + cycle
	before, after := nextData(from-1, -1), nextData(to, 1)
	worthGrowing := func(by int) bool { return 2*(like.length()-(after-before-1)) >= by }
	for after < size {
		end := after - after%cycle + cycle
		if !worthGrowing(nextData(end, 1) - after) {
			return from, to
		}
		to, after = end, nextData(end, 1)
	}
	for before >= 0 {
		start := before - before%cycle
		if !worthGrowing(before - nextData(start-1, -1)) {
			break
		}
		from, before = start, nextData(start-1, -1)
	}
	return from, to
}
