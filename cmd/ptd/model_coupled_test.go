package main

import (
	"math"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/ptd/ptd/solver/penalty"
)

func TestACoupledFitMeetsThePapersEquations(t *testing.T) {
	t.Chdir(t.TempDir())
	succeed(t, "simulate --model coupled --shape 10,30,4 --sigma 0.5 --out x.npy --response y.npy")
	succeed(t, "simulate --model coupled --shape 7,11,4 --seed 2 --out new.npy --response unused.npy")
	succeed(t, "fit x.npy --model coupled --response y.npy --rank 1 --penalty fused,trend1,l1 --lambda 1,3,0.7"+
		" --tolerance 1e-10 --out run")
	x, y, arrays := load(t, "x.npy"), load(t, "y.npy"), arraysOf(t, "run")
	p, q, a := arrays["factor_1"].Values, arrays["factor_2"].Values, arrays["factor_3"].Values
	targets, g, d := [][]float64{make([]float64, 10), make([]float64, 30), make([]float64, 4)}, 0.0, 0.0
	for fibre, response := range y {
		i, j, along := fibre/30, fibre%30, floats.Dot(x[4*fibre:][:4], a)
		targets[0][i], targets[1][j] = targets[0][i]+(along+response)*q[j], targets[1][j]+(along+response)*p[i]
		floats.AddScaled(targets[2], p[i]*q[j], x[4*fibre:][:4])
		g, d = g+along*p[i]*q[j], d+response*p[i]*q[j]
	}
	for m, u := range [][]float64{p, q, a} {
		z, err := penalty.Prox([]penalty.Penalty{penalty.Fused(), penalty.Trend(1), penalty.L1()}[m], targets[m], nil,
			[]float64{1, 3, 0.7}[m])
		must(t, err)
		if !floats.EqualApprox(floats.ScaleTo(z, 1/floats.Norm(z, 2), z), u, 1e-8) {
			t.Errorf("mode %d has %v, but its update gives %v", m+1, u, z)
		}
	}
	got := []float64{arrays["weights"].Values[0], arrays["response_weights"].Values[0]}
	if !floats.EqualApprox(got, []float64{g, d}, 1e-8) {
		t.Errorf("the weights are %v, want %g and %g", got, g, d)
	}
	succeed(t, "predict run new.npy --out predicted.npy")
	fresh, predicted := load(t, "new.npy"), load(t, "predicted.npy")
	for fibre := range 7 * 11 {
		if want := d / g * floats.Dot(fresh[4*fibre:][:4], a); !(math.Abs(predicted[fibre]-want) < 1e-8) {
			t.Fatalf("cell %d is predicted as %g, want %g", fibre, predicted[fibre], want)
		}
	}
}

func TestCovariatesHelpANoisyResponseAndFillItsMissingSlices(t *testing.T) {
	t.Chdir(t.TempDir())
	succeed(t, "simulate --model coupled --shape 20,60,12 --out x.npy --response y.npy --truth truth.npy")
	y, truth := load(t, "y.npy"), load(t, "truth.npy")
	floats.AddConst(math.NaN(), y[5*60:7*60])
	save(t, "y.npy", []int{20, 60}, y)
	succeed(t, "tune x.npy --model coupled --response y.npy --rank 1 --penalty none,none,none --out run")
	succeed(t, "predict run --response --out fitted.npy")
	succeed(t, "fit y.npy --rank 1 --out alone")
	succeed(t, "predict alone --out alone.npy")
	fitted, alone := load(t, "fitted.npy"), load(t, "alone.npy")
	shared, own := floats.Distance(fitted[420:], truth[420:], 2), floats.Distance(alone[420:], truth[420:], 2)
	if !(shared < 0.7*own) {
		t.Errorf("the response is off by %g, and by %g when fitted alone; want under 0.7 of that", shared, own)
	}
	share := func(first, end int) float64 {
		return floats.Distance(fitted[first:end], truth[first:end], 2) / floats.Norm(truth[first:end], 2)
	}
	if missing, present := share(300, 420), share(420, 720); !(missing < 1.25*present) {
		t.Errorf("its missing slices are off by a share of %g, and the next ones by %g", missing, present)
	}
}

func TestAResponseCanBeAColumnOfTheTable(t *testing.T) {
	inExample(t)
	const table = "clinics/visits.csv --modes district,week "
	succeed(t, "tune "+table+
		"--values respiratory,fever,stomach,rash --model coupled --response-label Fever --transform log1p"+
		" --center variable --scale variable --rank 2 --out run")
	write(t, "later.csv", strings.Replace(read(t, "clinics/visits.csv"), "fever", "unknown", 1))
	succeed(t, "predict run later.csv --out predicted.npy")
	succeed(t, "convert "+table+"--values fever --out fever.npy")
	fever, missed, spread := load(t, "fever.npy"), 0.0, 0.0
	for cell, v := range load(t, "predicted.npy") {
		if next := fever[(cell+200)%len(fever)]; !math.IsNaN(v + fever[cell] + next) {
			missed, spread = missed+(v-fever[cell])*(v-fever[cell]), spread+(next-fever[cell])*(next-fever[cell])/2
		}
	}
	if !(missed < spread/2) || strings.Contains(read(t, "run/factors.csv"), "fever") {
		t.Errorf("the prediction leaves %g of %g; want under half, and no response among the covariates", missed, spread)
	}
}

func TestACoupledModelSaysWhenItCannotPredict(t *testing.T) {
	inExample(t)
	succeed(t, "simulate --model coupled --shape 20,60,6 --sigma 0.3 --out x.npy --response y.npy")
	y := load(t, "y.npy")
	for cell := range y { // a pattern that no covariate has
		y[cell] += 2 * math.Cos(float64(cell/60)) * math.Sin(float64(cell%60))
	}
	save(t, "y.npy", []int{20, 60}, y)
	const job = "fit x.npy --model coupled --response y.npy --force --out run --rank "
	r := resultOf(t, job+"2")
	if !(r.Facts["response_variance_explained"] > 0.8 && r.Facts["response_from_covariates_explained"] < 0) ||
		!strings.Contains(strings.Join(r.Warnings, ""), "do not predict") {
		t.Errorf("got %v and %q; want a response that is fitted but not predicted, and a warning", r.Facts, r.Warnings)
	}
	if status, _, stderr := ptd(t, job+"1 --center 1,2"); status != 2 || !strings.Contains(stderr, "each of its cells") {
		t.Errorf("centring the response away: exit %d, %s", status, stderr)
	}
	succeed(t, job+"1 --center 1")
	requireText(t, succeed(t, "predict run x.npy --out p.npy"), "the same ones as the run's")

	succeed(t, "fit clinics/visits.csv --modes district,week --values respiratory,rash --model coupled"+
		" --response-label rash --transform log1p --center variable --rank 1 --out one")
	succeed(t, "project one clinics/visits.csv --mode week --out s.npy")
	write(t, "quiet.csv", "district,week,respiratory\nDocks,2030-01-07,0\n")
	succeed(t, "predict one quiet.csv --out p.npy")
	if load(t, "p.npy")[0] != 0 || len(load(t, "s.npy")) != 104 {
		t.Errorf("with no visits it predicts %v; want 0, and 104 scores", load(t, "p.npy"))
	}
}
