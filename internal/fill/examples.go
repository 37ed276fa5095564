package fill

import (
	"cmp"
	"slices"
	"strings"

	"github.com/ptd/ptd/solver/tensor"
)

// Series is a stretch of one fibre, to draw.
type Series struct {
	// Title has its labels in the other modes.
	Title string
	// Along describes its steps.
	Along tensor.Mode
	// A step is filled if its Lower is under its Upper. It is still a gap if its value is NaN.
	Values, Lower, Upper []float64
}

// Examples picks a few series that show both data and fills, along the named modes. The three arrays are in the shape
// of the modes. It returns nil if no mode is named.
func Examples(modes []tensor.Mode, along []string, values, lower, upper []float64) (examples []Series) {
	const mostSeries, mostSteps = 4, 200
	var a axis
	for _, name := range along {
		m := slices.IndexFunc(modes, func(mode tensor.Mode) bool { return mode.Name == name })
		switch {
		case m == nowhere:
			return nil
		case a.modes == nil:
			a = axisOf(modes, m)
		default:
			a = join(a, axisOf(modes, m))
		}
	}
	if a.modes == nil {
		return nil
	}
	// A stretch shows most where it has some fills, and twice as much data.
	type stretch struct{ first, from, to, shown int }
	var best []stretch
	for first := range a.fibres() {
		var top stretch
		for from := 0; from < len(a.offsets); from += mostSteps {
			to := min(from+mostSteps, len(a.offsets))
			s := stretch{first: first, from: max(0, to-mostSteps), to: to}
			filled, observed := 0, 0
			for _, offset := range a.offsets[s.from:s.to] {
				if lower[first+offset] < upper[first+offset] {
					filled++
				} else if !isGap(values[first+offset]) {
					observed++
				}
			}
			s.shown = min(2*filled, observed)
			if s.shown > top.shown {
				top = s
			}
		}
		if top.shown > 0 {
			best = append(best, top)
		}
	}
	slices.SortStableFunc(best, func(a, b stretch) int { return cmp.Compare(b.shown, a.shown) })
	// Neighbours in that order are often one outage in several variables, so the picks are spread over the better half.
	count := min(mostSeries, len(best))
	for n := range count {
		s := best[n*max(1, len(best)/2/count)]
		series := Series{Along: tensor.Mode{Name: strings.Join(along, " and "), Size: s.to - s.from, Ordered: true}}
		series.Title = labelsOf(modes, s.first, func(m int) bool { return !slices.Contains(a.modes, m) }, ", ")
		for _, offset := range a.offsets[s.from:s.to] {
			cell := s.first + offset
			step := labelsOf(modes, cell, func(m int) bool { return slices.Contains(a.modes, m) }, " ")
			series.Along.Labels = append(series.Along.Labels, step)
			series.Values = append(series.Values, values[cell])
			series.Lower = append(series.Lower, lower[cell])
			series.Upper = append(series.Upper, upper[cell])
		}
		examples = append(examples, series)
	}
	return examples
}

// labelsOf joins a cell's labels in some modes.
func labelsOf(modes []tensor.Mode, cell int, included func(mode int) bool, separator string) string {
	var labels []string
	for m, mode := range modes {
		if included(m) {
			labels = append(labels, mode.Label(sliceFinder(tensor.Shape(modes), m)(cell)))
		}
	}
	return strings.Join(labels, separator)
}
