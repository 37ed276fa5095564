package preprocess

import (
	"math"
	"slices"

	"github.com/ptd/ptd/internal/array"
	"github.com/ptd/ptd/solver/tensor"
)

// A group is the cells that share their labels in some modes. Its statistics are kept in an array whose other modes
// have size 1.

// group sums observed values in units of the largest, so that no sum overflows.
type group struct{ count, least, most, sum, squares float64 }

func (g group) unit() float64 { return max(g.most, -g.least) }

func means(t tensor.Tensor, modes []int) array.Array {
	shape, groups := summarize(t, modes)
	values := make([]float64, len(groups))
	for i, g := range groups {
		values[i] = g.most // exactly, so that a constant group becomes exactly zero
		if g.least != g.most {
			values[i] = g.unit() * (g.sum / g.count)
		}
	}
	return array.Array{Shape: shape, Values: values}
}

// scales returns each group's root mean square. A group of zeros, as one centred reading is, has none to speak of.
// It takes the median of the others', so that its estimates come back in the data's units, whatever those are.
func scales(t tensor.Tensor, modes []int) array.Array {
	shape, groups := summarize(t, modes)
	values := slices.Repeat([]float64{1}, len(groups)) // SettleEmpty sees to those with no data
	var measured []float64
	for i, g := range groups {
		if g.unit() > 0 {
			values[i] = g.unit() * math.Sqrt(g.squares/g.count)
			measured = append(measured, values[i])
		}
	}
	slices.Sort(measured)
	for i, g := range groups {
		if g.count > 0 && g.unit() == 0 && measured != nil {
			values[i] = measured[(len(measured)-1)/2]
		}
	}
	return array.Array{Shape: shape, Values: values}
}

func summarize(t tensor.Tensor, modes []int) (shape []int, groups []group) {
	shape = slices.Repeat([]int{1}, len(t.Axes()))
	for _, m := range modes {
		shape[m] = t.Axes()[m].Size
	}
	count, _ := tensor.Cells(shape) // t is valid
	groups = make([]group, count)
	broadcast(t, shape, func(v *float64, index int) {
		if math.IsNaN(*v) {
			return
		}
		g := &groups[index]
		if g.count == 0 {
			g.least, g.most = *v, *v
		}
		g.count++
		g.least, g.most = min(g.least, *v), max(g.most, *v)
	})
	broadcast(t, shape, func(v *float64, index int) {
		if g := &groups[index]; !math.IsNaN(*v) && *v != 0 {
			scaled := *v / g.unit()
			g.sum += scaled
			g.squares += scaled * scaled
		}
	})
	if hasZeros(t) {
		cells, _ := tensor.Cells(t.Shape())
		for i := range groups {
			groups[i].addZeros(float64(cells / count))
		}
	}
	return shape, groups
}

// addZeros brings the group up to a number of cells.
func (g *group) addZeros(cells float64) {
	if g.count < cells {
		g.count = cells
		g.least, g.most = min(g.least, 0), max(g.most, 0)
	}
}

func hasZeros(t tensor.Tensor) bool {
	sparse, isSparse := t.(*tensor.Sparse)
	return isSparse && sparse.Zeros
}

// groupOf returns a cell's offset in an array whose modes have size 1 or the full size.
func groupOf(cell int, full, shape []int) (offset int) {
	stride := 1
	for m, size := range slices.Backward(full) {
		offset += min(cell%size, shape[m]-1) * stride
		cell /= size
		stride *= shape[m]
	}
	return offset
}

// broadcast visits every stored cell with its offset in an array whose modes have size 1 or t's size.
func broadcast(t tensor.Tensor, shape []int, visit func(v *float64, offset int)) {
	full := t.Shape()
	if sparse, isSparse := t.(*tensor.Sparse); isSparse {
		for i, cell := range sparse.Offsets {
			visit(&sparse.Values[i], groupOf(cell, full, shape))
		}
		return
	}
	var descend func(values []float64, mode, offset int)
	descend = func(values []float64, mode, offset int) {
		if mode == len(shape) {
			visit(&values[0], offset)
			return
		}
		slab := len(values) / full[mode]
		for i := range full[mode] {
			descend(values[i*slab:][:slab], mode+1, offset*shape[mode]+min(i, shape[mode]-1))
		}
	}
	descend(t.Stored(), 0, 0)
}
