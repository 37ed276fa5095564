// Package cells stores a tensor's cells whole or as a list, and moves them when its modes change.
package cells

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/ptd/ptd/internal/array"
	"github.com/ptd/ptd/solver/tensor"
)

const (
	// With one cell in sparseShare stored, a list takes less memory than an array, and about as little time.
	sparseShare = 16
	// leastSparseCells is the size below which a tensor stays dense, however few cells it has.
	leastSparseCells = 1 << 22
)

// WorthListing reports whether a tensor with so many cells, of which so many are stored, should be a list.
func WorthListing(cells, stored int) bool {
	return cells >= leastSparseCells && stored <= cells/sparseShare
}

// Slices counts those of all the modes of a shape.
func Slices(shape []int) (count int) {
	for _, size := range shape {
		count += size
	}
	return count
}

// Gaps returns the values of a tensor with no data, unless they are too many to hold.
func Gaps(shape []int) ([]float64, error) {
	count, err := array.CheckSize(shape)
	if err != nil {
		return nil, err
	}
	return slices.Repeat([]float64{math.NaN()}, count), nil
}

// Dense returns a tensor with every cell stored, unless they are too many.
func Dense(t tensor.Tensor) (*tensor.Dense, error) {
	sparse, isSparse := t.(*tensor.Sparse)
	if !isSparse {
		return t.(*tensor.Dense), nil
	}
	if _, err := array.CheckSize(t.Shape()); err != nil {
		return nil, err
	}
	return sparse.Dense()
}

// Compact returns a list of the observed cells of a large tensor that has few, and any other tensor as it is.
func Compact(t *tensor.Dense) tensor.Tensor {
	observed := 0
	for _, v := range t.Values {
		if !math.IsNaN(v) {
			observed++
		}
		if !WorthListing(len(t.Values), observed) {
			return t
		}
	}
	return t.Sparse()
}

// Scatter returns the tensor whose listed cells have values, and whose others are zero.
// Indices has each entry's index in every mode, counted from base.
func Scatter(shape []int, base int, indices, values []float64) (tensor.Tensor, error) {
	count, err := tensor.Cells(shape)
	if err != nil {
		return nil, err
	}
	// Factors take memory for every slice, so a short file cannot claim long modes.
	plausible := len(shape) <= array.MaxModes && Slices(shape) <= max(1<<22, 16*len(values))
	listed := WorthListing(count, len(values)) && plausible && !slices.ContainsFunc(values, math.IsNaN)
	if _, err := array.CheckSize(shape); err != nil && !listed {
		return nil, err
	}
	t := &tensor.Sparse{Modes: tensor.Unlabelled(shape), Offsets: make([]int, len(values)), Values: values, Zeros: true}
	for entry := range values {
		for m, written := range indices[entry*len(shape):][:len(shape)] {
			index := written - float64(base)
			if index < 0 || index >= float64(shape[m]) || index != math.Trunc(index) {
				return nil, fmt.Errorf("entry %d has the index %g in mode %d, whose size is %d; correct it",
					entry+1, written, m+1, shape[m])
			}
			t.Offsets[entry] = t.Offsets[entry]*shape[m] + int(index)
		}
	}
	entries := sortList(t)
	for i := 1; i < len(entries); i++ {
		if t.Offsets[i] == t.Offsets[i-1] {
			return nil, fmt.Errorf("entry %d repeats the cell %s; sum the two, or remove one",
				entries[i]+1, t.Locate(t.Offsets[i]))
		}
	}
	if listed {
		return t, nil
	}
	return t.Dense()
}

// sortList makes a list's offsets rise, and returns where each entry was.
func sortList(t *tensor.Sparse) []int {
	order := make([]int, len(t.Offsets))
	for i := range order {
		order[i] = i
	}
	slices.SortFunc(order, func(a, b int) int { return cmp.Or(cmp.Compare(t.Offsets[a], t.Offsets[b]), a-b) })
	offsets, values := make([]int, len(order)), make([]float64, len(order))
	for i, from := range order {
		offsets[i] = t.Offsets[from]
		values[i] = t.Values[from]
	}
	t.Offsets = offsets
	t.Values = values
	return order
}

// DropGaps takes the NaN entries out of a list.
func DropGaps(t *tensor.Sparse) {
	kept := 0
	for i, v := range t.Values {
		if !math.IsNaN(v) {
			t.Offsets[kept] = t.Offsets[i]
			t.Values[kept] = v
			kept++
		}
	}
	t.Offsets = t.Offsets[:kept]
	t.Values = t.Values[:kept]
}
