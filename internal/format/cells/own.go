package cells

import (
	"slices"

	"github.com/ptd/ptd/solver/tensor"
)

// OwnCell returns a function from a cell of a tensor with the joined modes to the same cell in its OwnModes.
func (g Grid) OwnCell(joined []tensor.Mode) func(cell int) int {
	if !g.fits(joined) {
		return func(cell int) int { return cell }
	}
	shape := tensor.Shape(g.OwnModes(joined))
	strides := make([]int, len(shape))
	stride := 1
	for m, size := range slices.Backward(shape) {
		strides[m] = stride
		stride *= size
	}
	order := g.order(len(shape))
	return func(cell int) (own int) {
		for _, m := range slices.Backward(order) {
			own += cell % shape[m] * strides[m]
			cell /= shape[m]
		}
		return own
	}
}
