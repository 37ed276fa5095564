package main

import (
	"bytes"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/interp"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"github.com/ptd/ptd/internal/array"
	"github.com/ptd/ptd/internal/servers/servertest"
)

func fluVisits(t *testing.T) string {
	return fmt.Sprintf("data: %q\n", servertest.RealData(t, "flu/ILINet_census_regions.csv")) +
		"table: {modes: [REGION, YEAR+WEEK], values: [AGE 0-4, AGE 5-24, AGE 25-49, AGE 25-64, AGE 50-64, AGE 65]}\n" +
		"transform: log1p\n"
}

func fluSubtypes(t *testing.T) string {
	return fmt.Sprintf("data: %q\n", servertest.RealData(t, "flu/WHO_NREVSS_Combined_prior_to_2015_16_states.csv")) +
		"table: {modes: [REGION, YEAR+WEEK], values: [A (2009 H1N1), A (H1), A (H3), A (Subtyping not Performed), " +
		"A (Unable to Subtype), B, H3N2v]}\ntransform: log1p\n"
}

func TestTheFluSubtypesTuneOnTheStatesBorders(t *testing.T) {
	t.Chdir(t.TempDir())
	borders := servertest.RealData(t, "graph/state_borders.csv")
	write(t, "job.yaml", fluSubtypes(t)+fmt.Sprintf("modes: {REGION: {penalty: graph, edges: %q}}", borders))
	r := resultOf(t, "tune --spec job.yaml --rank 2 --out run")
	state := map[string]float64{}
	for line := range strings.Lines(read(t, "run/factors.csv")) {
		if fields := strings.Split(strings.TrimSpace(line), ","); fields[0] == "REGION" && fields[2] == "1" {
			state[fields[1]] = number(t, fields[3])
		}
	}
	if r.CV.MSE >= r.ByRank[0].UnpenalizedMSE || state["Florida"] == 0 ||
		math.Abs(state["Florida"]-(state["Alabama"]+state["Georgia"])/2) > 1e-12 || state["New York City"] != 0 {
		t.Errorf("got %+v and %v; want the graph to help, Florida between its neighbours, and New York City 0",
			r.ByRank, state)
	}
}

// With these penalties and one fold, the paper's fit to one set of runs is 84.29 from another. The fold matters, so
// ten are averaged.
func TestTheNineRunTask(t *testing.T) {
	standardized := func(name string) []float64 {
		values := load(t, servertest.RealData(t, "mocap/"+name))
		for series := range 4 * 12 {
			first, channel := series/12*128*12+series%12, make([]float64, 128)
			for i := range channel {
				channel[i] = values[first+12*i]
			}
			mean, deviation := stat.MeanStdDev(channel, nil)
			for i, v := range channel {
				values[first+12*i] = (v - mean) / deviation
			}
		}
		return values
	}
	train, test := standardized("run9_train.npy"), standardized("run9_test.npy")
	t.Chdir(t.TempDir())
	save(t, "train.npy", []int{4, 128, 12}, train)
	distances := make([]float64, 10)
	for seed := range distances {
		succeed(t, fmt.Sprint("tune train.npy --rank 1 --penalty l1,trend2,trend2 --folds 1 --force --out run --seed ",
			seed+1))
		succeed(t, "predict run --out p.npy")
		distances[seed] = floats.Distance(load(t, "p.npy"), test, 2)
	}
	if mean := stat.Mean(distances, nil); math.Abs(mean/84.29-1) > 0.005 {
		t.Errorf("the mean of %v is %.2f", distances, mean)
	}
}

// rmseAt returns the error of an estimate over the hidden cells.
func rmseAt(hidden []int, estimate, truth []float64) (rmse float64) {
	for _, cell := range hidden {
		rmse = math.Hypot(rmse, estimate[cell]-truth[cell])
	}
	return rmse / math.Sqrt(float64(len(hidden)))
}

// hide makes gaps of the observed cells that pick chooses.
func hide(values []float64, pick func(cell int) bool) (rest []float64, hidden []int) {
	rest = slices.Clone(values)
	for cell, v := range values {
		if pick(cell) && !math.IsNaN(v) {
			rest[cell], hidden = math.NaN(), append(hidden, cell)
		}
	}
	return rest, hidden
}

// logged returns log(1 + y) of the tensor that a spec names.
func logged(t *testing.T, spec string) []float64 {
	t.Helper()
	write(t, "job.yaml", spec)
	succeed(t, "convert --spec job.yaml --out y.npy")
	y := load(t, "y.npy")
	for cell, v := range y {
		y[cell] = math.Log1p(v)
	}
	return y
}

func TestTunedFluVisitsPredictHiddenCellsBetterThanPlainCP(t *testing.T) {
	t.Chdir(t.TempDir())
	y, rng := logged(t, fluVisits(t)), rand.New(rand.NewPCG(1, 1))
	rest, hidden := hide(y, func(int) bool { return rng.Float64() < 0.1 })
	save(t, "rest.npy", []int{9, 1360, 6}, rest)
	errorOf := func(command string) float64 {
		succeed(t, command+" rest.npy --rank 5 --force --out run")
		succeed(t, "predict run --out p.npy")
		return rmseAt(hidden, load(t, "p.npy"), y)
	}
	plain, tuned := errorOf("fit"), errorOf("tune")
	t.Logf("plain %.3f, tuned %.3f", plain, tuned)
	if tuned >= plain {
		t.Error("want the tuned error to be the lower")
	}
}

func TestTheAminoAcidsGiveTheirConcentrations(t *testing.T) {
	claus := servertest.RealData(t, "classic/claus.mat")
	t.Chdir(t.TempDir())
	succeed(t, "convert "+claus+" --variable y --out known.npy")
	known := mat.NewDense(5, 3, load(t, "known.npy"))
	for _, command := range []string{"fit", "tune"} {
		r := resultOf(t, command+" "+claus+" --rank 3 --labels 2=EmAx,3=ExAx --unordered 1 --force --out run")
		arrays, err := array.ReadNPZ(bytes.NewReader([]byte(read(t, "run/model.npz"))))
		must(t, err)
		for compound := range 3 {
			best := 0.0
			for component := range 3 {
				found := mat.Col(nil, component, mat.NewDense(5, 3, arrays["factor_1"].Values))
				best = max(best, stat.Correlation(mat.Col(nil, compound, known), found, nil))
			}
			t.Logf("%s: %.4f, explaining %.6f", command, best, r.VarianceExplained)
			if best < 0.998 || math.Abs(r.VarianceExplained-0.99937) > 1e-5 || !r.Converged ||
				*r.Diagnostics.CoreConsistency < 99 {
				t.Error("want a correlation of 0.998, 0.99937 explained, convergence and a core consistency of 99")
			}
		}
	}
	r := resultOf(t, "tune "+claus+" --max-rank 4 --out auto")
	if r.ScreeRank == nil || *r.ScreeRank != 3 || !strings.Contains(r.RankTable().Advice, "Rank 3 is the one to") {
		t.Errorf("want the scree rank 3, and the advice to interpret it, got %q", r.RankTable().Advice)
	}
}

// interpolated fills the gaps of each fibre of the middle mode by straight lines, holding the ends.
func interpolated(y []float64, shape []int) []float64 {
	filled := slices.Clone(y)
	for fibre := range shape[0] * shape[2] {
		first := fibre/shape[2]*shape[1]*shape[2] + fibre%shape[2]
		var xs, ys []float64
		for i := range shape[1] {
			if v := y[first+i*shape[2]]; !math.IsNaN(v) {
				xs, ys = append(xs, float64(i)), append(ys, v)
			}
		}
		var line interp.PiecewiseLinear
		if len(xs) > 1 && line.Fit(xs, ys) == nil {
			for i := range shape[1] {
				filled[first+i*shape[2]] = line.Predict(float64(i))
			}
		}
	}
	return filled
}

// rotated moves the first mode to the end.
func rotated(y []float64, first int) []float64 {
	return mat.DenseCopyOf(mat.NewDense(first, len(y)/first, y).T()).RawMatrix().Data
}

func TestImputeAgainstInterpolationOnTheFluTables(t *testing.T) {
	for name, c := range map[string]struct {
		spec  string
		shape []int
	}{"visits": {fluVisits(t), []int{9, 1360, 6}}, "subtypes": {fluSubtypes(t), []int{54, 261, 7}}} {
		t.Chdir(t.TempDir())
		y, rng := logged(t, c.spec), rand.New(rand.NewPCG(2, 1))
		weeks, allowed := rng.Perm(c.shape[1]), map[string]float64{"scattered": 1, "whole weeks": 1.05}
		for gaps, pick := range map[string]func(int) bool{
			"scattered":   func(int) bool { return rng.Float64() < 0.1 },
			"whole weeks": func(cell int) bool { return weeks[cell/c.shape[2]%c.shape[1]] < c.shape[1]/10 },
		} {
			rest, hidden := hide(y, pick)
			mask := slices.Repeat([]float64{1}, len(y))
			for _, cell := range hidden {
				mask[cell] = 0
			}
			save(t, "mask.npy", c.shape, mask)
			succeed(t, "tune --spec job.yaml --mask mask.npy --rank 5 --force --out run")
			succeed(t, "impute run --out filled.npy")
			labelled := load(t, "filled.npy")
			for cell, count := range labelled {
				labelled[cell] = math.Log1p(count)
			}
			save(t, "rest.npy", []int{c.shape[1], c.shape[2], c.shape[0]}, rotated(rest, c.shape[0]))
			succeed(t, "tune rest.npy --rank 5 --force --out run")
			succeed(t, "impute run --out filled.npy")
			line := rmseAt(hidden, interpolated(rest, c.shape), y)
			fromTable := rmseAt(hidden, labelled, y)
			fromArray := rmseAt(hidden, rotated(load(t, "filled.npy"), len(y)/c.shape[0]), y)
			t.Logf("%s, %s: interpolation %.3f, impute %.3f, from an array %.3f", name, gaps, line, fromTable, fromArray)
			if !(max(fromTable, fromArray) < line*allowed[gaps]) {
				t.Errorf("want both errors of impute under %g times interpolation's", allowed[gaps])
			}
		}
	}
}

func TestImputeBeatsPlainCPOnOtherRealData(t *testing.T) {
	for name, c := range map[string]struct {
		spec string
		rank int
	}{
		"amino acids": {fmt.Sprintf("data: %q", servertest.RealData(t, "classic/claus.mat")), 3},
		"sugar":       {fmt.Sprintf("data: %q", servertest.RealData(t, "classic/sugar.mat")), 4},
		"Beijing": {fmt.Sprintf("data: %q\n", servertest.RealData(t, "beijing/*.csv.gz")) +
			"table: {modes: [station, year+month+day, hour], values: [PM2.5, PM10, SO2, NO2, CO, O3]}\ntransform: log1p", 3},
	} {
		t.Chdir(t.TempDir())
		write(t, "job.yaml", c.spec)
		shape := resultOf(t, "convert --spec job.yaml --out y.npy").Shape
		y, rng := load(t, "y.npy"), rand.New(rand.NewPCG(3, 1))
		mask := slices.Repeat([]float64{1}, len(y))
		_, hidden := hide(y, func(int) bool { return rng.Float64() < 0.1 })
		for _, cell := range hidden {
			mask[cell] = 0
		}
		save(t, "mask.npy", shape, mask)
		errorOf := func(fit, use string) float64 {
			succeed(t, fmt.Sprint(fit, " --spec job.yaml --mask mask.npy --force --out run --rank ", c.rank))
			succeed(t, use+" run --out p.npy")
			return rmseAt(hidden, load(t, "p.npy"), y)
		}
		plain, filled := errorOf("fit", "predict"), errorOf("tune", "impute")
		t.Logf("%s: plain CP %.4g, impute %.4g", name, plain, filled)
		if !(filled <= plain) {
			t.Error("want impute to be no worse than plain CP")
		}
	}
}
