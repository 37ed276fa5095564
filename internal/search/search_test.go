package search

import (
	"context"
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/ptd/ptd/internal/model"
)

func TestLadders(t *testing.T) {
	for _, c := range []struct {
		penalty          string
		sigma, lambdaMax float64
		want             []float64
	}{
		{"l1", 2, 100, []float64{0, 0.5, math.Sqrt(0.5 * 12), 12}},
		{"fused", 2, 1000, []float64{0, 0.6, 40, 1000}},
		{"trend2", 2, 1e6, []float64{0, 0.6, 4e5 / 16, 1e6}},
		{"trend2", 2, 60, []float64{0, 0.6, 6, 60}},
		{"fused", 2, 0.1, []float64{0, 0.01, math.Sqrt(0.001), 0.1}},
		{"fused", 0, 5, []float64{0}},
	} {
		if got := ladder(c.penalty, 4, 100, c.sigma, c.lambdaMax); !floats.EqualApprox(got, c.want, 1e-5) {
			t.Errorf("%+v: got %v", c, got)
		}
	}
}

// bowl is a model whose error is a known function of the setting, and which records what it is asked.
type bowl struct {
	model.Fitter
	errorOf func(rank int, row []model.Choice) float64
	// wobble is how far the first fold lies under errorOf, and the third over it.
	wobble func(rank int, row []model.Choice) float64
	scored map[string]int
}

func (b *bowl) Start(_ context.Context, fold, rank int) (*model.Start, error) {
	return &model.Start{State: model.State{byte(fold), byte(rank)}, Explained: float64(rank) / 10, MSE: 50, NullMSE: 100}, nil
}

func (b *bowl) Scales(context.Context, model.State) (*model.Scales, error) {
	return &model.Scales{Sigma: 1, LambdaMax: [][][]float64{{{7, 7}, {7, 7}, {7, 7}}}}, nil
}

func (b *bowl) Score(_ context.Context, fold int, start model.State, settings []model.Setting) (scores []model.Score, err error) {
	if int(start[0]) != fold {
		return nil, fmt.Errorf("fold %d was given the start of fold %d", fold, start[0])
	}
	for _, setting := range settings {
		b.scored[fmt.Sprintf("%x %v", start, setting)]++
		score := model.Score{MSE: b.errorOf(int(start[1]), setting[0]) + float64(fold), Converged: true}
		if b.wobble != nil {
			score.MSE += b.wobble(int(start[1]), setting[0]) * float64(fold-2)
		}
		if math.IsNaN(score.MSE) {
			score = model.Score{Failure: "it broke"}
		}
		scores = append(scores, score)
	}
	return scores, nil
}

// searchUntilRefit returns the refit's round.
func searchUntilRefit(t *testing.T, c *Config, fitter model.Fitter) (*Round, error) {
	t.Helper()
	var outcomes [][]Outcome
	var trials []Trial
	r := c.First()
	for r.Phase != PhaseRefit {
		if len(r.Tasks) > MaxRoundTasks {
			t.Fatalf("a round has %d tasks", len(r.Tasks))
		}
		outcomes = append(outcomes, nil)
		for index := range r.Tasks {
			outcome, err := c.Execute(t.Context(), fitter, r, index, func(round, index int) (Outcome, error) { return outcomes[round][index], nil })
			if err != nil {
				t.Fatal(err)
			}
			outcomes[r.Number] = append(outcomes[r.Number], outcome)
		}
		more, err := c.Advance(r, outcomes[r.Number], followedBy(func(func(Trial, error) bool) {}, trials))
		if err != nil {
			return nil, err
		}
		trials = append(trials, more...)
	}
	return r, nil
}

func named(penalties ...string) model.Structure { return model.Structure{Penalties: penalties} }

func gridConfig(batch int) *Config {
	return &Config{Strategy: Grid, Ranks: []int{1, 2, 4}, HeldOut: []int{50, 50, 50}, Rungs: 6, Batch: batch, Modes: []Mode{
		{Name: "a", Size: 9, Observed: 9, Structure: named("none", "l1"), Strengths: []float64{1, 2, 3, 4}},
		{Name: "b", Size: 9, Observed: 9, Structure: named("fused", "trend1"), Strengths: []float64{0, 5, 10}},
		{Name: "c", Size: 9, Observed: 3, Structure: named("fused", "trend2")},
	}}
}

func TestGridScoresEveryCandidateOnceAndPicksTheLeast(t *testing.T) {
	for _, batch := range []int{0, 1, 11, 5000} {
		c := gridConfig(batch)
		b := &bowl{scored: map[string]int{}, errorOf: func(rank int, row []model.Choice) float64 {
			if row[0].Lambda == 4 {
				return math.NaN()
			}
			return math.Abs(float64(rank-2)) + math.Abs(row[0].Lambda-3) + math.Abs(row[1].Lambda-5) + float64(len(row[1].Penalty)) - row[2].Lambda/10
		}}
		r, err := searchUntilRefit(t, c, b)
		if err != nil {
			t.Fatal(err)
		}
		const fits = 3 * 3 * 5 * 6 * 7
		if c.First().Total != fits || r.Done != fits || len(b.scored) != fits || r.Failed != fits/5 {
			t.Errorf("batch %d: %d fits announced, %d done, %d distinct, %d failed", batch, c.First().Total, r.Done, len(b.scored), r.Failed)
		}
		if got := fmt.Sprint(r.Best.Rank, r.Best.Setting); got != "2 [[{l1 3 0} {fused 5 0} {fused 7 0}]]" {
			t.Errorf("batch %d chose %s", batch, got)
		}
		if len(r.Warnings) != 3 || !strings.Contains(r.Warnings[0], "Mode b: the best λ, 5, is the smallest") ||
			!strings.Contains(r.Warnings[1], "Mode c: the best λ, 7, is the largest") || !strings.Contains(r.Warnings[2], "failed numerically") {
			t.Errorf("warnings %q", r.Warnings)
		}
		if se := c.StandardError(r.Best); math.Abs(se-stat.StdDev([]float64{1, 2, 3}, nil)/math.Sqrt(3)) > 1e-12 {
			t.Errorf("standard error %g", se)
		}
	}
}

func TestASearchInWhichAllFailSaysWhy(t *testing.T) {
	_, err := searchUntilRefit(t, gridConfig(0), &bowl{scored: map[string]int{}, errorOf: func(int, []model.Choice) float64 { return math.NaN() }})
	if err == nil || !strings.Contains(err.Error(), "it broke") {
		t.Errorf("got %v", err)
	}
}

func TestAHugeGridIsRefusedWithItsSize(t *testing.T) {
	c := &Config{Strategy: Grid, Ranks: []int{1}, HeldOut: []int{1}, Rungs: 100_000, Modes: slices.Repeat([]Mode{{Observed: 9, Structure: named("l1")}}, 4)}
	if err := c.Check(); err == nil || !strings.Contains(err.Error(), "100000000000000000000 fits") {
		t.Errorf("got %v", err)
	}
}

// The folds differ by 1, which an unpaired standard error would count, and which would admit every candidate.
func TestOneStandardErrorIsThatOfThePairedDifference(t *testing.T) {
	c := &Config{Strategy: Grid, Rule: RuleOneSE, Ranks: []int{1, 2, 3}, HeldOut: []int{50, 50, 50}, Modes: []Mode{
		{Name: "a", Size: 9, Observed: 9, Structure: named("l1"), Strengths: []float64{0, 1, 2, 3, 4}},
	}}
	r, err := searchUntilRefit(t, c, &bowl{
		scored: map[string]int{},
		errorOf: func(rank int, row []model.Choice) float64 {
			return []float64{0, 0.1, 0.01, 0}[rank] + 0.02*math.Abs(row[0].Lambda-1)
		},
		wobble: func(rank int, _ []model.Choice) float64 { return 0.1 * float64(min(1, 3-rank)) }, // a standard error of 0.058
	})
	if got := fmt.Sprint(r.Best.Rank, r.Best.Setting); err != nil || got != "2 [[{l1 3 0}]]" {
		t.Errorf("chose %s (%v)", got, err)
	}
}

func TestAnAutomaticRankMustWinClearly(t *testing.T) {
	for _, c := range []struct {
		errors      []float64 // by rank from 1; rank 0 has 100
		want, tried int
	}{
		{[]float64{97.9, 97.8, 1, 1, 1}, 0, 2},
		{[]float64{40, 20, 19.9, 1, 1}, 2, 3},
		{[]float64{40, 30, 20, 10, 5}, 5, 5},
	} {
		config := &Config{Strategy: Grid, AutoRank: true, Ranks: []int{1, 2, 3, 4, 5}, HeldOut: []int{500, 500, 500}, Modes: []Mode{{Name: "a", Structure: named("none")}}}
		r, err := searchUntilRefit(t, config, &bowl{scored: map[string]int{}, errorOf: func(rank int, _ []model.Choice) float64 { return c.errors[rank-1] }})
		if err != nil || r.Best.Rank != c.want || len(r.Ranks) != c.tried || r.Done != 3*c.tried {
			t.Errorf("%v: chose rank %d of %d tried (%v)", c.errors, r.Best.Rank, len(r.Ranks), err)
		}
	}
}

func TestABoundInsideItsLadderDrawsNoWarning(t *testing.T) {
	tried := []model.Choice{{Penalty: "l1", Bound: 3}, {Penalty: "l1", Bound: 2}, {Penalty: "l1", Bound: 1}}
	if warning := (Mode{}).atLadderEnd(tried[1], tried); warning != "" {
		t.Errorf("got %q", warning)
	}
}
