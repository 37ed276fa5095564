package main

import (
	"fmt"
	"math"
	"testing"
)

func TestFewGroupsStillFillEveryFold(t *testing.T) {
	t.Chdir(t.TempDir())
	// Only slice i of mode 1 has the value 2^i, so a fold's error on predicting zero shows which it held out.
	y := make([]float64, 6*4)
	for cell := range y {
		y[cell] = math.Pow(2, float64(cell/4))
		if cell/4 == 2 {
			y[cell] = math.NaN()
		}
	}
	save(t, "y.npy", []int{6, 4}, y)
	const job = "tune y.npy --rank 1 --penalty fused,l1 --lambda 0,1e9 --force --out run"
	for seed := range 6 {
		succeed(t, fmt.Sprint(job, " --holdout-by 1 --seed ", seed))
		held := 0.0
		for _, row := range scores(t, "run") {
			held += number(t, row["mse"])
		}
		if held != 1+4+64+256+1024 {
			t.Errorf("seed %d: the folds' errors add up to %g, so they did not hold out one slice each", seed, held)
		}
		if r := resultOf(t, fmt.Sprint(job, " --folds 10 --seed ", seed)); r.CV.Fits != 10 {
			t.Errorf("seed %d: %d fits of single cells", seed, r.CV.Fits)
		}
	}
	refused(t, job+" --holdout-by 1 --folds 6",
		"6 folds need 6 groups of cells to hold out and train on, but only 5 have data")
}

func TestAFoldFileOfWholeSlicesNeedsABridge(t *testing.T) {
	t.Chdir(t.TempDir())
	shape, folds := []int{10, 30, 8}, make([]float64, 2400)
	succeed(t, "simulate --structure 2 --shape 10,30,8 --sigma 0.1 --gaps 0.1 --out y.npy")
	for cell := range folds {
		folds[cell] = map[int]float64{7: 1, 20: 2}[cell/8%30]
	}
	save(t, "folds.npy", shape, folds)
	const job = "tune y.npy --rank 1 --fold-file folds.npy --grid 3 --force --out run"
	const trouble = "fold_file holds out whole slices of mode 2, which only fused"
	refused(t, job+" --penalty none,l1/fused,none", trouble)
	succeed(t, job)
	for _, row := range scores(t, "run") {
		if row["penalty_2"] == "none" || row["penalty_2"] == "l1" {
			t.Fatalf("auto tried %v", row)
		}
	}
	copy(folds, []float64{1, 2, 1, 2})
	save(t, "folds.npy", shape, folds)
	requireText(t, succeed(t, job+" --penalty none,l1,none"), "Warning: "+trouble)
}
