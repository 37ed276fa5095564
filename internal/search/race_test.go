package search

import (
	"fmt"
	"math"
	"reflect"
	"slices"
	"testing"

	"github.com/ptd/ptd/internal/model"
)

var tenStrengths = []float64{1, 2, 3, 4, 5, 6, 7, 8, 9, 10}

// slowBowl has its least error at λ = 3 and 7, and that candidate begins 5% worse than it ends.
func slowBowl() *bowl {
	distance := func(candidate model.Candidate) float64 {
		return math.Abs(candidate.Setting[0][0].Lambda-3) + math.Abs(candidate.Setting[0][1].Lambda-7)
	}
	return &bowl{
		errorOf:        func(_ int, c model.Candidate) float64 { return 10 + 0.3*distance(c) },
		detour:         func(c model.Candidate) float64 { return 0.5 * max(0, 1-distance(c)) },
		convergesAfter: 200,
	}
}

func TestARaceFindsTheGridsWinnerInFarFewerSweeps(t *testing.T) {
	c := config(Grid, ranks(2), mode("a", "l1", tenStrengths...), mode("b", "l1", tenStrengths...))
	exhaustive := slowBowl()
	want := exhaustive.run(t, c).Round.Best

	c.Strategy = Race
	raced := slowBowl()
	f := raced.run(t, c)
	if !reflect.DeepEqual(f.Round.Best, want) {
		t.Errorf("the race chose %+v, want the grid's %+v", f.Round.Best, want)
	}
	if 20*raced.sweeps[2] > exhaustive.sweeps[2] {
		t.Errorf("it took %d sweeps, want under a twentieth of the grid's %d", raced.sweeps[2], exhaustive.sweeps[2])
	}
	stopped := 0
	for _, trial := range f.Trials {
		if trial.Stopped() {
			stopped++
		}
	}
	if len(f.Trials) != 100 || stopped != 99 || f.Round.Done != 300 || f.Round.Unconverged != 0 {
		t.Errorf("got %d trials, %d stopped, %d fits and %d unconverged; want 100, 99, 300 and 0",
			len(f.Trials), stopped, f.Round.Done, f.Round.Unconverged)
	}
	wantWarnings(t, f.Round.Warnings)
}

func TestARaceTooLargeForOneRoundScoresEachCandidateOnce(t *testing.T) {
	twenty := slices.Concat(tenStrengths, []float64{11, 12, 13, 14, 15, 16, 17, 18, 19, 20})
	c := config(Race, ranks(2), mode("a", "l1", twenty...), mode("b", "l1", twenty...), mode("c", "l1", twenty...))
	c.Batch = 1
	f := slowBowl().run(t, c)
	distinct := map[string]bool{}
	for _, trial := range f.Trials {
		distinct[fmt.Sprint(trial.Setting)] = true
	}
	heats := f.Round.Branches[0].Race.Heats
	if heats < 2 || len(f.Trials) != 8000 || len(distinct) != 8000 || f.Round.Best.MSE() > 10+1e-9 {
		t.Errorf("%d heats gave %d trials of %d candidates, the best at %g; want several heats, 8000, and 10",
			heats, len(f.Trials), len(distinct), f.Round.Best.MSE())
	}
}

func TestARaceLooksBetweenItsRungsAndBeyondTheirEnds(t *testing.T) {
	// The automatic ladder of l1 is 0, 0.25, 0.55, 1.2, 2.7 and 6, and the ridge begins at 0.001.
	const below, between, ridge = 0.02, 0.8, 0.1
	c := config(Race, ranks(1), mode("a", "l1"), mode("b", "l1"), mode("c", "l1", 1, 2, 3))
	c.AutoRidge = true
	b := &bowl{errorOf: func(_ int, candidate model.Candidate) float64 {
		row := candidate.Setting[0]
		fromBest := logDistance(row[0].Lambda, below) + logDistance(row[1].Lambda, between)
		return 10 + fromBest + logDistance(row[2].Lambda, 2.4) + logDistance(candidate.Ridge, ridge)
	}}
	r := b.run(t, c).Round
	row := r.Best.Setting[0]
	if logDistance(row[0].Lambda, below) > 0.5 || logDistance(row[1].Lambda, between) > 0.1 || r.Best.Ridge != ridge {
		t.Errorf("chose %v, want about λ = %g and %g, and the ridge %g", r.Best.Candidate, below, between, ridge)
	}
	if row[2].Lambda != 2 {
		t.Errorf("the last mode has λ = %g, want 2, the best of those given", row[2].Lambda)
	}
	if r.Done > c.First().Total {
		t.Errorf("it took %d fits, want at most the %d announced", r.Done, c.First().Total)
	}
	wantWarnings(t, r.Warnings)
}

func TestGapsUnlikeTheFoldsKeepTheStartsRidgeUnlessItClearlyHarms(t *testing.T) {
	for _, test := range []struct {
		emptyFibres bool
		harm        float64 // of the start's ridge, to an error of 10
		want        float64
	}{{false, 0.05, startRidge / 10}, {true, 0.05, startRidge}, {true, 1, startRidge / 10}} {
		for _, strategy := range []string{Race, Coordinate} {
			c := config(strategy, ranks(1), mode("a", "l1"))
			c.AutoRidge = true
			c.EmptyFibres = test.emptyFibres
			b := &bowl{errorOf: func(_ int, c model.Candidate) float64 {
				return 10 + test.harm*logDistance(c.Ridge, startRidge/10)/math.Ln10
			}}
			if got := b.run(t, c).Round.Best.Ridge; math.Abs(got/test.want-1) > 1e-9 {
				t.Errorf("%s with %+v chose the ridge %g, want %g", strategy, test, got, test.want)
			}
		}
	}
}

func TestAStrongerRidgeMustWinByMoreThanLuck(t *testing.T) {
	for gain, want := range map[float64]float64{0.01: startRidge, 0.1: 100 * startRidge} { // luck gives 0.027
		c := config(Race, ranks(1), mode("a", "l1"))
		c.AutoRidge = true
		b := &bowl{errorOf: func(_ int, c model.Candidate) float64 { return 10 - gain*math.Log10(c.Ridge/startRidge) }}
		if got := b.run(t, c).Round.Best.Ridge; math.Abs(got/want-1) > 1e-9 {
			t.Errorf("where each step gains %g, chose the ridge %g, want %g", gain, got, want)
		}
	}
}
