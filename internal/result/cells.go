package result

import (
	"slices"

	"github.com/ptd/ptd/solver/tensor"
)

// OwnModes returns the modes as the data had them, with any joined ones apart.
func (r *Result) OwnModes() []tensor.Mode { return r.Source.Joined.OwnModes(r.Modes) }

// LabelsAt returns a cell's label in each of the OwnModes, given its slice in each of the result's, from 1.
func (r *Result) LabelsAt(cell []int) []string {
	offset := 0
	for m, slice := range cell {
		offset = offset*r.Shape[m] + slice - 1
	}
	offset = r.Source.Joined.OwnCell(r.Modes)(offset)
	modes := r.OwnModes()
	labels := make([]string, len(modes))
	for m, mode := range slices.Backward(modes) {
		labels[m] = mode.Label(offset % mode.Size)
		offset /= mode.Size
	}
	return labels
}
