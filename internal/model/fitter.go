package model

import (
	"context"
	"math"

	"github.com/ptd/ptd/internal/fill"
)

// AllData takes the place of a fold's number, which counts from 1. It trains on every observed cell.
const AllData = 0

// Half returns what takes that place for a [Splitter]: side 0 or 1 of a split of the cells, counted from 0.
func Half(split, side int) int { return -1 - 2*split - side }

// IsHalf reports whether a fold is a [Half].
func IsHalf(fold int) bool { return fold < AllData }

// SplitAndSide undoes [Half].
func SplitAndSide(half int) (split, side int) { return (-1 - half) / 2, (-1 - half) % 2 }

// VectorLanes is the number of components that a pass over the tensor serves at no further cost.
const VectorLanes = 8

// Fitter fits one problem. It is safe for concurrent use, and each call takes one core. A call that takes a
// [Turn] may return [Paused]. What only some models can do is in the interfaces that follow it.
type Fitter interface {
	// Start returns the unpenalized fit to a fold's training cells.
	Start(ctx context.Context, request StartRequest, turn Turn) (*Start, error)
	// Scales measures, on the start for all the data, what ladders of each mode's penalties should span.
	Scales(ctx context.Context, start State) (*Scales, error)
	// Fit fits a batch to a fold's training cells, and scores it on the held-out ones.
	Fit(ctx context.Context, batch Batch, turn Turn) (*Fits, error)
	// Refit fits a candidate to all the data. With no start, it returns the model that predicts zero.
	Refit(ctx context.Context, start State, candidate Candidate, turn Turn) (*Fitted, error)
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
	Adapt(ctx context.Context, start State, options Options, sigma, ridge float64, turn Turn) (Setting, error)
}

// Splitter is a fitter that can fit disjoint halves of the cells, whose models [Agreement] can compare.
type Splitter interface {
	// CanSplit reports whether a split's halves can be fitted.
	CanSplit(split int) bool
}

// Resampler is a fitter that can bootstrap a final model.
type Resampler interface {
	// Resample fits some replicates of the data, and sums how far they lie from the model.
	Resample(ctx context.Context, request Resampling, turn Turn) (*Spread, error)
}

// StartRequest says which start to fit.
type StartRequest struct {
	Fold int
	Size Size
	// Ridge is α. AutoRidge asks instead for one too light to harm the fit.
	Ridge     float64
	AutoRidge bool
	// EmptyFibres says that the data has such: see [HasEmptyFibres].
	EmptyFibres bool
	// Interplay asks for that of a start for all the data.
	Interplay bool
	// Rough allows a start that is quicker to find, and has not converged.
	Rough bool
}

// Batch is some candidates to fit from one start.
type Batch struct {
	Fold       int
	Start      State
	Candidates []Candidate
	// Sweeps, unless it is 0, stops each fit after so many.
	Sweeps int
	// Keep asks for the model of each candidate, as the start of a later batch.
	Keep bool
	// Options asks for the score of each in its factor's place, with the rest of the last candidate's fit fixed.
	// If that fit fails, the fitter may probe around the start instead, or return no probes.
	Options Options
}

// Fits is how a batch did.
type Fits struct {
	Scores []Score `json:"scores,omitempty"`
	// States has the models that were asked for. That of a failed fit may be nil.
	States []State `json:"states,omitempty"`
	Probes Probes  `json:"probes,omitempty"`
}

// NoScore takes the place of the error of a start or baseline that has none.
const NoScore = 1e300

// Start is an unpenalized fit.
type Start struct {
	State State   `json:"state"`
	Ridge float64 `json:"ridge,omitempty"`
	// Explained is its share of the training cells' sum of squares.
	Explained float64 `json:"explained"`
	// MSE is its error on a fold's held-out cells, and NullMSE the error there of predicting zero.
	MSE     float64 `json:"mse"`
	NullMSE float64 `json:"null_mse"`
	// Interplay is set on the start for all the data.
	Interplay
}

// Interplay is how a model's components bear on each other. It is empty unless the model is a sum of them.
type Interplay struct {
	LeastCosine     *float64 `json:"least_cosine,omitempty"`
	Cancels         bool     `json:"cancels,omitempty"`
	CoreConsistency *float64 `json:"core_consistency,omitempty"`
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

// Score is how one candidate did on one fold.
type Score struct {
	MSE       float64 `json:"mse"`
	Sweeps    int     `json:"sweeps,omitempty"`
	Converged bool    `json:"converged,omitempty"`
	// Stopped says that the fit could have gone on, but its batch allowed no more sweeps.
	Stopped bool `json:"stopped,omitempty"`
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
