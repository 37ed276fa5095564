package solver

import (
	"encoding/csv"
	"math"
	"os"
	"slices"
	"strconv"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/ptd/ptd/solver/penalty"
	"github.com/ptd/ptd/solver/tensor"
)

// fluSubtypes reads the US CDC's counts of positive flu tests as region × week × four subtypes, under log1p.
func fluSubtypes(t *testing.T) *tensor.Dense {
	file, err := os.Open("../../shared/data/flu/WHO_NREVSS_Combined_prior_to_2015_16_states.csv")
	if err != nil {
		t.Skip("the flu table is not beside the repository:", err)
	}
	defer func() { _ = file.Close() }()
	reader := csv.NewReader(file)
	reader.FieldsPerRecord = -1
	records := must(reader.ReadAll())
	header, rows := records[1], records[2:] // after a title
	field := func(row []string, name string) string { return row[slices.Index(header, name)] }
	subtypes := []string{"A (2009 H1N1)", "A (H3)", "A (Subtyping not Performed)", "B"}
	const regions, weeks = 54, 261
	y := must(tensor.New([]int{regions, weeks, len(subtypes)}, slices.Repeat([]float64{math.NaN()}, regions*weeks*4)))
	place := func(seen map[string]int, label string) int { // the rows are in order of time
		if _, ok := seen[label]; !ok {
			seen[label] = len(seen)
		}
		return seen[label]
	}
	regionOf, weekOf := map[string]int{}, map[string]int{}
	for _, row := range rows {
		fibre := place(regionOf, field(row, "REGION"))*weeks + place(weekOf, field(row, "YEAR")+"-"+field(row, "WEEK"))
		for i, subtype := range subtypes {
			if count, err := strconv.ParseFloat(field(row, subtype), 64); err == nil {
				y.Values[fibre*len(subtypes)+i] = math.Log1p(count)
			}
		}
	}
	return y
}

func TestDescentConvergesOnTheFluSubtypesWithoutCancelling(t *testing.T) {
	const rank = 5
	data := must(NewData(fluSubtypes(t), tensor.Training(must(tensor.RandomFolds(5, 0.1, 1)), 1)))
	var grid []Candidate
	for _, regions := range []float64{0, 0.15, 3} {
		for _, weeks := range []float64{0, 0.2, 36, 1200} {
			for _, subtypes := range []float64{0, 0.15, 3} {
				grid = append(grid, Uniform(rank, Term{Penalty: penalty.L1(), Lambda: regions},
					Term{Penalty: penalty.Trend(1), Lambda: weeks}, Term{Penalty: penalty.L1(), Lambda: subtypes}))
			}
		}
	}
	settings := &Settings{Iteration: Descent, Seed: 1}
	start := must(Start(t.Context(), data, rank, settings)).Model
	converged := 0
	for i, result := range must(FitBatch(t.Context(), data, start, grid, settings)) {
		if result.Converged {
			converged++
		}
		norm := floats.Norm(must(result.Model.Tensor()).Values, 2)
		if weights := floats.Norm(result.Model.Weights, 2); weights > 3*norm {
			t.Errorf("candidate %d: ‖d‖ is %.2f times ‖Ŷ‖, want at most 3", i, weights/norm)
		}
	}
	if 100*converged < 95*len(grid) {
		t.Errorf("%d of %d fits converged, want 95%%", converged, len(grid))
	}
}
