// Package preprocess transforms, centres and scales a tensor, and undoes that.
package preprocess

import (
	"fmt"
	"maps"
	"math"
	"slices"

	"github.com/ptd/ptd/internal/format"
	"github.com/ptd/ptd/solver/tensor"
)

type transform struct {
	forward, inverse func(float64) float64
	domain           string
}

var transforms = map[string]transform{
	"none":  {},
	"log1p": {math.Log1p, math.Expm1, "above −1"},
	// A negative root stands for no value of the data; the nearest one is zero.
	"sqrt": {math.Sqrt, func(v float64) float64 { return max(v, 0) * max(v, 0) }, "of 0 or more"},
}

// Transforms lists the names of the transforms.
func Transforms() []string { return slices.Sorted(maps.Keys(transforms)) }

// The names of the arrays that Apply returns.
const (
	centerArray = "center"
	scaleArray  = "scale"
)

// Apply transforms t in place. Then it gives mean 0 to each combination of the
// center modes' labels, and RMS 1 to each of the scale modes'. It returns what it
// subtracted and divided by, with size 1 in other modes so that they broadcast.
// A sparse tensor of zeros cannot be centred.
func Apply(t tensor.Tensor, transformName string, center, scale []int) (map[string]format.Array, error) {
	s := &Scaling{name: transformName, transform: transforms[transformName], arrays: map[string]format.Array{}}
	return s.arrays, s.apply(t, center, scale)
}

// CheckGroups refuses lists of modes that have more combinations than can be held, as a sparse tensor's may.
func CheckGroups(modes []tensor.Mode, lists ...[]int) error {
	for _, list := range lists {
		var shape []int
		for _, m := range slices.Compact(slices.Sorted(slices.Values(list))) {
			shape = append(shape, modes[m].Size)
		}
		const valuesPerGroup = 8
		if _, err := format.CheckSize(append(slices.Clip(shape), valuesPerGroup)); err != nil {
			return fmt.Errorf("center or scale would have %s groups, too many for the memory here; list fewer modes", tensor.FormatShape(shape))
		}
	}
	return nil
}

// Scaling is what Apply did to a tensor.
type Scaling struct {
	transform
	name   string
	shape  []int
	arrays map[string]format.Array
}

// Stored returns the scaling of a tensor of a shape, from among a model's arrays.
func Stored(shape []int, transformName string, arrays map[string]format.Array) (*Scaling, error) {
	f, known := transforms[transformName]
	if !known {
		return nil, fmt.Errorf("the transform %q is unknown to this release; upgrade ptd", transformName)
	}
	s := &Scaling{transform: f, name: transformName, shape: shape, arrays: map[string]format.Array{}}
	for _, name := range []string{centerArray, scaleArray, centerArray + unknownSuffix, scaleArray + unknownSuffix} {
		if array, present := arrays[name]; present {
			if s.arrays[name] = array; !slices.EqualFunc(array.Shape, shape, func(size, full int) bool { return size == 1 || size == full }) {
				return nil, fmt.Errorf("the stored %s does not have the model's shape", name)
			}
		}
	}
	return s, nil
}

// Apply does to t, in place, what was done to the tensor.
func (s *Scaling) Apply(t tensor.Tensor) error { return s.apply(t, nil, nil) }

// ApplyToNew is Apply for new slices of a mode. If centres or scales were taken within that mode, the new slices have their own.
func (s *Scaling) ApplyToNew(t tensor.Tensor, mode int, center, scale []int) error {
	own := *s
	if own.arrays = maps.Clone(s.arrays); !slices.Contains(center, mode) {
		center = nil
	}
	if !slices.Contains(scale, mode) {
		scale = nil
	}
	return own.apply(t, center, scale)
}

// apply first measures the centres or scales whose modes are given.
func (s *Scaling) apply(t tensor.Tensor, center, scale []int) error {
	for i, values := 0, t.Stored(); s.forward != nil && i < len(values); i++ {
		v := values[i]
		if values[i] = s.forward(v); !math.IsNaN(v) && !(math.Abs(values[i]) <= math.MaxFloat64) {
			return fmt.Errorf("cell %s is %g, but the transform %s needs values %s; choose another transform, or make that value a gap", t.Locate(t.Offset(i)), v, s.name, s.domain)
		}
	}
	if len(center) > 0 {
		s.arrays[centerArray] = summarize(t, center, group.mean)
	} else {
		s.hideUnknown(t, centerArray)
	}
	if means, present := s.arrays[centerArray]; present {
		broadcast(t, means.Shape, func(v *float64, g int) { *v -= means.Values[g] })
	}
	if len(scale) > 0 {
		s.arrays[scaleArray] = summarize(t, scale, group.rms)
	} else {
		s.hideUnknown(t, scaleArray)
	}
	if sizes, present := s.arrays[scaleArray]; present {
		broadcast(t, sizes.Shape, func(v *float64, g int) { *v /= sizes.Values[g] })
	}
	return nil
}

// Restore returns a cell's value to the data's units.
func (s *Scaling) Restore(cell int, v float64) float64 {
	if len(s.arrays) > 0 {
		v = v*s.at(scaleArray, cell, 1) + s.at(centerArray, cell, 0)
	}
	if s.inverse != nil {
		v = s.inverse(v)
	}
	return v
}

func (s *Scaling) at(name string, cell int, otherwise float64) float64 {
	array, present := s.arrays[name]
	if !present {
		return otherwise
	}
	return array.Values[groupOf(cell, s.shape, array.Shape)]
}

// groupOf returns a cell's offset in an array whose modes have size 1 or the full size.
func groupOf(cell int, full, shape []int) (offset int) {
	stride := 1
	for m, size := range slices.Backward(full) {
		offset, cell, stride = offset+min(cell%size, shape[m]-1)*stride, cell/size, stride*shape[m]
	}
	return offset
}

func hasZeros(t tensor.Tensor) bool {
	sparse, isSparse := t.(*tensor.Sparse)
	return isSparse && sparse.Zeros
}

// group sums observed values in units of the largest, so that no sum overflows.
type group struct{ count, least, most, sum, squares float64 }

func (g group) unit() float64 { return max(g.most, -g.least) }

func (g group) mean() float64 {
	if g.least == g.most { // exactly, so that a constant group becomes exactly zero
		return g.most
	}
	return g.unit() * (g.sum / g.count)
}

func (g group) rms() float64 {
	if g.least == g.most {
		return 1
	}
	return g.unit() * math.Sqrt(g.squares/g.count)
}

func summarize(t tensor.Tensor, modes []int, statistic func(group) float64) format.Array {
	shape, count := slices.Repeat([]int{1}, len(t.Axes())), 1
	for m, mode := range t.Axes() {
		if slices.Contains(modes, m) {
			shape[m], count = mode.Size, count*mode.Size
		}
	}
	groups := make([]group, count)
	broadcast(t, shape, func(v *float64, index int) {
		if g := &groups[index]; !math.IsNaN(*v) {
			if g.count++; g.count == 1 {
				g.least, g.most = *v, *v
			}
			g.least, g.most = min(g.least, *v), max(g.most, *v)
		}
	})
	broadcast(t, shape, func(v *float64, index int) {
		if g := &groups[index]; !math.IsNaN(*v) && *v != 0 {
			scaled := *v / g.unit()
			g.sum, g.squares = g.sum+scaled, g.squares+scaled*scaled
		}
	})
	array := format.Array{Shape: shape, Values: make([]float64, count)}
	cells, _ := tensor.Cells(t.Shape()) // t is valid
	for index, g := range groups {
		if whole := float64(cells / count); hasZeros(t) && g.count < whole {
			g.count, g.least, g.most = whole, min(g.least, 0), max(g.most, 0)
		}
		array.Values[index] = statistic(g)
	}
	return array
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
