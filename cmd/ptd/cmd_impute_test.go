package main

import (
	"encoding/json"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/ptd/ptd/internal/fill"
	"github.com/ptd/ptd/internal/model"
	"github.com/ptd/ptd/internal/servers/servertest"
)

// inCases moves to a new folder that holds the simulated cases of a folder in testdata.
func inCases(t *testing.T, folder string) {
	t.Helper()
	cases := filepath.Join(servertest.Root(), "cmd", "ptd", "testdata", folder)
	t.Chdir(t.TempDir())
	must(t, os.CopyFS(".", os.DirFS(cases)))
}

// imputed is what ptd impute wrote and said.
type imputed struct {
	fill.Summary
	Warnings             []string
	values, lower, upper []float64
}

// impute fills the gaps of the job in the folder run.
func impute(t *testing.T, flags string) (i imputed) {
	t.Helper()
	printed := succeed(t, "impute run --out f.npy --lower lo.npy --upper hi.npy --json "+flags)
	must(t, json.Unmarshal([]byte(printed), &i))
	i.values, i.lower, i.upper = load(t, "f.npy"), load(t, "lo.npy"), load(t, "hi.npy")
	return i
}

func (i imputed) filledCells() (cells []int) {
	for cell := range i.values {
		if i.lower[cell] < i.upper[cell] {
			cells = append(cells, cell)
		}
	}
	return cells
}

func requireWithin(t *testing.T, what string, got, least, most float64) {
	t.Helper()
	if !(least <= got && got <= most) {
		t.Errorf("%s is %g, want %g to %g", what, got, least, most)
	}
}

func TestSmallTablesGetNoWildFill(t *testing.T) {
	for job, want := range map[string][2]float64{
		"fit wells.csv --modes well,month --values ugl --rank 1": {1.52, 1.56},
		"tune --spec impute-blowup-a/s.json":                     {-15, 8},
		"tune --spec impute-blowup-b/s.json":                     {-4.5, 0.6},
		"fit --spec scale-single/s.json":                         {1e6 - 10, 1e6 + 10},
	} {
		inCases(t, "gaps")
		succeed(t, job+" --out run")
		got := impute(t, "")
		if got.filledCells() == nil {
			t.Errorf("%s: nothing was filled, want some fills", job)
		}
		for _, cell := range got.filledCells() {
			requireWithin(t, job+": a fill", got.values[cell], want[0], want[1])
		}
	}
}

func TestASeriesWithOneReadingIsScaledLikeTheRest(t *testing.T) {
	inCases(t, "gaps")
	printed := succeed(t, "tune one-reading.csv --modes site,day --values hPa --scale site --out run")
	if strings.Contains(printed, "of the sum of squares, so the fit is mostly of it") {
		t.Errorf("got %s; want no slice to take over the fit", printed)
	}
	got := impute(t, "")
	requireWithin(t, "the error", rmseAt(got.filledCells(), got.values, load(t, "one-reading_true.npy")), 0, 2)
}

// The five missing steps happen to be harder than most, so their error is at the top of what can be expected.
func TestCentresDoNotGiveTheHiddenCellsAway(t *testing.T) {
	inCases(t, "gaps")
	succeed(t, "tune centre.npy --unordered 1 --center 2 --rank 2 --out run")
	got := impute(t, "")
	actual := rmseAt(got.filledCells(), got.values, load(t, "centre_true.npy"))
	stated := got.Groups[0].Expected
	requireWithin(t, "the stated error", stated.InDataUnits, actual/2, actual*2)
	requireWithin(t, "the error, against its stated range", actual, stated.Range[0], stated.Range[1])
}

func TestAnOutageIsToldFromSingleGaps(t *testing.T) {
	inCases(t, "gaps")
	succeed(t, "tune outage.npy --unordered 1 --max-rank 3 --out run")
	got, truth := impute(t, ""), load(t, "outage_true.npy")
	if len(got.ByLength) != 2 || got.ByLength[0].Longest != 1 || got.ByLength[1].Shortest != 90 {
		t.Fatalf("the lengths are %+v, want 1 and 90", got.ByLength)
	}
	short := impute(t, "--max-gap 48")
	singles := short.filledCells()
	outage := slices.DeleteFunc(got.filledCells(), func(cell int) bool { return !math.IsNaN(short.values[cell]) })
	if len(singles) != 36 || len(outage) != 90 || short.Groups[1].Basis != "skipped" {
		t.Fatalf("--max-gap fills %d cells and leaves %d, as %+v; want 36 and 90 skipped",
			len(singles), len(outage), short.Groups)
	}
	ofSingles, ofOutage := rmseAt(singles, got.values, truth), got.ByLength[1].Expected
	requireWithin(t, "the stated error of single gaps", got.ByLength[0].Expected.InDataUnits, ofSingles/1.3, ofSingles*1.3)
	actual := rmseAt(outage, got.values, truth)
	requireWithin(t, "the stated error of the outage", ofOutage.InDataUnits, actual/2, actual*2)
	requireWithin(t, "the stated error of the outage", ofOutage.InDataUnits, 5*ofSingles, 20*ofSingles)
	requireWithin(t, "the outage's error", actual, 0, 10)
	requireText(t, succeed(t, "impute run --out f.csv"), "runs of 1 ", "runs of 90 ", "90% interval")
}

func TestFillsStayWithinTheLimits(t *testing.T) {
	inCases(t, "gaps")
	succeed(t, "tune humidity.npy --unordered 1 --max-rank 3 --out run")
	free, limited := impute(t, ""), impute(t, "--max 100 --min 70")
	if slices.Max(free.values) <= 100 || slices.Max(limited.upper) != 100 {
		t.Errorf("the highest values are %g and %g, want over 100 without --max, and 100 with it",
			slices.Max(free.values), slices.Max(limited.upper))
	}
	for cell, y := range load(t, "humidity.npy") {
		if math.IsNaN(y) {
			requireWithin(t, "a lower end", limited.lower[cell], 70, limited.values[cell])
		} else if limited.values[cell] != y || limited.lower[cell] != y || limited.upper[cell] != y {
			t.Fatalf("observed cell %d is %g, want %g in all three files", cell, limited.values[cell], y)
		}
	}
	requireText(t, strings.Join(limited.Warnings, " "), "outside the limits given")
}

func TestAClockThatIsAMinuteOffIsBridged(t *testing.T) {
	inCases(t, "gaps")
	succeed(t, "tune offset-clock.csv --modes site,time --values v --out run")
	requireText(t, succeed(t, "impute run --out f.csv"), "2 groups that share no cell", "bridged along time")
	rows, squares := rowsOf(t, "f.csv"), 0.0
	if got := strings.Join(rows[0], ","); got != "site,time,value,filled,basis,lower,upper" {
		t.Errorf("the header is %s, want lower and upper last", got)
	}
	for _, row := range rows[1:] {
		at, err := time.Parse("2006-01-02T15:04:05", row[1])
		must(t, err)
		if row[3] == "true" {
			hours := at.Sub(time.Date(2024, 12, 1, 0, 0, 0, 0, time.UTC)).Hours()
			squares += math.Pow(number(t, row[2])-5-math.Sin(hours/4), 2)
		}
	}
	requireWithin(t, "the error", math.Sqrt(squares/288), 0, 0.1)
}

func TestTwoWavelengthGridsAreBridged(t *testing.T) {
	inCases(t, "gaps")
	const job = "tune two-grids.csv.gz --modes sample,em,ex --values v --nonnegative 1,2,3 --rank 3 --out run"
	requireText(t, succeed(t, job), "bridged along em")
	got := impute(t, "")
	succeed(t, "predict run --out p.npy")
	ofModel := rmseAt(got.filledCells(), load(t, "p.npy"), load(t, "two-grids_true.npy"))
	requireWithin(t, "the model's error, which saw teeth would raise", ofModel, 0, 0.035)
	requireText(t, strings.Join(got.Warnings, " "), "bridged along em")
	requireWithin(t, "the error", rmseAt(got.filledCells(), got.values, load(t, "two-grids_true.npy")), 0, 0.033)
	requireWithin(t, "the stated error", got.Groups[0].Expected.InDataUnits, 0.025, 0.036)
}

func TestImputeRefusesBadFlags(t *testing.T) {
	inCases(t, "gaps")
	succeed(t, "fit wells.csv --modes well,month --values ugl --rank 1 --unordered month --out run")
	for flags, want := range map[string]string{
		"--level 90":                  "--level must be above 0 and below 1",
		"--level NaN":                 "--level must be above 0 and below 1",
		"--max Inf":                   "must be finite",
		"--min 2 --max 1":             "is above --max",
		"--max-gap 0":                 "--max-gap must be 1 or more",
		"--max-gap 3":                 "along an ordered mode, and this data has none",
		"--lower f.npy":               "--lower would overwrite",
		"--lower a.npy --upper a.npy": "--upper would overwrite",
		"--upper wells.csv":           "--upper would overwrite",
		"--upper hi.txt":              "--upper must name a file",
	} {
		refused(t, "impute run --out f.npy "+flags, want)
	}
	refused(t, "fit wells.csv --modes well,month --values ugl --rank 1 --unordered month --impute --max-gap 3 --out other",
		"along an ordered mode, and this data has none")
}

// The grid's modes are not neighbours in the array, and the signal differs along each.
func TestAJoinedRunIsFilledInTheDatasOwnShape(t *testing.T) {
	t.Chdir(t.TempDir())
	shape, rng := []int{4, 30, 5}, rand.New(rand.NewPCG(1, 1))
	truth := make([]float64, 600)
	for cell := range truth {
		lat, day, lon := float64(cell/150), float64(cell/5%30), float64(cell%5)
		truth[cell] = (1+lat+0.3*lon)*(2+math.Sin(day/3)) + 0.01*rng.NormFloat64()
	}
	rest, hidden := hide(truth, func(int) bool { return rng.IntN(8) == 0 })
	save(t, "y.npy", shape, rest)
	succeed(t, "fit y.npy --join 1,3 --rank 1 --impute --out run")
	got := impute(t, "")
	if !slices.Equal(got.filledCells(), hidden) {
		t.Errorf("the cells %v were filled, want the gaps, %v", got.filledCells(), hidden)
	}
	requireWithin(t, "the error", rmseAt(hidden, got.values, truth), 0, 0.02)
	inJob, err := model.State(read(t, "run/filled.npz")).Arrays()
	must(t, err)
	if !slices.Equal(inJob["values"].Shape, shape) || !slices.Equal(inJob["upper"].Values, got.upper) {
		t.Errorf("filled.npz is %v, want %v, with the same values as impute's", inJob["values"].Shape, shape)
	}
	succeed(t, "impute run --out f.csv")
	for cell, row := range rowsOf(t, "f.csv")[1:] {
		if number(t, row[3]) != got.values[cell] || (row[4] == "true") != math.IsNaN(rest[cell]) {
			t.Fatalf("row %d is %v, want the value %g, marked as filled only at a gap", cell+1, row, got.values[cell])
		}
	}
	succeed(t, "report run --out again.html")
}
