package main

import (
	"bytes"
	"encoding/json"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/ptd/ptd/internal/array"
	"github.com/ptd/ptd/internal/cli"
	"github.com/ptd/ptd/internal/result"
	"github.com/ptd/ptd/internal/servers/servertest"
)

var must = servertest.Must

// ptd runs a command line, split at spaces, in this process.
func ptd(t *testing.T, line string) (status int, stdout, stderr string) {
	t.Helper()
	var out, errs strings.Builder
	root := newRoot()
	root.SetArgs(strings.Fields(line))
	root.SetOut(&out)
	root.SetErr(&errs)
	status = cli.Execute(t.Context(), root)
	return status, out.String(), errs.String()
}

func succeed(t *testing.T, line string) string {
	t.Helper()
	status, stdout, stderr := ptd(t, line)
	if status != 0 {
		t.Fatalf("ptd %s: exit %d: %s", line, status, stderr)
	}
	return stdout
}

func resultOf(t *testing.T, line string) (r result.Result) {
	t.Helper()
	must(t, json.Unmarshal([]byte(succeed(t, line+" --json")), &r))
	return r
}

func save(t *testing.T, name string, shape []int, values []float64) {
	t.Helper()
	var contents bytes.Buffer
	must(t, array.WriteNPY(&contents, array.Array{Shape: shape, Values: values}))
	must(t, os.WriteFile(name, contents.Bytes(), 0o600))
}

func read(t *testing.T, name string) string {
	t.Helper()
	contents, err := os.ReadFile(name)
	must(t, err)
	return string(contents)
}

func load(t *testing.T, name string) []float64 {
	t.Helper()
	a, err := array.ReadNPY(bytes.NewReader([]byte(read(t, name))))
	must(t, err)
	return a.Values
}

// inExample moves to a new folder that holds the example's table, and returns its spec's path.
func inExample(t *testing.T) string {
	t.Helper()
	example := filepath.Join(servertest.Root(), "examples", "clinics")
	t.Chdir(t.TempDir())
	must(t, os.CopyFS("clinics", os.DirFS(example)))
	return "clinics/job.yaml"
}

func TestBadInputExitsTwoAndDamagesNothing(t *testing.T) {
	inExample(t)
	succeed(t, "simulate --shape 4,20,6 --out y.npy")
	const job = " --rank 1 --penalty none,fused,none --out run"
	succeed(t, "tune y.npy"+job)
	contents := func() (all string) {
		entries, err := os.ReadDir("run")
		must(t, err)
		for _, entry := range entries {
			all += entry.Name() + read(t, filepath.Join("run", entry.Name()))
		}
		return all
	}
	before := contents()
	save(t, "vector.npy", []int{3}, []float64{1, 2, 3})
	save(t, "infinite.npy", []int{1, 2, 1}, []float64{1, math.Inf(1)})
	save(t, "gaps.npy", []int{1, 2, 1}, []float64{math.NaN(), math.NaN()})
	save(t, "tiny.npy", []int{1, 2, 2}, []float64{1, 2, 3, 4})
	save(t, "huge.npy", []int{4, 20, 6}, slices.Repeat([]float64{1e200}, 480))
	save(t, "skips.npy", []int{4, 20, 6}, slices.Repeat([]float64{0, 1, 3}, 160))
	must(t, os.WriteFile("notes.txt", []byte("hello"), 0o600))
	const forced = job + " --force"
	for line, want := range map[string]string{
		"tune absent.npy" + forced:   "absent.npy: no such file",
		"tune clinics" + forced:      "is a folder",
		"tune notes.txt" + forced:    "is not a tensor",
		"tune vector.npy" + forced:   "too few modes",
		"tune infinite.npy" + forced: "cell (1, 2, 1) is infinite",
		"tune gaps.npy" + forced:     "nothing is observed",
		"tune huge.npy" + forced:     "change the data's units",
		"tune tiny.npy" + forced:     "fewer observed cells (4) than folds (5)",

		"tune y.npy --lambda 0,-1,0" + forced: "--lambda: expected a λ that is finite and not negative",

		"tune y.npy --folds 6 --holdout 0.2" + forced:                        "at most 5 folds",
		"tune y.npy --transform sqrt" + forced:                               "needs values of 0 or more",
		"tune y.npy --center 4" + forced:                                     "there is no mode 4",
		"tune y.npy --fold-file tiny.npy" + forced:                           "must have the data's shape",
		"tune y.npy --fold-file y.npy" + forced:                              "use a fold's number",
		"tune y.npy --fold-file skips.npy" + forced:                          "fold 2 holds out 0",
		"tune y.npy --seed 2" + job:                                          "holds the result of a different job",
		"tune y.npy" + job + " --out notes.txt/run":                          "is a file, not a folder",
		"tune run/factors.csv" + forced:                                      "would overwrite the input",
		"tune y.npy" + forced + " --penalty l1,,l1":                          `"" is not available`,
		"fit y.npy" + forced:                                                 "one penalty and one lambda",
		"tune y.npy --lamda 1":                                               "unknown flag",
		"tuen":                                                               "Did you mean this?",
		"predict clinics --out a.npy":                                        "holds no finished run",
		"predict run --out run/scores.csv":                                   "would overwrite",
		"predict run --out y.npy":                                            "would overwrite",
		"convert y.npy --out ./y.npy":                                        "would overwrite",
		"convert y.npy":                                                      "--out must name a file",
		"simulate --structure 6 --out a.npy":                                 "there is no structure 6",
		"simulate --shape 0,1,1 --out a.npy":                                 "has size 0",
		"simulate --shape 9999,9999,9999 --out a.npy":                        "above the limit",
		"tune --spec clinics/visits.csv":                                     "expected keys with values",
		"tune clinics/visits.csv --modes week --out run --force":             "no value columns are named",
		"tune https://example.invalid/y.npy" + forced:                        "a path or an s3:// URL",
		"tune y.npy" + forced + " --lambda 0,1,0,1":                          "there is no mode 4",
		"tune y.npy --holdout-by 1" + forced:                                 "only fused, a trend or graph can predict",
		"tune y.npy --rule 1se --folds 1" + forced:                           "needs two or more",
		"tune y.npy" + forced + " --penalty graph":                           "needs a table of edges",
		"tune y.npy --edges notes.txt" + forced:                              "needs a mode, as in",
		"tune y.npy --matrix 2=tiny.npy" + forced + " --penalty none,matrix": "a column for each of the 20 slices",
		"tune y.npy --bound ,0" + forced:                                     "a bound above 0",
		"tune y.npy --cyclic 2 --unordered 2" + forced:                       "is not ordered",
		"fit y.npy --out run --force":                                        "fit takes one rank",
		"tune y.npy --cores 0" + forced:                                      "--cores",
		"tune y.npy --tolerance NaN" + forced:                                "--tolerance",
		"tune y.npy --penalty l1,l1,l1 --rank 1 --out":                       "needs an argument",
	} {
		if status, stdout, stderr := ptd(t, line); status != 2 || stdout != "" || !strings.Contains(stderr, want) {
			t.Errorf("ptd %s: exit %d, %q; want 2 and %q", line, status, stderr, want)
		}
	}
	if contents() != before {
		t.Error("the earlier result was changed")
	}
}

func TestEveryCommandsHelpHasExamples(t *testing.T) {
	for _, command := range newRoot().Commands() {
		if !strings.Contains(succeed(t, command.Name()+" --help"), "Examples:\n  ptd "+command.Name()) {
			t.Errorf("%s has none", command.Name())
		}
	}
}
