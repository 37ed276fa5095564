package dataset

import (
	"bytes"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/ptd/ptd/internal/array"
	"github.com/ptd/ptd/internal/fault"
	"github.com/ptd/ptd/internal/servers/servertest"
	"github.com/ptd/ptd/internal/spec"
	"github.com/ptd/ptd/internal/store"
)

var must = servertest.Must

// inFolder moves to a new one, with the readers' samples under cases and written.
func inFolder(t *testing.T) {
	samples := os.DirFS(filepath.Join(servertest.Root(), "internal", "format", "testdata"))
	t.Chdir(t.TempDir())
	must(t, os.CopyFS(".", samples))
}

func write(t *testing.T, name, contents string) {
	t.Helper()
	must(t, os.MkdirAll(filepath.Dir(name), 0o700))
	must(t, os.WriteFile(name, []byte(contents), 0o600))
}

// saveArray writes an array whose cells are a function of their offsets.
func saveArray(t *testing.T, name string, shape []int, value func(cell int) float64) {
	t.Helper()
	a, err := array.New(shape)
	must(t, err)
	for cell := range a.Values {
		a.Values[cell] = value(cell)
	}
	var contents bytes.Buffer
	must(t, array.WriteNPY(&contents, a))
	write(t, name, contents.String())
}

func counting(cell int) float64 { return float64(cell + 1) }

// fetchFrom takes the keys of a spec in YAML's flow style.
func fetchFrom(t *testing.T, from store.Store, keys string) (*Inputs, error) {
	sp, err := spec.Parse("the spec", []byte("{out: run, "+keys+"}"))
	if err != nil {
		return nil, err
	}
	if err := sp.Normalize(spec.Tune); err != nil {
		return nil, err
	}
	in, err := FetchInputs(t.Context(), from, sp)
	if err == nil {
		t.Cleanup(in.Close)
	}
	return in, err
}

func fetch(t *testing.T, keys string) *Inputs {
	t.Helper()
	in, err := fetchFrom(t, store.Files{}, keys)
	must(t, err)
	return in
}

func resolved(t *testing.T, keys string) *Dataset {
	t.Helper()
	d, err := fetch(t, keys).Resolve(spec.Tune)
	must(t, err)
	return d
}

func requireRefusal(t *testing.T, err error, want string) {
	t.Helper()
	if !fault.IsInput(err) || !strings.Contains(err.Error(), want) {
		t.Errorf("got %v, want bad input with %q", err, want)
	}
}

func requireEqual(t *testing.T, what string, got any, want string) {
	t.Helper()
	if text := fmt.Sprint(got); text != want {
		t.Errorf("%s: got %s, want %s", what, text, want)
	}
}

func TestRefusals(t *testing.T) {
	inFolder(t)
	saveArray(t, "y.npy", []int{4, 5, 6}, counting)
	saveArray(t, "ones.npy", []int{4, 5, 6}, func(int) float64 { return 1 })
	saveArray(t, "small.npy", []int{4, 5}, counting)
	write(t, "delta/_delta_log/0.json", "{}")
	write(t, "delta/0.parquet", "")
	for keys, want := range map[string]string{
		"data: y.npy, mask: small.npy":                                         "must have the data's shape, 4×5×6",
		"data: y.npy, fold_file: ones.npy":                                     "fold 1 holds out 120 of the 120",
		"data: y.npy, holdout_by: 1":                                           "5 folds need 5 groups",
		"data: y.npy, model: covariance, samples: 1":                           "5 folds need 5 samples",
		"data: y.npy, join: [1]":                                               "two or more",
		"data: y.npy, join: [1, 1]":                                            "a mode twice",
		"data: y.npy, join: [1, 2, 3]":                                         "would leave no tensor",
		"data: y.npy, join: [lat, 2]":                                          `no mode "lat"`,
		"data: [y.npy, ones.npy]":                                              "--file-mode",
		"data: delta":                                                          "export it as plain Parquet",
		"data: written/times.nc, variable: v_martian":                          "give --labels martian=martian",
		"data: y.npy, join: [2, 3], modes: {1: {penalty: graph}}":              "needs a table of edges",
		"data: y.npy, join: [2, 3], modes: {2: {labels: [a, b]}}":              "takes its labels from its parts",
		"data: y.npy, holdout_by: 3, modes: {3: {penalty: l1}}":                "holds out whole slices of mode 3",
		"data: cases/months.nc, join: [lat, lon], modes: {lat: {penalty: l1}}": "set the rest for lat+lon",
		"data: cases/months.nc, modes: {1: {lambda: 1}, time: {bound: 1}}":     "their settings conflict",
	} {
		in, err := fetchFrom(t, store.Files{}, keys)
		if err == nil {
			_, err = in.Resolve(spec.Tune)
		}
		requireRefusal(t, err, want)
	}
}

func TestTimesThatAreNotUnderstoodCanBeTakenAsNumbers(t *testing.T) {
	inFolder(t)
	read, err := fetch(t, "data: written/times.nc, variable: v_martian, modes: {martian: {labels: martian}}").Read()
	must(t, err)
	requireEqual(t, "the labels", read.Modes[1].Labels, "[0 1]")
}

func TestAModesSettingsAddUpOverItsNameAndPosition(t *testing.T) {
	inFolder(t)
	d := resolved(t, "data: cases/months-noleap.nc, modes: {1: {penalty: fused}, time: {cyclic: true}}")
	requireEqual(t, "mode 1", []any{d.Search.Modes[0].Penalties, d.Search.Modes[0].Cyclic}, "[[fused] true]")
}

func TestMissingMakesGapsInAnArray(t *testing.T) {
	inFolder(t)
	d := resolved(t, "data: cases/zero-days.npy, missing: 0")
	requireEqual(t, "gaps", d.StoredCells()-d.Observed, "48")
}

func TestAutomaticPenaltiesFollowEachMode(t *testing.T) {
	inFolder(t)
	saveArray(t, "y.npy", []int{3, 8, 1, 2}, func(cell int) float64 {
		if cell/2%8 == 4 {
			return math.NaN()
		}
		return counting(cell)
	})
	d := resolved(t, "data: y.npy, modes: {1: {ordered: false}}")
	for m, want := range []string{"[none l1]", "[fused trend1 trend2 trend3 l1]", "[none]", "[none l1 fused]"} {
		requireEqual(t, fmt.Sprint("mode ", m+1), d.Search.Modes[m].Penalties, want)
	}
	requireEqual(t, "the empty slices", d.Source.EmptySlices, "map[2:[5]]")
}

func TestFewGroupsAreDealtEvenly(t *testing.T) {
	inFolder(t)
	saveArray(t, "y.npy", []int{6, 4, 3}, counting)
	d := resolved(t, "data: y.npy, holdout_by: 1")
	requireEqual(t, "the cells held out", d.Search.HeldOut, "[12 12 12 12 12]")
}

func TestAJoinTakesSideFilesInTheDatasOwnShape(t *testing.T) {
	inFolder(t)
	saveArray(t, "y.npy", []int{2, 4, 3}, counting)
	saveArray(t, "mask.npy", []int{2, 4, 3}, func(cell int) float64 { return float64(min(1, cell%23)) })
	saveArray(t, "folds.npy", []int{2, 4, 3}, func(cell int) float64 { return float64((cell + 1) % 3) })
	d := resolved(t, "data: y.npy, join: [3, 1], mask: mask.npy, fold_file: folds.npy")
	requireEqual(t, "the modes", d.Modes, "[{3+1 6 [1+1 1+2 2+1 2+2 3+1 3+2] false []} {2 4 [] true []}]")
	requireEqual(t, "the first slices", d.Data.Stored()[:9], "[NaN 4 7 10 13 16 19 22 2]")
	for cell, v := range d.Data.Stored() {
		if !math.IsNaN(v) && int(d.GivenFolds[cell]) != int(v)%3 {
			t.Errorf("the value %g is in fold %d, want %d", v, d.GivenFolds[cell], int(v)%3)
		}
	}
	if joined := d.Search.Modes[0]; !slices.Contains(joined.Penalties, "graph") || len(joined.Edges) != 7 {
		t.Errorf("the joined mode tries %v on %d edges, want graph on 7", joined.Penalties, len(joined.Edges))
	}
	wrapped := resolved(t, "data: cases/months.nc, join: [lat, lon], modes: {lon: {cyclic: true}}")
	requireEqual(t, "the edges of a cylinder of 4×5", len(wrapped.Search.Modes[1].Edges), "35")
}

func TestADominantSliceDrawsAWarningUnlessItsModeIsScaled(t *testing.T) {
	inFolder(t)
	write(t, "t.csv", "a,b,v\nx,1,1\nx,2,2\nx,3,1\nx,4,2\nx,5,1\nx,6,2\nx,7,1\nx,8,2\nx,9,1\nx,10,2\ny,1,900\n")
	const keys = "data: t.csv, table: {modes: [a, b], values: v}, folds: 2"
	if warnings := fmt.Sprint(resolved(t, keys).Warnings); !strings.Contains(warnings, "set scale: [a]") {
		t.Errorf("got %s, want the advice to scale", warnings)
	}
	scaled := resolved(t, keys+", scale: a")
	requireEqual(t, "with scale", []any{scaled.Warnings, scaled.Data.Stored()[10]}, "[[] 1]")
}

func TestInspectSummarizesEachVariable(t *testing.T) {
	inFolder(t)
	write(t, "t.csv", "a,p,q\nx,3,\ny,-4,2\n")
	i, err := fetch(t, "data: t.csv, table: {modes: a, values: [p, q]}").Inspect()
	must(t, err)
	requireEqual(t, "the variables", fmt.Sprintf("%.4v", i.Scales[1:]),
		"[{p 0002 0002 -4 -0.5 3 3.536} {q 0002 0001 2 2 2 2}]")
	if !strings.Contains(i.Refusal, "fewer observed cells") {
		t.Errorf("the refusal is %q, want one about the folds", i.Refusal)
	}
}
