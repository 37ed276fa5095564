package model

import (
	"github.com/ptd/ptd/internal/array"
	"github.com/ptd/ptd/solver/tensor"
)

// Family is a kind of model. Package families lists them.
type Family interface {
	Traits() Traits
	// Bind returns a fitter of the problem, or the reason why this model cannot fit it. It does no heavy work.
	Bind(problem Problem) (Fitter, error)
	// Display lays a stored model out for factors.csv and the report. It fails if the arrays do not fit the modes.
	Display(arrays Arrays, modes []tensor.Mode) (*Display, error)
}

// Reconstruction is a family whose models have a value at every cell.
type Reconstruction interface {
	// Predict returns those values.
	Predict(arrays Arrays, shape []int) ([]float64, error)
	// Fibres gives the same values one fibre at a time, along a mode.
	Fibres(arrays Arrays, shape []int, along int) (FibreWeights, error)
	// Project scores the slices of a mode of fresh data, whose other modes are the stored model's.
	Project(arrays Arrays, shape []int, fresh *tensor.Dense, mode int, nonnegative bool) (*Projection, error)
	// Unlinked reports whether a stored model has no estimate for a slice that had no data.
	Unlinked(arrays Arrays, mode, slice int) bool
}

// FibreWeights returns what a mode's factors are multiplied by, and summed, to make the fibre through a cell.
type FibreWeights func(indices []int) []float64

// Regression is a family that takes a response.
type Regression interface {
	// Respond predicts the response from covariates, whose last mode is the model's. With none,
	// it returns the fitted response.
	Respond(arrays Arrays, shape []int, covariates *tensor.Dense) ([]float64, error)
}

// The spec's keys that only some families take.
const (
	// KeyRanks gives each mode a rank of its own.
	KeyRanks = "ranks"
	// KeyResponse adds an array that has all the data's modes but the last.
	KeyResponse = "response"
	// KeySamples names a mode of independent samples, which are held out whole. Such a model has no rank.
	KeySamples = "samples"
)

// Traits is what the rest of the program must know of a family before it has data.
type Traits struct {
	// Key is the one of those keys that it takes, if any.
	Key string
	// Dense says that it needs every cell stored.
	Dense bool
	// Penalty, if set, is the only one that it has besides none.
	Penalty string
	// NoDescent and NoRidge say why it cannot have those, and are empty if it can.
	NoDescent, NoRidge string
	// Title names the model, and About explains it in the report.
	Title, About string
	// Part names one of its rows of penalties, such as a component.
	Part string
	// Score names the held-out error, and Unpenalized and Null the two models that it is compared with.
	Score, Unpenalized, Null string
}

// The usual Score and Null.
const (
	MeanSquaredError = "Mean squared error"
	TheMean          = "The mean"
)

// Display is a stored model as people see it.
type Display struct {
	// Columns has each mode's vectors over its slices, for factors.csv.
	Columns [][][]float64
	// Factors says that the report should draw each of those.
	Factors bool
	Maps    []Map
}

// Map is a matrix to draw.
type Map struct {
	Title, Note string
	Rows, Cols  tensor.Mode
	// Values go row by row. NaN is left blank.
	Values []float64
}

// Projection is the scores of new slices.
type Projection struct {
	// Scores is slices × rank. A slice with too little data has gaps.
	Scores array.Array
	// Residuals has each slice's root mean square.
	Residuals []float64
}

// NewProjection returns zeros for so many slices.
func NewProjection(size, rank int) *Projection {
	return &Projection{
		Scores:    array.Array{Shape: []int{size, rank}, Values: make([]float64, size*rank)},
		Residuals: make([]float64, size),
	}
}
