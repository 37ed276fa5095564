package model

import (
	"context"
	"math"

	"github.com/ptd/ptd/internal/fill"
)

// AllData takes the place of a fold's number, to train on every observed cell.
const AllData = 0

// Fitter fits one problem. It is safe for concurrent use, and each call takes one core.
// What only some models can do is in the interfaces that follow it.
type Fitter interface {
	// Start returns the unpenalized fit to a fold's training cells.
	Start(ctx context.Context, fold int, size Size) (*Start, error)
	// Scales measures, on the start for all the data, what ladders of each mode's penalties should span.
	Scales(ctx context.Context, start State) (*Scales, error)
	// Score fits each setting to a fold's training cells, and scores it on the held-out ones.
	Score(ctx context.Context, fold int, start State, settings []Setting) ([]Score, error)
	// Probe is Score for one setting. It then scores each option in its factor's place, with the rest of
	// that fit fixed. If the fit fails, it may probe around the start instead, or return no probes.
	Probe(ctx context.Context, fold int, start State, setting Setting, options Options) (Score, Probes, error)
	// Refit fits a setting to all the data. With no start, it returns the model that predicts zero.
	Refit(ctx context.Context, start State, setting Setting) (*Fitted, error)
	// Baselines scores, on the folds, the predictions that need no model.
	Baselines(ctx context.Context) (*fill.Baselines, error)
	// Memory estimates the bytes, beyond the data's own, that all calls share and that each takes.
	Memory() (shared, own int64)
}

// Aligner is a fitter whose components come in no fixed order.
type Aligner interface {
	// Align puts a start's components in the order of the most alike in a reference.
	Align(start, reference State) (State, error)
}

// Bounder is a fitter that takes a bound on ‖Du‖₁ in place of λ.
type Bounder interface {
	// Bounds returns the ‖Du‖₁ to which each option brings its factor of the start for all the data.
	Bounds(ctx context.Context, start State, options Options) ([][][]float64, error)
}

// Adapter is a fitter whose updates can choose their own penalties.
type Adapter interface {
	// Adapt fits all the data while each update chooses among its factor's options, and returns the last choices.
	Adapt(ctx context.Context, start State, options Options, sigma float64) (Setting, error)
}

// Splitter is a fitter that can check its factors on two disjoint halves of the cells.
type Splitter interface {
	// Agreement fits a setting to each half. It returns the cosine between their factors, for each of
	// the start's components and each mode, or nil if a half cannot be fitted.
	Agreement(ctx context.Context, start State, setting Setting) ([][]float64, error)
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

// Probes has the score of each of a set of [Options], indexed as they are.
type Probes [][][]Score

// Scored is the score of a fit that ended with an error on the held-out cells, or with a failure.
func Scored(mse float64, sweeps int, converged bool, failure error) Score {
	score := Score{Sweeps: sweeps, Converged: converged && failure == nil}
	switch {
	case failure != nil:
		score.Failure = failure.Error()
	case IsFinite(mse):
		score.MSE = mse
	default:
		score.Failure = "the held-out error overflowed"
	}
	return score
}

// IsFinite reports whether v is neither infinite nor NaN.
func IsFinite(v float64) bool { return math.Abs(v) <= math.MaxFloat64 }
