package main

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/ptd/ptd/internal/servers/servertest"
)

func fluVisits(t *testing.T) string {
	return fmt.Sprintf("data: %q\n", servertest.RealData(t, "flu/ILINet_census_regions.csv")) +
		"table: {modes: [REGION, YEAR+WEEK], values: [AGE 0-4, AGE 5-24, AGE 25-49, AGE 25-64, AGE 50-64, AGE 65]}\ntransform: log1p\n"
}

func fluSubtypes(t *testing.T) string {
	return fmt.Sprintf("data: %q\n", servertest.RealData(t, "flu/WHO_NREVSS_Combined_prior_to_2015_16_states.csv")) +
		"table: {modes: [REGION, YEAR+WEEK], values: [A (2009 H1N1), A (H1), A (H3), A (Subtyping not Performed), A (Unable to Subtype), B, H3N2v]}\ntransform: log1p\n"
}

func TestTheFluSubtypesTuneOnTheStatesBorders(t *testing.T) {
	t.Chdir(t.TempDir())
	write(t, "job.yaml", fluSubtypes(t)+fmt.Sprintf("modes: {REGION: {penalty: graph, edges: %q}}", servertest.RealData(t, "graph/state_borders.csv")))
	r := resultOf(t, "tune --spec job.yaml --rank 2 --out run")
	state := map[string]float64{}
	for line := range strings.Lines(read(t, "run/factors.csv")) {
		if fields := strings.Split(strings.TrimSpace(line), ","); fields[0] == "REGION" && fields[2] == "1" {
			state[fields[1]] = number(t, fields[3])
		}
	}
	if r.CV.MSE >= r.Ranks[0].UnpenalizedMSE || state["Florida"] == 0 || math.Abs(state["Florida"]-(state["Alabama"]+state["Georgia"])/2) > 1e-12 || state["New York City"] != 0 {
		t.Errorf("errors %+v, and factors %v", r.Ranks, state)
	}
}

// With these penalties and one fold, the paper's fit to one set of runs is 84.29 from another. The fold matters, so ten are averaged.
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
		succeed(t, fmt.Sprint("tune train.npy --rank 1 --penalty l1,trend2,trend2 --folds 1 --force --out run --seed ", seed+1))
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
	if t.Logf("plain %.3f, tuned %.3f", plain, tuned); tuned >= plain {
		t.Fail()
	}
}
