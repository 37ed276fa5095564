package report

import (
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"strconv"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/ptd/ptd/internal/model"
	"github.com/ptd/ptd/internal/result"
)

// scored is a candidate of scores.csv, with its error on each fold.
type scored struct {
	choices               []model.Choice
	pass, component, mode int
	errors                []float64
}

// plain drops the λ that a fitted model notes beside its bound.
func plain(choice model.Choice) model.Choice {
	if choice.Bound > 0 {
		choice.Lambda = 0
	}
	return choice
}

// differences lists the modes in which a candidate is not the selected one.
func (s *scored) differences(selected []model.Choice) (modes []int) {
	for m, choice := range s.choices {
		if choice != plain(selected[m]) {
			modes = append(modes, m)
		}
	}
	return modes
}

// above returns how far, in percent, the errors lie above a reference's, and the standard error of that paired difference.
func (s *scored) above(reference *scored) (percent, se float64) {
	differences, unit := floats.SubTo(make([]float64, len(s.errors)), s.errors, reference.errors), stat.Mean(reference.errors, nil)/100
	if unit == 0 {
		return 0, 0
	}
	for fold := range differences {
		differences[fold] = max(-1e12, min(differences[fold]/unit, 1e12))
	}
	if percent, se = stat.MeanStdDev(differences, nil); len(differences) == 1 {
		return percent, 0
	}
	return percent, se / math.Sqrt(float64(len(differences)))
}

// readScores keeps, of the model's rank, the probes and the candidates that differ from the selected one in two modes at most.
func readScores(scores io.Reader, r *result.Result) (kept []*scored, err error) {
	records := csv.NewReader(scores)
	header, err := records.Read()
	if err != nil {
		return nil, err
	}
	column := map[string]int{}
	for at, name := range header {
		column[name] = at
	}
	records.ReuseRecord = true
	var current *scored
	for {
		record, err := records.Read()
		if errors.Is(err, io.EOF) {
			return slices.DeleteFunc(kept, func(s *scored) bool { return floats.HasNaN(s.errors) }), nil
		} else if err != nil {
			return nil, err
		}
		number := func(name string) float64 {
			v, _ := strconv.ParseFloat(record[column[name]], 64) // an empty field is 0
			return v
		}
		if record[column["fold"]] == "1" {
			current = &scored{pass: int(number("round")), component: int(number("component")), mode: int(number("mode"))}
			for m := 1; m <= len(r.Modes) && int(number("rank")) == r.Rank && record[column["ranks"]] == result.JoinRanks(r.Ranks); m++ {
				current.choices = append(current.choices, model.Choice{Penalty: record[column[fmt.Sprint("penalty_", m)]], Lambda: number(fmt.Sprint("lambda_", m)), Bound: number(fmt.Sprint("bound_", m))})
			}
			if current.choices != nil && (current.mode > 0 || current.pass == 0 && len(current.differences(r.Selected[0])) <= 2) {
				kept = append(kept, current)
			}
		}
		if current.errors = append(current.errors, number("mse")); record[column["mse"]] == "" {
			current.errors[0] = math.NaN()
		}
	}
}
