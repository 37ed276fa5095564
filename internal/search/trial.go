package search

import (
	"errors"
	"fmt"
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
	deviations, mean := make([]float64, len(t.Scores)), t.MSE()
	for fold, score := range t.Scores {
		deviations[fold] = score.MSE - mean
	}
	folds := float64(len(deviations))
	return floats.Norm(deviations, 2) / math.Sqrt(folds*(folds-1)) // Norm does not overflow
}

// offer makes a trial the best if it is. Of two that differ only by rounding, the
// earlier stays, so that the choice is the same on every CPU.
func (r *Round) offer(t Trial) {
	const rounding = 1e-12
	if mse := t.MSE(); !math.IsInf(mse, 1) && (r.Best == nil || mse < r.Best.MSE()*(1-rounding)) {
		r.Best = &t
	}
}

// requireBest explains a search in which every candidate failed.
func (r *Round) requireBest(history History) error {
	if r.Best != nil {
		return nil
	}
	for trial, err := range history {
		if err != nil {
			return err
		}
		if at := slices.IndexFunc(trial.Scores, func(s model.Score) bool { return s.Failure != "" }); at >= 0 {
			return fmt.Errorf("every candidate failed; the first: %s", trial.Scores[at].Failure)
		}
	}
	return errors.New("no candidate was scored")
}

func (c *Config) selectionWarnings(r *Round) (warnings []string) {
	switch lowest, highest := c.Ranks[0], c.Ranks[len(c.Ranks)-1]; {
	case lowest == highest:
	case r.Best.Rank == highest:
		warnings = append(warnings, fmt.Sprintf("The best rank, %d, is the highest tried. A higher one may predict better.", highest))
	case r.Best.Rank == lowest && lowest > 1:
		warnings = append(warnings, fmt.Sprintf("The best rank, %d, is the lowest tried. A lower one may predict better.", lowest))
	}
	if r.Failed > 0 {
		warnings = append(warnings, fmt.Sprintf("%d of the %d fits failed numerically, and their candidates were left out. scores.csv gives the reasons.", r.Failed, r.Done))
	}
	if slices.ContainsFunc(r.Best.Scores, func(s model.Score) bool { return !s.Converged }) || r.Unconverged > r.Done/10 {
		warnings = append(warnings, fmt.Sprintf("%d of the %d cross-validation fits did not converge, so their scores are rough. Raise max_sweeps, or lower the rank.", r.Unconverged, r.Done))
	}
	return warnings
}
