package search

import (
	"fmt"
	"maps"
	"math"
	"slices"
	"testing"

	"github.com/ptd/ptd/internal/model"
)

// wanting is the error of a model whose component r wants λ = best[r] in the first mode, and nothing in the others.
func wanting(candidate model.Candidate, best ...float64) float64 {
	sum := 0.0
	for r, lambda := range best {
		row := candidate.Setting.Row(r)
		sum += min(3, logDistance(row[0].Lambda, lambda)) + row[1].Lambda
	}
	return sum
}

func twoModes() []Mode { return []Mode{mode("a", "l1"), mode("b", "l1")} }

func TestEachFactorGetsItsOwnLambda(t *testing.T) {
	best := []float64{0.08, 0.9, 4} // under the first ladder, and between its rungs
	c := config(Coordinate, ranks(3), twoModes()...)
	b := &bowl{
		errorOf:        func(_ int, candidate model.Candidate) float64 { return 10 + wanting(candidate, best...) },
		convergesAfter: 100,
	}
	f := b.run(t, c)
	for r, row := range f.Round.Best.Setting {
		if logDistance(row[0].Lambda, best[r]) > 0.3 || row[1].Lambda != 0 {
			t.Errorf("component %d has %v, want λ near %g and 0", r+1, row, best[r])
		}
	}
	if f.Round.Number > 10 || f.Round.Done > c.First().Total {
		t.Errorf("it took %d rounds and %d fits, want at most 10 and the %d announced",
			f.Round.Number, f.Round.Done, c.First().Total)
	}
	wantWarnings(t, f.Round.Warnings)
}

func TestMovesThatLoseTogetherAreTriedAlone(t *testing.T) {
	b := &bowl{errorOf: func(_ int, candidate model.Candidate) float64 {
		first := candidate.Setting[0][0].Lambda > 0
		second := candidate.Setting[0][1].Lambda > 0
		return map[[2]bool]float64{
			{false, false}: 10,
			{true, false}:  9,
			{false, true}:  8,
			{true, true}:   20,
		}[[2]bool{first, second}]
	}}
	best := b.run(t, config(Coordinate, ranks(1), twoModes()...)).Round.Best
	if math.Abs(best.MSE()-8) > 1e-9 {
		t.Errorf("chose %v with an error of %g, want a penalty on the second mode alone, and 8", best.Setting, best.MSE())
	}
}

func TestOnlyTheRanksThatCanWinAreTuned(t *testing.T) {
	for _, test := range []struct {
		plain, gain []float64 // by rank: the unpenalized error, and what penalties take off it
		want        int
		tuned       string
	}{
		{[]float64{50, 40, 30, 20, 10}, []float64{1, 1, 1, 1, 1}, 5, "[5]"},
		{[]float64{50, 20, 21, 22, 23}, []float64{1, 1, 1, 1, 1}, 2, "[2 3]"},
		{[]float64{50, 20, 21, 22, 23}, []float64{1, 1, 5, 9, 1}, 4, "[2 3 4 5]"},
		{[]float64{101, 102, 103, 104, 105}, []float64{1, 1, 1, 1, 1}, 0, "[1]"},
		{[]float64{101, 102, 103, 104, 105}, []float64{20, 1, 1, 1, 1}, 1, "[1 2]"},
	} {
		c := config(Coordinate, ranks(1, 2, 3, 4, 5), twoModes()...)
		c.AutoRank = true
		b := &bowl{convergesAfter: 100, errorOf: func(rank int, candidate model.Candidate) float64 {
			return test.plain[rank-1] - test.gain[rank-1]*min(1, candidate.Setting[0][0].Lambda)
		}}
		r := b.run(t, c).Round
		tuned := fmt.Sprint(slices.Sorted(maps.Keys(b.sweeps)))
		if r.Best.Size.Rank != test.want || tuned != test.tuned {
			t.Errorf("%v less %v: chose rank %s after tuning %s, want %d after %s",
				test.plain, test.gain, r.Best.Size, tuned, test.want, test.tuned)
		}
	}
}

func TestRanksPastTheFirstScreenAreReached(t *testing.T) {
	c := config(Coordinate, ranks(1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12), twoModes()...)
	c.AutoRank = true
	b := &bowl{errorOf: func(rank int, _ model.Candidate) float64 { return 10 + math.Abs(float64(rank-11)) }}
	if got := b.run(t, c).Round.Best.Size.Rank; got != 11 {
		t.Errorf("chose rank %d, want 11", got)
	}
}

func TestTheCoordinateSearchKeepsToGivenStrengths(t *testing.T) {
	c := config(Coordinate, ranks(1), mode("a", "l1", 1, 5, 9), mode("b", "l1", 2))
	b := &bowl{errorOf: func(_ int, candidate model.Candidate) float64 { return 10 + wanting(candidate, 4) }}
	f := b.run(t, c)
	for _, trial := range f.Trials {
		row := trial.Setting[0]
		if !slices.Contains(c.Modes[0].Strengths, row[0].Lambda) || row[1].Lambda != 2 {
			t.Errorf("it tried %v, want only the given strengths", row)
		}
	}
	if got := f.Round.Best.Setting[0][0].Lambda; got != 5 {
		t.Errorf("chose λ = %g, want 5", got)
	}
}

func TestASliceWithNoDataKeepsAPenaltyThatBridgesIt(t *testing.T) {
	gapped := mode("a", "fused/l1")
	gapped.Auto = true
	gapped.Observed = 8
	for gain, want := range map[float64]string{0.05: "fused", 2: "l1"} { // a clear gain is 0.13
		b := &bowl{errorOf: func(_ int, candidate model.Candidate) float64 {
			if candidate.Setting[0][0].Penalty == model.L1 {
				return 10 - gain
			}
			return 10
		}}
		best := b.run(t, config(Coordinate, ranks(1), gapped)).Round.Best
		if got := best.Setting[0][0].Penalty; got != want {
			t.Errorf("where l1 gains %g, chose %s, want %s", gain, got, want)
		}
	}
}
