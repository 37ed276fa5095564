package preprocess

import (
	"fmt"
	"math"
	"slices"

	"github.com/ptd/ptd/internal/array"
	"github.com/ptd/ptd/solver/tensor"
)

// unknownSuffix ends the name of an array that is 1 for each group whose centre or scale is only a placeholder.
const unknownSuffix = "_unknown"

// SettleEmpty finds the groups with no data in the arrays that Apply returned for t. It interpolates
// their centres and scales along an ordered mode, and marks the rest as unknown. It returns warnings.
func SettleEmpty(t tensor.Tensor, arrays map[string]array.Array) (warnings []string) {
	for _, name := range []string{centerArray, scaleArray} {
		stats, present := arrays[name]
		if !present || hasZeros(t) {
			continue
		}
		unknown := slices.Repeat([]float64{1}, len(stats.Values))
		broadcast(t, stats.Shape, func(v *float64, g int) {
			if !math.IsNaN(*v) {
				unknown[g] = 0
			}
		})
		if !slices.Contains(unknown, 1) {
			continue
		}
		for m, counts := range t.Observed() {
			if filled := interpolate(stats, unknown, m, t.Axes()[m], counts); filled > 0 {
				warnings = append(warnings, fmt.Sprintf(
					"Under %s, %d groups have no data, and take their value from their neighbours along mode %s.",
					name, filled, t.Axes()[m].Name))
			}
		}
		if first := slices.Index(unknown, 1); first >= 0 {
			arrays[name+unknownSuffix] = array.Array{Shape: stats.Shape, Values: unknown}
			warnings = append(warnings, fmt.Sprintf("Under %s, some groups have no data and no neighbours in order, first %s. "+
				"Predict and impute leave gaps there; to fill them, list fewer modes under %[1]s.",
				name, locateGroup(t.Axes(), stats.Shape, first)))
		}
	}
	return warnings
}

// interpolate fills unknown entries along mode m, holding the end values. A mode with no labels is ordered only by
// assumption, so it serves only slices with no data at all: the model estimates those only if it smooths that mode too.
func interpolate(stats array.Array, unknown []float64, m int, mode tensor.Mode, counts []int) (filled int) {
	if !mode.Ordered || stats.Shape[m] == 1 {
		return 0
	}
	step := 1
	for _, size := range stats.Shape[m+1:] {
		step *= size
	}
	position := func(i int) float64 {
		if mode.Positions == nil {
			return float64(i)
		}
		return mode.Positions[i]
	}
	for line := range len(unknown) / mode.Size {
		at := func(i int) int { return (line/step*mode.Size+i)*step + line%step }
		var known []int
		for i := range mode.Size {
			if unknown[at(i)] == 0 {
				known = append(known, i)
			}
		}
		for i := 0; known != nil && i < mode.Size; i++ {
			next, isKnown := slices.BinarySearch(known, i)
			if isKnown || mode.Labels == nil && counts[i] > 0 {
				continue
			}
			before, after := known[max(next-1, 0)], known[min(next, len(known)-1)]
			share := 0.0
			if before != after {
				share = (position(i) - position(before)) / (position(after) - position(before))
			}
			stats.Values[at(i)] = (1-share)*stats.Values[at(before)] + share*stats.Values[at(after)]
			unknown[at(i)] = 0
			filled++
		}
	}
	return filled
}

func locateGroup(modes []tensor.Mode, shape []int, group int) string {
	var groups tensor.Dense
	for m, size := range shape {
		if size > 1 {
			groups.Modes = append(groups.Modes, modes[m])
		}
	}
	return groups.Locate(group)
}

// Knows reports whether a cell has a centre and a scale, without which Restore means nothing.
func (s *Scaling) Knows(cell int) bool {
	return s.at(centerArray+unknownSuffix, cell, 0) == 0 && s.at(scaleArray+unknownSuffix, cell, 0) == 0
}

// hideUnknown makes gaps of the cells whose stored centre or scale is unknown.
func (s *Scaling) hideUnknown(t tensor.Tensor, name string) {
	if unknown, present := s.arrays[name+unknownSuffix]; present {
		broadcast(t, unknown.Shape, func(v *float64, g int) {
			if unknown.Values[g] != 0 {
				*v = math.NaN()
			}
		})
	}
}
