package main

import (
	"fmt"
	"math"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/ptd/ptd/internal/simulate"
)

// naiveScatter is Σ Y·Ω·Yᵀ over the samples and the other side's size, for matrix samples or their transposes.
func naiveScatter(y []float64, rows, cols int, transposed bool, other mat.Matrix) *mat.Dense {
	var sum, term mat.Dense
	for first := 0; first < len(y); first += rows * cols {
		var sample mat.Matrix = mat.NewDense(rows, cols, y[first:][:rows*cols])
		if transposed {
			sample = sample.T()
		}
		term.Product(sample, other, sample.T())
		if first == 0 {
			sum.CloneFrom(&term)
		} else {
			sum.Add(&sum, &term)
		}
	}
	size, _ := sum.Dims()
	sum.Scale(float64(size)/float64(len(y)), &sum)
	return &sum
}

func inverseOf(t *testing.T, a mat.Matrix) *mat.Dense {
	t.Helper()
	var inverse mat.Dense
	must(t, inverse.Inverse(a))
	return &inverse
}

func withUnitDiagonalMean(a *mat.Dense) *mat.Dense {
	size, _ := a.Dims()
	a.Scale(float64(size)/a.Trace(), a)
	return a
}

func TestEachPrecisionMeetsItsOptimalityConditions(t *testing.T) {
	t.Chdir(t.TempDir())
	for _, c := range []struct {
		samples int
		lambda  float64
	}{{20, 0.01}, {20, 0.1}, {20, 5}, {1, 0.2}} {
		succeed(t, fmt.Sprintf("simulate --model covariance --shape %d,14,6 --sigma 30 --out y.npy", c.samples))
		succeed(t, fmt.Sprintf("fit y.npy --model covariance --samples 1 --lambda 0,%g,%[1]g --force --out run", c.lambda))
		precisions := []*mat.Dense{matrixOf(t, "run", "precision_2"), matrixOf(t, "run", "precision_3")}
		for side, precision := range precisions {
			s := withUnitDiagonalMean(naiveScatter(load(t, "y.npy"), 14, 6, side == 1, precisions[1-side]))
			w := withUnitDiagonalMean(inverseOf(t, precision))
			size, _ := s.Dims()
			for at := range size * size {
				i, j := at/size, at%size
				miss := math.Abs(w.At(i, j) - s.At(i, j))
				if i != j && precision.At(i, j) == 0 {
					miss -= c.lambda
				} else if i != j {
					miss = math.Abs(w.At(i, j) - s.At(i, j) - math.Copysign(c.lambda, precision.At(i, j)))
				}
				if !(miss <= 1e-6) {
					t.Fatalf("%+v: entry %d, %d of mode %d is off by %g", c, i+1, j+1, side+2, miss)
				}
			}
		}
	}
	if status, _, stderr := ptd(t, "fit y.npy --model covariance --samples 1 --force --out run"); status != 2 {
		t.Errorf("one sample at λ = 0: exit %d, %s", status, stderr)
	}
}

func TestWithNoPenaltyTheCovarianceIsTheMostLikely(t *testing.T) {
	t.Chdir(t.TempDir())
	succeed(t, "simulate --model covariance --shape 9,7,5 --sigma 3 --out y.npy")
	y, rows, cols := load(t, "y.npy"), mat.NewDense(7, 7, nil), inverseOf(t, mat.NewDiagDense(5, []float64{1, 1, 1, 1, 1}))
	for range 200 {
		rows = inverseOf(t, naiveScatter(y, 7, 5, false, cols))
		cols = inverseOf(t, naiveScatter(y, 7, 5, true, rows))
	}
	var want, got mat.Dense
	want.Kronecker(rows, cols)
	turned := make([]float64, len(y)) // with the samples in the middle
	for cell, v := range y {
		turned[cell/5%7*45+cell/35*5+cell%5] = v
	}
	save(t, "turned.npy", []int{7, 9, 5}, turned)
	for job, first := range map[string]string{
		"y.npy --samples 1":      "precision_2",
		"turned.npy --samples 2": "precision_1",
	} {
		r := resultOf(t, "fit --model covariance --force --out run "+job)
		logDet, _ := mat.LogDet(&want)
		likelihood := (logDet - 35*math.Log(2*math.Pi) - 35) / 2
		got.Kronecker(matrixOf(t, "run", first), matrixOf(t, "run", "precision_3"))
		if !mat.EqualApprox(&got, &want, 1e-7) || math.Abs(r.Facts["log_likelihood_per_sample"]-likelihood) > 1e-8 {
			t.Errorf("%s differs from the flip-flop estimate; its likelihood is %v, want %g", job, r.Facts, likelihood)
		}
	}
}

func TestATunedCovarianceIsNearerTheTruth(t *testing.T) {
	t.Chdir(t.TempDir())
	samples, truth, err := simulate.Design{Shape: []int{20, 24, 12}, Sigma: 1, Seed: 1}.Covariance()
	must(t, err)
	save(t, "y.npy", samples.Shape(), samples.Values)
	miss := func(line string) float64 {
		succeed(t, line+" y.npy --model covariance --samples 1 --force --out run")
		var want, got mat.Dense
		want.Kronecker(truth[0], truth[1])
		got.Kronecker(matrixOf(t, "run", "precision_2"), matrixOf(t, "run", "precision_3"))
		got.Sub(&got, &want)
		return got.Norm(2) / want.Norm(2)
	}
	plain := miss("fit")
	for _, line := range []string{"tune", "tune --penalty none,l1,l1 --grid 6"} {
		if tuned := miss(line); !(tuned < 0.8*plain) {
			t.Errorf("%s is off by %g, and the most likely by %g", line, tuned, plain)
		}
	}
	requireText(t, read(t, "run/report.html"), "Partial correlations in mode 2", "Partial correlations in mode 3",
		"Entropy power")

	// Here no estimate exists at λ = 0, where the search begins.
	succeed(t, "simulate --model covariance --shape 10,40,2 --out few.npy")
	r := resultOf(t, "tune few.npy --model covariance --samples 1 --out few")
	if r.Selected[0][1].Lambda == 0 || r.Baselines.Unpenalized != nil || !(r.CV.MSE < r.Baselines.Mean.MSE) {
		t.Errorf("got %v and %+v; want a penalty that beats the mean, and no unpenalized score", r.Selected, r.Baselines)
	}
}

// Centred on all six samples, each held-out one would seem to have a variance of 5/6, not 1 + 1/5.
func TestCentringDoesNotShowACovarianceItsHeldOutSamples(t *testing.T) {
	t.Chdir(t.TempDir())
	succeed(t, "simulate --structure none --shape 6,20,20 --out y.npy")
	got := resultOf(t, "tune y.npy --model covariance --samples 1 --center 2,3 --out run").Baselines.Mean.MSE
	if !(got > 1.15 && got < 1.5) {
		t.Errorf("independence scores %g; want 1.15 to 1.5", got)
	}
}
