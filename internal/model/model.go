// Package model is the interfaces through which searches, jobs and reports see a model.
package model

import (
	"context"
	"math"

	"github.com/ptd/ptd/internal/fill"
	"github.com/ptd/ptd/solver/tensor"
)

// Problem is what stays the same through a search.
type Problem struct {
	Data tensor.Tensor
	// Response is set for a family that takes one, and Samples is the index of that mode for a family that takes it.
	Response *tensor.Dense
	Samples  int
	// HoldoutBy has the modes that decide a cell's fold, if not all do.
	Folds     tensor.Folds
	HoldoutBy []int
	// Gaps counts the data's, and HeldOut the cells of the largest fold. They serve to estimate memory.
	Gaps, HeldOut int
	// Structures has an entry for each mode.
	Structures []Structure
	// Ranks are those that will be fitted, rising. With Sizes, each is instead the number, from 1, of a rank for every mode.
	Ranks []int
	Sizes [][]int
	// Adaptive says that Adapt will be called.
	Adaptive bool
	// ZeroFill trains on gaps and held-out cells as zeros.
	ZeroFill  bool
	Seed      uint64
	Tolerance float64
	MaxSweeps int
}

// HighestRank is the most factors that a mode will have.
func (p Problem) HighestRank(mode int) (highest int) {
	for _, rank := range p.Ranks {
		if p.Sizes != nil {
			rank = p.Sizes[rank-1][mode]
		}
		highest = max(highest, rank)
	}
	return highest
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
	Scales(ctx context.Context, start State) (*Scales, error)
	// Bounds returns the ‖Du‖₁ to which each option brings its factor of that start.
	Bounds(ctx context.Context, start State, options Options) ([][][]float64, error)
	// Score fits each setting to a fold's training cells, and scores it on the held-out ones.
	Score(ctx context.Context, fold int, start State, settings []Setting) ([]Score, error)
	// Probe is Score for one setting. It then scores each option in its factor's place, with the rest of that fit fixed.
	// If the fit fails, it may probe around the start instead.
	Probe(ctx context.Context, fold int, start State, setting Setting, options Options) (Score, [][][]Score, error)
	// Adapt fits all the data while each update chooses among its factor's options, and returns the last choices.
	Adapt(ctx context.Context, start State, options Options, sigma float64) (Setting, error)
	// Refit fits a setting to all the data. With no start, it returns the model of rank 0.
	Refit(ctx context.Context, start State, setting Setting) (*Fitted, error)
	// Agreement fits a setting to two disjoint halves of the cells, and returns the cosine between their
	// factors, for each of the start's components and each mode. It returns nil if a half cannot be fitted, or the model has no such check.
	Agreement(ctx context.Context, start State, setting Setting) ([][]float64, error)
	// Baselines scores, on the folds, the predictions that need no model.
	Baselines(ctx context.Context) (*fill.Baselines, error)
	// Memory estimates the bytes, beyond the data's own, that all calls share and that each takes.
	Memory() (shared, own int64)
}

// NoScore takes the place of the error of a start or baseline that has none.
const NoScore = 1e300

// Start is an unpenalized fit.
type Start struct {
	State State `json:"state"`
	// Explained is its share of the training cells' sum of squares.
	Explained float64 `json:"explained"`
	// MSE is its error on a fold's held-out cells, and NullMSE the error there of predicting zero.
	MSE     float64 `json:"mse"`
	NullMSE float64 `json:"null_mse"`
}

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
	// Sigmas, if set, has a unit of λ for each mode, in its place.
	Sigmas []float64 `json:"sigmas,omitempty"`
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

// Scored is the score of a fit that ended with an error on the held-out cells, or with a failure.
func Scored(mse float64, sweeps int, converged bool, failure error) Score {
	score := Score{Sweeps: sweeps, Converged: converged && failure == nil}
	switch {
	case failure != nil:
		score.Failure = failure.Error()
	case mse <= math.MaxFloat64:
		score.MSE = mse
	default:
		score.Failure = "the held-out error overflowed"
	}
	return score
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
	// Facts are figures that only this family has.
	Facts map[string]float64 `json:"facts,omitempty"`
	// Diagnostics is nil if the model is zero, or has no residuals.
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
