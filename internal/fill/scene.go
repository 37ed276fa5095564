package fill

import (
	"math"
	"math/bits"
	"slices"
)

// kind sorts gaps by what makes them hard to fill. Gaps of one kind share a mix and the shape of their errors.
type kind struct {
	// These are along the main axis: the classes of its run's length and of its distance from data, and how many sides
	// of the run have data.
	length, distance, sides uint8
	// empty has a bit for each other mode along which its fibre has no data, as when every station is down at once.
	empty uint8
}

// classTops has the highest number of steps in each class but the last. They grow about fourfold.
var classTops = []int{1, 3, 12, 48, 200}

func lengthClass(steps int) uint8 {
	class, _ := slices.BinarySearch(classTops, steps)
	return uint8(class)
}

// unlikeness counts the steps from one kind to another. Losing a side or a whole fibre is two.
func (k kind) unlikeness(other kind) int {
	apart := func(a, b uint8) int { return int(max(a, b) - min(a, b)) }
	return apart(k.length, other.length) + apart(k.distance, other.distance) +
		2*apart(k.sides, other.sides) + 2*bits.OnesCount8(k.empty^other.empty)
}

// The estimators that every scene has, in the order of its estimates. The Gaussian processes follow.
const (
	modelAlone = iota
	interpolation
	correctedModel
	firstProcess
)

// scene is a tensor with gaps, some of which are to be estimated: the real data, or a rehearsal.
type scene struct {
	// These have an entry for every cell. Place is its index among cells, or nowhere.
	values, model []float64
	place         []int32
	// The rest have an entry for each of cells.
	cells []int
	kinds []kind
	// estimates has each estimator's, and mixed their mix.
	estimates [][]float64
	mixed     []float64
	// spread is a measure of the mix's error: first the processes' own, or NaN, and in the end a calibrated one.
	spread []float64
}

func (f *filler) newScene(values, model []float64, wanted func(cell int) bool) *scene {
	s := &scene{values: values, model: model, place: make([]int32, len(values))}
	for cell := range values {
		s.place[cell] = nowhere
		if wanted(cell) {
			s.place[cell] = int32(len(s.cells))
			s.cells = append(s.cells, cell)
		}
	}
	for range firstProcess {
		s.estimates = append(s.estimates, make([]float64, len(s.cells)))
	}
	for n, cell := range s.cells {
		s.estimates[modelAlone][n] = model[cell]
	}
	s.spread = slices.Repeat([]float64{math.NaN()}, len(s.cells))
	s.classify(f.mainAxis())
	s.interpolate(f.mainAxis())
	return s
}

// wantedIn visits the steps of a run that are to be estimated, with their places.
func (s *scene) wantedIn(a axis, r run, visit func(step, place int)) {
	for step := r.from; step < r.to; step++ {
		if place := s.place[r.first+a.offsets[step]]; place != nowhere {
			visit(step, int(place))
		}
	}
}

func (s *scene) classify(a axis) {
	s.kinds = make([]kind, len(s.cells))
	for r := range a.runs(s.values) {
		s.wantedIn(a, r, func(step, place int) {
			distance := len(a.offsets)
			if r.before != nowhere {
				distance = step - r.before
			}
			if r.after != nowhere {
				distance = min(distance, r.after-step)
			}
			s.kinds[place] = kind{length: lengthClass(r.length()), distance: lengthClass(distance), sides: uint8(r.sides())}
		})
	}
	for m, size := range a.shape[:min(len(a.shape), 8)] { // as many as a kind has bits for
		if size == 1 || slices.Equal(a.modes, []int{m}) {
			continue
		}
		across := axis{shape: a.shape, modes: []int{m}, offsets: blockOffsets(a.shape, []int{m})}
		for r := range across.runs(s.values) {
			if r.sides() == 0 {
				s.wantedIn(across, r, func(_, place int) { s.kinds[place].empty |= 1 << m })
			}
		}
	}
}

// blockOffsets has the distance from its first cell to every cell of a block that spans some modes.
func blockOffsets(shape, modes []int) []int {
	offsets := []int{0}
	for _, m := range modes {
		var wider []int
		step := stride(shape, m)
		for _, offset := range offsets {
			for i := range shape[m] {
				wider = append(wider, offset+i*step)
			}
		}
		offsets = wider
	}
	return offsets
}

// interpolate takes the model's value where a fibre has no data.
func (s *scene) interpolate(a axis) {
	fibre := make([]float64, len(a.offsets))
	for first := range a.fibres() {
		gather(a, fibre, s.values, first)
		for r := range a.runsIn(s.values, first) {
			s.wantedIn(a, r, func(step, place int) {
				s.estimates[interpolation][place] = a.between(fibre, r.before, step, r.after, s.estimates[modelAlone][place])
			})
		}
	}
}
