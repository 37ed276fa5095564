package search

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/ptd/ptd/internal/model"
)

// Trial is a candidate with its score on each fold.
type Trial struct {
	Rank    int           `json:"rank"`
	Setting model.Setting `json:"setting"`
	Scores  []model.Score `json:"scores"`
	// Pass counts the rounds at this rank from 1. It is 0 in a grid.
	Pass int `json:"pass,omitempty"`
	// Component and Mode, from 1, are the factor of a probe, whose Setting has only that component's row. They are 0 for a whole fit.
	Component int `json:"component,omitempty"`
	Mode      int `json:"mode,omitempty"`
}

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

// StandardError is that of a trial's MSE, from the spread of its folds. A single
// fold has no spread, and takes the value for Gaussian errors, MSE·√(2/cells).
func (c *Config) StandardError(t *Trial) float64 {
	if len(t.Scores) == 1 {
		return t.MSE() * math.Sqrt(2/float64(c.HeldOut[0]))
	}
	return t.spread()
}

func (t *Trial) spread() float64 {
	deviations, mean := make([]float64, len(t.Scores)), t.MSE()
	for fold, score := range t.Scores {
		deviations[fold] = score.MSE - mean
	}
	folds := float64(len(deviations))
	return floats.Norm(deviations, 2) / math.Sqrt(folds*(folds-1)) // Norm does not overflow
}

// within reports whether t is worse than best by at most so many standard errors. They are those
// of the paired difference: the spread of either alone is mostly noise that all candidates share.
func (t *Trial) within(best *Trial, errors float64) bool {
	difference := Trial{Scores: slices.Clone(t.Scores)}
	for fold := range difference.Scores {
		difference.Scores[fold].MSE -= best.Scores[fold].MSE
	}
	return !math.IsInf(t.MSE(), 1) && difference.MSE() <= errors*difference.spread()+rounding*best.MSE()
}

// rounding is the share by which a later trial must win, so that the choice is the same on every CPU.
const rounding = 1e-12

// offerAll makes trials of settings and their scores on each fold, and keeps the best.
func (k *Rank) offerAll(settings []model.Setting, pass int, folds []Outcome) (trials []Trial) {
	for i, setting := range settings {
		trial := Trial{Rank: k.Rank, Setting: setting, Pass: pass}
		for _, fold := range folds {
			trial.Scores = append(trial.Scores, fold.Scores[i])
		}
		if mse := trial.MSE(); !math.IsInf(mse, 1) && (k.Best == nil || mse < k.Best.MSE()*(1-rounding)) {
			k.Best = &trial
		}
		trials = append(trials, trial)
	}
	return trials
}
