package main

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"
)

func TestPredictLeavesGapsWhereItHasNoEstimate(t *testing.T) {
	t.Chdir(t.TempDir())
	write(t, "y.csv", countsTable())
	succeed(t, "fit y.csv --modes place,week --values =1+1,b --rank 1 "+
		"--penalty none,trend1,l1 --lambda 0,30,0 --transform log1p --out run")
	requireText(t, succeed(t, "predict run --out p.npy"), "120 gaps", "120 cells lie in slices that no penalty links")
	predicted := load(t, "p.npy")
	for cell, v := range predicted {
		if inEmptyPlace := cell/120 == 3; math.IsNaN(v) != inEmptyPlace || v < 0 {
			t.Fatalf("cell %d is %g", cell, v)
		}
	}
	if !slices.Contains(predicted, 0) {
		t.Error("the line was meant to fall below zero")
	}

	// A factor that l1 sets to 0 is an estimate, and so is a negative value of data that has some.
	save(t, "y.npy", []int{2, 2}, []float64{-0.5, 3, 0.01, 0.01})
	succeed(t, "fit y.npy --rank 1 --penalty l1,none --lambda 0.1,0 --transform log1p --out sparse")
	requireText(t, succeed(t, "predict sparse --out p.npy"), "no gaps")
	if got := load(t, "p.npy"); math.Abs(got[0]+0.5) > 1e-9 || got[2] != 0 {
		t.Errorf("got %v", got)
	}
}

func TestGroupsWithNoDataGetACentreOrStayGaps(t *testing.T) {
	t.Chdir(t.TempDir())
	table := "place,week,a,b\n"
	truth := func(cell int) float64 { return float64(1000 + 10*(cell/2%9) + (1+cell/18)*(1+cell%2)) }
	for cell := 0; cell < 54; cell += 2 {
		values := fmt.Sprint(truth(cell), ",", truth(cell+1))
		if cell/2%9 == 4 {
			values = ","
		}
		table += fmt.Sprintf("%c,%d,%s\n", 'p'+cell/18, cell/2%9, values)
	}
	write(t, "y.csv", table)
	const fit = "fit y.csv --modes place,week --values a,b --rank 2 " +
		"--penalty none,fused,none --lambda 0,0.001,0 --force --out run "
	requireText(t, succeed(t, fit+"--center week --scale week"),
		"Under center, 1 groups have no data, and take their value from their neighbours along mode week.")
	for _, command := range []string{"predict", "impute"} {
		succeed(t, command+" run --out p.npy")
		for cell, v := range load(t, "p.npy") {
			if !(math.Abs(v-truth(cell)) < 0.5) {
				t.Fatalf("%s: cell %d is %g, want %g", command, cell, v, truth(cell))
			}
		}
	}

	save(t, "mask.npy", []int{3, 9, 2}, slices.Concat(slices.Repeat([]float64{1, 0}, 9), slices.Repeat([]float64{1}, 36)))
	for _, key := range []string{"center", "scale"} {
		requireText(t, succeed(t, fit+"--mask mask.npy --"+key+" place,variable"),
			"Under "+key+", some groups have no data and no neighbours in order, first (p, b).")
		for _, command := range []string{"predict", "impute"} {
			requireText(t, succeed(t, command+" run --out p.npy"),
				"9 cells lie in groups that had no data to give them a centre or scale")
			for cell, v := range load(t, "p.npy") {
				if masked := cell < 18 && cell%2 == 1; math.IsNaN(v) != masked {
					t.Fatalf("%s, %s: cell %d is %g", key, command, cell, v)
				}
			}
		}
		succeed(t, "project run y.csv --mode week --out s.csv")
		if residual := number(t, rowsOf(t, "s.csv")[1][3]); residual > 0.1 {
			t.Errorf("%s: the cells with no stored value leave a residual of %g", key, residual)
		}
	}
}

// The one model that fits the three cells has 100·100/10 in the gap.
func TestPredictWarnsOfCellsFarOutsideTheData(t *testing.T) {
	t.Chdir(t.TempDir())
	save(t, "y.npy", []int{2, 2}, []float64{10, 100, 100, math.NaN()})
	succeed(t, "fit y.npy --rank 1 --tolerance 1e-9 --max-sweeps 100000 --out run")
	requireText(t, succeed(t, "predict run --out p.npy"),
		"1 cells lie far outside the data's range of 10 to 100; cell (2, 2) is 1000", "ptd impute")
	save(t, "y.npy", []int{2, 2}, []float64{90, 100, 100, math.NaN()})
	succeed(t, "fit y.npy --rank 1 --center 1 --force --out run")
	if printed := succeed(t, "predict run --out p.npy"); strings.Contains(printed, "far outside") {
		t.Errorf("got %s; want no warning of a tame model", printed)
	}
}
