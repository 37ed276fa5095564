package spec

import (
	"path/filepath"
	"reflect"
	"strings"
	"testing"

	"github.com/ptd/ptd/internal/fault"
	"github.com/ptd/ptd/internal/store"
)

const base = `data: flu.csv
table: {modes: [REGION, YEAR+WEEK], values: [007, NO]}
out: run
`

func normalized(command Command, document string) (*Spec, error) {
	s, err := Parse("job.yaml", []byte(document))
	if err != nil {
		return nil, err
	}
	return s, s.Normalize(command)
}

func identity(t *testing.T, command Command, document string) string {
	t.Helper()
	s, err := normalized(command, document)
	if err != nil {
		t.Fatal(err)
	}
	id, err := s.Identify(command, func(location string) (string, error) {
		return "digest of " + strings.TrimPrefix(location, "moved/"), nil
	})
	if err != nil {
		t.Fatal(err)
	}
	return id
}

func TestIdentity(t *testing.T) {
	const job = base + "rank: [1, 2]\nmodes: {REGION: {penalty: l1, lambda: [0, 1]}}\n"
	id := identity(t, Tune, job)
	// Stored results name their job, so this must hold in every release.
	const canonical = `tune{"data":["digest of flu.csv"],"modes":{"1":{"penalty":["l1"],"lambda":[0,1]}},"rank":[1,2],` +
		`"table":{"modes":["REGION","YEAR+WEEK"],"values":["007","NO"]}}`
	if id != store.DigestOf([]byte(canonical)) {
		t.Error("the identity has changed")
	}
	for _, same := range []string{
		job + "force: true\nbatch: 3\ndeadline: 1h\nfolds: 5\ntolerance: 0.0001\nseed:\n",
		strings.NewReplacer("out: run", "out: other", "flu.csv", "moved/flu.csv").Replace(job),
		base + "rank: [2, 1, 2.0]\nmodes: {1: {penalty: [l1], lambda: [1, -0]}}\n",
	} {
		if identity(t, Tune, same) != id {
			t.Errorf("another identity for:\n%s", same)
		}
	}
	for _, other := range []string{
		job + "seed: 0",
		job + "transform: sqrt",
		job + "fold_file: f.npy",
		strings.Replace(job, "flu.csv", "new.csv", 1),
	} {
		if identity(t, Tune, other) == id {
			t.Errorf("the same identity for:\n%s", other)
		}
	}
	if identity(t, Tune, base+"rank: 1") == identity(t, Fit, base+"rank: 1") {
		t.Error("tune and fit have the same identity")
	}
}

func TestASpecsJSONIsTheSameSpec(t *testing.T) {
	s, err := normalized(Tune,
		base+"rank: 3\nseed: 18446744073709551615\ncenter: \"a/😀\"\nmodes: {variable: {penalty: [fused, l1], lambda: 1e-7}}")
	if err != nil {
		t.Fatal(err)
	}
	document, err := s.JSON()
	if err != nil {
		t.Fatal(err)
	}
	// As Python and R escape it.
	again, err := normalized(Tune, strings.Replace(string(document), "/😀", `\/\ud83d\ude00`, 1))
	if err != nil || !reflect.DeepEqual(s, again) {
		t.Errorf("got %+v, %v; want %+v", again, err, s)
	}
}

func TestFlagsOverrideAModeThatTheSpecNames(t *testing.T) {
	s, err := Parse("job.yaml", []byte(base+"modes: {YEAR+WEEK: {penalty: fused, lambda: 2}}"))
	if err == nil {
		err = s.SetMode("--penalty", "2", "penalty", "trend1", "trend2")
	}
	want := map[string]Mode{"2": {Penalty: []string{"trend1", "trend2"}, Lambda: []float64{2}}}
	if err != nil || !reflect.DeepEqual(s.Modes, want) {
		t.Errorf("got %v (%v); want %v", s.Modes, err, want)
	}
}

var badSpecs = []struct {
	command        Command
	document, want string
}{
	{Tune, base + "fold: 5", `job.yaml, line 4: unknown key "fold"; did you mean "folds"?`},
	{Tune, base + "modes: {1: {lamda: 1}}", `modes.1: unknown key "lamda"; did you mean "lambda"?`},
	{Tune, `{"data": "a", "rank ": 1}`, `did you mean "rank"?`},
	{Tune, base + "rank: 1\nrank: 2", "line 5: the key \"rank\" appears twice"},
	{Tune, base + "rank: 1.5", "rank: expected a whole number"},
	{Tune, base + "rank: [[1]]", "a list of single values"},
	{Tune, base + "rank: []", "the list is empty"},
	{Tune, base + "modes: {1: {lambda: [1, -1]}}", "not negative"},
	{Tune, base + "modes: {1: {lambda: .nan}}", "finite"},
	{Tune, base + "modes: {1: {penalty: lasso}}", `"lasso" is not available`},
	{Tune, base + "modes: {1: l1}", "expected keys with values"},
	{Tune, base + "rank: 1\nmodes: {REGON: {penalty: l1}}", `did you mean "REGION"?`},
	{Tune, base + "rank: 1\nmodes: {4: {penalty: l1}}", "the data has 3 modes"},
	{Tune, base + "rank: 1\nmodes: {1: {penalty: l1}, region: {penalty: l1}}", "the same mode"},
	{Tune, base + "rank: 1\nmodes: {1: {penalty: none, lambda: 1}}", "a lambda but no penalty"},
	{Tune, base + "rank: 1\nfolds: 11", "at most 10 folds"},
	{Tune, base + "rank: 1\nfolds: 3\nfold_file: f.npy", "one or the other"},
	{Tune, base + "deadline: 3", "such as 90m"},
	{Tune, base + "---\nrank: 1", "more than one YAML document"},
	{Tune, "data: [", "neither YAML nor JSON"},
	{Tune, "", "no data is named"},
	{Tune, "data: a.npy", "no place for the results"},
	{Fit, base + "rank: [1, 2]", "fit takes one rank"},
	{Fit, base + "rank: 1\nmodes: {1: {penalty: l1}}", "one penalty and one lambda"},
}

func TestBadSpecs(t *testing.T) {
	for _, c := range badSpecs {
		if _, err := normalized(c.command, c.document); !fault.IsInput(err) || !strings.Contains(err.Error(), c.want) {
			t.Errorf("got %v, want bad input with %q", err, c.want)
		}
	}
}

func FuzzParse(f *testing.F) {
	for _, c := range badSpecs {
		f.Add(c.document)
	}
	f.Fuzz(func(t *testing.T, document string) {
		if _, err := normalized(Tune, document); err != nil && !fault.IsInput(err) {
			t.Errorf("%v is not marked as bad input", err)
		}
	})
}

func TestAPathFromTheTopIsNotPutUnderTheFolder(t *testing.T) {
	folder := t.TempDir()
	got, want := Anchored(folder, "/data/y.npy"), filepath.VolumeName(folder)+filepath.FromSlash("/data/y.npy")
	if got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}
