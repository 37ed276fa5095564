package search

import (
	"iter"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/ptd/ptd/internal/model"
)

// Trial is a candidate with its score on each fold.
type Trial struct {
	Size model.Size `json:"size"`
	model.Candidate
	Scores []model.Score `json:"scores"`
	// Pass counts the passes or closer looks on its branch from 1. It is 0 in a grid.
	Pass int `json:"pass,omitempty"`
	// Component and Mode, from 1, are the factor of a probe, whose Setting has only that component's row.
	// They are 0 for a whole fit.
	Component int `json:"component,omitempty"`
	Mode      int `json:"mode,omitempty"`
}

// IsProbe reports whether only one factor was updated.
func (t *Trial) IsProbe() bool { return t.Mode > 0 }

// Stopped reports whether a fit was stopped early. Such a trial cannot be selected.
func (t *Trial) Stopped() bool {
	return slices.ContainsFunc(t.Scores, func(s model.Score) bool { return s.Stopped })
}

// probed is the choice that a probe tried.
func (t *Trial) probed() model.Choice { return t.Setting[0][t.Mode-1] }

// MSE is the mean of the folds' errors, or +Inf if a fit failed.
func (t *Trial) MSE() float64 {
	mean := 0.0
	for _, score := range t.Scores {
		if score.Failure != "" {
			return math.Inf(1)
		}
		mean += score.MSE / float64(len(t.Scores))
	}
	return mean
}

func (t *Trial) failed() bool { return math.IsInf(t.MSE(), 1) }

// StandardError is that of a trial's MSE, from the spread of its folds. A single
// fold has no spread, and takes the value for Gaussian errors, MSE·√(2/cells).
func (c *Config) StandardError(t *Trial) float64 {
	if len(t.Scores) == 1 {
		return t.MSE() * math.Sqrt(2/float64(c.HeldOut[0]))
	}
	return t.errorOfMean()
}

func (t *Trial) errorOfMean() float64 {
	mean := t.MSE()
	deviations := make([]float64, len(t.Scores))
	for fold, score := range t.Scores {
		deviations[fold] = score.MSE - mean
	}
	folds := float64(len(deviations))
	return floats.Norm(deviations, 2) / math.Sqrt(folds*(folds-1)) // Norm does not overflow
}

// minus returns the paired difference of two trials, fold by fold.
func (t *Trial) minus(other *Trial) *Trial {
	difference := &Trial{Scores: slices.Clone(t.Scores)}
	for fold := range difference.Scores {
		difference.Scores[fold].MSE -= other.Scores[fold].MSE
	}
	return difference
}

// within reports whether t is worse than best by at most so many standard errors. They are those
// of the paired difference: the spread of either alone is mostly noise that all candidates share.
func (t *Trial) within(standardErrors float64, best *Trial) bool {
	difference := t.minus(best)
	return !t.failed() && difference.MSE() <= standardErrors*difference.errorOfMean()+rounding*best.MSE()
}

// rounding is the share by which a later trial must win, so that the choice is the same on every CPU.
const rounding = 1e-12

// beats reports whether t takes the lead from an earlier trial, which may be nil.
func (t *Trial) beats(earlier *Trial) bool {
	if earlier == nil {
		return !t.failed()
	}
	return t.MSE() < earlier.MSE()*(1-rounding)
}

// offer keeps a trial if it is the branch's best, and was fitted to the end.
func (c *Config) offer(b *Branch, trial Trial) {
	if !trial.Stopped() && c.prefers(b, &trial, b.Best) {
		b.Best = &trial
	}
}

// History yields the trials of all earlier rounds.
type History iter.Seq2[Trial, error]

// HistoryOf yields some trials that are in memory.
func HistoryOf(trials []Trial) History {
	return func(yield func(Trial, error) bool) {
		for _, trial := range trials {
			if !yield(trial, nil) {
				return
			}
		}
	}
}

func (h History) followedBy(trials []Trial) History {
	return func(yield func(Trial, error) bool) {
		for trial, err := range h {
			if !yield(trial, err) {
				return
			}
		}
		HistoryOf(trials)(yield)
	}
}
