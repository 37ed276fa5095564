package fill

import (
	"fmt"
	"math"
)

// warnings returns those that need no knowledge of the run.
func (f *filler) warnings(s *Summary, gaps *survey) []string {
	warnings := []string{}
	warn := func(format string, args ...any) { warnings = append(warnings, fmt.Sprintf(format, args...)) }
	if runs := s.LongRuns; runs.Count > 0 {
		warn("%d series have runs of gaps with data on one side at most, which were extrapolated. The longest has %d cells, "+
			"from %s to %s. If such a series had ended or not begun, its filled values mean nothing; leave it out, set "+
			"--max-gap, or discard the cells whose basis is extrapolated.", runs.Count, runs.Length, runs.From, runs.To)
	}
	for _, group := range s.Groups {
		if group.Basis == Bridged.String() {
			warn("%d cells lie in slices with no data at all, and were filled from the slices that the model links them to.",
				group.Cells)
		}
	}
	for _, m := range f.Graphs {
		if slice := f.filledEmptySlice(gaps, m); slice != nowhere {
			warn("In mode %s, a slice with no data, such as %s, borrows the level of its neighbours in the graph. If it is "+
				"much larger or smaller than they are, all its filled values are wrong by that factor.",
				f.Data.Modes[m].Name, f.Data.Modes[m].Label(slice))
		}
	}
	for _, split := range f.splits {
		warnings = append(warnings, split.Warning())
	}
	if len(gaps.cells) > 0 && f.isTooLarge() {
		warn("The data has more than %d million cells, so the gaps were filled without the Gaussian process, from the model "+
			"and nearby cells alone. For better fills, run it in parts.", mostProcessCells/1_000_000)
	}
	const rounding = 1e-9 // of a transform and its inverse
	least, most := f.Restore(f.variables.all.least), f.Restore(f.variables.all.most)
	if f.Min != nil && least < *f.Min-rounding*math.Abs(least) || f.Max != nil && most > *f.Max+rounding*math.Abs(most) {
		warn("The data runs from %.6g to %.6g, which is outside the limits given. They apply only to filled values.",
			least, most)
	}
	return warnings
}

// filledEmptySlice returns a slice of a mode that has no data and some filled cell, or nowhere.
func (f *filler) filledEmptySlice(gaps *survey, mode int) int {
	counts, sliceOf := f.Data.Observed()[mode], sliceFinder(f.Data.Shape(), mode)
	for _, cell := range gaps.cells {
		if counts[sliceOf(cell)] == 0 {
			return sliceOf(cell)
		}
	}
	return nowhere
}
