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

// candidate is the rows of scores.csv that differ only in their fold.
type candidate struct {
	choices []model.Choice
	// pass, component and mode count from 1. All are 0 in a grid, and mode is 0 but for a probe.
	pass, component, mode int
	// errors has the held-out error on each fold, or NaN where the fit failed.
	errors []float64
}

// asTried drops the λ that a fitted model notes beside its bound.
func asTried(choice model.Choice) model.Choice {
	if choice.Bound > 0 {
		choice.Lambda = 0
	}
	return choice
}

// differences lists the modes in which a candidate is not the selected one.
func (c *candidate) differences(selected []model.Choice) (modes []int) {
	for m, choice := range c.choices {
		if choice != asTried(selected[m]) {
			modes = append(modes, m)
		}
	}
	return modes
}

// above returns how far, in percent, the errors lie above a reference's, and that paired difference's standard error.
func (c *candidate) above(reference *candidate) (percent, se float64) {
	const largest = 1e12 // so that squares stay finite
	onePercent := stat.Mean(reference.errors, nil) / 100
	if onePercent == 0 {
		return 0, 0
	}
	differences := make([]float64, len(c.errors))
	for fold, mse := range c.errors {
		differences[fold] = max(-largest, min((mse-reference.errors[fold])/onePercent, largest))
	}
	if len(differences) == 1 {
		return differences[0], 0
	}
	percent, deviation := stat.MeanStdDev(differences, nil)
	return percent, deviation / math.Sqrt(float64(len(differences)))
}

// where returns the candidates that pass a test.
func where(candidates []*candidate, test func(*candidate) bool) (passed []*candidate) {
	for _, c := range candidates {
		if test(c) {
			passed = append(passed, c)
		}
	}
	return passed
}

// scoreRow is a row of scores.csv.
type scoreRow struct {
	header, fields []string
}

// text is empty for a column that the file does not have.
func (row scoreRow) text(column string) string {
	if at := slices.Index(row.header, column); at >= 0 {
		return row.fields[at]
	}
	return ""
}

// number is 0 for an empty field.
func (row scoreRow) number(column string) float64 {
	v, _ := strconv.ParseFloat(row.text(column), 64)
	return v
}

func (row scoreRow) mse() float64 {
	if row.text("mse") == "" {
		return math.NaN()
	}
	return row.number("mse")
}

func (row scoreRow) candidate(modes int) *candidate {
	c := &candidate{
		pass:      int(row.number("round")),
		component: int(row.number("component")),
		mode:      int(row.number("mode")),
	}
	for m := 1; m <= modes; m++ {
		c.choices = append(c.choices, model.Choice{
			Penalty: row.text(fmt.Sprint("penalty_", m)),
			Lambda:  row.number(fmt.Sprint("lambda_", m)),
			Bound:   row.number(fmt.Sprint("bound_", m)),
		})
	}
	return c
}

// readCandidates keeps only those that a figure can show, since a grid may have millions. They are of the model's
// rank, failed on no fold, and are probes or differ from the selected one in two modes at most.
func readCandidates(scores io.Reader, r *result.Result) ([]*candidate, error) {
	records := csv.NewReader(scores)
	header, err := records.Read()
	if err != nil {
		return nil, err
	}
	records.ReuseRecord = true
	ranks := result.JoinRanks(r.Ranks)
	var kept []*candidate
	current := new(candidate)
	for {
		fields, err := records.Read()
		if errors.Is(err, io.EOF) {
			return where(kept, func(c *candidate) bool { return !floats.HasNaN(c.errors) }), nil
		}
		if err != nil {
			return nil, err
		}
		row := scoreRow{header, fields}
		if int(row.number("rank")) != r.Rank || row.text("ranks") != ranks {
			continue
		}
		if row.text("fold") == "1" {
			current = row.candidate(len(r.Modes))
			isProbe := current.mode > 0
			isNearInGrid := current.pass == 0 && len(current.differences(r.Selected[0])) <= 2
			if isProbe || isNearInGrid {
				kept = append(kept, current)
			}
		}
		current.errors = append(current.errors, row.mse())
	}
}
