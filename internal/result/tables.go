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

// WriteFactors writes factors.csv. The bands may be nil.
func WriteFactors(w io.Writer, modes []tensor.Mode, columns [][][]float64, bands *model.Bands) error {
	header := []string{"mode", "label", "component", "value"}
	numbers := [][][][]float64{columns}
	if bands != nil {
		header = append(header, "lower", "upper", "nonzero")
		numbers = append(numbers, bands.Lower, bands.Upper, bands.Nonzero)
	}
	t := table{csv.NewWriter(w)}
	t.row(header...)
	for m, mode := range modes {
		for r, column := range columns[m] {
			for i := range column {
				fields := []string{format.Text(mode.Name), format.Text(mode.Label(i)), strconv.Itoa(r + 1)}
				for _, byFactor := range numbers {
					fields = append(fields, format.Number(byFactor[m][r][i]))
				}
				t.row(fields...)
			}
		}
	}
	return t.end()
}

// WriteScores writes scores.csv. At the selected size it numbers the components as the model
// does: order gives each one's place in the trials.
func WriteScores(w io.Writer, c *search.Config, selected model.Size, order []int, trials search.History) error {
	t := table{csv.NewWriter(w)}
	t.row(scoresHeader(len(c.Modes))...)
	for trial, err := range trials {
		if err != nil {
			return err
		}
		for r, choices := range trial.Setting {
			component := cmp.Or(trial.Component, r+1)
			if !c.ChoosesByFactor() { // a grid's one row is that of all components
				component = 0
			} else if trial.Size.Equal(selected) {
				component = slices.Index(order, component-1) + 1
			}
			t.scoreRows(&trial, component, choices)
		}
	}
	return t.end()
}

func scoresHeader(modes int) []string {
	var penalties, bounds []string
	for m := 1; m <= modes; m++ {
		penalties = append(penalties, fmt.Sprint("penalty_", m), fmt.Sprint("lambda_", m))
		bounds = append(bounds, fmt.Sprint("bound_", m))
	}
	outcome := []string{"mse", "round", "component", "mode", "sweeps", "converged", "failure"}
	return slices.Concat([]string{"fold", "rank"}, penalties, outcome, bounds, []string{"ranks", "stopped", "ridge"})
}

// scoreRows writes a row for each fold of a trial, with one component's choices.
func (t table) scoreRows(trial *search.Trial, component int, choices []model.Choice) {
	var penalties []string
	bounds := make([]string, len(choices))
	for m, choice := range choices {
		lambda := format.Number(choice.Lambda)
		if choice.Bound > 0 {
			lambda = ""
			bounds[m] = format.Number(choice.Bound)
		}
		penalties = append(penalties, choice.Penalty, lambda)
	}
	for fold, score := range trial.Scores {
		mse := format.Number(score.MSE)
		if score.Failure != "" {
			mse = ""
		}
		converged := strconv.FormatBool(score.Converged)
		if trial.IsProbe() {
			converged = ""
		}
		first := []string{strconv.Itoa(fold + 1), strconv.Itoa(trial.Size.Rank)}
		outcome := []string{
			mse, unlessZero(trial.Pass), unlessZero(component), unlessZero(trial.Mode), unlessZero(score.Sweeps),
			converged, format.Text(score.Failure),
		}
		last := []string{JoinRanks(trial.Size.Ranks), strconv.FormatBool(score.Stopped), format.Number(trial.Ridge)}
		t.row(slices.Concat(first, penalties, outcome, bounds, last)...)
	}
}

func unlessZero(count int) string {
	if count == 0 {
		return ""
	}
	return strconv.Itoa(count)
}
