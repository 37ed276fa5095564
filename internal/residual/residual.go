// Package residual measures how far a run's data lies from its model, and finds the places that stand out.
package residual

import (
	"cmp"
	"iter"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/ptd/ptd/internal/model"
	"github.com/ptd/ptd/solver/tensor"
)

// Comparison is preprocessed data beside the model that was fitted to it. It goes through both a fibre at a time, so
// it holds no copy of either.
type Comparison struct {
	// Scale is a robust standard deviation of the residuals. It is above 0.
	Scale float64

	data  tensor.Tensor
	shape []int
	// along is the mode of the fibres, and stride the distance between two cells of one.
	along, stride int
	// factors are that mode's.
	factors   [][]float64
	weightsOf model.FibreWeights
	// listed has the places in a sparse tensor's list, fibre by fibre.
	listed []int
}

// Compare sets data beside a stored model.
func Compare(data tensor.Tensor, family model.Reconstruction, arrays model.Arrays) (*Comparison, error) {
	c := &Comparison{data: data, shape: data.Shape(), along: longestMode(data.Axes()), stride: 1}
	for _, size := range c.shape[c.along+1:] {
		c.stride *= size
	}
	var err error
	c.weightsOf, err = family.Fibres(arrays, c.shape, c.along)
	if err != nil {
		return nil, err
	}
	factors, err := arrays.AllFactors(c.shape)
	if err != nil {
		return nil, err
	}
	c.factors = factors[c.along]
	if sparse, isSparse := data.(*tensor.Sparse); isSparse {
		c.listed = c.byFibre(sparse.Offsets)
	}
	c.Scale = c.robustScale()
	return c, nil
}

// longestMode prefers one that is ordered, since only that has runs.
func longestMode(modes []tensor.Mode) (longest int) {
	isSeries := func(m int) bool { return modes[m].Ordered && modes[m].Size >= shortestRun }
	for m, mode := range modes {
		isLonger := isSeries(m) == isSeries(longest) && mode.Size > modes[longest].Size
		if isLonger || isSeries(m) && !isSeries(longest) {
			longest = m
		}
	}
	return longest
}

// Cell is an observed one.
type Cell struct {
	// Stored is its place in the tensor's stored values.
	Stored int
	// Fitted is on the model's scale, and Z is the residual there over the Scale.
	Fitted, Z float64
}

// Cells yields the observed ones, in no useful order. Of a sparse tensor it yields only those that are listed.
func (c *Comparison) Cells() iter.Seq[Cell] {
	return func(yield func(Cell) bool) {
		for f := range c.fibres() {
			for n, v := range f.values {
				cell := Cell{Stored: f.first + f.steps[n]*c.stride, Fitted: f.fitted[n], Z: f.z[n]}
				if f.listed != nil {
					cell.Stored = f.listed[n]
				}
				if !math.IsNaN(v) && !yield(cell) {
					return
				}
			}
		}
	}
}

// fibre is the stored cells of one, on the model's scale. Its value and its z are NaN at a gap.
type fibre struct {
	// first is the offset at which it begins.
	first int
	// steps are the cells' slices along it, and listed their places in a sparse tensor's list.
	steps, listed     []int
	values, fitted, z []float64
}

// fibres reuses the memory of what it yields.
func (c *Comparison) fibres() iter.Seq[*fibre] {
	stored := c.denseFibres
	if _, isSparse := c.data.(*tensor.Sparse); isSparse {
		stored = c.listedFibres
	}
	return func(yield func(*fibre) bool) {
		for f := range stored {
			f.z = append(f.z[:0], f.values...)
			floats.Sub(f.z, f.fitted)
			floats.Scale(1/c.Scale, f.z)
			if !yield(f) {
				return
			}
		}
	}
}

func (c *Comparison) denseFibres(yield func(*fibre) bool) {
	values, length := c.data.Stored(), c.shape[c.along]
	f := &fibre{values: make([]float64, length), fitted: make([]float64, length)}
	for step := range length {
		f.steps = append(f.steps, step)
	}
	for n := range len(values) / length {
		f.first = n/c.stride*c.stride*length + n%c.stride
		for step := range f.values {
			f.values[step] = values[f.first+step*c.stride]
		}
		clear(f.fitted)
		for r, weight := range c.weightsOf(c.indices(f.first)) {
			floats.AddScaled(f.fitted, weight, c.factors[r])
		}
		if !yield(f) {
			return
		}
	}
}

func (c *Comparison) listedFibres(yield func(*fibre) bool) {
	f := &fibre{}
	for rest := c.listed; len(rest) > 0; rest = rest[len(f.listed):] {
		f.first = c.firstOf(c.data.Offset(rest[0]))
		f.steps, f.values, f.fitted = f.steps[:0], f.values[:0], f.fitted[:0]
		weights := c.weightsOf(c.indices(f.first))
		for _, at := range rest {
			offset := c.data.Offset(at)
			if c.firstOf(offset) != f.first {
				break
			}
			step := (offset - f.first) / c.stride
			f.steps = append(f.steps, step)
			f.values = append(f.values, c.data.Stored()[at])
			f.fitted = append(f.fitted, c.fitted(weights, step))
		}
		f.listed = rest[:len(f.steps)]
		if !yield(f) {
			return
		}
	}
}

// fitted is the model's value at one step of the fibre that has the given weights.
func (c *Comparison) fitted(weights []float64, step int) (sum float64) {
	for r, weight := range weights {
		sum += weight * c.factors[r][step]
	}
	return sum
}

// byFibre returns the places in a list of rising offsets, by their fibre and then along it.
func (c *Comparison) byFibre(offsets []int) []int {
	places, firsts := make([]int, len(offsets)), make([]int, len(offsets))
	for at, offset := range offsets {
		places[at] = at
		firsts[at] = c.firstOf(offset)
	}
	slices.SortFunc(places, func(a, b int) int { return cmp.Or(cmp.Compare(firsts[a], firsts[b]), a-b) })
	return places
}

// firstOf returns the offset at which a cell's fibre begins.
func (c *Comparison) firstOf(offset int) int {
	return offset - offset/c.stride%c.shape[c.along]*c.stride
}

// indices returns a cell's slice in each mode.
func (c *Comparison) indices(offset int) []int {
	indices := make([]int, len(c.shape))
	for m, size := range slices.Backward(c.shape) {
		indices[m] = offset % size
		offset /= size
	}
	return indices
}
