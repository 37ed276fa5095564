// Package model is the one interface through which searches and jobs see a model.
package model

import (
	"context"
	"fmt"

	"github.com/ptd/ptd/internal/fill"
	"github.com/ptd/ptd/internal/format"
	"github.com/ptd/ptd/solver/tensor"
)

// Family is a kind of model.
type Family interface {
	// Bind returns a fitter of the problem.
	Bind(problem Problem) (Fitter, error)
	// Predict returns the values of the tensor that a stored model's arrays describe.
	Predict(arrays map[string]format.Array, shape []int) ([]float64, error)
	// Project scores the slices of a mode of fresh data, whose other modes are the stored model's.
	Project(arrays map[string]format.Array, shape []int, fresh *tensor.Dense, mode int, nonnegative bool) (*Projection, error)
	// Unlinked reports whether a stored model has no estimate for a slice that had no data.
	Unlinked(arrays map[string]format.Array, mode, slice int) bool
}

// Projection is the scores of new slices.
type Projection struct {
	// Scores is slices × rank. A slice with too little data has gaps.
	Scores format.Array
	// Residuals has each slice's root mean square.
	Residuals []float64
}

// Problem is what stays the same through a search.
type Problem struct {
	Data *tensor.Dense
	// Folds is nil when there is no cross-validation.
	Folds tensor.Folds
	// Structures has an entry for each mode.
	Structures []Structure
	// ZeroFill trains on gaps and held-out cells as zeros.
	ZeroFill  bool
	Seed      uint64
	Tolerance float64
	MaxSweeps int
}

// AllData takes the place of a fold's number, to train on every observed cell.
const AllData = 0

// Fitter fits one problem. It is safe for concurrent use, and each call takes one core.
type Fitter interface {
	// Start returns the unpenalized fit to a fold's training cells.
	Start(ctx context.Context, fold, rank int) (*Start, error)
	// Align puts a start's components in the order of the most alike in a reference.
	Align(start, reference State) (State, error)
	// Scales measures, on the start for all the data, what ladders of each mode's penalties should span.
	Scales(start State) (*Scales, error)
	// Bounds returns the ‖Du‖₁ to which each option brings its factor of that start.
	Bounds(start State, options Options) ([][][]float64, error)
	// Score fits each setting to a fold's training cells, and scores it on the held-out ones.
	Score(ctx context.Context, fold int, start State, settings []Setting) ([]Score, error)
	// Probe is Score for one setting. It then scores each option in its factor's place, with the rest of that fit fixed.
	Probe(ctx context.Context, fold int, start State, setting Setting, options Options) (Score, [][][]Score, error)
	// Adapt fits all the data while each update chooses among its factor's options, and returns the last choices.
	Adapt(ctx context.Context, start State, options Options, sigma float64) (Setting, error)
	// Refit fits a setting to all the data. With no start, it returns the model of rank 0.
	Refit(ctx context.Context, start State, setting Setting) (*Fitted, error)
	// Agreement fits a setting to two disjoint halves of the cells, and returns the cosine between their
	// factors, for each of the start's components and each mode. It returns nil if a half cannot be fitted.
	Agreement(ctx context.Context, start State, setting Setting) ([][]float64, error)
	// Baselines scores, on the folds, the predictions that need no model.
	Baselines(ctx context.Context) (*fill.Baselines, error)
}

// Start is an unpenalized fit.
type Start struct {
	State State `json:"state"`
	// Explained is its share of the training cells' sum of squares.
	Explained float64 `json:"explained"`
	// MSE is its error on a fold's held-out cells, and NullMSE the error there of predicting zero.
	MSE     float64 `json:"mse"`
	NullMSE float64 `json:"null_mse"`
}

// State is a fitted model's arrays, as the bytes of an .npz file.
type State []byte

// Arrays unpacks the state.
func (s State) Arrays() (map[string]format.Array, error) {
	return format.ReadNPZ(format.InMemory("the stored model", s))
}

// FactorArray names the size × rank array of the mode with the given index.
func FactorArray(mode int) string { return fmt.Sprint("factor_", mode+1) }

// Choice is the penalty on one factor.
type Choice struct {
	Penalty string  `json:"penalty"`
	Lambda  float64 `json:"lambda"`
	// Bound is set in the constrained form. Lambda is then 0, but in a fitted model, where it is the λ that met the bound.
	Bound float64 `json:"bound,omitempty"`
}

// Penalized reports whether the choice can change a factor that has data.
func (c Choice) Penalized() bool { return c.Lambda > 0 || c.Bound > 0 }

// Options lists the choices for each component and mode.
type Options [][][]Choice

// Setting has a row for each component, with a choice for each mode. A single row is shared by all components.
type Setting [][]Choice

// Row returns a component's choices.
func (s Setting) Row(component int) []Choice { return s[min(component, len(s)-1)] }

// Scales are the natural sizes of λ.
type Scales struct {
	// Sigma is the unpenalized fit's residual RMS, or 0 if that fit is exact.
	Sigma float64 `json:"sigma"`
	// LambdaMax gives, for each component, mode and penalty, the λ beyond which nothing changes.
	LambdaMax [][][]float64 `json:"lambda_max"`
}

// Score is how one setting did on one fold.
type Score struct {
	MSE       float64 `json:"mse"`
	Sweeps    int     `json:"sweeps,omitempty"`
	Converged bool    `json:"converged,omitempty"`
	// Failure says why there is no MSE.
	Failure string `json:"failure,omitempty"`
}

// Fitted is a final model.
type Fitted struct {
	State   State     `json:"state"`
	Weights []float64 `json:"weights"`
	// Selected has a row for each component, in the model's order.
	Selected Setting `json:"selected"`
	// Order gives each component's place in the setting that was fitted.
	Order             []int    `json:"order"`
	VarianceExplained float64  `json:"variance_explained"`
	Sweeps            int      `json:"sweeps"`
	Converged         bool     `json:"converged"`
	Warnings          []string `json:"warnings"`
	// Diagnostics is nil if the model is zero.
	Diagnostics *Diagnostics `json:"diagnostics"`
}

// Diagnostics helps to judge a fitted model. docs/results.md explains the fields.
type Diagnostics struct {
	Explained       []float64      `json:"explained_by_component"`
	CoreConsistency *float64       `json:"core_consistency"`
	Agreement       [][]float64    `json:"split_half_agreement"`
	ResidualRMS     float64        `json:"residual_rms"`
	WorstSlices     [][]SliceError `json:"worst_slices"`
}

// SliceError is the root mean square residual of a slice, counted from 1.
type SliceError struct {
	Slice int     `json:"slice"`
	RMS   float64 `json:"rms"`
}
