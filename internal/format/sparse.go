package format

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/ptd/ptd/internal/array"
	"github.com/ptd/ptd/solver/tensor"
)

// Below this share of stored cells a list takes less memory than an array, and about as little time. Small tensors stay dense.
const sparseShare, leastSparseCells = 16, 1 << 22

func worthListing(cells, stored int) bool {
	return cells >= leastSparseCells && stored <= cells/sparseShare
}

// Tensor returns whichever of Dense and Sparse is set.
func (d *Data) Tensor() tensor.Tensor {
	if d.Sparse != nil {
		return d.Sparse
	}
	return d.Dense
}

func (d *Data) set(t tensor.Tensor) {
	d.Dense, _ = t.(*tensor.Dense)
	d.Sparse, _ = t.(*tensor.Sparse)
}

// Densify stores every cell, unless they are too many.
func (d *Data) Densify() error {
	dense, err := densified(d.Tensor(), nil)
	if err == nil {
		d.set(dense)
	}
	return err
}

// Compact lists the observed cells of a large tensor that has few.
func (d *Data) Compact() {
	if d.Sparse != nil || len(d.Values) < leastSparseCells {
		return
	}
	observed := 0
	for _, v := range d.Values {
		if !math.IsNaN(v) {
			if observed++; !worthListing(len(d.Values), observed) {
				return
			}
		}
	}
	d.set(d.Dense.Sparse())
}

func densified(t tensor.Tensor, err error) (*tensor.Dense, error) {
	if err != nil {
		return nil, err
	}
	sparse, isSparse := t.(*tensor.Sparse)
	if !isSparse {
		return t.(*tensor.Dense), nil
	}
	if _, err := CheckSize(t.Shape()); err != nil {
		return nil, err
	}
	return sparse.Dense()
}

// listing gives a variable a reader that may return a sparse tensor.
func (v variable) listing(read func() (tensor.Tensor, error)) variable {
	v.compact, v.read = read, func() (*tensor.Dense, error) { return densified(read()) }
	return v
}

// scatter returns the tensor whose listed cells have values, and whose others are zero. Indices count from base.
func scatter(shape []int, base int, indices, values []float64) (tensor.Tensor, error) {
	cells, err := tensor.Cells(shape)
	if err != nil {
		return nil, err
	}
	sizes := 0
	for _, size := range shape {
		sizes += size
	}
	// Factors take memory for every slice, so a short file cannot claim long modes.
	listed := worthListing(cells, len(values)) && len(shape) <= array.MaxModes && sizes <= max(1<<22, 16*len(values)) && !slices.ContainsFunc(values, math.IsNaN)
	if _, err := CheckSize(shape); err != nil && !listed {
		return nil, err
	}
	t := &tensor.Sparse{Modes: tensor.Unlabelled(shape), Offsets: make([]int, len(values)), Values: values, Zeros: true}
	for entry := range values {
		for m, i := range indices[entry*len(shape):][:len(shape)] {
			if i -= float64(base); !(i >= 0 && i < float64(shape[m])) || i != math.Trunc(i) {
				return nil, fmt.Errorf("entry %d has the index %g in mode %d, whose size is %d; correct it", entry+1, i+float64(base), m+1, shape[m])
			}
			t.Offsets[entry] = t.Offsets[entry]*shape[m] + int(i)
		}
	}
	order := sortCells(t)
	for i := 1; i < len(order); i++ {
		if t.Offsets[i] == t.Offsets[i-1] {
			return nil, fmt.Errorf("entry %d repeats the cell %s; sum the two, or remove one", order[i]+1, t.Locate(t.Offsets[i]))
		}
	}
	if listed {
		return t, nil
	}
	return t.Dense()
}

// sortCells makes a list's offsets rise, and returns where each entry was.
func sortCells(t *tensor.Sparse) []int {
	order := make([]int, len(t.Offsets))
	for i := range order {
		order[i] = i
	}
	slices.SortFunc(order, func(a, b int) int { return cmp.Or(cmp.Compare(t.Offsets[a], t.Offsets[b]), a-b) })
	offsets, values := make([]int, len(order)), make([]float64, len(order))
	for i, from := range order {
		offsets[i], values[i] = t.Offsets[from], t.Values[from]
	}
	t.Offsets, t.Values = offsets, values
	return order
}

// dropGaps takes the NaN entries out of a list.
func dropGaps(t *tensor.Sparse) {
	kept := 0
	for i, v := range t.Values {
		if !math.IsNaN(v) {
			t.Offsets[kept], t.Values[kept], kept = t.Offsets[i], v, kept+1
		}
	}
	t.Offsets, t.Values = t.Offsets[:kept], t.Values[:kept]
}
