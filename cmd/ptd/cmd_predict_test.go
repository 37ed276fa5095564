package main

import (
	"math"
	"slices"
	"testing"
)

func TestPredictLeavesGapsWhereItHasNoEstimate(t *testing.T) {
	t.Chdir(t.TempDir())
	write(t, "y.csv", countsTable())
	succeed(t, "fit y.csv --modes place,week --values =1+1,b --rank 1 --penalty none,trend1,l1 --lambda 0,30,0 --transform log1p --out run")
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
