package families_test

import (
	"errors"
	"math"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/ptd/ptd/internal/model"
)

// resample runs a range of replicates to its end, in turns of so many sweeps.
func resample(t *testing.T, resampler model.Resampler, request model.Resampling, sweeps int) *model.Spread {
	t.Helper()
	turn := model.Turn{Sweeps: sweeps}
	for {
		spread, err := resampler.Resample(t.Context(), request, turn)
		paused, isPaused := errors.AsType[*model.Paused](err)
		if !isPaused {
			must(t, err)
			return spread
		}
		turn.Resume = paused.State
	}
}

func TestReplicatesAreTheSameHoweverTheyAreDivided(t *testing.T) {
	forEachFamily(t, func(t *testing.T, s subject) {
		resampler, resamples := s.Fitter.(model.Resampler)
		if _, hasFactors := s.family.(model.Reconstruction); resamples != hasFactors {
			t.Fatalf("resamples is %t, want it of exactly the models with factors", resamples)
		}
		if !resamples {
			return
		}
		fitted, _ := s.refit(t, s.candidate(0.1))
		request := model.Resampling{Fit: fitted.State, Candidate: model.Candidate{Setting: fitted.Selected}, Count: 6}
		whole := resample(t, resampler, request, 0)
		request.Count = 3
		parts := resample(t, resampler, request, 10)
		request.First = 3
		parts.Add(resample(t, resampler, request, 0))
		if parts.Replicates != 6 || whole.Replicates != 6 {
			t.Errorf("summed %d and %d replicates, want 6", parts.Replicates, whole.Replicates)
		}
		for m, squares := range whole.Squares {
			wantNear(t, "the spread in parts", floats.Sum(parts.Squares[m][0]), floats.Sum(squares[0]), 1e-2)
			// Noise of 0.3 moves a factor of weight 50 by about 0.3·√12/50, and any replicate by something.
			if distance := math.Sqrt(floats.Sum(squares[0]) / 6); distance < 0.002 || distance > 0.1 {
				t.Errorf("mode %d: the replicates lie %g from the first factor, want about 0.02", m+1, distance)
			}
		}
	})
}
