package fitted_test

import (
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/ptd/ptd/internal/fault"
	"github.com/ptd/ptd/internal/fill"
	"github.com/ptd/ptd/internal/fitted"
	"github.com/ptd/ptd/internal/job"
	"github.com/ptd/ptd/internal/servers/servertest"
	"github.com/ptd/ptd/internal/spec"
	"github.com/ptd/ptd/internal/store"
)

var must = servertest.Must

const places, weeks = 4, 12

// truth has rank 1, and so has its square root.
func truth(cell int) float64 { return float64((1 + cell/weeks) * (3 + cell%weeks*7%5)) }

func isGap(cell int) bool { return cell%11 == 5 }

func table(value func(cell int) float64) []byte {
	rows := "place,week,count\n"
	for cell := range places * weeks {
		if !isGap(cell) {
			rows += fmt.Sprintf("%c,%d,%g\n", 'a'+cell/weeks, 1+cell%weeks, value(cell))
		}
	}
	return []byte(rows)
}

// finishedRun fits the table, and returns the run and the table's path.
func finishedRun(t *testing.T, more string) (*fitted.Stored, string) {
	t.Helper()
	folder, files := t.TempDir(), store.New(store.Policy{AnyPath: true})
	data := filepath.Join(folder, "y.csv")
	must(t, os.WriteFile(data, table(truth), 0o600))
	const common = "data: y.csv\nout: run\nrank: 1\ntolerance: 1e-12\ntable: {modes: [place, week], values: count}\n"
	sp, err := spec.Parse("the spec", []byte(common+more))
	must(t, err)
	sp.Anchor(folder)
	steps := job.NewSteps(files, job.Limits{})
	defer steps.Close()
	_, err = job.Local{Steps: steps, Cores: 1, Report: func(job.Progress, int) {}}.Run(t.Context(), spec.Fit, sp)
	must(t, err)
	run, err := fitted.Open(t.Context(), files, sp.Out)
	must(t, err)
	return run, data
}

func TestPredictAndImputeReturnToTheDatasUnits(t *testing.T) {
	for _, preprocessing := range []string{"", "transform: sqrt", "transform: sqrt\nscale: week"} {
		run, _ := finishedRun(t, preprocessing)
		predicted, err := run.Predict()
		must(t, err)
		imputed, err := run.Impute(t.Context(), nil, fitted.Filling{Options: run.FillOptions(), Cores: 1})
		must(t, err)
		for cell, v := range imputed.Values.Values {
			want := truth(cell)
			if math.Abs(predicted.Values[cell]-want) > 1e-4 || math.Abs(v-want) > 1e-3 || !isGap(cell) && v != want {
				t.Fatalf("%q: cell %d is predicted as %g and filled as %g, want %g",
					preprocessing, cell, predicted.Values[cell], v, want)
			}
			if filled := imputed.Basis(cell) != fill.Observed; filled != isGap(cell) {
				t.Fatalf("%q: cell %d is %s, want only the gaps filled", preprocessing, cell, imputed.Basis(cell))
			}
		}
	}
}

func TestTheSpecsLimitsApply(t *testing.T) {
	run, _ := finishedRun(t, "impute: {max: 4}\nlevel: 0.8")
	imputed, err := run.Impute(t.Context(), nil, fitted.Filling{Options: run.FillOptions(), Cores: 1})
	must(t, err)
	const gap = 38
	if got := imputed.Upper.Values[gap]; got != 4 || imputed.Summary.Level != 0.8 {
		t.Errorf("an interval ends at %g, at the level %g; want 4 and 0.8", got, imputed.Summary.Level)
	}
	stored, err := run.Examples(t.Context())
	must(t, err)
	if got, want := fmt.Sprint(stored), fmt.Sprint(imputed.Examples()); got != want {
		t.Errorf("the job's series are %s, want those of imputing again, %s", got, want)
	}
}

func TestChangedDataIsRefusedByImputeAndScoredByProject(t *testing.T) {
	run, data := finishedRun(t, "")
	must(t, os.WriteFile(data, table(func(cell int) float64 { return 2 * truth(cell) }), 0o600))
	_, err := run.Impute(t.Context(), nil, fitted.Filling{Options: run.FillOptions(), Cores: 1})
	if !fault.IsInput(err) || !strings.Contains(err.Error(), "its digest differs") {
		t.Errorf("got %v, want a refusal of the changed data", err)
	}
	projected, err := run.Project(t.Context(), fitted.Fresh{Data: []string{data}}, "place")
	must(t, err)
	want := slices.Clone(run.Arrays["factor_1"].Values)
	floats.Scale(2, want)
	if !floats.EqualApprox(projected.Scores.Values, want, 1e-6) {
		t.Errorf("twice the data scores %v, want twice the factor, %v", projected.Scores.Values, want)
	}
}
