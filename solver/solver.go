// Package solver fits penalized tensor decompositions:
//
//	Y ≈ Σᵣ dᵣ · uᵣ¹ ∘ … ∘ uᵣᴺ
//
// Every factor u has unit norm and its own penalty λ‖Du‖₁. Gaps in Y are left
// out of every sum, not filled in.
//
// [Fit] does one fit. To compare many penalties or strengths, select cells with
// [NewData], take an unpenalized [Start], pass all the candidates to [FitBatch],
// and score the models on other cells with [Data.MeanSquaredErrors]. [Probe] and
// [Menu] are two quicker ways to choose a term for each factor. Other multilinear models
// can be built from [Data.Sums], [LeadingVectors] and [Term.Apply].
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

// Settings control the iteration. A nil pointer or a zero field takes the default.
type Settings struct {
	// Tolerance ends a fit when a sweep changes the fitted tensor by less than this share of its norm.
	Tolerance float64
	// MaxSweeps ends a fit that has not converged. A sweep updates every mode once.
	MaxSweeps int
	// Seed chooses the random starts.
	Seed uint64
}

func (s *Settings) resolved() (Settings, error) {
	var r Settings
	if s != nil {
		r = *s
	}
	if !(r.Tolerance >= 0) || r.MaxSweeps < 0 {
		return r, errors.New("solver: Tolerance and MaxSweeps must not be negative")
	}
	r.Tolerance, r.MaxSweeps = cmp.Or(r.Tolerance, DefaultTolerance), cmp.Or(r.MaxSweeps, DefaultMaxSweeps)
	return r, nil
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
	// Converged is false if the fit stopped at Settings.MaxSweeps.
	Converged bool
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
func FitBatch(ctx context.Context, data *Data, start *Model, candidates []Candidate, settings *Settings) ([]Result, error) {
	resolved, err := settings.resolved()
	if err != nil {
		return nil, err
	}
	if err := data.accepts(start); err != nil {
		return nil, err
	}
	for i, candidate := range candidates {
		if len(candidate) != start.Rank() {
			return nil, fmt.Errorf("solver: candidate %d has rank %d, but the start has rank %d", i+1, len(candidate), start.Rank())
		}
		if err := candidate.check(data.shape); err != nil {
			return nil, err
		}
	}
	b := newBatch(data, start.Rank(), candidates, resolved)
	defer b.release()
	for first, end := range data.groups(len(candidates), start.Rank()) {
		var tracks []*track
		for i := first; i < end; i++ {
			if i == first || !candidates[i].sameConstraints(candidates[i-1]) {
				tracks = append(tracks, newTrack(start.oriented(candidates[i])))
			}
			shared := tracks[len(tracks)-1]
			shared.members = append(shared.members, i)
		}
		if err := b.run(ctx, tracks, resolved.MaxSweeps); err != nil {
			return nil, err
		}
	}
	return b.results, nil
}
