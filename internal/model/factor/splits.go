package factor

import "github.com/ptd/ptd/internal/fill"

// Bridger is an engine that can make a start smooth across groups of slices that share no cell.
type Bridger[M any] interface{ Bridge(m M) }

// Bridgeable returns the splits across which factors may be rescaled: that would undo orthogonality, and under
// zero-fill every cell counts as data.
func (b *Base) Bridgeable() (splits []fill.Split) {
	for _, split := range b.splits() {
		if b.canRescale(split) {
			splits = append(splits, split)
		}
	}
	return splits
}

func (b *Base) canRescale(split fill.Split) bool {
	modes := split.Modes()
	return split.Along >= 0 && !b.ZeroFill && !b.Structures[modes[0]].Orthogonal && !b.Structures[modes[1]].Orthogonal
}

// splitWarnings says of each split whether the model bridges it.
func (f *Fitter[M]) splitWarnings() (warnings []string) {
	_, bridges := f.Engine.(Bridger[M])
	for _, split := range f.splits() {
		if !bridges || !f.canRescale(split) {
			split = split.Unbridged()
		}
		warnings = append(warnings, split.Warning())
	}
	return warnings
}
