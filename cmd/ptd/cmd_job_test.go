package main

import (
	"encoding/csv"
	"fmt"
	"math"
	"math/rand/v2"
	"os/exec"
	"reflect"
	"slices"
	"strconv"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/ptd/ptd/internal/servers/servertest"
)

func scores(t *testing.T, out string) (rows []map[string]string) {
	t.Helper()
	records, err := csv.NewReader(strings.NewReader(read(t, out+"/scores.csv"))).ReadAll()
	must(t, err)
	for _, record := range records[1:] {
		row := map[string]string{}
		for i, name := range records[0] {
			row[name] = record[i]
		}
		rows = append(rows, row)
	}
	return rows
}

func number(t *testing.T, text string) float64 {
	t.Helper()
	v, err := strconv.ParseFloat(text, 64)
	must(t, err)
	return v
}

func TestTheExampleFindsItsThreePatterns(t *testing.T) {
	status, summary, progress := ptd(t, "tune --spec "+inExample(t)+" --out run")
	if status != 0 || !strings.Contains(summary, "rank 3") || !strings.Contains(progress, " fits to cross-validate") {
		t.Fatalf("exit %d:\n%s%s", status, summary, progress)
	}
	outbreak := 0.0
	for line := range strings.Lines(read(t, "run/factors.csv")) {
		fields := strings.Split(strings.TrimSpace(line), ",")
		if fields[2] == "3" && (fields[1] == "Docks" || fields[1] == "Lakeside") {
			outbreak += number(t, fields[3]) * number(t, fields[3])
		}
	}
	if outbreak < 0.98 {
		t.Errorf("the two districts of the outbreak carry %g of component 3", outbreak)
	}
}

func TestSameNumbersForAnyCoreCountAndNearlySoForAnyBatch(t *testing.T) {
	t.Chdir(t.TempDir())
	succeed(t, "simulate --structure 1+2 --shape 10,60,30 --gaps 0.2 --out y.npy")
	const job = "tune y.npy --search grid --rank 1,2 --penalty l1,fused/trend2,trend1 --grid 3 --folds 3"
	want := resultOf(t, job+" --cores 1 --out one")
	got := resultOf(t, job+" --cores 7 --out seven")
	if !reflect.DeepEqual(got.Outputs, want.Outputs) || *got.CV != *want.CV {
		t.Error("want the same outputs on 1 core and on 7")
	}
	got = resultOf(t, job+" --batch 1 --out single")
	if !reflect.DeepEqual(got.Selected, want.Selected) || math.Abs(got.CV.MSE/want.CV.MSE-1) > 1e-9 {
		t.Error("want the same selection and error for any batch")
	}
	means := map[string]float64{}
	for _, row := range scores(t, "one") {
		candidate := fmt.Sprintln(row["rank"], row["lambda_1"], row["penalty_2"], row["lambda_2"], row["lambda_3"])
		means[candidate] += number(t, row["mse"]) / 3
	}
	least := math.Inf(1)
	for _, mean := range means {
		least = min(least, mean)
	}
	if want.Rank != 2 || want.CV.Fits != 2*3*6*3*3 || len(scores(t, "one")) != want.CV.Fits ||
		math.Abs(least/want.CV.MSE-1) > 1e-12 {
		t.Errorf("got rank %d and cv %+v; want rank 2, 324 fits and the least score, %g", want.Rank, want.CV, least)
	}
}

// A fold's score must be the error, on its held-out cells, of a fit that never saw them.
func TestAScoreEqualsThatOfASeparateFit(t *testing.T) {
	t.Chdir(t.TempDir())
	shape := []int{10, 40, 12}
	succeed(t, "simulate --structure 1+4 --shape 10,40,12 --gaps 0.1 --out y.npy")
	y, rng := load(t, "y.npy"), rand.New(rand.NewPCG(1, 1))
	folds, hidden := make([]float64, len(y)), slices.Clone(y)
	for cell := range folds {
		folds[cell] = float64(max(0, rng.IntN(8)-5))
		if folds[cell] == 2 {
			hidden[cell] = math.NaN()
		}
	}
	save(t, "folds.npy", shape, folds)
	save(t, "hidden.npy", shape, hidden)
	const model = " --rank 2 --penalty l1,trend1,fused --lambda 0.5,3,1"
	succeed(t, "tune y.npy --search grid --fold-file folds.npy --out tuned"+model)
	succeed(t, "fit hidden.npy --out fitted"+model)
	succeed(t, "predict fitted --out p.npy")
	sum, count := 0.0, 0.0
	for cell, predicted := range load(t, "p.npy") {
		if folds[cell] == 2 && !math.IsNaN(y[cell]) {
			sum, count = sum+(y[cell]-predicted)*(y[cell]-predicted), count+1
		}
	}
	if got := number(t, scores(t, "tuned")[1]["mse"]); math.Abs(got/(sum/count)-1) > 1e-10 {
		t.Errorf("fold 2 scored %g, want %g", got, sum/count)
	}
}

func TestAwkwardDataTunes(t *testing.T) {
	t.Chdir(t.TempDir())
	const penalties = " --penalty l1,fused,trend1 --grid 4"
	save(t, "ones.npy", []int{2, 3, 4}, slices.Repeat([]float64{1}, 24))
	r := resultOf(t, "tune ones.npy --rank 2 --out ones"+penalties)
	if !floats.EqualApprox(r.Weights, []float64{math.Sqrt(24), 0}, 1e-9) ||
		r.VarianceExplained < 1-1e-12 || !strings.Contains(fmt.Sprint(r.Warnings), "Only 1 of the 2 components") {
		t.Errorf("all ones: %+v", r)
	}
	save(t, "zeros.npy", []int{4, 5, 6}, make([]float64, 120))
	r = resultOf(t, "tune zeros.npy --rank 1 --out zeros"+penalties)
	if !strings.Contains(fmt.Sprint(r.Warnings), "No structure") {
		t.Errorf("all zeros: want a warning of no structure, got %+v", r)
	}

	succeed(t, "simulate --structure 4 --shape 2,30,16 --sigma 0.1 --out y.npy")
	y := load(t, "y.npy")
	plain := resultOf(t, "tune y.npy --rank 1 --out plain"+penalties)
	for _, scale := range []float64{1e-100, 1e100} {
		save(t, "scaled.npy", []int{2, 30, 16}, floats.ScaleTo(make([]float64, len(y)), scale, y))
		r := resultOf(t, "tune scaled.npy --rank 1 --force --out scaled"+penalties)
		if !floats.EqualApprox([]float64{r.Weights[0] / scale, r.CV.MSE / scale / scale, r.CV.SE / scale / scale},
			[]float64{plain.Weights[0], plain.CV.MSE, plain.CV.SE}, 1e-9) {
			t.Errorf("scaled by %g: got %v and %+v; want the plain run's, scaled", scale, r.Weights, r.CV)
		}
	}
	holed := slices.Clone(y)
	for i := range 2 * 16 {
		holed[i/16*480+7*16+i%16] = math.NaN()
	}
	save(t, "holed.npy", []int{2, 30, 16}, holed)
	save(t, "flat.npy", []int{1, 30, 16}, y[480:])
	for line, warning := range map[string]string{
		"holed.npy --rank 1": "Mode 2 has slices with no data: 8.",
		"flat.npy --rank 1":  "",
		"y.npy --rank 3":     "",
	} {
		r := resultOf(t, "tune --force --out run "+line+penalties)
		if r.VarianceExplained < 0.85 || r.CV.MSE > 0.03 || !strings.Contains(fmt.Sprint(r.Warnings), warning) {
			t.Errorf("%s: got %+v, %+v; want 85%% explained, an error under 0.03 and %q", line, r, r.CV, warning)
		}
	}
}

func TestAShortListOfPenaltiesDrawsAWarning(t *testing.T) {
	t.Chdir(t.TempDir())
	succeed(t, "simulate --shape 4,20,6 --out y.npy")
	for line, want := range map[string]string{
		"fit --penalty fused": "Warning: --penalty names 1 of the 3 modes, so the rest (2, 3) have the" +
			" penalty none.",
		"tune --penalty fused,none":     "the rest (3) have the penalty auto.",
		"fit --penalty fused,none,none": "",
	} {
		status, _, stderr := ptd(t, line+" y.npy --rank 1 --lambda 1 --force --out run")
		if status != 0 || !strings.Contains(stderr, want) || strings.Contains(stderr, "--penalty") != (want != "") {
			t.Errorf("%s: exit %d, %q", line, status, stderr)
		}
	}
}

// The full grid, on five seeds, is in bench/speed.
func TestThePapersStructure2(t *testing.T) {
	t.Chdir(t.TempDir())
	succeed(t, "simulate --structure 2 --out y.npy --truth truth.npy")
	if norm := floats.Norm(load(t, "truth.npy"), 2); math.Abs(norm-math.Sqrt(3*500.5*200.5)) > 1e-9 {
		t.Errorf("the true tensor has norm %g", norm)
	}
	distance := func(job string) float64 {
		succeed(t, job+" y.npy --rank 1 --force --out run")
		succeed(t, "predict run --out fitted.npy")
		return floats.Distance(load(t, "fitted.npy"), load(t, "truth.npy"), 2)
	}
	// An unpenalized fit takes in the noise of its 1,408 parameters.
	plain, tuned := distance("fit"), distance("tune --penalty l1,trend1,trend1 --lambda 1,0/12/300,0/6/300 --folds 2")
	if math.Abs(plain-math.Sqrt(1408)) > 2 || tuned > plain/2 {
		t.Errorf("the distance from the truth is %g unpenalized, and %g tuned; want √1408, and under half", plain, tuned)
	}
}

// NumPy rebuilds the prediction from model.npz, and reads what it wrote in Fortran order as integers.
func TestNumPyAgrees(t *testing.T) {
	python := func(script string) {
		t.Helper()
		output, err := exec.Command(servertest.Python(t), "-c", "import json, numpy as np\n"+script).CombinedOutput()
		if err != nil {
			t.Fatalf("%v: %s", err, output)
		}
	}
	t.Chdir(t.TempDir())
	python(`counts = np.random.default_rng(1).poisson(np.arange(1, 121).reshape(4, 5, 6))
np.save("y.npy", np.asfortranarray(counts.astype(">i4")))`)
	succeed(t, "convert y.npy --out copy.npy")
	succeed(t, "fit y.npy --rank 2 --transform log1p --center 3 --scale 1,3 --penalty none,fused --lambda 0,0.1 --out run")
	succeed(t, "predict run --out p.npy")
	python(`
m, y = np.load("run/model.npz"), np.load("y.npy")
assert (np.load("copy.npy") == y).all()
z = np.log1p(y) - np.log1p(y).mean((0, 1), keepdims=True)
z /= np.sqrt((z * z).mean(1, keepdims=True))
fit = np.einsum("r,ir,jr,kr->ijk", m["weights"], m["factor_1"], m["factor_2"], m["factor_3"])
assert np.allclose(np.expm1(fit * m["scale"] + m["center"]), np.load("p.npy"), rtol=1e-12)
explained = json.load(open("run/result.json"))["variance_explained"]
assert np.isclose(1 - ((z - fit) ** 2).sum() / (z * z).sum(), explained, rtol=1e-10)

d, factors = json.load(open("run/result.json"))["diagnostics"], [m[f"factor_{n}"] for n in (1, 2, 3)]
core = np.einsum("ijk,pi,qj,rk->pqr", z, *[np.linalg.pinv(f * m["weights"] ** (1 / 3)) for f in factors])
core[0, 0, 0] -= 1
core[1, 1, 1] -= 1
assert np.isclose(100 * (1 - (core**2).sum() / 2), d["core_consistency"], rtol=1e-8)
terms = np.einsum("ir,jr,kr->ijkr", *factors).reshape(-1, 2)
left = [np.linalg.lstsq(terms[:, :n], z.ravel(), rcond=None)[1][0] / (z * z).sum() for n in (1, 2)]
assert np.allclose(np.cumsum(d["explained_by_component"]), 1 - np.array(left), rtol=1e-9)
rms = np.sqrt(((z - fit) ** 2).mean((0, 2)))
assert d["worst_slices"][1][0]["slice"] == rms.argmax() + 1 and np.isclose(d["worst_slices"][1][0]["rms"], rms.max())
`)
}
