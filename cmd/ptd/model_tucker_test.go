package main

import (
	"fmt"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/ptd/ptd/internal/servers/servertest"
	"github.com/ptd/ptd/solver/penalty"
)

// The update and the core's normal equations are written out cell by cell.
// Without orthogonality, columns can drift towards each other for ever while the fitted tensor all but stands still.
func TestATuckerFitIsAFixedPointOfItsDefinition(t *testing.T) {
	t.Chdir(t.TempDir())
	succeed(t, "simulate --model tucker --shape 7,24,15 --sigma 0.1 --gaps 0.2 --out y.npy")
	r := resultOf(t, "fit y.npy --model tucker --ranks 2,3,2 --penalty l1,trend1,fused --lambda 0.1,0.5,0.2"+
		" --orthogonal 1,2,3 --tolerance 1e-9 --max-sweeps 20000 --out run")
	succeed(t, "predict run --out fitted.npy")
	y, fitted, core := load(t, "y.npy"), load(t, "fitted.npy"), arraysOf(t, "run")["core"]
	factors := []*mat.Dense{matrixOf(t, "run", "factor_1"), matrixOf(t, "run", "factor_2"), matrixOf(t, "run", "factor_3")}
	place := func(at int, shape []int) []int {
		return []int{at / shape[2] / shape[1], at / shape[2] % shape[1], at % shape[2]}
	}
	term := func(cell, entry, without int) float64 {
		product := 1.0
		for m, column := range place(entry, core.Shape) {
			if m != without {
				product *= factors[m].At(place(cell, r.Shape)[m], column)
			}
		}
		return product
	}
	for entry := range core.Values {
		slope := 0.0
		for cell, v := range y {
			if !math.IsNaN(v) {
				slope += (v - fitted[cell]) * term(cell, entry, -1)
			}
		}
		if !(math.Abs(slope) < 1e-8) {
			t.Errorf("the loss has the slope %g in entry %d of the core", slope, entry)
		}
	}
	for m, p := range []penalty.Penalty{penalty.L1(), penalty.Trend(1), penalty.Fused()} {
		var earlier [][]float64
		for column := range core.Shape[m] {
			u, x, w, whole := mat.Col(nil, column, factors[m]), make([]float64, r.Shape[m]), make([]float64, r.Shape[m]), 0.0
			for cell, v := range y {
				i, partner := place(cell, r.Shape)[m], 0.0
				for entry, weight := range core.Values {
					if place(entry, core.Shape)[m] == column {
						partner += weight * term(cell, entry, m)
					}
				}
				whole += partner * partner / float64(len(u))
				if !math.IsNaN(v) {
					x[i] += partner * (v - fitted[cell] + u[i]*partner)
					w[i] += partner * partner
				}
			}
			floats.Div(x, w)
			floats.Scale(math.Sqrt(whole), x)
			floats.Scale(float64(len(y))/float64(r.Observed)/whole, w)
			z, err := penalty.Prox(penalty.Orthogonal(p, earlier...), x, w, r.Selected[column][m].Lambda)
			earlier = append(earlier, u)
			must(t, err)
			if apart := floats.Distance(floats.ScaleTo(z, 1/floats.Norm(z, 2), z), u, 2); !r.Converged || !(apart < 1e-4) {
				t.Errorf("column %d of mode %d moves by %g after %d sweeps", column+1, m+1, apart, r.Sweeps)
			}
		}
	}
}

func TestTunedTuckerFindsItsRanksAndHalvesTheError(t *testing.T) {
	t.Chdir(t.TempDir())
	succeed(t, "simulate --model tucker --shape 10,200,100 --out y.npy --truth truth.npy")
	r := resultOf(t, "tune y.npy --model tucker --ranks 2x3x3,1x2x2,2x2x2 --out tuned")
	succeed(t, "fit y.npy --model tucker --ranks 2,3,3 --out plain")
	tuned, plain := distanceFromTruth(t, "tuned"), distanceFromTruth(t, "plain")
	if !slices.Equal(r.Ranks, []int{2, 3, 3}) || len(r.ByRank) != 3 || !(tuned < plain/2) {
		t.Errorf("ranks %v, at %g from the truth against %g; want [2 3 3] of three tried, at under half", r.Ranks,
			tuned, plain)
	}
	requireText(t, read(t, "tuned/report.html")+read(t, "tuned/scores.csv"), "The core", "Column 3, mode 2", "1×2×2",
		",2x2x2,")
	succeed(t, "project plain y.npy --mode 3 --out scores.npy")
	if !floats.EqualApprox(load(t, "scores.npy"), arraysOf(t, "plain")["factor_3"].Values, 1e-4) {
		t.Error("projecting the data does not return its columns")
	}
}

// The shares left unexplained are those of TensorLy's tucker, run to a tolerance of 1e-12.
func TestPlainTuckerReachesTensorLysLossOnTheAminoAcids(t *testing.T) {
	amino := servertest.RealData(t, "classic/claus.mat")
	t.Chdir(t.TempDir())
	for ranks, want := range map[string]float64{
		"2x2x2": 0.1322650171,
		"3x3x3": 0.0005984331,
		"3x4x4": 0.0004572968,
		"4x4x4": 0.0003348555,
		"2x4x3": 0.1088290273,
		"5x6x6": 0.0001521273,
	} {
		r := resultOf(t, fmt.Sprint("fit ", amino, " --model tucker --force --out run --ranks ", ranks))
		left := 1 - r.VarianceExplained
		if !(math.Abs(left-want) < 1e-6) {
			t.Errorf("%s leaves %.9f, want %.9f", ranks, left, want)
		} else {
			t.Logf("%s: %.2g above", ranks, left-want)
		}
	}
}
