package result

import (
	"encoding/csv"
	"fmt"
	"io"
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
func WriteFactors(w io.Writer, modes []tensor.Mode, arrays map[string]format.Array) error {
	t := table{csv.NewWriter(w)}
	t.row("mode", "label", "component", "value")
	for m, mode := range modes {
		values := arrays[model.FactorArray(m)].Values
		rank := len(values) / mode.Size
		for r := range rank {
			for i := range mode.Size {
				t.row(format.Text(mode.Name), format.Text(mode.Label(i)), strconv.Itoa(r+1), format.Number(values[i*rank+r]))
			}
		}
	}
	return t.end()
}

// WriteScores writes scores.csv.
func WriteScores(w io.Writer, modes int, trials search.History) error {
	t := table{csv.NewWriter(w)}
	header := []string{"fold", "rank"}
	for m := 1; m <= modes; m++ {
		header = append(header, fmt.Sprint("penalty_", m), fmt.Sprint("lambda_", m))
	}
	t.row(append(header, "mse", "round", "component", "sweeps", "converged", "failure")...)
	for trial, err := range trials {
		if err != nil {
			return err
		}
		candidate := []string{"", strconv.Itoa(trial.Rank)}
		for _, choice := range trial.Setting[0] {
			candidate = append(candidate, choice.Penalty, format.Number(choice.Lambda))
		}
		for fold, score := range trial.Scores {
			mse := format.Number(score.MSE)
			if score.Failure != "" {
				mse = ""
			}
			candidate[0] = strconv.Itoa(fold + 1)
			t.row(append(candidate, mse, "", "", strconv.Itoa(score.Sweeps), strconv.FormatBool(score.Converged), format.Text(score.Failure))...)
		}
	}
	return t.end()
}
