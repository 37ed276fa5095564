package cells

import (
	"slices"
	"strconv"
	"strings"

	"github.com/ptd/ptd/internal/array"
	"github.com/ptd/ptd/solver/penalty"
	"github.com/ptd/ptd/solver/tensor"
)

// Grid is several modes that were joined into one, which stands where the earliest of them did.
// Its slices run through the last part fastest. A nil Grid joins nothing.
type Grid []GridPart

// GridPart is one of the modes of a Grid.
type GridPart struct {
	tensor.Mode
	// Position is the mode's place in the data as it was read, from 1.
	Position int `json:"position"`
	// Cyclic says that the last slice is next to the first, as with longitudes round the globe.
	Cyclic bool `json:"cyclic,omitempty"`
}

// Index returns that of the joined mode, or −1.
func (g Grid) Index() int {
	if len(g) == 0 {
		return -1
	}
	return slices.MinFunc(g, func(a, b GridPart) int { return a.Position - b.Position }).Position - 1
}

// Has reports whether the mode that was read at an index is one of the parts.
func (g Grid) Has(m int) bool {
	return slices.ContainsFunc(g, func(part GridPart) bool { return part.Position == m+1 })
}

func (g Grid) shape() (shape []int) {
	for _, part := range g {
		shape = append(shape, part.Size)
	}
	return shape
}

// order lists the indices of a number of modes as they were read, in the order that they have once joined.
func (g Grid) order(modes int) (order []int) {
	for m := range modes {
		if !g.Has(m) {
			order = append(order, m)
		} else if m == g.Index() {
			for _, part := range g {
				order = append(order, part.Position-1)
			}
		}
	}
	return order
}

// joinedCell returns a function from a cell of a tensor with its own shape to the same cell of the joined one.
func (g Grid) joinedCell(own []int) func(cell int) int {
	strides := make([]int, len(own))
	stride := 1
	for _, m := range slices.Backward(g.order(len(own))) {
		strides[m] = stride
		stride *= own[m]
	}
	return func(cell int) (joined int) {
		for m, size := range slices.Backward(own) {
			joined += cell % size * strides[m]
			cell /= size
		}
		return joined
	}
}

// mode returns the joined mode, whose name and labels are the parts' with a + between.
func (g Grid) mode() (tensor.Mode, error) {
	const wordsPerLabel = 16 // with its edges
	if _, err := array.CheckSize(append(g.shape(), wordsPerLabel)); err != nil {
		return tensor.Mode{}, array.TooLargef(
			"a grid of %s is too large for the memory here; join fewer or shorter modes", tensor.FormatShape(g.shape()))
	}
	var names []string
	joined := []string{""}
	for i, part := range g {
		names = append(names, part.Name)
		longer := make([]string, 0, len(joined)*part.Size)
		for _, label := range joined {
			if i > 0 {
				label += "+"
			}
			for slice := range part.Size {
				longer = append(longer, label+part.Label(slice))
			}
		}
		joined = longer
	}
	return tensor.Mode{Name: strings.Join(names, "+"), Size: len(joined), Labels: joined}, nil
}

// Join makes one mode of the grid's, in place.
func (g Grid) Join(t tensor.Tensor) error {
	joined, err := g.mode()
	if err != nil {
		return err
	}
	var modes []tensor.Mode
	for m, mode := range t.Axes() {
		if m == g.Index() {
			modes = append(modes, joined)
		} else if !g.Has(m) {
			modes = append(modes, Renumbered(mode, m, len(modes)))
		}
	}
	switch t := t.(type) {
	case *tensor.Sparse:
		moveListed(t, g.joinedCell(t.Shape()))
		t.Modes = modes
	case *tensor.Dense:
		t.Values = g.JoinValues(t.Shape(), t.Values)
		t.Modes = modes
	}
	return nil
}

// JoinValues returns the values of an array of the data's own shape, in the order of the joined cells.
func (g Grid) JoinValues(own []int, values []float64) []float64 {
	if slices.IsSorted(g.order(len(own))) {
		return values
	}
	joinedCell := g.joinedCell(own)
	joined := make([]float64, len(values))
	for cell, v := range values {
		joined[joinedCell(cell)] = v
	}
	return joined
}

// Renumbered returns a mode that moves from one index to another. If its name is its position, that follows.
func Renumbered(mode tensor.Mode, from, to int) tensor.Mode {
	if mode.Name == strconv.Itoa(from+1) {
		mode.Name = strconv.Itoa(to + 1)
	}
	return mode
}

// OwnModes returns a joined tensor's modes as they were read. It returns them as they are if the grid is not theirs.
func (g Grid) OwnModes(joined []tensor.Mode) []tensor.Mode {
	if !g.fits(joined) {
		return joined
	}
	own := make([]tensor.Mode, len(joined)+len(g)-1)
	next := 0
	for m := range own {
		if !g.Has(m) {
			own[m] = Renumbered(joined[next], next, m)
		}
		if !g.Has(m) || m == g.Index() {
			next++
		}
	}
	for _, part := range g {
		own[part.Position-1] = part.Mode
	}
	return own
}

// fits guards against a stored grid that was edited, and a response that lacks the joined mode.
func (g Grid) fits(joined []tensor.Mode) bool {
	seen := map[int]bool{}
	for _, part := range g {
		inRange := part.Position >= 1 && part.Position < len(joined)+len(g)
		if !inRange || seen[part.Position] || part.Labels != nil && len(part.Labels) != part.Size {
			return false
		}
		seen[part.Position] = true
	}
	size, err := tensor.Cells(g.shape())
	return len(g) > 0 && err == nil && g.Index() < len(joined) && joined[g.Index()].Size == size
}

// Split returns a joined tensor in the shape in which it was read, and a function from its cells to the joined one's.
func (g Grid) Split(t *tensor.Dense) (own *tensor.Dense, joinedCell func(cell int) int) {
	if !g.fits(t.Modes) {
		return t, func(cell int) int { return cell }
	}
	own = &tensor.Dense{Modes: g.OwnModes(t.Modes), Values: t.Values}
	joinedCell = g.joinedCell(own.Shape())
	if !slices.IsSorted(g.order(len(own.Modes))) {
		own.Values = make([]float64, len(t.Values))
		for cell := range own.Values {
			own.Values[cell] = t.Values[joinedCell(cell)]
		}
	}
	return own, joinedCell
}

// Edges links each slice of the joined mode to its next along every part that is ordered.
func (g Grid) Edges() (edges []penalty.Edge) {
	size, _ := tensor.Cells(g.shape()) // Join has checked it
	stride := size
	for _, part := range g {
		stride /= part.Size
		for slice := 0; part.Ordered && slice < size; slice++ {
			if index := slice / stride % part.Size; index < part.Size-1 {
				edges = append(edges, penalty.Edge{A: slice, B: slice + stride, Weight: 1})
			} else if part.Cyclic && part.Size > 2 {
				edges = append(edges, penalty.Edge{A: slice - index*stride, B: slice, Weight: 1})
			}
		}
	}
	return edges
}

// HasEdges reports whether Edges would return any.
func (g Grid) HasEdges() bool {
	return slices.ContainsFunc(g, func(part GridPart) bool { return part.Ordered && part.Size > 1 })
}
