package main

import (
	"fmt"
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/ptd/ptd/internal/result"
	"github.com/ptd/ptd/solver/tensor"
)

// figuresOf lists the numbers of a result that do not depend on how its tensor was stored.
func figuresOf(r result.Result) []float64 {
	d := r.Diagnostics
	figures := append([]float64{
		r.VarianceExplained, d.ResidualRMS, *d.CoreConsistency, d.WorstSlices[1][0].RMS, float64(r.Observed),
	}, d.Explained...)
	return append(append(figures, r.Weights...), r.CV.MSE, r.Baselines.Mean.MSE)
}

func TestASparseFileGivesWhatItsDenseFormDoes(t *testing.T) {
	t.Chdir(t.TempDir())
	const job = " --rank 2 --penalty none,fused,none --lambda ,0.1 --scale 3 --transform sqrt --tolerance 1e-8" +
		" --max-sweeps 5000 --folds 2 --force --out run"
	rng, shape := rand.New(rand.NewPCG(1, 2)), []int{210, 200, 100}
	gaps, zeros, folds := make([]float64, 4_200_000), make([]float64, 4_200_000), make([]float64, 4_200_000)
	var table, tns strings.Builder
	table.WriteString("i,j,k,v\n")
	for _, cell := range rng.Perm(len(gaps)) {
		i, j, k := cell/20000, cell/100%200, cell%100
		gaps[cell] = math.NaN()
		if rng.Float64() < 0.02 {
			gaps[cell] = math.Pow(6+float64(1+i%3)*math.Cos(float64(j)/20)*math.Cos(float64(k))+rng.Float64(), 2)
			fmt.Fprintf(&table, "%d,%d,%d,%v\n", i+1, j+1, k+1, gaps[cell])
		}
		if i%10 < 2 && k%10 == i%10 && j/50 >= i%10 || cell == len(gaps)-1 {
			zeros[cell] = float64(1+i%10) + rng.Float64()
			fmt.Fprintln(&tns, i+1, j+1, k+1, zeros[cell])
		}
	}
	write(t, "gaps.csv", table.String())
	write(t, "zeros.tns", tns.String())
	save(t, "gaps.npy", shape, gaps)
	save(t, "zeros.npy", shape, zeros)
	for _, by := range []string{"2", "1,3"} {
		sparse := resultOf(t, "tune zeros.tns --holdout-by "+by+job)
		dense := resultOf(t, "tune zeros.npy --holdout-by "+by+job)
		if !floats.EqualApprox(figuresOf(sparse), figuresOf(dense), 1e-6) || sparse.Baselines.Interpolation != nil {
			t.Errorf("zeros, by %s: %v, but the dense form gives %v", by, figuresOf(sparse), figuresOf(dense))
		}
	}

	// A fold_file keeps the tensor dense.
	hashed, err := tensor.RandomFolds(2, 0.1, 1)
	must(t, err)
	assigned := make([]uint16, len(folds))
	hashed.Assign(0, assigned)
	for cell, fold := range assigned {
		folds[cell] = float64(fold)
	}
	save(t, "folds.npy", shape, folds)
	dense := resultOf(t, "tune gaps.npy --fold-file folds.npy"+strings.Replace(job, " --folds 2", "", 1))
	for _, data := range []string{"gaps.npy", "gaps.csv --modes i,j,k --values v"} {
		sparse := resultOf(t, "tune "+data+job)
		if !floats.EqualApprox(figuresOf(sparse), figuresOf(dense), 1e-6) ||
			!(sparse.Baselines.Interpolation.MSE >= dense.Baselines.Interpolation.MSE*(1-1e-9)) {
			t.Errorf("%s: %v, but the dense form gives %v", data, figuresOf(sparse), figuresOf(dense))
		}
	}
}

func TestATensorTooLargeToStoreIsFittedFromItsCells(t *testing.T) {
	t.Chdir(t.TempDir())
	write(t, "y.tns", "1 1 1 3\n1 2 1 4\n20000 20000 20000 2\n")
	r := resultOf(t, "fit y.tns --rank 2 --out run")
	if !floats.EqualApprox(r.Weights, []float64{5, 2}, 1e-9) || r.Observed != 8e12 {
		t.Errorf("weights %v, of %d cells; want [5 2] and 8e12", r.Weights, r.Observed)
	}
	requireText(t, succeed(t, "inspect y.tns"), "20000×20000×20000")
	for line, want := range map[string]string{
		"tune y.tns --out other":                       "holdout_by",
		"fit y.tns --rank 1 --center 1 --out other":    "center",
		"tune y.tns --holdout-by 1,2,3 --out other":    "too many to list",
		"fit y.tns --rank 1 --scale 1,2,3 --out other": "list fewer modes",
		"predict run --out a.npy":                      "above the limit",
		"convert y.tns --out a.npy":                    "above the limit",
	} {
		if status, _, stderr := ptd(t, line); status != 2 || !strings.Contains(stderr, want) {
			t.Errorf("ptd %s: exit %d, %q; want 2 and %q", line, status, stderr, want)
		}
	}
}
