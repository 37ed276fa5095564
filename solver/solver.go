// Package solver fits penalized tensor decompositions:
//
//	Y ≈ Σᵣ dᵣ · uᵣ¹ ∘ … ∘ uᵣᴺ
//
// Every factor u has unit norm and its own penalty λ‖Du‖₁. Gaps in Y are left
// out of every sum, not filled in.
//
// [Fit] does one fit. To compare many penalties or strengths, select cells with
// [NewData], take an unpenalized [Start], pass all the candidates to [FitBatch],
// and score the models on other cells with [Data.MeanSquaredErrors].
//
// Each call runs on one core, and gives the same numbers every time.
package solver

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/ptd/ptd/solver/penalty"
	"github.com/ptd/ptd/solver/tensor"
)

// Term is the penalty λ‖Du‖₁ on one factor. The zero value is no penalty.
type Term struct {
	Penalty penalty.Penalty
	Lambda  float64
}

func (t Term) penalty() penalty.Penalty {
	if t.Penalty == nil {
		return penalty.None()
	}
	return t.Penalty
}

// inactive reports whether the term leaves observed slices at their least-squares values.
func (t Term) inactive() bool { return t.Lambda == 0 || t.penalty() == penalty.None() }

// Candidate holds the terms of one model: Candidate[r][m] is that of component
// r in mode m. Its length is the rank.
type Candidate [][]Term

// Uniform returns the candidate whose components all have the given term in each mode.
func Uniform(rank int, terms ...Term) Candidate {
	candidate := make(Candidate, max(rank, 0))
	for r := range candidate {
		candidate[r] = slices.Clone(terms)
	}
	return candidate
}

func (c Candidate) check(shape []int) error {
	for r, terms := range c {
		if len(terms) != len(shape) {
			return fmt.Errorf("solver: component %d has %d terms for %d modes", r+1, len(terms), len(shape))
		}
		for m, term := range terms {
			if !(term.Lambda >= 0) || math.IsInf(term.Lambda, 1) {
				return fmt.Errorf("solver: mode %d: λ must be finite and not negative, not %g", m+1, term.Lambda)
			}
			if err := penalty.Check(term.penalty(), shape[m]); err != nil {
				return fmt.Errorf("solver: mode %d: %w", m+1, err)
			}
		}
	}
	return nil
}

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
	// Model is in canonical form: components by falling weight, and in every
	// mode but the first, each factor's entry of largest magnitude positive.
	Model *Model
	// Order gives, for each component of Model, its index in the candidate.
	Order []int
	// Sweeps is the number of sweeps taken.
	Sweeps int
	// Converged is false if the fit stopped at Settings.MaxSweeps.
	Converged bool
	// Err is set, and Model is nil, if this candidate of a batch failed numerically.
	Err error
}

// Fit decomposes t, starting from its unpenalized fit.
func Fit(ctx context.Context, t *tensor.Dense, candidate Candidate, settings *Settings) (*Result, error) {
	data, err := NewData(t, nil)
	if err != nil {
		return nil, err
	}
	if err := candidate.check(t.Shape()); err != nil {
		return nil, err
	}
	start, err := Start(ctx, data, len(candidate), settings)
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
		shared := newTrack(start)
		for i := first; i < end; i++ {
			shared.members = append(shared.members, i)
		}
		if err := b.run(ctx, []*track{shared}, resolved.MaxSweeps); err != nil {
			return nil, err
		}
	}
	return b.results, nil
}
