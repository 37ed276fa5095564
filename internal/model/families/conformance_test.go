package families_test

import (
	"bytes"
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/ptd/ptd/internal/model"
	"github.com/ptd/ptd/internal/model/families"
	"github.com/ptd/ptd/internal/search"
	"github.com/ptd/ptd/solver/tensor"
)

var shape = []int{12, 10, 4}

// problemFor returns a rank-2 tensor under noise, with what the family needs beside it.
func problemFor(t *testing.T, family model.Family) model.Problem {
	t.Helper()
	rng := rand.New(rand.NewPCG(1, 2))
	data, err := tensor.New(shape, nil)
	must(t, err)
	for cell := range data.Values {
		i, j, k := float64(cell/40), float64(cell/4%10), float64(cell%4)
		data.Values[cell] = math.Cos(i)*(1+j/5)*(1+k) + 2*math.Sin(2*i)*math.Sin(j/2)*(2-k) + 0.3*rng.NormFloat64()
	}
	folds, err := tensor.GroupedFolds(3, 0.25, 1, shape, []int{0, 1})
	must(t, err)
	p := model.Problem{
		Data: data, Folds: folds, Sizes: []model.Size{{Rank: 2}}, Seed: 1, Tolerance: 1e-7, MaxSweeps: 2000,
		Structures: slices.Repeat([]model.Structure{{Penalties: []string{model.L1}}}, 3),
	}
	switch family.Traits().Key {
	case model.KeyRanks:
		p.Sizes = []model.Size{model.SizeOfRanks([]int{2, 2, 2})}
		p.Structures[1].Orthogonal = true // or the penalty draws its columns together for ever
	case model.KeyResponse:
		p.Response, err = tensor.New(shape[:2], nil)
		must(t, err)
		for fibre := range p.Response.Values {
			p.Response.Values[fibre] = data.Values[4*fibre] + 0.3*rng.NormFloat64()
		}
	case model.KeySamples:
		assigned := make([]uint16, len(data.Values))
		for cell := range assigned {
			assigned[cell] = uint16(cell / 40 % 4)
		}
		p.Folds = tensor.GivenFolds(assigned)
		p.Sizes = []model.Size{{Rank: 1}}
		p.Structures[0].Penalties = []string{model.None}
	}
	if family.Traits().NoDescent == "" {
		p.Iteration = model.Descent
	}
	return p
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatalf("want no error, got: %v", err)
	}
}

// subject is a family, bound to its problem.
type subject struct {
	model.Fitter
	family  model.Family
	problem model.Problem
}

func forEachFamily(t *testing.T, test func(t *testing.T, s subject)) {
	for _, name := range families.Names() {
		t.Run(name, func(t *testing.T) {
			family := families.Named(name)
			test(t, bind(t, family, problemFor(t, family)))
		})
	}
}

func bind(t *testing.T, family model.Family, problem model.Problem) subject {
	t.Helper()
	fitter, err := family.Bind(problem)
	must(t, err)
	return subject{fitter, family, problem}
}

func (s subject) start(t *testing.T, fold int) *model.Start {
	t.Helper()
	start, err := s.Start(t.Context(), model.StartRequest{Fold: fold, Size: s.problem.Sizes[0]}, model.Turn{})
	must(t, err)
	return start
}

// candidate penalizes the second mode.
func (s subject) candidate(lambda float64) model.Candidate {
	row := []model.Choice{{Penalty: model.None}, {Penalty: model.L1, Lambda: lambda}, {Penalty: model.None}}
	return model.Candidate{Setting: slices.Repeat(model.Setting{row}, s.problem.Sizes[0].Rank)}
}

func (s subject) batch(t *testing.T, lambdas ...float64) model.Batch {
	t.Helper()
	batch := model.Batch{Fold: 1, Start: s.start(t, 1).State}
	for _, lambda := range lambdas {
		batch.Candidates = append(batch.Candidates, s.candidate(lambda))
	}
	return batch
}

func (s subject) fit(t *testing.T, batch model.Batch) *model.Fits {
	t.Helper()
	fits, err := s.Fit(t.Context(), batch, model.Turn{})
	must(t, err)
	return fits
}

func (s subject) refit(t *testing.T, candidate model.Candidate) (*model.Fitted, model.Arrays) {
	t.Helper()
	fitted, err := s.Refit(t.Context(), s.start(t, model.AllData).State, candidate, model.Turn{})
	must(t, err)
	arrays, err := fitted.State.Arrays()
	must(t, err)
	return fitted, arrays
}

func wantNear(t *testing.T, what string, got, want, tolerance float64) {
	t.Helper()
	if !(math.Abs(got-want) <= tolerance*math.Abs(want)) {
		t.Errorf("%s is %.10g, want %.10g", what, got, want)
	}
}

func TestNoPenaltyScoresAsTheStartDoes(t *testing.T) {
	forEachFamily(t, func(t *testing.T, s subject) {
		wantNear(t, "the error at λ = 0", s.fit(t, s.batch(t, 0)).Scores[0].MSE, s.start(t, 1).MSE, 1e-4)
	})
}

func TestABatchScoresAsItsFitsDoAlone(t *testing.T) {
	forEachFamily(t, func(t *testing.T, s subject) {
		lambdas := []float64{0.02, 0.1, 0.5}
		together := s.fit(t, s.batch(t, lambdas...)).Scores
		for i, lambda := range lambdas {
			wantNear(t, "an error in a batch", together[i].MSE, s.fit(t, s.batch(t, lambda)).Scores[0].MSE, 1e-6)
		}
		if together[0].MSE == together[2].MSE {
			t.Errorf("both λ have the error %g, want the penalty to change it", together[0].MSE)
		}
	})
}

func TestHeldOutCellsDoNotReachAFold(t *testing.T) {
	forEachFamily(t, func(t *testing.T, s subject) {
		changed := problemFor(t, s.family)
		values := changed.Data.Stored()
		folds := make([]uint16, len(values))
		changed.Folds.Assign(0, folds)
		for cell, fold := range folds {
			if fold == 1 {
				values[cell] += 3
			}
		}
		before := s.start(t, 1)
		after := bind(t, s.family, changed).start(t, 1)
		if !bytes.Equal(before.State, after.State) || after.MSE < 5*before.MSE {
			t.Errorf("the errors are %g and %g; want the same model, and a far larger error", before.MSE, after.MSE)
		}
	})
}

// inTurns repeats a call with two sweeps at a time, and counts its pauses.
func inTurns[T any](t *testing.T, call func(model.Turn) (T, error)) (result T, pauses int) {
	t.Helper()
	turn := model.Turn{Sweeps: 2}
	for {
		result, err := call(turn)
		paused, isPaused := errors.AsType[*model.Paused](err)
		if !isPaused {
			must(t, err)
			return result, pauses
		}
		turn.Resume = paused.State
		pauses++
	}
}

func TestPausedWorkEndsWhereUnbrokenWorkDoes(t *testing.T) {
	forEachFamily(t, func(t *testing.T, s subject) {
		batch := s.batch(t, 0.02, 0.1, 0.5)
		fits, pauses := inTurns(t, func(turn model.Turn) (*model.Fits, error) { return s.Fit(t.Context(), batch, turn) })
		if pauses == 0 {
			t.Error("the batch never paused, want it to after two sweeps")
		}
		for i, want := range s.fit(t, batch).Scores {
			wantNear(t, "a paused fit's error", fits.Scores[i].MSE, want.MSE, 1e-6)
		}

		state := s.start(t, model.AllData).State
		fitted, _ := inTurns(t, func(turn model.Turn) (*model.Fitted, error) {
			return s.Refit(t.Context(), state, s.candidate(0.1), turn)
		})
		unbroken, _ := s.refit(t, s.candidate(0.1))
		wantNear(t, "a paused refit's weight", fitted.Weights[0], unbroken.Weights[0], 1e-6)

		for _, rough := range []bool{false, true} {
			request := model.StartRequest{Fold: 1, Size: s.problem.Sizes[0], AutoRidge: true, Rough: rough}
			call := func(turn model.Turn) (*model.Start, error) { return s.Start(t.Context(), request, turn) }
			got, _ := inTurns(t, call)
			want, err := call(model.Turn{})
			must(t, err)
			wantNear(t, "a paused start's error", got.MSE, want.MSE, 1e-3)
			wantNear(t, "its ridge", got.Ridge, want.Ridge, 0)
		}
	})
}

func TestAStoppedFitSaysSoAndCanBeCarriedOn(t *testing.T) {
	forEachFamily(t, func(t *testing.T, s subject) {
		batch := s.batch(t, 0.3)
		want := s.fit(t, batch).Scores[0]
		batch.Sweeps = 1
		batch.Keep = true
		stopped := s.fit(t, batch)
		if got := stopped.Scores[0]; !got.Stopped || got.Converged || got.Sweeps != 1 || want.Stopped || !want.Converged {
			t.Errorf("got %+v and %+v, want one stopped after a sweep, and one converged", got, want)
		}
		batch.Start = stopped.States[0]
		batch.Sweeps = 0
		wantNear(t, "the error when carried on", s.fit(t, batch).Scores[0].MSE, want.MSE, 1e-4)
	})
}

func TestProbingTheCurrentChoiceChangesNothing(t *testing.T) {
	forEachFamily(t, func(t *testing.T, s subject) {
		batch := s.batch(t, 0.1)
		batch.Options = model.PerFactor(batch.Candidates[0].Setting, func(_, m int, current model.Choice) []model.Choice {
			if m == 1 {
				return []model.Choice{current, {Penalty: model.L1, Lambda: 1e6}}
			}
			return nil
		})
		fits := s.fit(t, batch)
		for _, modes := range fits.Probes {
			wantNear(t, "the probe of the current choice", modes[1][0].MSE, fits.Scores[0].MSE, 1e-4)
			if modes[1][1].MSE <= fits.Scores[0].MSE {
				t.Errorf("a huge λ is probed at %g, want more than %g", modes[1][1].MSE, fits.Scores[0].MSE)
			}
		}
	})
}

func TestAFinalModelIsWhatItSaysItIs(t *testing.T) {
	forEachFamily(t, func(t *testing.T, s subject) {
		fitted, arrays := s.refit(t, s.candidate(0.1))
		display, err := s.family.Display(arrays, s.problem.Data.Axes())
		must(t, err)
		rank := s.problem.Sizes[0].Rank
		if len(fitted.Weights) != rank || len(fitted.Selected) != rank || len(display.Columns[1][0]) != shape[1] {
			t.Errorf("got %d weights and %d rows, want %d, and columns of %d", len(fitted.Weights), len(fitted.Selected),
				rank, shape[1])
		}
		if _, err := s.family.Display(arrays, tensor.Unlabelled([]int{12, 11, 4})); err == nil {
			t.Error("the model was laid out on other modes, want a refusal")
		}
		reconstruction, predicts := s.family.(model.Reconstruction)
		if !predicts {
			return
		}
		predicted, err := reconstruction.Predict(arrays, shape)
		must(t, err)
		y := s.problem.Data.Stored()
		explained := 1 - model.Square(floats.Distance(y, predicted, 2)/floats.Norm(y, 2))
		wantNear(t, "the share explained", fitted.VarianceExplained, explained, 1e-9)
	})
}

// With no gaps and one component, the best fit is the plain one over 1 + α.
func TestARidgeShrinksAsItShould(t *testing.T) {
	forEachFamily(t, func(t *testing.T, s subject) {
		if s.family.Traits().NoRidge != "" {
			return
		}
		s.problem.Sizes = []model.Size{{Rank: 1}}
		if s.family.Traits().Key == model.KeyRanks {
			s.problem.Sizes[0].Ranks = []int{1, 1, 1}
		}
		s = bind(t, s.family, s.problem)
		candidate := s.candidate(0)
		plain, _ := s.refit(t, candidate)
		candidate.Ridge = 0.25
		ridged, _ := s.refit(t, candidate)
		wantNear(t, "the weights' norm", floats.Norm(ridged.Weights, 2), floats.Norm(plain.Weights, 2)/1.25, 1e-4)
	})
}

func TestACancelledCallEnds(t *testing.T) {
	forEachFamily(t, func(t *testing.T, s subject) {
		batch := s.batch(t, 0.1)
		ctx, cancel := context.WithCancel(t.Context())
		cancel()
		if _, err := s.Fit(ctx, batch, model.Turn{}); !errors.Is(err, context.Canceled) {
			t.Errorf("got %v, want the context's error", err)
		}
	})
}

// The real searches, on the real fitters, choose the same whether or not their tasks pause.
func TestEverySearchGivesTheSameAnswerInShortTurns(t *testing.T) {
	forEachFamily(t, func(t *testing.T, s subject) {
		s.problem.Tolerance = 1e-4
		s.problem.MaxSweeps = 40
		s = bind(t, s.family, s.problem)
		for _, strategy := range search.Names() {
			c := &search.Config{
				Strategy: strategy, Sizes: s.problem.Sizes, Rungs: 3, Observed: 480, Iteration: s.problem.Iteration,
				HeldOut: tensor.FoldSizes(s.problem.Data, s.problem.Folds)[1:], AutoRidge: s.family.Traits().NoRidge == "",
			}
			for m, size := range shape {
				c.Modes = append(c.Modes, search.Mode{Structure: s.problem.Structures[m], Size: size, Observed: size})
			}
			if c.CheckFitter(s.Fitter) != nil {
				continue
			}
			want, err := c.RunInMemory(t.Context(), s.Fitter)
			must(t, err)
			c.TurnSweeps = 20
			got, err := c.RunInMemory(t.Context(), s.Fitter)
			must(t, err)
			wantNear(t, strategy+"'s error in short turns", got.Round.Best.MSE(), want.Round.Best.MSE(), 1e-3)
			wantNear(t, "its weight", got.Fitted.Weights[0], want.Fitted.Weights[0], 1e-2)
			if got.Round.Number < want.Round.Number {
				t.Errorf("%s took %d rounds in short turns, want at least %d", strategy, got.Round.Number, want.Round.Number)
			}
		}
	})
}
