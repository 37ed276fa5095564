// Package tensor holds labelled N-way data with gaps, and divides its cells
// into cross-validation folds.
package tensor

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
)

// Mode describes one axis of a tensor.
type Mode struct {
	// Name is the axis's name, or its position from 1 if it has none.
	Name string `json:"name"`
	// Size is the number of slices.
	Size int `json:"size"`
	// Labels names each slice. It is nil if they have no names.
	Labels []string `json:"labels,omitempty"`
	// Ordered says that neighbouring slices are neighbours in the world, too.
	Ordered bool `json:"ordered"`
	// Positions places the slices of an ordered mode. It is nil if they are evenly spaced.
	Positions []float64 `json:"positions,omitempty"`
}

// Label returns the name of slice i, or its position from 1 if it has none.
func (m Mode) Label(i int) string {
	if m.Labels == nil {
		return strconv.Itoa(i + 1)
	}
	return m.Labels[i]
}

// Tensor is a [*Dense] or a [*Sparse].
type Tensor interface {
	// Axes returns the tensor's own Modes, and Shape their sizes.
	Axes() []Mode
	Shape() []int
	// Stored returns the tensor's own Values.
	Stored() []float64
	// Offset returns the cell that Stored()[i] belongs to, as its place in a dense tensor's Values.
	Offset(i int) int
	// Locate names the cell at an offset, for messages.
	Locate(cell int) string
	// Validate reports why the tensor cannot be decomposed: a wrong shape, an
	// infinite value, or no observed cell.
	Validate() error
	// Observed counts the cells that are not gaps, in each slice of each mode.
	Observed() [][]int

	sealed()
}

// Dense is a tensor that stores every cell.
type Dense struct {
	Modes []Mode
	// Values lists the cells with the last mode's index changing fastest, as in
	// C and NumPy. NaN is a gap.
	Values []float64
}

// New returns an unlabelled tensor that uses values as its storage.
// If values is nil, every cell is zero.
func New(shape []int, values []float64) (*Dense, error) {
	cells, err := Cells(shape)
	if err != nil {
		return nil, err
	}
	if values == nil {
		values = make([]float64, cells)
	}
	t := &Dense{Modes: Unlabelled(shape), Values: values}
	if err := t.checkShape(); err != nil {
		return nil, err
	}
	return t, nil
}

// Unlabelled returns ordered modes of the given sizes, named by their positions.
func Unlabelled(shape []int) []Mode {
	modes := make([]Mode, len(shape))
	for m, size := range shape {
		modes[m] = Mode{Name: strconv.Itoa(m + 1), Size: size, Ordered: true}
	}
	return modes
}

// Cells returns the number of cells in a tensor of the given shape.
func Cells(shape []int) (int, error) {
	cells := 1
	for m, size := range shape {
		if size < 1 {
			return 0, fmt.Errorf("mode %d has size %d; every mode needs at least one slice", m+1, size)
		}
		if cells > math.MaxInt/8/size {
			return 0, fmt.Errorf("the shape %s has too many cells to address", FormatShape(shape))
		}
		cells *= size
	}
	return cells, nil
}

// FormatShape writes a shape as 10×1000×400.
func FormatShape(shape []int) string {
	sizes := make([]string, len(shape))
	for m, size := range shape {
		sizes[m] = strconv.Itoa(size)
	}
	return strings.Join(sizes, "×")
}

// Shape returns the size of each of the modes.
func Shape(modes []Mode) []int {
	shape := make([]int, len(modes))
	for m, mode := range modes {
		shape[m] = mode.Size
	}
	return shape
}

func (*Dense) sealed() {}

// Axes implements [Tensor].
func (t *Dense) Axes() []Mode { return t.Modes }

// Shape implements [Tensor].
func (t *Dense) Shape() []int { return Shape(t.Modes) }

// Stored implements [Tensor].
func (t *Dense) Stored() []float64 { return t.Values }

// Offset implements [Tensor].
func (t *Dense) Offset(i int) int { return i }

// Locate implements [Tensor].
func (t *Dense) Locate(cell int) string { return locate(t.Modes, cell) }

func locate(modes []Mode, cell int) string {
	labels := make([]string, len(modes))
	for m, mode := range slices.Backward(modes) {
		labels[m] = mode.Label(cell % mode.Size)
		cell /= mode.Size
	}
	return "(" + strings.Join(labels, ", ") + ")"
}

// Validate implements [Tensor].
func (t *Dense) Validate() error {
	if err := t.checkShape(); err != nil {
		return err
	}
	observed := false
	for cell, v := range t.Values {
		if math.IsInf(v, 0) {
			return infinite(t, cell)
		}
		observed = observed || !math.IsNaN(v)
	}
	if !observed {
		return errNothingObserved
	}
	return nil
}

var errNothingObserved = errors.New("nothing is observed: every cell is a gap")

func infinite(t Tensor, cell int) error {
	return fmt.Errorf("cell %s is infinite; correct it, or make it a gap (NaN)", t.Locate(cell))
}

func (t *Dense) checkShape() error {
	cells, err := checkModes(t.Modes)
	if err == nil && cells != len(t.Values) {
		return fmt.Errorf("the shape %s needs %d values, not %d", FormatShape(t.Shape()), cells, len(t.Values))
	}
	return err
}

func checkModes(modes []Mode) (cells int, err error) {
	if len(modes) < 2 {
		return 0, fmt.Errorf("too few modes: a tensor needs 2 or more, and this has %d", len(modes))
	}
	for _, mode := range modes {
		if mode.Labels != nil && len(mode.Labels) != mode.Size {
			return 0, fmt.Errorf("mode %s has %d slices but %d labels", mode.Name, mode.Size, len(mode.Labels))
		}
	}
	return Cells(Shape(modes))
}

// Observed implements [Tensor].
func (t *Dense) Observed() [][]int {
	last := len(t.Modes) - 1
	counts := make([][]int, len(t.Modes))
	for m, mode := range t.Modes {
		counts[m] = make([]int, mode.Size)
	}
	length := t.Modes[last].Size
	for fibre := range len(t.Values) / length {
		inFibre := 0
		for i, v := range t.Values[fibre*length:][:length] {
			if !math.IsNaN(v) {
				counts[last][i]++
				inFibre++
			}
		}
		for m, rest := last-1, fibre; m >= 0; m-- {
			counts[m][rest%t.Modes[m].Size] += inFibre
			rest /= t.Modes[m].Size
		}
	}
	return counts
}
