package fill

import (
	"math"
	"slices"

	"github.com/ptd/ptd/solver/tensor"
)

// span is a closed range of values.
type span struct{ least, most float64 }

func (s span) clip(v float64) float64 { return max(s.least, min(v, s.most)) }

func (s span) width() float64 { return s.most - s.least }

// widened adds a share of the span's width at each end.
func (s span) widened(share float64) span {
	margin := share * s.width()
	return span{max(s.least-margin, -math.MaxFloat64), min(s.most+margin, math.MaxFloat64)}
}

// moments describes some observed values.
type moments struct {
	span
	count, mean, squares float64
}

// add is Welford's update, which is accurate however far the mean is from zero.
func (m *moments) add(v float64) {
	if m.count == 0 {
		m.span = span{v, v}
	}
	m.span = span{min(m.least, v), max(m.most, v)}
	m.count++
	change := v - m.mean
	m.mean += change / m.count
	m.squares += change * (v - m.mean)
}

func (m *moments) standardDeviation() float64 { return math.Sqrt(m.squares / m.count) }

// variable is what is known of one of the things that were measured, on the working scale.
type variable struct {
	moments
	// deviation is above 0, even if all the values are equal.
	deviation float64
	// unit is the size against which its errors are weighed.
	unit float64
	// centre is subtracted from it for a process.
	centre float64
	// plausible bounds its estimates.
	plausible span
}

// variables divides the cells by what they measure.
type variables struct {
	// mode has a slice for each. It is nowhere if all the cells measure one thing.
	mode  int
	index func(cell int) int
	each  []variable
	all   moments
	// disparate says that they differ greatly in size.
	disparate bool
}

// variableMode guesses which mode lists what was measured: a table's value columns, else the one mode that the user
// scaled within, else the last short mode that has no order.
func variableMode(modes []tensor.Mode, scaled []int) int {
	const mostVariables = 30
	if m := slices.IndexFunc(modes, func(mode tensor.Mode) bool { return mode.Name == "variable" }); m >= 0 {
		return m
	}
	if len(scaled) == 1 && (!modes[scaled[0]].Ordered || modes[scaled[0]].Size <= mostVariables) {
		return scaled[0]
	}
	for m, mode := range slices.Backward(modes) {
		if !mode.Ordered && mode.Size > 1 && mode.Size <= mostVariables {
			return m
		}
	}
	return nowhere
}

func newVariables(p *Problem) *variables {
	v := &variables{mode: variableMode(p.Data.Modes, p.Scaled), index: func(int) int { return 0 }, each: []variable{{}}}
	if v.mode != nowhere {
		v.index = sliceFinder(p.Data.Shape(), v.mode)
		v.each = make([]variable, p.Data.Modes[v.mode].Size)
	}
	for cell, y := range p.Data.Values {
		if !isGap(y) {
			v.all.add(y)
			v.of(cell).add(y)
		}
	}
	overall := v.all.standardDeviation()
	if overall == 0 {
		overall = 1e-12 * max(1, math.Abs(v.all.mean))
	}
	var widths moments
	for i := range v.each {
		v.each[i].settle(v.all, overall)
		v.each[i].centre = v.each[i].centreAmong(v.all.mean, overall)
		widths.add(v.each[i].width())
	}
	// Variables of like size keep one unit, since their errors can then be compared as they are. Size goes by the range:
	// a count that is nearly always zero has a tiny deviation, but its errors matter no more than the others'.
	const alike = 5
	v.disparate = widths.most > alike*widths.least
	for i := range v.each {
		v.each[i].unit = overall
		if v.disparate {
			v.each[i].unit *= v.each[i].width() / v.all.width()
		}
	}
	return v
}

// settle bounds a variable's estimates: a quarter of the whole data's range beyond that, and its own range beyond its
// own. One with too few values to show its range is taken to be like the whole.
func (v *variable) settle(all moments, overall float64) {
	const fewestValues = 20
	v.plausible = all.widened(0.25)
	if v.count < fewestValues || v.squares == 0 {
		v.moments, v.deviation = all, overall
		return
	}
	own := v.widened(1)
	v.plausible = span{max(v.plausible.least, own.least), min(v.plausible.most, own.most)}
	v.deviation = v.standardDeviation()
}

// centreAmong is zero unless the data lies far from that, since series that are multiples of one pattern would no
// longer be so. It is then the mean of all. It moves towards a variable's own mean only as far as it must: a process
// would take an exact zero there as known, though the gaps had no part in it.
func (v *variable) centreAmong(mean, deviation float64) float64 {
	const far = 4 // deviations
	if math.Abs(mean) <= far*deviation {
		mean = 0
	}
	return span{v.mean - far*v.deviation, v.mean + far*v.deviation}.clip(mean)
}

func (v *variables) of(cell int) *variable { return &v.each[v.index(cell)] }

// clip brings an estimate within what is plausible. NaN stays so.
func (v *variables) clip(cell int, estimate float64) float64 {
	return v.of(cell).plausible.clip(estimate)
}

// unit is the size against which a cell's error is weighed: the user's scale, if there is one.
func (f *filler) unit(cell int) float64 {
	if f.Unit != nil {
		return f.Unit(cell)
	}
	return f.variables.of(cell).unit
}
