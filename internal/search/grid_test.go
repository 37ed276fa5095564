package search

import (
	"encoding/json"
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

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
			t.Errorf("%s with σ %g and λ_max %g: got %v, want %v", c.penalty, c.sigma, c.lambdaMax, got, c.want)
		}
	}
}

func gridConfig(batch int) *Config {
	short := mode("c", "fused/trend2")
	short.Observed = 3
	c := config(Grid, ranks(1, 2, 4), mode("a", "none/l1", 1, 2, 3, 4), mode("b", "fused/trend1", 0, 5, 10), short)
	c.Batch = batch
	return c
}

func TestGridScoresEveryCandidateOnceAndPicksTheLeast(t *testing.T) {
	for _, batch := range []int{0, 1, 11, 5000} {
		c := gridConfig(batch)
		b := &bowl{errorOf: func(rank int, candidate model.Candidate) float64 {
			row := candidate.Setting[0]
			if row[0].Lambda == 4 {
				return math.NaN()
			}
			fromBest := math.Abs(float64(rank-2)) + math.Abs(row[0].Lambda-3) + math.Abs(row[1].Lambda-5)
			return fromBest + float64(len(row[1].Penalty)) - row[2].Lambda/10
		}}
		r := b.run(t, c).Round
		const fits = 3 * 3 * 5 * 6 * 7
		if c.First().Total != fits || r.Done != fits || len(b.fitted) != fits || r.Failed != fits/5 {
			t.Errorf("batch %d: %d fits announced, %d done, %d distinct and %d failed; want %d, and a fifth failed",
				batch, c.First().Total, r.Done, len(b.fitted), r.Failed, fits)
		}
		const want = "2 [[{l1 3 0} {fused 5 0} {fused 7 0}]]"
		if got := fmt.Sprint(r.Best.Size, r.Best.Setting); got != want {
			t.Errorf("batch %d chose %s, want %s", batch, got, want)
		}
		wantWarnings(t, r.Warnings,
			"failed numerically", "Mode b: the best λ is the smallest tried above 0 (5", "Mode c: the best λ is the largest")
		if got := c.StandardError(r.Best); math.Abs(got-0.1/math.Sqrt(3)) > 1e-12 {
			t.Errorf("the standard error is %g, want 0.1/√3", got)
		}
	}
}

func TestASearchInWhichAllFailSaysWhy(t *testing.T) {
	for _, strategy := range []string{Grid, Race} {
		c := gridConfig(0)
		c.Strategy = strategy
		b := &bowl{errorOf: func(int, model.Candidate) float64 { return math.NaN() }}
		if _, err := b.tryRun(t, c); err == nil || !strings.Contains(err.Error(), "it broke") {
			t.Errorf("%s gave %v, want the first failure's reason", strategy, err)
		}
	}
}

func TestAHugeGridIsRefusedWithItsSize(t *testing.T) {
	c := config(Grid, ranks(1), slices.Repeat([]Mode{mode("a", "l1")}, 4)...)
	c.HeldOut = []int{1}
	c.Rungs = 100_000
	if err := c.Check(); err == nil || !strings.Contains(err.Error(), "100000000000000000000 fits") {
		t.Errorf("got %v, want a refusal of 10²⁰ fits", err)
	}
}

// The folds differ by far more than the candidates, so an unpaired standard error would admit them all.
func TestOneStandardErrorIsThatOfThePairedDifference(t *testing.T) {
	for _, strategy := range []string{Grid, Race} {
		c := config(strategy, ranks(1, 2, 3), mode("a", "l1", 0, 1, 2, 3, 4))
		c.Rule = RuleOneSE
		b := &bowl{
			errorOf: func(rank int, candidate model.Candidate) float64 {
				return 1 + []float64{0, 0.1, 0.01, 0}[rank] + 0.02*math.Abs(candidate.Setting[0][0].Lambda-1)
			},
			// The paired difference from rank 3 has a standard error of 0.058.
			wobble:         func(rank int) float64 { return 0.7 + 0.1*float64(min(1, 3-rank)) },
			convergesAfter: 100,
		}
		best := b.run(t, c).Round.Best
		const want = "2 [[{l1 3 0}]]"
		if got := fmt.Sprint(best.Size, best.Setting); got != want {
			t.Errorf("%s chose %s, want %s", strategy, got, want)
		}
	}
}

func TestAnAutomaticRankMustWinClearly(t *testing.T) {
	for _, test := range []struct {
		errors      []float64 // by rank from 1; rank 0 has 100
		want, tried int
	}{
		{[]float64{99.9, 99.8, 1, 1, 1}, 0, 2},
		{[]float64{40, 20, 19.9, 19.8, 1}, 2, 4},
		{[]float64{40, 20, 20.1, 1, 1}, 2, 3},
		{[]float64{40, 30, 20, 10, 5}, 5, 5},
	} {
		c := config(Grid, ranks(1, 2, 3, 4, 5), mode("a", "none"))
		c.AutoRank = true
		b := &bowl{errorOf: func(rank int, _ model.Candidate) float64 { return test.errors[rank-1] }}
		r := b.run(t, c).Round
		if r.Best.Size.Rank != test.want || len(r.Branches) != test.tried || r.Done != 3*test.tried {
			t.Errorf("%v: chose rank %s of %d tried, in %d fits; want %d of %d, on three folds",
				test.errors, r.Best.Size, len(r.Branches), r.Done, test.want, test.tried)
		}
	}
}

func TestABoundInsideItsLadderDrawsNoWarning(t *testing.T) {
	tried := []model.Choice{{Penalty: "l1", Bound: 3}, {Penalty: "l1", Bound: 2}, {Penalty: "l1", Bound: 1}}
	if end, atEnd := (Mode{}).ladderEnd(tried[1], tried); atEnd {
		t.Errorf("got %q, want no warning", end.advice)
	}
}

func TestASnapshotOfFormatOneKeepsItsSizes(t *testing.T) {
	for document, want := range map[string]string{
		`{"strategy": "grid", "ranks": [2, 5]}`:                                  "[2 5]",
		`{"strategy": "grid", "ranks": [1, 2], "sizes": [[2, 2, 1], [2, 4, 3]]}`: "[2×2×1 2×4×3]",
	} {
		var c Config
		err := json.Unmarshal([]byte(document), &c)
		if got := fmt.Sprint(c.Sizes); err != nil || got != want || c.Strategy != Grid {
			t.Errorf("%s was read as a %q of %s (%v), want a grid of %s", document, c.Strategy, got, err, want)
		}
	}
}

func TestTheBestSoFarNeedsEveryFold(t *testing.T) {
	c := config(Grid, ranks(1), mode("a", "l1", 1, 2))
	c.Batch = 1
	r := &Round{Branches: []*Branch{{Size: c.Sizes[0], Starts: make([]Place, 4)}}}
	r.Branches[0].Spans = &Spans{Scales: model.Scales{LambdaMax: [][][]float64{{{100}}}}}
	grid{}.begin(c, r.Branches[0])
	r.Tasks = grid{}.plan(c, r)
	outcomes := make([]*Outcome, len(r.Tasks))
	for index, task := range r.Tasks[:len(r.Tasks)-1] { // the better candidate lacks its last fold
		outcomes[index] = &Outcome{Fits: model.Fits{Scores: []model.Score{{MSE: float64(5 - task.First)}}}}
	}
	if best := c.BestSoFar(r, outcomes); best == nil || best.Setting[0][0].Lambda != 1 {
		t.Errorf("got %+v, want λ = 1, which alone has all its scores", best)
	}
}
