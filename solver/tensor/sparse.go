package tensor

import (
	"fmt"
	"math"
	"slices"
)

// Sparse is a tensor that lists only some of its cells. The time and memory
// that it takes to fit follow the cells listed, not the product of the sizes.
type Sparse struct {
	Modes []Mode
	// Offsets has each listed cell's place in a dense tensor's Values. They rise.
	Offsets []int
	// Values has each listed cell's value. None is NaN.
	Values []float64
	// Zeros makes the other cells zeros. Otherwise they are gaps.
	Zeros bool
}

func (*Sparse) sealed() {}

// Axes implements [Tensor].
func (t *Sparse) Axes() []Mode { return t.Modes }

// Shape implements [Tensor].
func (t *Sparse) Shape() []int { return Shape(t.Modes) }

// Stored implements [Tensor].
func (t *Sparse) Stored() []float64 { return t.Values }

// Offset implements [Tensor].
func (t *Sparse) Offset(i int) int { return t.Offsets[i] }

// Locate implements [Tensor].
func (t *Sparse) Locate(cell int) string { return locate(t.Modes, cell) }

// Validate implements [Tensor].
func (t *Sparse) Validate() error {
	cells, err := checkModes(t.Modes)
	switch {
	case err != nil:
		return err
	case slices.Max(t.Shape()) > math.MaxInt32:
		return fmt.Errorf("the shape %s has a mode of more than %d slices", FormatShape(t.Shape()), math.MaxInt32)
	case len(t.Offsets) != len(t.Values):
		return fmt.Errorf("there are %d offsets for %d values", len(t.Offsets), len(t.Values))
	case len(t.Values) == 0 && !t.Zeros:
		return errNothingObserved
	}
	previous := -1
	for i, cell := range t.Offsets {
		switch {
		case cell <= previous || cell >= cells:
			return fmt.Errorf("offsets must rise from 0 to under %d, but number %d is %d", cells, i+1, cell)
		case math.IsInf(t.Values[i], 0):
			return infinite(t, cell)
		case math.IsNaN(t.Values[i]):
			return fmt.Errorf("cell %s is listed as NaN; leave it out", t.Locate(cell))
		}
		previous = cell
	}
	return nil
}

// Observed implements [Tensor].
func (t *Sparse) Observed() [][]int {
	counts := make([][]int, len(t.Modes))
	cells, _ := Cells(t.Shape()) // 0 if the shape is not valid
	for m, mode := range t.Modes {
		counts[m] = make([]int, mode.Size)
		if t.Zeros {
			counts[m] = slices.Repeat([]int{cells / mode.Size}, mode.Size)
		}
	}
	for i := 0; i < len(t.Offsets) && !t.Zeros; i++ {
		cell := t.Offsets[i]
		for m := len(counts) - 1; m >= 0; m-- {
			counts[m][cell%len(counts[m])]++
			cell /= len(counts[m])
		}
	}
	return counts
}

// Dense returns the same tensor with every cell stored. The two share their modes.
func (t *Sparse) Dense() (*Dense, error) {
	cells, err := Cells(t.Shape())
	if err != nil {
		return nil, err
	}
	absent := math.NaN()
	if t.Zeros {
		absent = 0
	}
	dense := &Dense{Modes: t.Modes, Values: slices.Repeat([]float64{absent}, cells)}
	for i, cell := range t.Offsets {
		dense.Values[cell] = t.Values[i]
	}
	return dense, nil
}

// Sparse returns the same tensor with only its observed cells listed. The two share their modes.
func (t *Dense) Sparse() *Sparse {
	sparse := &Sparse{Modes: t.Modes}
	for cell, v := range t.Values {
		if !math.IsNaN(v) {
			sparse.Offsets = append(sparse.Offsets, cell)
			sparse.Values = append(sparse.Values, v)
		}
	}
	return sparse
}
