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
	// choices has one for each mode, and then the ridge, which is drawn as if it were one more mode's λ.
	choices []model.Choice
	// pass, component and mode count from 1. All are 0 in a grid, but for the pass of a race's closer looks.
	// Only a probe has a mode.
	pass, component, mode int
	// errors has the held-out error on each fold, or NaN where the fit failed.
	errors []float64
	// stopped says that a race ended it early. Its errors are those that it had then.
	stopped bool
}

const ridgePenalty = "ridge"

func ridgeChoice(alpha float64) model.Choice {
	return model.Choice{Penalty: ridgePenalty, Lambda: alpha}
}

func (c *candidate) isInGrid() bool { return c.pass == 0 }

func (c *candidate) meanError() float64 { return stat.Mean(c.errors, nil) }

// asTried drops the λ that a fitted model notes beside its bound.
func asTried(choice model.Choice) model.Choice {
	if choice.Bound > 0 {
		choice.Lambda = 0
	}
	return choice
}

// differences lists the places in which a candidate's choices are not the given ones.
func (c *candidate) differences(choices []model.Choice) (places []int) {
	for m, choice := range c.choices {
		if choice != asTried(choices[m]) {
			places = append(places, m)
		}
	}
	return places
}

// above returns how far, in percent, the errors lie above a reference's, and that paired difference's standard error.
func (c *candidate) above(reference *candidate) (percent, se float64) {
	const largest = 1e12 // so that squares stay finite
	onePercent := reference.meanError() / 100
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
	c.choices = append(c.choices, ridgeChoice(row.number("ridge")))
	return c
}

// readCandidates calls visit with each candidate of the model's rank that failed on no fold. It keeps none, since a
// grid may have millions.
func readCandidates(scores io.ReadSeeker, r *result.Result, visit func(*candidate)) error {
	if _, err := scores.Seek(0, io.SeekStart); err != nil {
		return err
	}
	records := csv.NewReader(scores)
	header, err := records.Read()
	if err != nil {
		return err
	}
	records.ReuseRecord = true
	ranks := result.JoinRanks(r.Ranks)
	var current *candidate
	endCandidate := func() {
		if current != nil && !floats.HasNaN(current.errors) {
			visit(current)
		}
	}
	for {
		fields, err := records.Read()
		if errors.Is(err, io.EOF) {
			endCandidate()
			return nil
		}
		if err != nil {
			return err
		}
		row := scoreRow{header, fields}
		if int(row.number("rank")) != r.Rank || row.text("ranks") != ranks {
			continue
		}
		if current == nil || row.text("fold") == "1" {
			endCandidate()
			current = row.candidate(len(r.Modes))
		}
		current.errors = append(current.errors, row.mse())
		current.stopped = current.stopped || row.text("stopped") == "true"
	}
}
