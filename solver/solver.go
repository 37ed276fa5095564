// Package solver fits penalized tensor decompositions:
//
//	Y ≈ Σᵣ dᵣ · uᵣ¹ ∘ … ∘ uᵣᴺ
//
// Every factor u has unit norm and its own penalty λ‖Du‖₁. Gaps in Y are left
// out of every sum, not filled in.
//
// [Fit] does one fit. To compare many penalties or strengths, select cells with
// [NewData], take an unpenalized [Start], pass all the candidates to [FitBatch],
// and score the models on other cells with [Data.MeanSquaredErrors]. A [Run] and a
// [MultiStart] are a fit and a start that can be paused and stored. [Probe] and
// [Menu] are two quicker ways to choose a term for each factor. Other multilinear models
// can be built from [Data.Sums], [LeadingVectors] and [Updater].
//
// Each call runs on one core, and gives the same numbers every time.
package solver

import (
	"cmp"
	"context"
	"errors"
	"fmt"

	"github.com/ptd/ptd/solver/tensor"
)

// Defaults of [Settings].
const (
	DefaultTolerance = 1e-4
	DefaultMaxSweeps = 500
)

// Iteration is the rule by which a factor and its weight are updated.
type Iteration int

const (
	// Paper shrinks each factor, and then restores its weight by least squares. With several components
	// that minimizes nothing: under strong penalties they can grow and cancel without end.
	Paper Iteration = iota
	// Descent lowers
	//
	//	F = RSS/(2ρ) + Σᵣ dᵣ·Σₘ λᵣₘ‖Duᵣₘ‖₁ + (α/2)·Σᵣ dᵣ²
	//
	// with every sweep, and at the end sets the weights by joint least squares. A Bound adds no term to F.
	// F can rise while a Menu is still choosing, and under a Bound or Orthogonal, whose updates do not minimize it.
	Descent
)

// Settings control the iteration. A nil pointer or a zero field takes the default.
type Settings struct {
	// Tolerance ends a fit when a sweep changes the fitted tensor by less than this share of its norm.
	Tolerance float64
	// MaxSweeps ends a fit that has not converged. A sweep updates every mode once.
	MaxSweeps int
	// Seed chooses the random starts.
	Seed uint64
	// Iteration is Paper by default.
	Iteration Iteration
	// Ridge is α, which adds (α/2)·Σ dᵣ² to the loss. It has no units: it shrinks a lone component by 1/(1+α),
	// and far more those that cancel each other or lie mostly in gaps. A [Run] has its own.
	Ridge float64
}

func (s *Settings) resolved() (Settings, error) {
	var r Settings
	if s != nil {
		r = *s
	}
	if !(r.Tolerance >= 0) || r.MaxSweeps < 0 {
		return r, errors.New("solver: Tolerance and MaxSweeps must not be negative")
	}
	if r.Iteration != Paper && r.Iteration != Descent {
		return r, fmt.Errorf("solver: the Iteration must be Paper or Descent, not %d", r.Iteration)
	}
	r.Tolerance = cmp.Or(r.Tolerance, DefaultTolerance)
	r.MaxSweeps = cmp.Or(r.MaxSweeps, DefaultMaxSweeps)
	return r, checkRidge(r.Ridge)
}

func checkRidge(ridge float64) error {
	if ridge < 0 || !isFinite(ridge) {
		return fmt.Errorf("solver: the ridge must be finite and not negative, not %g", ridge)
	}
	return nil
}

// Result is the outcome of fitting one candidate.
type Result struct {
	// Model is in canonical form: components by falling weight, and each factor's entry
	// of largest magnitude positive, but in the first mode that is free to change sign.
	Model *Model
	// Order gives, for each component of Model, its index in the candidate.
	Order []int
	// Terms holds those of the last sweep, in the candidate's order: each menu's
	// choice, and beside each Bound the Lambda that met it.
	Terms Candidate
	// Sweeps is the number of sweeps taken.
	Sweeps int
	// Converged is false if the fit stopped at Settings.MaxSweeps, or if Unmet is set.
	Converged bool
	// Unmet, if it is not empty, says which bound or orthogonality the model breaks.
	Unmet string
	// Err is set, and Model is nil, if this candidate of a batch failed numerically.
	Err error
}

// Fit decomposes t, starting from its unpenalized fit.
func Fit(ctx context.Context, t tensor.Tensor, candidate Candidate, settings *Settings) (*Result, error) {
	data, err := NewData(t, nil)
	if err != nil {
		return nil, err
	}
	start, err := StartFor(ctx, data, candidate, settings)
	if err != nil {
		return nil, err
	}
	results, err := FitBatch(ctx, data, start.Model, []Candidate{candidate}, settings)
	if err != nil {
		return nil, err
	}
	if results[0].Err != nil {
		return nil, results[0].Err
	}
	return &results[0], nil
}

// FitBatch fits every candidate from the same start, whose rank they must have.
// It advances them together, which is many times faster than one at a time.
// List them so that neighbours are alike, with the last mode's term changing
// fastest: they then share their first updates.
func FitBatch(
	ctx context.Context, data *Data, start *Model, candidates []Candidate, settings *Settings,
) ([]Result, error) {
	resolved, err := settings.resolved()
	if err != nil {
		return nil, err
	}
	if err := data.accepts(start); err != nil {
		return nil, err
	}
	runs := make([]*Run, len(candidates))
	for i, candidate := range candidates {
		runs[i] = NewRun(start, candidate, resolved.Ridge)
	}
	if err := Advance(ctx, data, runs, resolved.MaxSweeps, settings); err != nil {
		return nil, err
	}
	results := make([]Result, len(runs))
	for i, run := range runs {
		results[i] = run.Result()
		runs[i] = nil // so that only one copy of each model is held
	}
	return results, nil
}
