// Package model is the interfaces through which searches, jobs and reports see a model.
//
// A [Family] is a kind of model. Bound to a [Problem], it gives a [Fitter], which does a search's tasks.
package model

import (
	"github.com/ptd/ptd/solver/tensor"
)

// Problem is what stays the same through a search.
type Problem struct {
	Data tensor.Tensor
	// Response is set for a family that takes one.
	Response *tensor.Dense
	// Samples is the index of the mode of independent samples, for a family that takes one.
	Samples int

	Folds tensor.Folds
	// HoldoutBy has the modes that decide a cell's fold, if not all do.
	HoldoutBy []int
	// Gaps counts the data's, and HeldOut the cells of the largest fold. They serve to estimate memory.
	Gaps, HeldOut int

	// Structures has an entry for each mode.
	Structures []Structure
	// Sizes are those that will be fitted.
	Sizes []Size
	// NonnegativeCore keeps the core at 0 or more, in a family that has one.
	NonnegativeCore bool
	// ZeroFill trains on gaps and held-out cells as zeros.
	ZeroFill bool
	// Iteration is Paper or Descent, and empty for a family that has no descent.
	Iteration string
	Seed      uint64
	Tolerance float64
	MaxSweeps int
}

// The iterations.
const (
	// Paper shrinks each factor, and then restores its weight by least squares.
	Paper = "paper"
	// Descent lowers one objective with every update.
	Descent = "descent"
)

// Cure says what helps fits that do not converge, or whose components grow and cancel. The iteration is empty
// for a model that has no choice of one.
func Cure(iteration string, ridge float64) string {
	switch {
	case iteration == Paper && ridge == 0:
		return "Set iteration: descent and a ridge (--iteration descent --ridge auto), or lower the rank."
	case iteration == Paper:
		return "Set iteration: descent (--iteration descent), or lower the rank."
	case ridge == 0:
		return "Set a ridge (--ridge auto), raise max_sweeps, or lower the rank."
	}
	return "Raise max_sweeps or the ridge, or lower the rank."
}

// HighestRank is the most factors that a mode will have.
func (p Problem) HighestRank(mode int) int {
	highest := 0
	for _, size := range p.Sizes {
		highest = max(highest, size.InMode(mode))
	}
	return highest
}
