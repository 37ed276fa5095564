package search

import (
	"context"
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/ptd/ptd/internal/fill"
	"github.com/ptd/ptd/internal/model"
)

// bowl is a fitter whose error is a known function of the candidate, and which records what it is asked.
type bowl struct {
	model.Fitter
	// errorOf is the mean over three folds, once a fit has converged. NaN is a failure.
	errorOf func(rank int, candidate model.Candidate) float64
	// wobble, if set, is how far the first fold lies under errorOf, and the third over it.
	wobble func(rank int) float64
	// convergesAfter is the sweeps that every fit takes. Until then its error is higher by detour/sweeps.
	convergesAfter int
	detour         func(candidate model.Candidate) float64

	fitted map[string]int // the times that each fold, rank and candidate was fitted
	sweeps map[int]int    // by rank
	refit  model.Candidate
}

const startRidge = 1e-3

// stateOf stands for a model.
func stateOf(fold, rank int) model.State { return model.State{byte(fold), byte(rank)} }

func (b *bowl) score(fold, rank int, candidate model.Candidate) float64 {
	spread := 0.1
	if b.wobble != nil {
		spread += b.wobble(rank)
	}
	return b.errorOf(rank, candidate) + spread*float64(fold-2)
}

func (b *bowl) Start(_ context.Context, request model.StartRequest, _ model.Turn) (*model.Start, error) {
	rank := request.Size.Rank
	start := &model.Start{State: stateOf(request.Fold, rank), Ridge: request.Ridge, NullMSE: 100}
	if request.AutoRidge {
		start.Ridge = startRidge
	}
	unpenalized := slices.Repeat(model.Setting{make([]model.Choice, 3)}, rank)
	start.MSE = b.score(request.Fold, rank, model.Candidate{Setting: unpenalized, Ridge: start.Ridge})
	start.Explained = float64(rank) / 10
	return start, nil
}

func (b *bowl) Scales(_ context.Context, start model.State) (*model.Scales, error) {
	tops := [][]float64{{7, 7, 7}, {7, 7, 7}, {7, 7, 7}}
	return &model.Scales{Sigma: 1, LambdaMax: slices.Repeat([][][]float64{tops}, int(start[1]))}, nil
}

func (b *bowl) Fit(_ context.Context, batch model.Batch, _ model.Turn) (*model.Fits, error) {
	if int(batch.Start[0]) != batch.Fold {
		return nil, fmt.Errorf("fold %d was given a model of fold %d", batch.Fold, batch.Start[0])
	}
	rank := int(batch.Start[1])
	fits := &model.Fits{}
	for _, candidate := range batch.Candidates {
		b.fitted[fmt.Sprint(batch.Fold, rank, candidate)]++
		fits.States = append(fits.States, batch.Start)
		fits.Scores = append(fits.Scores, b.fit(batch, rank, candidate))
	}
	base := batch.Candidates[0]
	fits.Probes = model.PerFactor(batch.Options, func(r, m int, choices []model.Choice) (scores []model.Score) {
		for _, choice := range choices {
			probed := model.Candidate{Setting: slices.Clone(base.Setting), Ridge: base.Ridge}
			probed.Setting[r] = slices.Clone(base.Setting[r])
			probed.Setting[r][m] = choice
			scores = append(scores, model.Score{MSE: b.score(batch.Fold, rank, probed)})
		}
		return scores
	})
	return fits, nil
}

func (b *bowl) fit(batch model.Batch, rank int, candidate model.Candidate) model.Score {
	score := model.Score{MSE: b.score(batch.Fold, rank, candidate), Sweeps: max(1, b.convergesAfter)}
	if math.IsNaN(score.MSE) {
		return model.Score{Failure: "it broke"}
	}
	score.Stopped = batch.Sweeps > 0 && batch.Sweeps < score.Sweeps
	score.Converged = !score.Stopped
	if score.Stopped {
		score.Sweeps = batch.Sweeps
	}
	if score.Stopped && b.detour != nil {
		score.MSE += b.detour(candidate) / float64(score.Sweeps)
	}
	b.sweeps[rank] += score.Sweeps
	return score
}

func (b *bowl) Refit(_ context.Context, _ model.State, c model.Candidate, _ model.Turn) (*model.Fitted, error) {
	b.refit = c
	return &model.Fitted{}, nil
}

func (b *bowl) Baselines(context.Context) (*fill.Baselines, error) { return &fill.Baselines{}, nil }

func (b *bowl) tryRun(t *testing.T, c *Config) (*InMemory, error) {
	t.Helper()
	b.fitted = map[string]int{}
	b.sweeps = map[int]int{}
	return c.RunInMemory(t.Context(), b)
}

func (b *bowl) run(t *testing.T, c *Config) *InMemory {
	t.Helper()
	f, err := b.tryRun(t, c)
	if err != nil {
		t.Fatalf("the search failed, but should have ended: %v", err)
	}
	if !b.refit.Equal(f.Round.Best.Candidate) || f.Round.Best.Stopped() {
		t.Fatalf("refitted %v, but want the selected %+v, fitted to its end", b.refit, f.Round.Best)
	}
	return f
}

func ranks(list ...int) (sizes []model.Size) {
	for _, rank := range list {
		sizes = append(sizes, model.Size{Rank: rank})
	}
	return sizes
}

// mode has nine slices, and the given strengths or else automatic ones.
func mode(name, penalties string, strengths ...float64) Mode {
	structure := model.Structure{Penalties: strings.Split(penalties, "/")}
	return Mode{Name: name, Size: 9, Observed: 9, Structure: structure, Strengths: strengths}
}

func config(strategy string, sizes []model.Size, modes ...Mode) *Config {
	return &Config{
		Strategy: strategy, Rule: RuleMin, Sizes: sizes, Modes: modes,
		HeldOut: []int{500, 500, 500}, Observed: 729, Rungs: 6,
	}
}

// logDistance is that of a strength from the best one, and is large but finite at 0.
func logDistance(strength, best float64) float64 { return math.Abs(math.Log((strength + 1e-9) / best)) }

func wantWarnings(t *testing.T, got []string, want ...string) {
	t.Helper()
	if !slices.EqualFunc(got, want, strings.Contains) {
		t.Errorf("got the warnings %q, want one with each of %q", got, want)
	}
}
