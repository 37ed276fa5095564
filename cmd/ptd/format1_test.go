package main

import (
	"encoding/json"
	"math"
	"os"
	"path/filepath"
	"slices"
	"testing"
)

// testdata/format1 has simulated counts, their result of format 1, and what predict and project made of it.
// Users keep such results, so it must never be made again. A new format gets a folder of its own.
func TestAResultOfFormat1StillOpens(t *testing.T) {
	fixture, err := filepath.Abs(filepath.Join("testdata", "format1"))
	must(t, err)
	t.Chdir(t.TempDir())
	must(t, os.CopyFS(".", os.DirFS(fixture)))
	requireSame := func(got, want []float64) {
		t.Helper()
		if !slices.EqualFunc(got, want, func(a, b float64) bool {
			return math.Abs(a-b) < 1e-9 || math.IsNaN(a) && math.IsNaN(b)
		}) {
			t.Errorf("got %v, want %v", got, want)
		}
	}
	succeed(t, "predict result --out p.npy")
	requireSame(load(t, "p.npy"), load(t, "predicted.npy"))
	succeed(t, "project result counts.csv --mode day --out s.npy")
	requireSame(load(t, "s.npy"), load(t, "projected.npy"))
	succeed(t, "report result")
	requireText(t, read(t, "result/report.html"), "north", "young", "fused", "<svg")

	// The field source is optional. Without it, the place that had no data is not known to be a gap.
	var fields map[string]json.RawMessage
	must(t, json.Unmarshal([]byte(read(t, "result/result.json")), &fields))
	delete(fields, "source")
	document, err := json.Marshal(fields)
	must(t, err)
	write(t, "result/result.json", string(document))
	succeed(t, "predict result --out p.npy")
	requireSame(load(t, "p.npy")[:72], load(t, "predicted.npy")[:72])
}
