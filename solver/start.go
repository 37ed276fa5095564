package solver

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/ptd/ptd/internal/kernel"
)

const (
	// randomStarts is how many join the singular vectors. One alone misses a weak signal in one seed of ten.
	randomStarts = 4
	// trialSweeps is how long all the starts run before only the best goes on.
	trialSweeps = 30
	// Under descent the trial may end sooner. That is checked only every few sweeps, since a pause has its cost.
	checkedSweeps = 3
)

// Start returns the unpenalized fit of the given rank. It tries a start from the leading singular
// vectors of each unfolding and some seeded random ones, and finishes the best.
func Start(ctx context.Context, data *Data, rank int, settings *Settings) (*Result, error) {
	return StartFor(ctx, data, Uniform(rank, make([]Term, len(data.shape))...), settings)
}

// StartFor is [Start] at a candidate's rank, and under its constraints of sign and orthogonality.
func StartFor(ctx context.Context, data *Data, candidate Candidate, settings *Settings) (*Result, error) {
	if err := candidate.check(data.shape); err != nil {
		return nil, err
	}
	s := NewMultiStart(candidate)
	if err := s.Advance(ctx, data, math.MaxInt, settings); err != nil {
		return nil, err
	}
	result := s.Result()
	if result.Err != nil {
		return nil, result.Err
	}
	return &result, nil
}

// MultiStart is [StartFor] in a form that can be paused, stored and carried on.
type MultiStart struct {
	constraints Candidate
	// A start under constraints first finds the fit without them, which is then one of its trials.
	unconstrained bool
	// runs holds the trials, and then only the best. It is empty before the first sweep.
	runs []*Run
}

// NewMultiStart returns a start, yet to be advanced, at a candidate's rank and under its constraints.
func NewMultiStart(candidate Candidate) *MultiStart {
	return &MultiStart{constraints: candidate.constraints(), unconstrained: candidate.constrained()}
}

// candidate returns the terms of the present stage.
func (s *MultiStart) candidate() Candidate {
	if s.unconstrained {
		return Uniform(len(s.constraints), make([]Term, len(s.constraints[0]))...)
	}
	return s.constraints
}

// Done reports whether the start is found, or has failed.
func (s *MultiStart) Done() bool { return !s.unconstrained && len(s.runs) == 1 && s.runs[0].Done() }

// Result returns the start, or an Err if it is not done.
func (s *MultiStart) Result() Result {
	if !s.Done() {
		return Result{Err: errors.New("solver: the start is not done; advance it further")}
	}
	return s.runs[0].Result()
}

// Advance goes on until the start is done, or has spent about the budget, in which each trial's sweep counts as one.
// It always makes progress. Every call must have the same data and settings.
func (s *MultiStart) Advance(ctx context.Context, data *Data, budget int, settings *Settings) error {
	resolved, err := settings.resolved()
	if err != nil {
		return err
	}
	if len(s.constraints) < 1 {
		return errors.New("solver: the rank must be at least 1")
	}
	if err := s.constraints.check(data.shape); err != nil {
		return err
	}
	budget = max(1, budget)
	for budget > 0 && !s.Done() {
		if len(s.runs) == 0 || len(s.runs) == 1 && s.runs[0].Done() {
			if err := s.beginStage(ctx, data, resolved); err != nil {
				return err
			}
		}
		spent, err := s.sweep(ctx, data, budget, resolved)
		if err != nil {
			return err
		}
		budget -= spent
	}
	return nil
}

// beginStage makes the trials of the first stage, or of the second once the first is done.
func (s *MultiStart) beginStage(ctx context.Context, data *Data, settings Settings) error {
	rank := len(s.constraints)
	rng := rand.New(rand.NewPCG(settings.Seed, uint64(rank)))
	singular, err := singularStart(ctx, data, rank, rng)
	if err != nil {
		return err
	}
	starts := []*Model{singular}
	for range randomStarts {
		starts = append(starts, randomModel(data.shape, rank, rng))
	}
	if len(s.runs) == 1 {
		s.unconstrained = false
		if free := s.runs[0].Result(); free.Err == nil {
			starts = append(starts, free.Model)
		}
	}
	s.runs = nil
	for _, start := range starts {
		s.runs = append(s.runs, NewRun(start, s.candidate(), settings.Ridge))
	}
	return nil
}

// sweep advances the stage's runs within a budget, and keeps only the best once their trial is over.
func (s *MultiStart) sweep(ctx context.Context, data *Data, budget int, settings Settings) (spent int, err error) {
	onTrial := len(s.runs) > 1
	limit := settings.MaxSweeps
	if onTrial {
		limit = min(limit, trialSweeps)
	}
	reached, active := 0, 0
	for _, run := range s.runs {
		spent -= run.Sweeps()
		if !run.Done() {
			reached = run.Sweeps()
			active++
		}
	}
	until := reached + min(limit-reached, max(1, budget/max(1, active)))
	mayEndSooner := onTrial && settings.Iteration == Descent
	if mayEndSooner {
		until = min(until, (reached/checkedSweeps+1)*checkedSweeps)
	}
	if err := Advance(ctx, data, s.runs, until, &settings); err != nil {
		return 0, err
	}
	for _, run := range s.runs {
		spent += run.Sweeps()
	}
	unfinished := slices.ContainsFunc(s.runs, func(run *Run) bool { return !run.Done() })
	settled := mayEndSooner && until%checkedSweeps == 0 && foundTwice(data, s.runs, settings)
	over := until == limit || !unfinished || settled
	if onTrial && over {
		best, err := bestTrial(data, s.runs, settings)
		if err != nil {
			return 0, err
		}
		s.runs = []*Run{best}
	}
	return spent, nil
}

// foundTwice reports whether two trials of descent have converged to the least objective that any has reached.
// The others are then seldom more than slower ways to the same fit.
func foundTwice(data *Data, runs []*Run, settings Settings) bool {
	least := math.Inf(1)
	for _, run := range runs {
		if run.track.status != failed {
			least = min(least, run.track.descent.keptObjective)
		}
	}
	enough := least + unresolvedShare(settings)*data.SumSquares()/(2*data.Density())
	found := 0
	for _, run := range runs {
		if run.track.status == converged && run.track.descent.keptObjective <= enough {
			found++
		}
	}
	return found >= 2
}

// unresolvedShare is the share of Σy² by which two fits of one limit may differ in loss.
// Each stops a few tolerances from it, and loses their square.
func unresolvedShare(settings Settings) float64 {
	const tolerancesSquared, rounding = 10, 1e-13
	return math.Max(tolerancesSquared*settings.Tolerance*settings.Tolerance, rounding)
}

// bestTrial picks the run with the least loss, or the first if all failed. A later one must win by more
// than the tolerance can resolve, so that rounding never decides between equals.
func bestTrial(data *Data, runs []*Run, settings Settings) (*Run, error) {
	var sound []*Run
	var models []*Model
	for _, run := range runs {
		if result := run.Result(); result.Err == nil {
			sound = append(sound, run)
			models = append(models, result.Model)
		}
	}
	if sound == nil {
		return runs[0], nil
	}
	losses, err := data.MeanSquaredErrors(models...)
	if err != nil {
		return nil, err
	}
	for i, model := range models {
		losses[i] += settings.Ridge * kernel.Dot(model.Weights, model.Weights) / float64(data.cells)
	}
	enough := slices.Min(losses) + unresolvedShare(settings)*data.SumSquares()/float64(data.Count())
	first := slices.IndexFunc(losses, func(loss float64) bool { return loss <= enough })
	return sound[max(0, first)], nil
}

// randomModel has random unit factors, and weights of zero for the first update to set.
func randomModel(shape []int, rank int, rng *rand.Rand) *Model {
	model := newModel(shape, rank)
	for _, factors := range model.Factors {
		for _, u := range factors {
			randomize(u, rng)
		}
	}
	return model
}

func randomize(u []float64, rng *rand.Rand) {
	for i := range u {
		u[i] = rng.NormFloat64()
	}
	normalize(u)
}
