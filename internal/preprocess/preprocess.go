// Package preprocess transforms, centres and scales a tensor, and undoes that.
package preprocess

import (
	"fmt"
	"maps"
	"math"
	"slices"

	"github.com/ptd/ptd/internal/array"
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
func Apply(t tensor.Tensor, transformName string, center, scale []int) (map[string]array.Array, error) {
	s := &Scaling{name: transformName, transform: transforms[transformName], arrays: map[string]array.Array{}}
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
		if _, err := array.CheckSize(append(slices.Clip(shape), valuesPerGroup)); err != nil {
			return array.TooLargef("center or scale would have %s groups, too many for the memory here; list fewer modes",
				tensor.FormatShape(shape))
		}
	}
	return nil
}

// Scaling is what Apply did to a tensor.
type Scaling struct {
	transform
	name   string
	shape  []int
	arrays map[string]array.Array
}

// Stored returns the scaling of a tensor of a shape, from among a model's arrays.
func Stored(shape []int, transformName string, arrays map[string]array.Array) (*Scaling, error) {
	f, known := transforms[transformName]
	if !known {
		return nil, fmt.Errorf("the transform %q is unknown to this release; upgrade ptd", transformName)
	}
	s := &Scaling{transform: f, name: transformName, shape: shape, arrays: map[string]array.Array{}}
	for _, name := range []string{centerArray, scaleArray, centerArray + unknownSuffix, scaleArray + unknownSuffix} {
		stats, present := arrays[name]
		if !present {
			continue
		}
		if !slices.EqualFunc(stats.Shape, shape, func(size, full int) bool { return size == 1 || size == full }) {
			return nil, fmt.Errorf("the stored %s does not have the model's shape", name)
		}
		s.arrays[name] = stats
	}
	return s, nil
}

// Apply does to t, in place, what was done to the tensor.
func (s *Scaling) Apply(t tensor.Tensor) error { return s.apply(t, nil, nil) }

// ApplyToNew is Apply for new slices of a mode.
// If centres or scales were taken within that mode, the new slices have their own.
func (s *Scaling) ApplyToNew(t tensor.Tensor, mode int, center, scale []int) error {
	own := *s
	own.arrays = maps.Clone(s.arrays)
	if !slices.Contains(center, mode) {
		center = nil
	}
	if !slices.Contains(scale, mode) {
		scale = nil
	}
	return own.apply(t, center, scale)
}

// apply first measures the centres or scales whose modes are given.
func (s *Scaling) apply(t tensor.Tensor, center, scale []int) error {
	if err := s.transformValues(t); err != nil {
		return err
	}
	if len(center) > 0 {
		s.arrays[centerArray] = means(t, center)
	} else {
		s.hideUnknown(t, centerArray)
	}
	if centers, present := s.arrays[centerArray]; present {
		broadcast(t, centers.Shape, func(v *float64, g int) { *v -= centers.Values[g] })
	}
	if len(scale) > 0 {
		s.arrays[scaleArray] = scales(t, scale)
	} else {
		s.hideUnknown(t, scaleArray)
	}
	if sizes, present := s.arrays[scaleArray]; present {
		broadcast(t, sizes.Shape, func(v *float64, g int) { *v /= sizes.Values[g] })
	}
	return nil
}

func (s *Scaling) transformValues(t tensor.Tensor) error {
	if s.forward == nil {
		return nil
	}
	values := t.Stored()
	for i, v := range values {
		values[i] = s.forward(v)
		if !math.IsNaN(v) && (math.IsNaN(values[i]) || math.IsInf(values[i], 0)) {
			return fmt.Errorf("cell %s is %g, but the transform %s needs values %s; "+
				"choose another transform, or make that value a gap", t.Locate(t.Offset(i)), v, s.name, s.domain)
		}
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
	stats, present := s.arrays[name]
	if !present {
		return otherwise
	}
	return stats.Values[groupOf(cell, s.shape, stats.Shape)]
}
