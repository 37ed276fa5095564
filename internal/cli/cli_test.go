package cli

import (
	"context"
	"encoding/json"
	"errors"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/spf13/cobra"

	"github.com/ptd/ptd/internal/fault"
	"github.com/ptd/ptd/internal/result"
	"github.com/ptd/ptd/internal/spec"
	"github.com/ptd/ptd/internal/store"
	"github.com/ptd/ptd/solver/tensor"
)

// specOf parses tune's command line.
func specOf(t *testing.T, line string) (*SpecFlags, *spec.Spec, error) {
	t.Helper()
	command := &cobra.Command{}
	command.SetContext(t.Context())
	flags := AddJobFlags(command, spec.Tune)
	if err := command.ParseFlags(strings.Fields(line)); err != nil {
		t.Fatalf("%s: want the flags to be known, got %v", line, err)
	}
	sp, err := flags.Spec(store.New(store.Policy{AnyPath: true}), command.Flags().Args())
	return flags, sp, err
}

func TestFlagsMeanWhatTheirKeysDo(t *testing.T) {
	for line, keys := range map[string]string{
		"s3://lab/y.npy --seed 7 --force":     "{data: 's3://lab/y.npy', seed: 7, force: true}",
		`--values "a,b",c --values d`:         "{table: {values: ['a,b', c, d]}}",
		"--keep SEX=F,M,AGE=0":                "{table: {keep: {SEX: [F, M], AGE: [0]}}}",
		"--penalty l1,fused/trend1":           "{modes: {1: {penalty: l1}, 2: {penalty: [fused, trend1]}}}",
		"--lambda ,0/2 --bound 3":             "{modes: {1: {bound: 3}, 2: {lambda: [0, 2]}}}",
		"--nonnegative site --unordered week": "{modes: {site: {nonnegative: true}, week: {ordered: false}}}",
		"--edges site=s3://lab/a=b.csv":       "{modes: {site: {edges: 's3://lab/a=b.csv'}}}",
		"--impute --max 100":                  "{impute: {max: 100}}",
	} {
		want, err := spec.Parse("the keys", []byte(keys))
		if err != nil {
			t.Fatal(err)
		}
		_, got, err := specOf(t, line)
		if err != nil || !reflect.DeepEqual(got, want) {
			t.Errorf("%s: got %+v (%v); want the spec %s", line, got, err, keys)
		}
	}
}

func TestAFlagOverridesItsKeyAndEachPathKeepsItsOwnFolder(t *testing.T) {
	here := t.TempDir()
	t.Chdir(here)
	err := errors.Join(
		os.Mkdir("study", 0o700),
		os.WriteFile("study/job.yaml", []byte("{data: y.npy, out: theirs, seed: 2, folds: 3}"), 0o600))
	if err != nil {
		t.Fatal(err)
	}
	_, sp, err := specOf(t, "--spec study/job.yaml --seed 5 --out mine")
	if err != nil {
		t.Fatal(err)
	}
	got := []string{sp.Data[0], sp.Out}
	want := []string{filepath.Join(here, "study", "y.npy"), filepath.Join(here, "mine")}
	if !slices.Equal(got, want) || sp.Seed != 5 || sp.Folds != 3 {
		t.Errorf("got %q, the seed %d and %d folds; want %q, 5 and 3", got, sp.Seed, sp.Folds, want)
	}
}

func TestABadFlagIsNamed(t *testing.T) {
	for line, want := range map[string]string{
		"--edges e.csv":  "--edges needs a mode, as in 1=e.csv",
		`--values a"b`:   "--values: separate the items with commas",
		"--folds many":   "--folds",
		"--penalty l1,,": "--penalty",
	} {
		_, _, err := specOf(t, line)
		if !fault.IsInput(err) || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v; want bad input that says %q", line, err, want)
		}
	}
}

func TestAShortListOfPenaltiesDrawsAWarning(t *testing.T) {
	modes := []tensor.Mode{{Name: "site"}, {Name: "week"}, {Name: "gas"}}
	for line, want := range map[string]string{
		"--penalty l1":            "the rest (week, gas) have the penalty auto",
		"--penalty l1,fused,none": "",
		"--seed 2":                "",
	} {
		flags, sp, err := specOf(t, line)
		if err != nil {
			t.Fatal(err)
		}
		got := flags.ShortPenalties(spec.Tune, sp, modes)
		if !strings.Contains(got, want) || (got == "") != (want == "") {
			t.Errorf("%s: got the warning %q; want %q", line, got, want)
		}
	}
}

func TestExitStatuses(t *testing.T) {
	interrupted, cancel := context.WithCancel(t.Context())
	cancel()
	for _, test := range []struct {
		ctx    context.Context
		args   []string
		err    error
		status int
		says   string
	}{
		{t.Context(), []string{}, nil, 0, ""},
		{t.Context(), []string{}, errors.New("it broke"), 1, "tool: it broke\n"},
		{t.Context(), []string{}, fault.Inputf("no such mode"), 2, "tool: no such mode\n"},
		{t.Context(), []string{"--what"}, nil, 2, "tool: unknown flag: --what\nSee 'tool --help'\n"},
		{interrupted, []string{}, context.Canceled, 130, "tool: interrupted\n"},
		{interrupted, []string{}, Interrupted("it keeps running"), 130, "tool: it keeps running\n"},
	} {
		var stderr strings.Builder
		root := &cobra.Command{Use: "tool", RunE: func(*cobra.Command, []string) error { return test.err }}
		root.SetArgs(test.args)
		root.SetErr(&stderr)
		status := Execute(test.ctx, root)
		if status != test.status || stderr.String() != test.says {
			t.Errorf("got exit %d and %q; want %d and %q", status, stderr.String(), test.status, test.says)
		}
	}
}

func TestUsersTextIsQuoted(t *testing.T) {
	if got, want := ShellLine("ptd", "a b", "it's", "$x", ""), `ptd 'a b' 'it'\''s' '$x' ''`; got != want {
		t.Errorf("got the line %s; want %s", got, want)
	}
	items := []string{"a,b", `say "so"`, " c"}
	got, err := splitList(JoinList(items))
	if err != nil || !slices.Equal(got, items) {
		t.Errorf("got the items %q (%v); want %q back", got, err, items)
	}
}

func TestTheSummaryIsAlignedAndCannotSteerTheTerminal(t *testing.T) {
	var r result.Result
	err := json.Unmarshal([]byte(`{"model": "cp", "rank": 1, "weights": [12.5], "variance_explained": 0.5,
	  "observed": 4, "modes": [{"name": "si\u001bte", "size": 2}, {"name": "day", "size": 3}], "ridge": 0.001,
	  "selected": [[{"penalty": "none"}, {"penalty": "fused", "lambda": 3}]], "warnings": ["Look\nout."],
	  "search": "race", "cv": {"mse": 2, "se": 0.25, "fits": 9}, "baselines": {"mean": {"mse": 8, "se": 1}}}`), &r)
	var printed strings.Builder
	if err := errors.Join(err, PrintResult(&printed, "s3://lab/run", &r, false)); err != nil {
		t.Fatal(err)
	}
	const want = `Data     2×3 (si te × day), 2 gaps (33.3%)
Model    cp, rank 1, explaining 50.0% of the sum of squares
Ridge    0.001
Search   race, 9 fits

Component   Weight   si te        day
1           12.5     no penalty   fused λ=3

Held-out cells predicted by   Mean squared error
This model                    2 ± 0.25
The mean                      8 ± 1

Warning: Look out.

Results are in s3://lab/run. Open report.html there to see them.
`
	if printed.String() != want {
		t.Errorf("got\n%s\nwant\n%s", printed.String(), want)
	}
}
