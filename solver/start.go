package solver

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"slices"
)

const (
	randomStarts = 4
	// raceSweeps is how long all the starts run before only the best goes on.
	raceSweeps = 30
)

// Start returns the unpenalized fit of the given rank. It races a start from the
// leading singular vectors of each unfolding against seeded random ones, and
// finishes the best.
func Start(ctx context.Context, data *Data, rank int, settings *Settings) (*Result, error) {
	return StartFor(ctx, data, Uniform(rank, make([]Term, len(data.shape))...), settings)
}

// StartFor is [Start] at a candidate's rank, and under its constraints of sign and orthogonality.
func StartFor(ctx context.Context, data *Data, candidate Candidate, settings *Settings) (*Result, error) {
	resolved, err := settings.resolved()
	if err != nil {
		return nil, err
	}
	rank := len(candidate)
	if rank < 1 {
		return nil, errors.New("solver: the rank must be at least 1")
	}
	if err := candidate.check(data.shape); err != nil {
		return nil, err
	}
	rng := rand.New(rand.NewPCG(resolved.Seed, uint64(rank)))
	singular, err := singularStart(ctx, data, rank, rng)
	if err != nil {
		return nil, err
	}
	entrants := []*Model{singular}
	for range randomStarts {
		entrants = append(entrants, randomModel(data.shape, rank, rng))
	}
	if candidate.constrained() {
		free, err := Start(ctx, data, rank, settings)
		if err != nil {
			return nil, err
		}
		entrants = append(entrants, free.Model)
	}
	return race(ctx, data, entrants, candidate.constraints(), resolved)
}

func race(ctx context.Context, data *Data, entrants []*Model, unpenalized Candidate, resolved Settings) (*Result, error) {
	rank := len(unpenalized)
	var tracks []*track
	for _, entrant := range entrants {
		tracks = append(tracks, newTrack(entrant.oriented(unpenalized)))
	}
	b := newBatch(data, rank, slices.Repeat([]Candidate{unpenalized}, len(tracks)), resolved)
	defer b.release()
	for i, t := range tracks {
		t.members = []int{i}
	}
	for first, end := range data.groups(len(tracks), rank) {
		if err := b.run(ctx, slices.Clone(tracks[first:end]), min(raceSweeps, resolved.MaxSweeps)); err != nil {
			return nil, err
		}
	}
	best, err := bestStart(data, b.results, resolved.Tolerance)
	if err != nil {
		return nil, err
	}
	if result := b.results[best]; !result.Converged && result.Sweeps < resolved.MaxSweeps {
		if err := b.run(ctx, tracks[best:best+1], resolved.MaxSweeps); err != nil {
			return nil, err
		}
	}
	if err := b.results[best].Err; err != nil {
		return nil, err
	}
	return &b.results[best], nil
}

// bestStart picks the result with the least error. A later one must win by more
// than the tolerance can resolve, so that rounding never decides between equals.
func bestStart(data *Data, results []Result, tolerance float64) (int, error) {
	var sound []int
	var models []*Model
	for i, result := range results {
		if result.Err == nil {
			sound, models = append(sound, i), append(models, result.Model)
		}
	}
	if sound == nil {
		return 0, results[0].Err
	}
	errs, err := data.MeanSquaredErrors(models...)
	if err != nil {
		return 0, err
	}
	margin := math.Max(10*tolerance*tolerance, 1e-13) * data.SumSquares() / float64(data.Count())
	least := slices.Min(errs)
	return sound[max(0, slices.IndexFunc(errs, func(e float64) bool { return e <= least+margin }))], nil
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
