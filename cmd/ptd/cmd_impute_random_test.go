package main

import (
	"encoding/json"
	"flag"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

var randomJobs = flag.Int("random-jobs", 20, "how many random small jobs to fit and impute; the full check is 2000")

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

// randomSpec sets any of the options. Some combinations are refused, as they should be.
func randomSpec(rng *rand.Rand, command string, order int) map[string]any {
	sp := map[string]any{"data": "y.npy", "out": "run", "seed": rng.IntN(10_000), "rank": 1 + rng.IntN(3)}
	sometimes := func(into map[string]any, key string, value any) {
		if rng.IntN(6) == 0 {
			into[key] = value
		}
	}
	sometimes(sp, "transform", pick(rng, "log1p", "sqrt"))
	sometimes(sp, "center", 1+rng.IntN(order))
	sometimes(sp, "scale", 1+rng.IntN(order))
	sometimes(sp, "gaps", pick(rng, "exact", "zero-fill"))
	sometimes(sp, "model", "tucker")
	sometimes(sp, "impute", true)
	if sp["model"] == nil && rng.IntN(12) == 0 {
		sp["model"], sp["response_label"] = "coupled", "1"
	}
	modes := map[string]any{}
	for m := range order {
		mode := map[string]any{"penalty": pick(rng, "none", "none", "l1", "fused", "fused", "trend1", "trend2")}
		if mode["penalty"] != "none" && (command == "fit" || rng.IntN(3) == 0) {
			mode[pick(rng, "lambda", "lambda", "bound")] = pick(rng, 0.01, 1.2, 100)
		}
		sometimes(mode, "nonnegative", true)
		if mode["penalty"] == "none" || mode["penalty"] == "l1" {
			sometimes(mode, "ordered", false)
		} else {
			sometimes(mode, "cyclic", true)
		}
		sometimes(mode, "orthogonal", rng.IntN(2) == 0)
		modes[fmt.Sprint(m+1)] = mode
	}
	sp["modes"] = modes
	if command == "tune" {
		sp["grid"], sp["folds"] = 3, 2
		sometimes(sp, "rank", []int{1, 2})
		sometimes(sp, "search", pick(rng, "grid", "coordinate", "adaptive"))
		sometimes(sp, "rule", "1se")
		sometimes(sp, "holdout_by", 1+rng.IntN(order))
	}
	return sp
}

func TestRandomSmallJobsGetNoWildFillAndNoCrash(t *testing.T) {
	ran := 0
	for seed := range *randomJobs {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			t.Chdir(t.TempDir())
			rng := rand.New(rand.NewPCG(uint64(seed), 13))
			shape, values := randomData(rng)
			save(t, "y.npy", shape, values)
			command := pick(rng, "fit", "tune")
			sp, err := json.Marshal(randomSpec(rng, command, len(shape)))
			must(t, err)
			write(t, "job.json", string(sp))
			status, _, stderr := ptd(t, command+" --spec job.json")
			if status == 2 {
				return
			}
			if status != 0 {
				t.Fatalf("%s of %v, %s: exit %d, %s; want 0 or 2", command, shape, sp, status, stderr)
			}
			ran++
			requireTameFills(t, impute(t, pick(rng, "", "", "--level 0.5", "--level 0.999")), values)
		})
	}
	t.Logf("%d jobs were not refused", ran)
	if 2*ran < *randomJobs {
		t.Errorf("%d of %d jobs ran, want at least half", ran, *randomJobs)
	}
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
		if group.Basis == "unlinked" {
			left -= group.Cells
		}
	}
	if left != 0 {
		t.Errorf("%d more gaps are left than are unlinked, want none", left)
	}
}
