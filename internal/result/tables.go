package result

import (
	"cmp"
	"encoding/csv"
	"fmt"
	"io"
	"slices"
	"strconv"

	"github.com/ptd/ptd/internal/format"
	"github.com/ptd/ptd/internal/model"
	"github.com/ptd/ptd/internal/search"
	"github.com/ptd/ptd/solver/tensor"
)

// table writes CSV rows, and reports the first error at the end.
type table struct{ *csv.Writer }

func (t table) row(fields ...string) { _ = t.Write(fields) }

func (t table) end() error {
	t.Flush()
	return t.Error()
}

// WriteFactors writes factors.csv.
func WriteFactors(w io.Writer, modes []tensor.Mode, columns [][][]float64) error {
	t := table{csv.NewWriter(w)}
	t.row("mode", "label", "component", "value")
	for m, mode := range modes {
		for r, column := range columns[m] {
			for i, v := range column {
				t.row(format.Text(mode.Name), format.Text(mode.Label(i)), strconv.Itoa(r+1), format.Number(v))
			}
		}
	}
	return t.end()
}

// WriteScores writes scores.csv. At the selected rank it numbers the components as the model
// does: order gives each one's place in the trials.
func WriteScores(w io.Writer, c *search.Config, selected int, order []int, trials search.History) error {
	modes := len(c.Modes)
	t := table{csv.NewWriter(w)}
	header := []string{"fold", "rank"}
	for m := 1; m <= modes; m++ {
		header = append(header, fmt.Sprint("penalty_", m), fmt.Sprint("lambda_", m))
	}
	header = append(header, "mse", "round", "component", "mode", "sweeps", "converged", "failure")
	for m := 1; m <= modes; m++ {
		header = append(header, fmt.Sprint("bound_", m))
	}
	t.row(append(header, "ranks")...)
	for trial, err := range trials {
		if err != nil {
			return err
		}
		for r, choices := range trial.Setting {
			component := cmp.Or(trial.Component, r+1)
			if trial.Pass == 0 {
				component = 0
			} else if trial.Rank == selected {
				component = slices.Index(order, component-1) + 1
			}
			t.scoreRows(c, &trial, component, choices)
		}
	}
	return t.end()
}

func (t table) scoreRows(c *search.Config, trial *search.Trial, component int, choices []model.Choice) {
	rows, ranks := c.Size(trial.Rank)
	candidate, bounds := []string{"", strconv.Itoa(rows)}, make([]string, len(choices))
	for m, choice := range choices {
		lambda := format.Number(choice.Lambda)
		if choice.Bound > 0 {
			lambda, bounds[m] = "", format.Number(choice.Bound)
		}
		candidate = append(candidate, choice.Penalty, lambda)
	}
	for fold, score := range trial.Scores {
		mse, converged := format.Number(score.MSE), strconv.FormatBool(score.Converged)
		if score.Failure != "" {
			mse = ""
		}
		if trial.Mode > 0 {
			converged = ""
		}
		candidate[0] = strconv.Itoa(fold + 1)
		outcome := []string{mse, unlessZero(trial.Pass), unlessZero(component), unlessZero(trial.Mode), unlessZero(score.Sweeps), converged, format.Text(score.Failure)}
		t.row(slices.Concat(candidate, outcome, bounds, []string{JoinRanks(ranks)})...)
	}
}

func unlessZero(count int) string {
	if count == 0 {
		return ""
	}
	return strconv.Itoa(count)
}
