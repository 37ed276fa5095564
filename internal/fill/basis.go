package fill

import (
	"regexp"
	"slices"

	"github.com/ptd/ptd/internal/fault"
	"github.com/ptd/ptd/solver/tensor"
)

// Basis is what a cell's value rests on.
type Basis uint8

// The bases.
const (
	// Observed is a cell that has data.
	Observed Basis = iota
	// Interpolated is a gap with data near it, or on both sides of it.
	Interpolated
	// Bridged is a gap in a slice with no data at all, which a penalty links to slices around it.
	Bridged
	// Extrapolated is a gap beyond the data: in a long run with data on one side at most, or past a mode's last slice.
	Extrapolated
	// Unlinked is a gap that nothing links to any data. It stays a gap.
	Unlinked
	// Skipped is a gap in a run longer than the user wants filled. It stays a gap.
	Skipped
)

func (b Basis) String() string {
	return [...]string{"observed", "interpolated", "bridged", "extrapolated", "unlinked", "skipped"}[b]
}

// Filled reports whether a cell of this basis holds an estimate.
func (b Basis) Filled() bool { return b == Interpolated || b == Bridged || b == Extrapolated }

// timeline is the axis along which a reader would follow a series.
type timeline struct {
	axis
	dated bool
}

var (
	dateLabel = regexp.MustCompile(`^\d{4}[^\d.e]`)
	dateName  = regexp.MustCompile(`(?i)^(year|quarter|month|week|day|date|time)s?$`)
)

// timelineOf returns the mode of dates, or the main axis if it runs through that mode or there is none.
func timelineOf(modes []tensor.Mode, main axis) timeline {
	dates := slices.IndexFunc(modes, func(mode tensor.Mode) bool {
		return mode.Ordered && mode.Size > 1 && dateLabel.MatchString(mode.Label(0))
	})
	if dates == nowhere {
		dates = slices.IndexFunc(modes, func(mode tensor.Mode) bool {
			return mode.Ordered && mode.Size > 1 && dateName.MatchString(mode.Name)
		})
	}
	if dates == nowhere || slices.Contains(main.modes, dates) {
		return timeline{main, dates != nowhere}
	}
	return timeline{axisOf(modes, dates), true}
}

// longRun is the length from which a run at the end of an axis counts as extrapolated: about a twentieth of it.
func (a axis) longRun() int { return min(50, max(8, len(a.offsets)/20)) }

// survey is the real gaps.
type survey struct {
	// scene has those that are to be filled.
	*scene
	// These have an entry for every cell. Lengths has the class of its run along the timeline. Unlike marks the gaps
	// that no observed cell can stand in for: a series that was never measured may not exist, as with land in a sea.
	bases   []Basis
	lengths []uint8
	unlike  []bool
}

// CheckMaxGap refuses modes along which no run of gaps can be measured.
func CheckMaxGap(modes []tensor.Mode) error {
	if orderedAxes(modes) == nil {
		return fault.Inputf("max_gap (--max-gap) counts steps along an ordered mode, and this data has none; " +
			"leave it out, or run the job with --ordered")
	}
	return nil
}

// surveyGaps gives every cell its basis.
func (f *filler) surveyGaps() *survey {
	values := f.Data.Values
	cells := len(values)
	s := &survey{bases: make([]Basis, cells), lengths: make([]uint8, cells), unlike: make([]bool, cells)}
	empty, outlying := f.emptySlices()
	for r := range f.timeline.runs(values) {
		for _, offset := range f.timeline.offsets[r.from:r.to] {
			cell := r.first + offset
			neverMeasured := f.timeline.dated && r.sides() == 0 && !empty[cell]
			stranded := slices.ContainsFunc(f.splits, func(split Split) bool { return split.strands(cell) })
			s.unlike[cell] = neverMeasured || stranded
			s.lengths[cell] = lengthClass(r.length())
			beyondData := r.sides() < 2 && r.length() >= f.timeline.longRun()
			switch {
			case isGap(f.Model[cell]):
				s.bases[cell] = Unlinked
			case f.MaxGap > 0 && r.length() > f.MaxGap:
				s.bases[cell] = Skipped
			case outlying[cell], s.unlike[cell]:
				s.bases[cell] = Extrapolated
			case empty[cell] && (r.sides() == 0 || !beyondData):
				s.bases[cell] = Bridged
			case beyondData:
				s.bases[cell] = Extrapolated
			default:
				s.bases[cell] = Interpolated
			}
		}
	}
	s.scene = f.newScene(values, f.Model, func(cell int) bool { return s.bases[cell].Filled() })
	return s
}

// emptySlices marks the cells of the slices that have no data. It also marks those of them that lie before the first
// slice with data or after the last, in a mode whose order is what links them.
func (f *filler) emptySlices() (empty, outlying []bool) {
	counts := f.Data.Observed()
	var firsts, lasts []int
	for _, inSlices := range counts {
		first, last := 0, len(inSlices)-1
		for inSlices[first] == 0 {
			first++
		}
		for inSlices[last] == 0 {
			last--
		}
		firsts, lasts = append(firsts, first), append(lasts, last)
	}
	empty = SlicesWhere(f.Data.Shape(), func(m, i int) bool { return counts[m][i] == 0 })
	outlying = SlicesWhere(f.Data.Shape(), func(m, i int) bool {
		byOrder := f.Data.Modes[m].Ordered && !slices.Contains(f.Graphs, m)
		return byOrder && (i < firsts[m] || i > lasts[m])
	})
	return empty, outlying
}

// SlicesWhere marks every cell of the slices that a test picks.
func SlicesWhere(shape []int, picked func(mode, slice int) bool) []bool {
	marks := make([]bool, stride(shape, -1))
	for m, size := range shape {
		step := stride(shape, m)
		for i := range size {
			if !picked(m, i) {
				continue
			}
			for first := i * step; first < len(marks); first += size * step {
				for cell := first; cell < first+step; cell++ {
					marks[cell] = true
				}
			}
		}
	}
	return marks
}
