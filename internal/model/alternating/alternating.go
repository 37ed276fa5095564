// Package alternating fits any model that is linear in each mode's factors, by the penalized update of
// one factor at a time. A model says only how its factors combine; this package is its factor.Engine.
//
// Seen from one mode, such a model is ŷ = Σₗ cₗ[i]·pₗ, where i is the cell's slice, the pₗ are outer
// products over the other modes, and each coefficient cₗ is a combination of this mode's factors.
package alternating

import (
	"context"

	"github.com/ptd/ptd/internal/model"
	"github.com/ptd/ptd/solver"
)

// Form is what is the same for all of a family's models of one problem.
type Form interface {
	// Start returns the unpenalized fit, under the modes' constraints.
	Start(
		ctx context.Context, data *solver.Data, request model.StartRequest, turn model.Turn, fit FitFunc,
	) (Model, error)
	Decode(arrays model.Arrays) (Model, error)
	// Zero returns the arrays of the model of rank 0.
	Zero() model.Arrays
	// Canonical puts a final model in canonical form. It sets the Weights and Order of fitted, and adds what it
	// can say of it. Explained has 2Σyŷ − Σŷ² for each slice of each mode.
	Canonical(m Model, explained [][]float64, fitted *model.Fitted) Model
}

// FitFunc returns the model that a candidate's updates lead to from a start.
type FitFunc func(start Model, candidate solver.Candidate) (Model, error)

// Model is a fit in progress.
type Model interface {
	Clone() Model
	Arrays() model.Arrays
	// Factors are unit vectors, by mode and then column.
	Factors() [][][]float64
	// ComponentWeights are those that a result gives, in the model's present order.
	ComponentWeights() []float64
	// Live reports whether column r of a mode adds anything to the model.
	Live(r, mode int) bool
	Design(mode int) Design
	// Coefficients returns the cₗ of the design's products.
	Coefficients(mode int) [][]float64
	// Parts says where a column of the block's mode appears. It returns none if the data cannot move that column.
	Parts(b *Block, r int) []Part
	// Adopt gives a column a new factor, and its parts their new weights. A nil factor was removed by a penalty.
	Adopt(mode, r int, u []float64, parts []Part)
	// AllWeights lists the model's weights as a mode sees them, with the vectors over its slices that they scale.
	// The first of those are its columns.
	AllWeights(mode int) (weights []Weight, vectors [][]float64)
}

// Settler is a model with weights that no factor's update refits, such as a core.
type Settler interface {
	// Settle refits them by least squares, after a mode's factors have changed.
	Settle(b *Block)
}

// Design is the pₗ of one mode.
type Design struct {
	Products []solver.Product
	// Pairs are the distinct pₗ·pₖ that are not zero. Pair gives the index of one, or −1.
	Pairs []solver.Product
	Pair  func(l, k int) int
}

// Part is a term Weight·u∘p of a model, in which u is a column and p = Σₗ Direction[l]·pₗ has unit norm.
// The parts of one column lie in different cells.
type Part struct {
	Direction []float64
	Weight    float64
	// Nonnegative keeps the weight at 0 or above.
	Nonnegative bool
}

// Weight is the number in a term Value·v∘p of a model, where v is one of a mode's vectors and p one of its products.
type Weight struct {
	// Value points into the model.
	Value           *float64
	Vector, Product int
	// Columns has the term's column in each mode. It ends early if the term has none in the last.
	Columns []int
	// Nonnegative keeps the value at 0 or above.
	Nonnegative bool
}

// isIn reports whether the weight's term has a column.
func (w Weight) isIn(r, mode int) bool { return mode < len(w.Columns) && w.Columns[mode] == r }
