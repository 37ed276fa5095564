package main

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/ptd/ptd/internal/model"
)

func arraysOf(t *testing.T, run string) model.Arrays {
	t.Helper()
	arrays, err := model.State(read(t, run+"/model.npz")).Arrays()
	must(t, err)
	return arrays
}

func matrixOf(t *testing.T, run, name string) *mat.Dense {
	t.Helper()
	array := arraysOf(t, run)[name]
	return mat.NewDense(array.Shape[0], array.Shape[1], array.Values)
}

func requireOrthonormal(t *testing.T, what string, columns *mat.Dense) {
	t.Helper()
	var gram mat.Dense
	gram.Mul(columns.T(), columns)
	_, rank := columns.Dims()
	if !mat.EqualApprox(&gram, mat.NewDiagDense(rank, slices.Repeat([]float64{1}, rank)), 1e-8) {
		t.Errorf("%s: want the identity, but the columns' products are\n%v", what, mat.Formatted(&gram))
	}
}

func TestEveryFactorModelTakesEveryPenaltySearchAndConstraint(t *testing.T) {
	t.Chdir(t.TempDir())
	succeed(t, "simulate --model tucker --shape 9,30,12 --sigma 0.05 --gaps 0.1 --out y.npy")
	edges, contrasts := "from,to\n", make([]float64, 29*30)
	for i := range 29 {
		edges, contrasts[31*i], contrasts[31*i+1] = edges+fmt.Sprintf("%d,%d\n", i+1, i+2), 1, -1
	}
	write(t, "edges.csv", edges)
	save(t, "d.npy", []int{29, 30}, contrasts)
	for _, kind := range []string{
		"--rank 3",
		"--model tucker --ranks 2,3,2",
		"--model coupled --response-label 6 --rank 3",
	} {
		job := " y.npy --force --out run --orthogonal 2 --max-sweeps 25 " + kind
		for _, penalty := range model.Penalties()[1:] {
			for _, strength := range []string{"--lambda ,0.5", "--lambda ,1e4", "--bound ,1.5"} {
				succeed(t, "fit"+job+" --edges 2=edges.csv --matrix 2=d.npy --penalty none,"+penalty+",none "+strength)
				requireOrthonormal(t, kind+" "+penalty+" "+strength, matrixOf(t, "run", "factor_2"))
			}
		}
		for _, keys := range []string{
			"--search grid --grid 3",
			"--search coordinate --holdout-by 2",
			"--search adaptive --gaps zero-fill",
			"--nonnegative 3 --grid 2 --rule 1se --bound ,auto",
		} {
			r := resultOf(t, "tune"+job+" --folds 2 --penalty l1,trend1,none "+keys)
			requireOrthonormal(t, kind+" "+keys, matrixOf(t, "run", "factor_2"))
			if !(r.CV.MSE < 0.8*r.Baselines.Mean.MSE) {
				t.Errorf("%s %s: an error of %g, but want under 0.8 of the mean's %g", kind, keys, r.CV.MSE, r.Baselines.Mean.MSE)
			}
		}
		for _, line := range []string{"impute run --out filled.npy", "project run y.npy --mode 2 --out s.csv", "report run"} {
			succeed(t, line)
		}
	}
}

func TestEveryModelTakesAwkwardData(t *testing.T) {
	t.Chdir(t.TempDir())
	succeed(t, "simulate --structure none --shape 12,10,8 --out noise.npy")
	noise := load(t, "noise.npy")
	for name, values := range map[string][]float64{
		"noise": noise, "ones": slices.Repeat([]float64{1}, 960), "zeros": make([]float64, 960),
		"huge":           floats.ScaleTo(make([]float64, 960), 1e100, noise),
		"tiny":           floats.ScaleTo(make([]float64, 960), 1e-100, noise),
		"no first slice": append(slices.Repeat([]float64{math.NaN()}, 80), noise[80:]...),
	} {
		for _, shape := range [][]int{{12, 10, 8}, {12, 1, 80}, {120, 8}, {12, 2, 5, 8}} {
			save(t, "y.npy", shape, values)
			for _, kind := range []string{
				"tucker",
				"tucker --rank 2",
				"coupled --response-label 2",
				"coupled --response-label 2 --rank 2",
				"covariance --samples 1",
			} {
				status, stdout, stderr := ptd(t, "tune y.npy --max-rank 2 --max-sweeps 8 --grid 3 --folds 2"+
					" --holdout 0.3 --force --out run --model "+kind)
				refused := strings.HasPrefix(kind, "covariance") && (name == "zeros" || name == "no first slice")
				// Such data has no covariance to speak of.
				if name == "ones" && status == 2 && strings.Contains(stderr, "nearly dependent") {
					continue
				}
				if refused != (status == 2) || status == 1 || strings.Contains(stdout, "NaN") {
					t.Fatalf("%s %v, %s: exit %d: %s%s", name, shape, kind, status, stdout, stderr)
				}
			}
		}
	}
}

func TestWhatAModelCannotDoIsRefusedBeforeAnyWork(t *testing.T) {
	t.Chdir(t.TempDir())
	succeed(t, "simulate --model coupled --shape 12,11,10 --out y.npy --response r.npy")
	succeed(t, "simulate --shape 12,11,10 --gaps 0.1 --out gaps.npy")
	succeed(t, "fit y.npy --model covariance --samples 1 --out covariance")
	succeed(t, "fit y.npy --rank 1 --out cp")
	folds := make([]float64, 1320)
	folds[0] = 1
	save(t, "folds.npy", []int{12, 11, 10}, folds)
	const covariance = "tune y.npy --model covariance --samples 1 "
	for line, want := range map[string]string{
		"tune y.npy --model tuker":                         `did you mean "tucker"`,
		"tune y.npy --ranks 2,2,2":                         "set model (--model) to tucker",
		"tune y.npy --model tucker --ranks 2,2":            "give a rank for each",
		"tune y.npy --model tucker --ranks 2,2,5":          "lower it to 4",
		"tune y.npy --model tucker --ranks 11,11,10":       "above the limit of 1000",
		"tune y.npy --model tucker --ranks 2,2,2 --rank 2": "keep one",
		"fit y.npy --model tucker --ranks 1x1x1,2x2x2":     "fit takes one rank",
		"tune y.npy --rank 11 --orthogonal 3":              "too few for 11 orthogonal factors",
		"tune y.npy --model coupled":                       "needs response",
		"tune y.npy --model coupled --response y.npy":      "without its last mode, 12×11",
		"tune y.npy --model coupled --response-label 11":   `must have the label "11"`,
		"tune y.npy --model covariance":                    "needs samples",
		"tune gaps.npy --model covariance --samples 1":     "is a gap",
		covariance + "--rank 2":                            "has no rank",
		covariance + "--penalty none,fused,l1":             "its only penalty is l1",
		covariance + "--penalty l1,l1,l1":                  "take no penalty",
		covariance + "--search adaptive":                   "no adaptive search",
		covariance + "--nonnegative 2":                     "has no factors",
		covariance + "--holdout-by 2":                      "holds out whole samples",
		covariance + "--fold-file folds.npy":               "the folds divide sample 1",
		"predict covariance":                               "gives no value for a cell",
		"impute covariance":                                "gives no value for a cell",
		"project covariance y.npy":                         "gives no value for a cell",
		"predict cp y.npy":                                 "has no response to predict",
	} {
		status, _, stderr := ptd(t, line+" --out new.npy")
		if status != 2 || !strings.Contains(stderr, want) || strings.Contains(stderr, "fits to") {
			t.Errorf("ptd %s: exit %d, %q; want 2 and %q", line, status, stderr, want)
		}
	}
}

func TestPenalizedMultilinearPCA(t *testing.T) {
	t.Chdir(t.TempDir())
	succeed(t, "simulate --structure 2+3 --shape 20,120,60 --sigma 2 --out y.npy --truth truth.npy")
	const job = " --rank 2 --center 2,3 --tolerance 1e-9 --max-sweeps 5000"
	succeed(t, "fit truth.npy --out true"+job)
	succeed(t, "fit y.npy --out plain"+job)
	succeed(t, "tune y.npy --penalty none,trend2,trend2 --search coordinate --out tuned"+job)
	for _, name := range []string{"factor_2", "factor_3"} {
		miss := func(run string) float64 {
			var cosines mat.Dense
			cosines.Mul(matrixOf(t, run, name).T(), matrixOf(t, "true", name))
			return math.Sqrt(2 - math.Pow(cosines.At(0, 0), 2) - math.Pow(cosines.At(1, 1), 2))
		}
		t.Logf("%s is off by %.3f, against %.3f with no penalty", name, miss("tuned"), miss("plain"))
		if !(miss("tuned") < 0.8*miss("plain")) {
			t.Errorf("%s: want the tuned model under 0.8 times as far off", name)
		}
	}
	// Scores are plain least squares, as the paper's update of a mode is. Descent and a ridge shrink that a little.
	succeed(t, "tune y.npy --penalty none,trend2,trend2 --search coordinate --iteration paper --ridge 0 --out paper"+job)
	for run, limit := range map[string]float64{"paper": 1e-7, "tuned": 1e-2} {
		succeed(t, "project "+run+" y.npy --mode 1 --out "+run+".npy")
		apart := floats.Distance(load(t, run+".npy"), arraysOf(t, run)["factor_1"].Values, math.Inf(1))
		if !(apart < limit) {
			t.Errorf("%s: the training samples' scores are %g from their fitted ones; want under %g", run, apart, limit)
		}
	}
}
