//go:build linux

package main

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"path/filepath"
	"slices"

	"gonum.org/v1/gonum/interp"
	"gonum.org/v1/gonum/stat"

	"github.com/ptd/ptd/internal/array"
)

// published is a task, with the best figure in print. docs/gaps.md has the sources.
type published struct {
	data, file, task string
	best             float64
	method           string
}

const beijingFile = "beijing_tsibench.npz"

var publishedTasks = []published{
	{"Birmingham", "birmingham.npz", "rm40", 18.19, "BTMF"},
	{"Birmingham", "birmingham.npz", "rm60", 25.90, "BTMF"},
	{"Birmingham", "birmingham.npz", "nm40", 69.53, "BTMF"},
	{"Hangzhou", "hangzhou.npz", "rm30", 24.95, "LRTC-TNN"},
	{"Hangzhou", "hangzhou.npz", "rm70", 28.25, "LATC"},
	{"Hangzhou", "hangzhou.npz", "rm90", 34.44, "LATC"},
	{"Hangzhou", "hangzhou.npz", "nm30", 47.38, "LATC"},
	{"Hangzhou", "hangzhou.npz", "nm70", 41.83, "LRTC-TNN"},
	{"Hangzhou", "hangzhou.npz", "bm30", 28.64, "LATC"},
	{"Beijing", beijingFile, "point10", 0.102, "CSDI"},
	{"Beijing", beijingFile, "point50", 0.144, "CSDI"},
	{"Beijing", beijingFile, "subseq50", 0.193, "BRITS"},
}

func (b *benchmark) publishedTasks() table {
	t := table{name: "published tasks"}
	t.header = "| Task | Linear | Best published | ptd | Covered | Stated ÷ true | CPU s |"
	for _, p := range publishedTasks {
		name := p.data + " " + p.task
		t.rows = append(t.rows, row{name, func(ctx context.Context) ([]string, error) { return b.measure(ctx, name, p) }})
	}
	return t
}

func (b *benchmark) measure(ctx context.Context, name string, p published) ([]string, error) {
	file := filepath.Join(b.data, "benchmarks", p.file)
	truth, err := b.convert(ctx, file, "--variable", "X")
	if err != nil {
		return nil, err
	}
	marks, err := b.convert(ctx, file, "--variable", "hide_"+p.task)
	if err != nil {
		return nil, err
	}
	trial := newTrial(truth, func(cell int) bool { return marks.Values[cell] != 0 })
	filled, err := b.tuneAndImpute(ctx, name, trial.rest)
	if err != nil {
		return nil, err
	}
	metric := trial.rootMeanSquare
	if p.file == beijingFile {
		metric = trial.meanAbsolute
	}
	order := len(truth.Shape)
	line := trial.interpolate(truth.Shape[order-2]*truth.Shape[order-1], 1)
	return []string{
		figure(metric(line)), fmt.Sprintf("%g (%s)", p.best, p.method), figure(metric(filled.values.Values)),
		trial.coverage(filled), fmt.Sprintf("%.2f", statedError(filled)/trial.rootMeanSquare(filled.values.Values)),
		fmt.Sprintf("%.0f", filled.cpuSeconds),
	}, nil
}

func (b *benchmark) tuneAndImpute(
	ctx context.Context, name string, y array.Array, flags ...string,
) (imputation, error) {
	file := folderOf(name) + ".npy"
	if err := b.save(ctx, file, y); err != nil {
		return imputation{}, err
	}
	return b.impute(ctx, name, append([]string{"tune", file}, flags...)...)
}

// statedError is that of the basis with the most gaps, or NaN if none is stated.
func statedError(filled imputation) float64 {
	stated, most := math.NaN(), 0
	for _, group := range filled.Groups {
		if group.Expected != nil && group.Cells > most {
			stated, most = group.Expected.InDataUnits, group.Cells
		}
	}
	return stated
}

func figure(v float64) string { return fmt.Sprintf("%.4g", v) }

// source is real data whose second mode is time or wavelength.
type source struct {
	name, file string
	flags      []string
	isCounts   bool
}

var sources = []source{
	{"Flu visits", "flu/ILINet_census_regions.csv", []string{"--modes", "REGION,YEAR+WEEK",
		"--values", "AGE 0-4,AGE 5-24,AGE 25-49,AGE 25-64,AGE 50-64,AGE 65"}, true},
	{"Flu subtypes", "flu/WHO_NREVSS_Combined_prior_to_2015_16_states.csv", []string{"--modes", "REGION,YEAR+WEEK",
		"--values", "A (2009 H1N1),A (H1),A (H3),A (Subtyping not Performed),A (Unable to Subtype),B,H3N2v"}, true},
	{"Amino acids", "classic/claus.mat", nil, false},
	{"Sugar", "classic/sugar.mat", nil, false},
}

func (b *benchmark) otherData() table {
	t := table{name: "other data", header: "| Data and gaps | Linear | ptd | Covered |"}
	add := func(s source, gaps string, wholeSteps bool) {
		name := s.name + ", " + gaps
		t.rows = append(t.rows, row{name, func(ctx context.Context) ([]string, error) {
			return b.measureSource(ctx, name, s, wholeSteps)
		}})
	}
	for _, s := range sources {
		add(s, "scattered", false)
		if s.isCounts {
			add(s, "whole weeks", true)
		}
	}
	return t
}

// measureSource hides a tenth of the cells, or of the second mode's slices.
func (b *benchmark) measureSource(ctx context.Context, name string, s source, wholeSteps bool) ([]string, error) {
	truth, err := b.convert(ctx, append([]string{filepath.Join(b.data, s.file)}, s.flags...)...)
	if err != nil {
		return nil, err
	}
	unordered := "1"
	if s.isCounts {
		unordered = "1,3"
		for cell, count := range truth.Values {
			truth.Values[cell] = math.Log1p(count)
		}
	}
	rng, length, step := rand.New(rand.NewPCG(1, 1)), truth.Shape[1], truth.Shape[2]
	shuffled := rng.Perm(length)
	trial := newTrial(truth, func(cell int) bool {
		if wholeSteps {
			return shuffled[cell/step%length] < length/10
		}
		return rng.Float64() < 0.1
	})
	filled, err := b.tuneAndImpute(ctx, name, trial.rest, "--unordered", unordered)
	if err != nil {
		return nil, err
	}
	line := trial.interpolate(length, step)
	return []string{
		figure(trial.rootMeanSquare(line)), figure(trial.rootMeanSquare(filled.values.Values)), trial.coverage(filled),
	}, nil
}

// trial is data with some of its observed cells hidden.
type trial struct {
	truth  []float64
	rest   array.Array
	hidden []int
}

func newTrial(truth array.Array, hides func(cell int) bool) trial {
	t := trial{truth: truth.Values, rest: array.Array{Shape: truth.Shape, Values: slices.Clone(truth.Values)}}
	for cell, v := range truth.Values {
		if hides(cell) && !math.IsNaN(v) {
			t.rest.Values[cell] = math.NaN()
			t.hidden = append(t.hidden, cell)
		}
	}
	return t
}

func (t trial) mean(measure func(cell int) float64) (mean float64) {
	for _, cell := range t.hidden {
		mean += measure(cell) / float64(len(t.hidden))
	}
	return mean
}

func (t trial) rootMeanSquare(estimates []float64) float64 {
	return math.Sqrt(t.mean(func(cell int) float64 {
		miss := estimates[cell] - t.truth[cell]
		return miss * miss
	}))
}

func (t trial) meanAbsolute(estimates []float64) float64 {
	return t.mean(func(cell int) float64 { return math.Abs(estimates[cell] - t.truth[cell]) })
}

func (t trial) coverage(filled imputation) string {
	return fmt.Sprintf("%.1f%%", t.mean(func(cell int) float64 {
		if filled.lower.Values[cell] <= t.truth[cell] && t.truth[cell] <= filled.upper.Values[cell] {
			return 100
		}
		return 0
	}))
}

// interpolate draws straight lines through each series, and holds its ends. A series has so many cells, a step apart.
// One with too little data for that takes the mean of all.
func (t trial) interpolate(length, step int) []float64 {
	values := t.rest.Values
	mean := stat.Mean(slices.DeleteFunc(slices.Clone(values), math.IsNaN), nil)
	filled := slices.Repeat([]float64{mean}, len(values))
	for series := range len(values) / length {
		first := series/step*length*step + series%step
		var xs, ys []float64
		for i := range length {
			if v := values[first+i*step]; !math.IsNaN(v) {
				xs, ys = append(xs, float64(i)), append(ys, v)
			}
		}
		var line interp.PiecewiseLinear
		if len(xs) < 2 || line.Fit(xs, ys) != nil {
			continue
		}
		for i := range length {
			filled[first+i*step] = line.Predict(float64(i))
		}
	}
	return filled
}
