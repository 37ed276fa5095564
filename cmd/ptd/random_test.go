package main

import (
	"encoding/json"
	"flag"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/ptd/ptd/internal/model"
)

var randomJobs = flag.Int("random-jobs", 36, "how many random small jobs to fit and impute; the full check is 2000")

func pick[T any](rng *rand.Rand, choices ...T) T { return choices[rng.IntN(len(choices))] }

// randomData is a small tensor of low rank plus noise, at any size and level, with scattered gaps and empty slices.
func randomData(rng *rand.Rand) (shape []int, values []float64) {
	values = []float64{1}
	for range pick(rng, 2, 2, 3, 3, 4) {
		size := 1 + rng.IntN(min(12, 300/len(values)))
		var wider []float64
		factor := make([]float64, size)
		for i := range factor {
			factor[i] = rng.NormFloat64()
		}
		for _, v := range values {
			for _, entry := range factor {
				wider = append(wider, v*entry)
			}
		}
		shape, values = append(shape, size), wider
	}
	noise, level, scale := pick(rng, 0, 0.01, 0.3, 3), pick(rng, 0, 0, 5, 1e6), pick(rng, 1, 1, 1e-8, 1e8)
	gaps, bend := pick(rng, 0.02, 0.2, 0.5, 0.75), pick(rng, math.Abs, math.Exp, math.Round, math.Asinh, math.Asinh)
	emptySlice := rng.IntN(3 * shape[len(shape)-1])
	for cell, v := range values {
		values[cell] = scale * (level + bend(v+noise*rng.NormFloat64()))
		if rng.Float64() < gaps || cell%shape[len(shape)-1] == emptySlice {
			values[cell] = math.NaN()
		}
	}
	return shape, values
}

// keys are a spec, or a part of one.
type keys map[string]any

// oneIn sets a key in one job of so many.
func (k keys) oneIn(rng *rand.Rand, jobs int, key string, value any) {
	if rng.IntN(jobs) == 0 {
		k[key] = value
	}
}

// randomSpec sets any of the options, and writes the files that they name. Some combinations are refused, as they
// should be.
func randomSpec(t *testing.T, rng *rand.Rand, command string, shape []int, nonnegative bool) keys {
	t.Helper()
	order := len(shape)
	sp := keys{"data": "y.npy", "out": "run", "seed": rng.IntN(10_000), "rank": 1 + rng.IntN(3)}
	if nonnegative {
		sp.oneIn(rng, 4, "transform", pick(rng, "log1p", "sqrt"))
	}
	sp.oneIn(rng, 6, "center", 1+rng.IntN(order))
	sp.oneIn(rng, 6, "scale", 1+rng.IntN(order))
	sp.oneIn(rng, 6, "gaps", pick(rng, "exact", "zero-fill"))
	sp.oneIn(rng, 3, "iteration", pick(rng, "paper", "descent"))
	sp.oneIn(rng, 6, "ridge", pick[any](rng, 0, 0.01, 1, "auto"))
	sp.oneIn(rng, 6, "max_sweeps", pick(rng, 1, 3, 20))
	sp.oneIn(rng, 12, "impute", true)
	sizes := slices.Clone(shape)
	sp["model"] = pick(rng, "cp", "cp", "tucker", "coupled")
	switch sp["model"] {
	case "tucker":
		sp.oneIn(rng, 3, "nonnegative_core", true)
	case "coupled":
		sp["response_label"] = "1"
		sizes[order-1]--
	}
	// Some jobs have few constraints, and some nearly all.
	rarity, modes := pick(rng, 8, 3, 2), keys{}
	allNonnegative := rng.IntN(8) == 0
	for m, size := range sizes {
		mode := randomPenalty(t, rng, command, m, size)
		mode["nonnegative"] = allNonnegative || rng.IntN(rarity) == 0
		mode["orthogonal"] = size >= 3 && rng.IntN(rarity) == 0
		modes[fmt.Sprint(m+1)] = mode
	}
	sp["modes"] = modes
	if command == "tune" {
		sp["grid"] = 3
		sp["folds"] = 2
		sp.oneIn(rng, 6, "rank", []int{1, 2})
		sp.oneIn(rng, 2, "search", pick(rng, "grid", "coordinate", "adaptive"))
		sp.oneIn(rng, 6, "rule", "1se")
		sp.oneIn(rng, 12, "holdout_by", 1+rng.IntN(order))
	}
	return sp
}

// randomPenalty returns the keys of a mode that say how it is penalized.
func randomPenalty(t *testing.T, rng *rand.Rand, command string, m, size int) keys {
	t.Helper()
	name := pick(rng, model.Penalties()...)
	if size < 2 || rng.IntN(4) == 0 {
		name = model.None
	}
	mode := keys{"penalty": name}
	switch {
	case name == model.None:
		mode.oneIn(rng, 3, "ordered", false)
		return mode
	case name == model.Graph:
		edges := "a,b,weight\n"
		for i := 2; i <= size; i++ { // a random tree
			edges += fmt.Sprintf("%d,%d,%g\n", 1+rng.IntN(i-1), i, pick(rng, 1, 1, 0.1, 5))
		}
		mode["edges"] = fmt.Sprintf("edges%d.csv", m+1)
		write(t, fmt.Sprint(mode["edges"]), edges)
	case name == model.Matrix:
		entries := make([]float64, (1+rng.IntN(size+2))*size)
		for i := range entries {
			entries[i] = pick(rng, 0, 0, 1, -1, rng.NormFloat64())
		}
		mode["matrix"] = fmt.Sprintf("matrix%d.npy", m+1)
		save(t, fmt.Sprint(mode["matrix"]), []int{len(entries) / size, size}, entries)
	case name != model.L1:
		mode.oneIn(rng, 6, "cyclic", true)
	}
	if command == "fit" || rng.IntN(3) == 0 {
		mode[pick(rng, "lambda", "bound")] = pick(rng, 0.01, 0.3, 1.2, 100)
	} else {
		mode.oneIn(rng, 4, "bound", "auto")
	}
	return mode
}

func TestRandomSmallJobsKeepTheirConstraintsAndGetNoWildFill(t *testing.T) {
	tried, ran, unmet := 0, 0, 0
	seeds := []int{573} // in which a matrix penalty meets weights that are 1e9 times apart
	for seed := range *randomJobs {
		seeds = append(seeds, seed)
	}
	slices.Sort(seeds)
	for _, seed := range slices.Compact(seeds) {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			t.Chdir(t.TempDir())
			rng := rand.New(rand.NewPCG(uint64(seed), 13))
			shape, values := randomData(rng)
			save(t, "y.npy", shape, values)
			command := pick(rng, "fit", "tune")
			nonnegative := !slices.ContainsFunc(values, func(v float64) bool { return v < 0 })
			job := randomSpec(t, rng, command, shape, nonnegative)
			job.oneIn(rng, 10, "bootstrap", 10)
			if command == "tune" {
				job.oneIn(rng, 10, "rank", "stable")
			}
			sp, err := json.Marshal(job)
			must(t, err)
			write(t, "job.json", string(sp))
			t.Logf("%s of %v: %s", command, shape, sp)
			tried++
			status, _, stderr := ptd(t, command+" --spec job.json")
			if status == 2 {
				t.Logf("refused: %s", stderr)
				return
			}
			if status != 0 {
				t.Fatalf("exit %d, %s; want 0 or 2", status, stderr)
			}
			ran++
			if broken := requireBrokenConstraintsAreSaid(t, "run"); broken != nil {
				t.Logf("unmet: %q", broken)
				unmet++
			}
			requireTameFills(t, impute(t, randomFillFlags(t, rng, values)), values)
		})
	}
	t.Logf("%d of %d jobs were not refused, and %d of those said that a constraint was not met", ran, tried, unmet)
	if 2*ran < tried {
		t.Errorf("%d of %d jobs ran, want at least half", ran, tried)
	}
}

func randomFillFlags(t *testing.T, rng *rand.Rand, data []float64) string {
	t.Helper()
	observed := slices.DeleteFunc(slices.Clone(data), math.IsNaN)
	limit := pick(rng, observed...)
	flags := pick(rng, "", "", "--level 0.5", "--level 0.999", fmt.Sprint("--min=", limit), fmt.Sprint("--max=", limit))
	hasOrder := strings.Contains(read(t, "run/result.json"), `"ordered": true`)
	if hasOrder && rng.IntN(4) == 0 {
		flags += " --max-gap 1"
	}
	return flags
}

func requireTameFills(t *testing.T, got imputed, data []float64) {
	t.Helper()
	observed := slices.DeleteFunc(slices.Clone(data), math.IsNaN)
	least, most := slices.Min(observed), slices.Max(observed)
	margin := most - least + 1e-12*math.Abs(most) // a transform rounds
	left := 0
	for cell, v := range got.values {
		if math.IsNaN(v) {
			left++
			continue
		}
		requireWithin(t, "a fill", v, least-margin, most+margin)
		requireWithin(t, "a fill, against its interval", v, got.lower[cell], got.upper[cell])
		requireWithin(t, "an interval's width", got.upper[cell]-got.lower[cell], 0, 5*margin)
	}
	for _, group := range got.Groups {
		if group.Basis == "unlinked" || group.Basis == "skipped" {
			left -= group.Cells
		}
	}
	if left != 0 {
		t.Errorf("%d more gaps are left than are unlinked or skipped, want none", left)
	}
}
