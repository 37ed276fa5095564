package solver

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/ptd/ptd/solver/penalty"
)

func TestARunStoredAfterEverySweepEndsWhereAnUnbrokenOneDoes(t *testing.T) {
	menu := &Menu{Sigma: 1, Terms: []Term{{}, {Penalty: penalty.Fused(), Lambda: 1},
		{Penalty: penalty.Fused(), Lambda: 5}}}
	special := []Term{{Menu: menu}, {Penalty: penalty.Fused(), Bound: 1}, {Lambda: 1, Orthogonal: true}}
	for trial := range 24 {
		y, candidate := randomProblem(trial)
		if trial/2 < len(special) {
			for _, terms := range candidate {
				terms[1] = special[trial/2]
			}
		}
		data := must(NewData(y, nil))
		settings := &Settings{Iteration: Iteration(trial % 2), Ridge: 1e-3, MaxSweeps: 25}
		start := must(StartFor(t.Context(), data, candidate, settings)).Model
		want := must(FitBatch(t.Context(), data, start, []Candidate{candidate}, settings))[0]
		run := NewRun(start, candidate, settings.Ridge)
		for sweep := 0; !run.Done(); sweep++ {
			if err := Advance(t.Context(), data, []*Run{run}, sweep, settings); err != nil || run.Sweeps() != sweep {
				t.Fatalf("trial %d: got %d sweeps and %v, want %d and no error", trial, run.Sweeps(), err, sweep)
			}
			before := run.Result()
			run = must(RestoreRun(must(run.MarshalBinary()), candidate))
			if after := run.Result(); !reflect.DeepEqual(after, before) {
				t.Fatalf("trial %d, sweep %d: the restored result is %+v, want %+v", trial, sweep, after, before)
			}
		}
		if got := run.Result(); !reflect.DeepEqual(got, want) {
			t.Errorf("trial %d: got %+v, want %+v", trial, got, want)
		}
	}
}

func TestRunsOfManyStartsAndRidgesAdvanceTogetherAsAlone(t *testing.T) {
	data := must(NewData(noisyLowRank(rand.New(rand.NewPCG(1, 1)), []int{6, 50, 21}, 2, 0.2), nil))
	for _, iteration := range []Iteration{Paper, Descent} {
		settings := &Settings{Iteration: iteration}
		var runs []*Run
		var want []Result
		for rank := 1; rank <= 2; rank++ {
			start := must(Start(t.Context(), data, rank, settings)).Model
			for _, ridge := range []float64{0, 0.01} {
				grid := smallGrid()
				for _, candidate := range append(grid, grid[len(grid)-1]) { // the last two are the same
					runs = append(runs, NewRun(start, candidate[:rank], ridge))
					alone := &Settings{Iteration: iteration, Ridge: ridge}
					want = append(want, must(FitBatch(t.Context(), data, start, []Candidate{candidate[:rank]}, alone))...)
				}
			}
		}
		for _, sweeps := range []int{1, 2, 4, math.MaxInt} {
			if err := Advance(t.Context(), data, runs, sweeps, settings); err != nil {
				t.Fatal(err)
			}
		}
		for i, run := range runs {
			got := run.Result()
			if d := distance(got.Model, want[i].Model); !(d < 1e-9) || !run.Done() || got.Sweeps != want[i].Sweeps {
				t.Errorf("iteration %d, run %d: %g apart after %d sweeps, want 0 after %d",
					iteration, i, d, got.Sweeps, want[i].Sweeps)
			}
		}
	}
}

func TestAMultiStartInPiecesIsStartFor(t *testing.T) {
	for trial := range 8 {
		y, candidate := randomProblem(trial)
		data := must(NewData(y, nil))
		settings := &Settings{Iteration: Iteration(trial % 2), Seed: 3, MaxSweeps: 60}
		s := NewMultiStart(candidate)
		pieces := 0
		for ; !s.Done(); pieces++ {
			s = must(RestoreMultiStart(must(s.MarshalBinary()), candidate))
			if err := s.Advance(t.Context(), data, 7, settings); err != nil {
				t.Fatal(err)
			}
		}
		want := must(StartFor(t.Context(), data, candidate, settings))
		if got := s.Result(); !reflect.DeepEqual(got, *want) || pieces < 2 {
			t.Errorf("trial %d: got %+v in %d pieces, want %+v in several", trial, got, pieces, want)
		}
	}
}

func TestRunsRefuseMisuse(t *testing.T) {
	data := must(NewData(noisyLowRank(rand.New(rand.NewPCG(1, 1)), []int{6, 50, 21}, 2, 0.2), nil))
	other := must(NewData(noisyLowRank(rand.New(rand.NewPCG(1, 1)), []int{6, 5, 21}, 2, 0.2), nil))
	start := must(Start(t.Context(), data, 2, nil)).Model
	grid := smallGrid()
	run := NewRun(start, grid[9], 0)
	if err := Advance(t.Context(), data, []*Run{run}, 1, nil); err != nil {
		t.Fatal(err)
	}
	stored := must(run.MarshalBinary())
	flipped := slices.Clone(stored)
	flipped[len(flipped)/2] ^= 1
	for _, c := range []struct {
		want string
		err  error
	}{
		{"damaged", second(RestoreRun(flipped, grid[9]))},
		{"damaged", second(RestoreRun(stored[:len(stored)-9], grid[9]))},
		{"damaged", second(RestoreRun(nil, grid[9]))},
		{"another candidate", second(RestoreRun(stored, grid[8]))},
		{"listed twice", Advance(t.Context(), data, []*Run{run, run}, 2, nil)},
		{"cannot change its Iteration", Advance(t.Context(), data, []*Run{run}, 2, &Settings{Iteration: Descent})},
		{"but the data is", Advance(t.Context(), other, []*Run{run}, 2, nil)},
		{"ridge must be finite", Advance(t.Context(), data, []*Run{NewRun(start, grid[0], -1)}, 2, nil)},
		{"has rank 1", NewRun(start, grid[0][:1], 0).Result().Err},
		{"not done", NewMultiStart(grid[0]).Result().Err},
	} {
		if c.err == nil || !strings.Contains(c.err.Error(), c.want) {
			t.Errorf("got %v, want an error about %q", c.err, c.want)
		}
	}
	cancelled, cancel := context.WithCancel(t.Context())
	cancel()
	err := Advance(cancelled, data, []*Run{run}, 2, nil)
	if !errors.Is(err, context.Canceled) || !errors.Is(run.Result().Err, context.Canceled) {
		t.Errorf("got %v and a result with %v, want both cancelled", err, run.Result().Err)
	}
}

func TestModelsThatShareTheirFirstModesScoreAsTheyDoAlone(t *testing.T) {
	data := must(NewData(noisyLowRank(rand.New(rand.NewPCG(1, 1)), []int{6, 50, 21}, 2, 0.2), nil))
	start := must(Start(t.Context(), data, 2, nil)).Model
	var models []*Model
	for _, result := range must(FitBatch(t.Context(), data, start, smallGrid(), &Settings{MaxSweeps: 1})) {
		models = append(models, result.Model)
	}
	alike := func(a, b *Model) bool { return onFactorsOf(a, b) != nil }
	families := len(slices.CompactFunc(slices.Clone(models), alike))
	if families == len(models) || families < len(models)/2 {
		t.Errorf("%d models are in %d families, want some pairs and no more", len(models), families)
	}
	for i, got := range must(data.MeanSquaredErrors(models...)) {
		if want := data.sumSquaredResiduals(models[i]) / float64(data.Count()); !(math.Abs(got/want-1) < 1e-12) {
			t.Errorf("model %d: the error is %g, want %g", i, got, want)
		}
	}
}

func TestATrialOfDescentEndsOnceItsBestFitIsFoundTwice(t *testing.T) {
	ended := 0
	for seed := range uint64(10) {
		data := must(NewData(noisyLowRank(rand.New(rand.NewPCG(seed, 2)), []int{6, 50, 21}, 2, 0.2), nil))
		settings := &Settings{Iteration: Descent, Seed: seed}
		s := NewMultiStart(smallGrid()[0])
		var trials []*Run
		for !s.Done() {
			if len(s.runs) > 1 {
				trials = s.runs
			}
			if err := s.Advance(t.Context(), data, 1, settings); err != nil {
				t.Fatal(err)
			}
		}
		if slices.ContainsFunc(trials, func(r *Run) bool { return !r.Done() && r.Sweeps() < trialSweeps }) {
			ended++
		}
		errs := must(data.MeanSquaredErrors(s.Result().Model, must(Start(t.Context(), data, 2, nil)).Model))
		if errs[0] > errs[1]*(1+1e-5) {
			t.Errorf("seed %d: the start's error is %g, want the full trial's %g", seed, errs[0], errs[1])
		}
	}
	if ended == 0 {
		t.Error("no trial was cut short, want some")
	}
}
