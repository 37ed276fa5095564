package main

import (
	"fmt"
	"math"
	"os"
	"reflect"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"
)

func write(t *testing.T, name, contents string) {
	t.Helper()
	must(t, os.WriteFile(name, []byte(contents), 0o600))
}

func distanceFromTruth(t *testing.T, run string) float64 {
	t.Helper()
	succeed(t, "predict "+run+" --out fitted.npy")
	return floats.Distance(load(t, "fitted.npy"), load(t, "truth.npy"), 2)
}

func TestEveryWayOfTuningBeatsThePlainFit(t *testing.T) {
	t.Chdir(t.TempDir())
	succeed(t, "simulate --structure 1+4 --shape 10,200,80 --gaps 0.1 --out y.npy --truth truth.npy")
	succeed(t, "fit y.npy --rank 2 --out plain")
	plain := distanceFromTruth(t, "plain")
	edges, differences := "from,to\n", make([]float64, 79*80)
	for i := range 79 {
		edges += fmt.Sprintf("%d,%d\n%[2]d,%[1]d\n", i+1, i+2)
		differences[i*81], differences[i*81+1] = -50, 50
	}
	write(t, "edges.csv", edges)
	save(t, "d.npy", []int{79, 80}, differences)
	for _, flags := range []string{
		"", "--rank 2 --search adaptive", "--rank 2 --rule 1se", "--search adaptive", "--rank 2 --cyclic 3",
		"--rank 2 --bound auto,auto,auto --grid 6",
		"--rank 2 --penalty none,fused,fused --bound ,auto,auto --grid 5",
		"--rank 2 --penalty none,trend1,graph --edges 3=edges.csv --grid 5",
		"--rank 2 --penalty none,auto,matrix --matrix 3=d.npy",
		"--rank 2 --holdout-by 1,3",
		"--search grid --max-rank 3 --penalty none,fused,fused --grid 4 --rule 1se",
	} {
		r := resultOf(t, "tune y.npy --force --out run "+flags)
		if distance := distanceFromTruth(t, "run"); r.Rank != 2 || !r.Converged || distance > 0.7*plain {
			t.Errorf("%q: rank %d is %g from the truth, against %g unpenalized: %v", flags, r.Rank, distance, plain, r.Selected)
		}
	}
}

func TestEachComponentGetsItsOwnPenaltyAndTheScoreIsThatOfAWholeFit(t *testing.T) {
	t.Chdir(t.TempDir())
	succeed(t, "simulate --structure 1+2 --shape 10,300,120 --sigma 0.5 --out y.npy")
	r := resultOf(t, "tune y.npy --rank 2 --unordered 1 --cores 1 --out run")
	if r.Search != "coordinate" || r.Selected[0][1].Penalty != "fused" ||
		!strings.HasPrefix(r.Selected[1][1].Penalty, "trend") {
		t.Errorf("%s selected %v; want coordinate, with fused and then a trend in mode 2", r.Search, r.Selected)
	}
	warnings := fmt.Sprint(r.Warnings)
	if !strings.Contains(warnings, "Modes 2 and 3: with no labels") {
		t.Errorf("got %s; want a warning of the labels of modes 2 and 3, and none of mode 1's", warnings)
	}
	again := resultOf(t, "tune y.npy --rank 2 --unordered 1 --cores 5 --out again")
	if !reflect.DeepEqual(again.Outputs, r.Outputs) {
		t.Error("want the same outputs on 1 core and on 5")
	}
	var errs []float64
	for _, row := range scores(t, "run") {
		chosen := row["mode"] == "" && row["component"] == "2"
		for m, choice := range r.Selected[1] {
			chosen = chosen && row[fmt.Sprint("penalty_", m+1)] == choice.Penalty &&
				number(t, row[fmt.Sprint("lambda_", m+1)]) == choice.Lambda
		}
		if chosen {
			errs = append(errs, number(t, row["mse"]))
		}
	}
	if !slices.ContainsFunc(slices.Collect(slices.Chunk(errs, 5)), func(folds []float64) bool {
		return math.Abs(stat.Mean(folds, nil)/r.CV.MSE-1) < 1e-12
	}) {
		t.Errorf("cv is %g, but the whole fits at the selected setting scored %v", r.CV.MSE, errs)
	}

	one := resultOf(t, "tune y.npy --rank 1 --out one")
	row := one.Selected[0]
	asGrid := resultOf(t, fmt.Sprintf("tune y.npy --rank 1 --out grid --ridge %g --penalty %s,%s,%s --lambda %g,%g,%g",
		one.Ridge, row[0].Penalty, row[1].Penalty, row[2].Penalty, row[0].Lambda, row[1].Lambda, row[2].Lambda))
	// The search carries its fits from pass to pass, so the two meet only to the tolerance.
	if math.Abs(asGrid.CV.MSE/one.CV.MSE-1) > 1e-6 || math.Abs(asGrid.Weights[0]/one.Weights[0]-1) > 1e-4 {
		t.Errorf("the chosen setting scores %g as a grid of one, and %g in the search", asGrid.CV.MSE, one.CV.MSE)
	}
}

func TestNoiseHasNoStructure(t *testing.T) {
	t.Chdir(t.TempDir())
	for seed := range 5 {
		succeed(t, fmt.Sprint("simulate --structure none --shape 8,60,20 --out y.npy --seed ", seed))
		r := resultOf(t, "tune y.npy --force --out run")
		if r.Rank != 0 || !strings.Contains(fmt.Sprint(r.Warnings), "No structure") || math.Abs(r.CV.MSE-1) > 0.1 {
			t.Errorf("seed %d: want rank 0, its warning and an error near 1; got %+v", seed, r)
		}
	}
	succeed(t, "tune y.npy --center 1 --force --out run")
	succeed(t, "predict run --out p.npy")
	if got, want := load(t, "p.npy")[7], stat.Mean(load(t, "y.npy")[:1200], nil); math.Abs(got-want) > 1e-12 {
		t.Errorf("rank 0 predicts %g, want the mean, %g", got, want)
	}
}

func TestTinyDataIsNotCalledNoise(t *testing.T) {
	t.Chdir(t.TempDir())
	save(t, "y.npy", []int{3, 4}, []float64{11, 18, 33, 38, 18, 44, 55, 86, 33, 55, 97, 113})
	save(t, "noise.npy", []int{3, 4}, []float64{0.3, -1.1, 0.8, 0.2, 1.4, 0.5, -0.7, -1.3, -0.9, 0.6, -1.6, 1})
	for seed := range 5 {
		flags := fmt.Sprint(" --force --out run --seed ", seed)
		if r := resultOf(t, "tune y.npy"+flags); r.Rank != 1 {
			t.Errorf("seed %d: rank %d, %v; want 0, and a warning of too few cells", seed, r.Rank, r.Warnings)
		}
		r := resultOf(t, "tune noise.npy --unordered 1,2"+flags)
		if r.Rank != 0 || !strings.Contains(fmt.Sprint(r.Warnings), "too few to tell structure from noise") {
			t.Errorf("noise, seed %d: rank %d, %v", seed, r.Rank, r.Warnings)
		}
	}
}

func TestAnIllConditionedMatrixTunes(t *testing.T) {
	t.Chdir(t.TempDir())
	succeed(t, "simulate --structure 2 --shape 4,150,6 --sigma 0.5 --out y.npy --truth truth.npy")
	differences := make([]float64, 146*150)
	for row := range 146 {
		copy(differences[row*151:], []float64{1, -4, 6, -4, 1})
	}
	save(t, "d.npy", []int{146, 150}, differences)
	succeed(t, "fit y.npy --rank 1 --out plain")
	for _, flags := range []string{"", "--bound ,auto --nonnegative 2"} {
		r := resultOf(t, "tune y.npy --rank 1 --folds 1 --grid 4 --penalty none,matrix,none --matrix 2=d.npy"+
			" --force --out run "+flags)
		if !r.Selected[0][1].Penalized() || flags == "" && distanceFromTruth(t, "run") > 0.9*distanceFromTruth(t, "plain") {
			t.Errorf("%q selected %v", flags, r.Selected)
		}
	}
}

func TestHeldOutSlicesAreBridged(t *testing.T) {
	t.Chdir(t.TempDir())
	succeed(t, "simulate --structure 2 --shape 10,300,40 --sigma 0.1 --out y.npy")
	r := resultOf(t, "tune y.npy --rank 1 --holdout-by 2 --out run")
	if r.CV.MSE > 0.0105 || !strings.HasPrefix(r.Selected[0][1].Penalty, "trend") {
		t.Errorf("%v scored %g, where the noise alone gives 0.01", r.Selected, r.CV.MSE)
	}
}

func TestZeroFillShrinksTheWeight(t *testing.T) {
	t.Chdir(t.TempDir())
	succeed(t, "simulate --shape 10,100,40 --sigma 0.1 --gaps 0.3 --out y.npy")
	zeroFilled := resultOf(t, "fit y.npy --rank 1 --gaps zero-fill --out a")
	share := zeroFilled.Weights[0] / resultOf(t, "fit y.npy --rank 1 --out b").Weights[0]
	if math.Abs(share-0.7) > 0.02 {
		t.Errorf("the weight shrank to %g of itself; want 0.7", share)
	}
}

// A line over uneven positions has no bend, so the strongest trend leaves it as it is.
func TestUnevenLabelsAndPositionsPlaceATrend(t *testing.T) {
	t.Chdir(t.TempDir())
	table, line := "day,a,b\n", []float64{}
	for _, day := range []float64{1, 2, 4, 9, 10, 25} {
		table, line = table+fmt.Sprintf("2024-03-%02.0f,%[1]g,%g\n", day, 2*day), append(line, day, 2*day)
	}
	write(t, "y.csv", table)
	save(t, "y.npy", []int{6, 2}, line)
	for keys, exact := range map[string]bool{
		"data: y.csv\ntable: {modes: day, values: [a, b]}\nmodes: {day: {": true,
		"data: y.npy\nmodes: {1: {positions: [1, 2, 4, 9, 10, 25], ":       true,
		"data: y.npy\nmodes: {1: {labels: [99, 98, 96, 91, 90, 75], ":      true,
		"data: y.npy\nmodes: {1: {":                                        false,
	} {
		write(t, "job.yaml", keys+"penalty: trend1, lambda: 1e6}}")
		if r := resultOf(t, "fit --spec job.yaml --rank 1 --force --out run"); (r.VarianceExplained > 1-1e-12) != exact {
			t.Errorf("%s explains %g", keys, r.VarianceExplained)
		}
	}
}
