package e2e

// The compat tests build the release from git history, and hold this source to two promises: what was written
// against the release keeps working, and what was stored with it opens whole.

import (
	"encoding/csv"
	"encoding/json"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/ptd/ptd/internal/servers"
	"github.com/ptd/ptd/internal/servers/servertest"
)

const (
	// specTolerance is the default of the key tolerance, within which fit and an explicit grid keep their numbers.
	specTolerance = 1e-4
	// unconverged is for a fit that ran out of sweeps, which has met no tolerance. Rounding steers such a fit: the
	// release's own score of one differs by 0.6% between its portable and its AVX2 kernels.
	unconverged = 0.02
	// roundingOnly is for numbers that come from a stored model, with no fitting.
	roundingOnly = 1e-9
	// anyValue compares only a table's columns and text, where its numbers are free to improve.
	anyValue = math.MaxFloat64
)

func releasedProgram(t *testing.T, name string) string {
	t.Helper()
	return filepath.Join(servertest.Release(t), "bin", servers.Executable(name))
}

// runLine runs a program with the words of a line, and returns what it printed.
func runLine(t *testing.T, path, line string) string {
	t.Helper()
	return begin(t, path, strings.Fields(line)...).ends(0, "")
}

// enterReleasedInputs makes the working folder a new one, which holds the files of testdata/compat, the release's
// example and some tensors that the release simulates.
func enterReleasedInputs(t *testing.T) {
	t.Helper()
	released := releasedProgram(t, "ptd")
	t.Chdir(t.TempDir())
	must(t, os.CopyFS(".", os.DirFS(filepath.Join(servertest.Root(), "e2e", "testdata", "compat"))))
	must(t, os.CopyFS("clinics", os.DirFS(filepath.Join(servertest.Release(t), "examples", "clinics"))))
	runLine(t, released, "simulate --structure 1+2 --shape 10,30,12 --gaps 0.1 --out y.npy")
	runLine(t, released, "simulate --model coupled --shape 12,20,5 --sigma 0.3 --out x.npy --response response.npy")
	runLine(t, released, "simulate --model covariance --shape 30,6,5 --out draws.npy")
	sparse := "500 100 100 1\n" // 5 million cells, which is enough to be kept as a list
	for slice := 1; slice <= 100; slice++ {
		sparse += fmt.Sprintln(1, slice, 1, 5+slice/40+slice%3)
	}
	must(t, os.WriteFile("sparse.tns", []byte(sparse), 0o600))
}

// releasedJob is a job, and the commands that use its result, in which RUN stands for its folder.
type releasedJob struct {
	name, line string
	// pinned says that the numbers must stay the release's. The other jobs leave choices to ptd, which may improve.
	pinned bool
	uses   []string
}

const (
	predictRun = "predict RUN"
	projectY   = "project RUN y.npy --mode 1"
	imputeRun  = "impute RUN"
	smallGrid  = " --penalty l1,fused,trend1 --grid 2 --folds 2"
)

var releasedJobs = []releasedJob{
	{"fit", "fit y.npy --rank 2 --penalty l1,trend1,fused --lambda 0.5,2,1", true,
		[]string{predictRun, projectY, imputeRun}},
	{"constrained", "fit y.npy --rank 2 --penalty l1,fused,none --lambda ,1 --bound 2.5 --orthogonal 2", true,
		[]string{predictRun, projectY}},
	{"grid", "tune y.npy --search grid --rank 1,2" + smallGrid, true,
		[]string{predictRun, projectY}},
	{"table-keys", "tune --spec table-keys.yaml", true,
		[]string{predictRun, "project RUN clinics/visits.csv --mode week", imputeRun}},
	{"array-keys", "tune --spec array-keys.yaml", true,
		[]string{predictRun}},
	{"tucker", "tune y.npy --search grid --model tucker --ranks 1x1x1,2x2x2" + smallGrid, true,
		[]string{predictRun, projectY}},
	{"coupled", "tune x.npy --search grid --model coupled --response response.npy --rank 1" + smallGrid, true,
		[]string{"predict RUN --response", "predict RUN x.npy"}},
	{"covariance", "tune draws.npy --search grid --model covariance --samples 1 --grid 2 --folds 2", true, nil},
	{"example", "tune --spec clinics/job.yaml --grid 2 --folds 2", false, []string{predictRun}},
	{"default", "tune y.npy --max-rank 2 --folds 2", false, []string{predictRun, projectY}},
	{"adaptive", "tune y.npy --search adaptive --rank 1 --folds 2", false, []string{predictRun}},
	{"sparse", "tune sparse.tns --rank 1 --holdout-by 2 --folds 2 --penalty none,fused,none", false, nil},
}

func TestTheReleasesJobsRunAndItsResultsStand(t *testing.T) {
	enterReleasedInputs(t)
	for _, job := range releasedJobs {
		t.Run(job.name, func(t *testing.T) {
			stored, fresh := job.name+"-stored", job.name+"-fresh"
			printed := runLine(t, releasedProgram(t, "ptd"), job.line+" --json --out "+stored)
			requireCountsAsDone(t, job.line, stored, printed)
			for _, use := range job.uses {
				requireSameUse(t, strings.Replace(use, "RUN", stored, 1))
			}
			runLine(t, program("ptd"), "report "+stored+" --out report.html")
			requireSays(t, textOf(t, "report.html"), "To repeat this run")

			again := runLine(t, program("ptd"), job.line+" --json --out "+fresh)
			requireSameJob(t, stored, fresh, job.pinned)
			if job.pinned {
				requireFields(t, printed, again)
			}
		})
	}
}

// requireCountsAsDone runs a finished job again, by its command line and by the spec in its result.
func requireCountsAsDone(t *testing.T, line, out, printed string) {
	t.Helper()
	stored := summaryOf(t, out)
	must(t, os.WriteFile("stored.json", stored.Spec, 0o600))
	before := fileStates(t, out)
	for _, again := range []string{line, stored.Command + " --spec stored.json"} {
		requireFields(t, printed, runLine(t, program("ptd"), again+" --json --out "+out))
		if after := fileStates(t, out); !slices.Equal(before, after) {
			t.Errorf("%s: want the result untouched, as\n%q, but it is\n%q", again, before, after)
		}
	}
}

// fileStates describes each entry of a folder, so that writing even the same bytes again would show.
func fileStates(t *testing.T, folder string) (states []string) {
	t.Helper()
	entries, err := os.ReadDir(folder)
	must(t, err)
	for _, entry := range entries {
		info, err := entry.Info()
		must(t, err)
		states = append(states, fmt.Sprint(info.Name(), " ", info.Size(), " ", info.ModTime()))
	}
	return states
}

// requireSameUse runs a command that writes a table under both programs.
func requireSameUse(t *testing.T, line string) {
	t.Helper()
	folder := t.TempDir()
	want, got := filepath.Join(folder, "released.csv"), filepath.Join(folder, "ours.csv")
	args := append(strings.Fields(line), "--json", "--out")
	printed := begin(t, releasedProgram(t, "ptd"), append(args, want)...).ends(0, "")
	ours := begin(t, program("ptd"), append(args, got)...).ends(0, "")
	requireFields(t, printed, ours)
	if strings.HasPrefix(line, "impute") {
		requireTable(t, want, got, anyValue, "basis")
	} else {
		requireTable(t, want, got, roundingOnly)
	}
}

// runSummary is the part of result.json by which two runs of one job are compared.
type runSummary struct {
	Job, Command string
	Spec         json.RawMessage
	Weights      []float64
	CV           struct{ MSE float64 }
}

func summaryOf(t *testing.T, out string) (summary runSummary) {
	t.Helper()
	must(t, json.Unmarshal([]byte(textOf(t, filepath.Join(out, "result.json"))), &summary))
	return summary
}

// requireSameJob compares a run of ours with the release's run of the same job.
func requireSameJob(t *testing.T, released, ours string, pinned bool) {
	t.Helper()
	want, got := summaryOf(t, released), summaryOf(t, ours)
	if got.Job != want.Job {
		t.Errorf("the job's digest is %s; want the release's, %s", got.Job, want.Job)
	}
	if !pinned {
		const slack = 1.1 // another search may choose otherwise, but not much worse
		if got.CV.MSE <= 0 || got.CV.MSE > slack*want.CV.MSE {
			t.Errorf("the held-out error is %g; want about the release's %g, or less", got.CV.MSE, want.CV.MSE)
		}
		return
	}
	near := func(a, b float64) bool { return math.Abs(a-b) <= specTolerance*math.Abs(want.Weights[0]) }
	if !slices.EqualFunc(got.Weights, want.Weights, near) {
		t.Errorf("the weights are %v; want the release's, %v", got.Weights, want.Weights)
	}
	requireTable(t, filepath.Join(released, "factors.csv"), filepath.Join(ours, "factors.csv"), specTolerance)
	requireTable(t, filepath.Join(released, "scores.csv"), filepath.Join(ours, "scores.csv"), specTolerance, "sweeps")
}

func textOf(t *testing.T, path string) string {
	t.Helper()
	contents, err := os.ReadFile(path)
	must(t, err)
	return string(contents)
}

// requireTable requires the released table's rows and columns in ours, which may have more columns after them.
// A number may differ by the tolerance, times itself if it is over 1. The free columns may hold anything.
func requireTable(t *testing.T, released, ours string, tolerance float64, free ...string) {
	t.Helper()
	want, err := csv.NewReader(strings.NewReader(textOf(t, released))).ReadAll()
	must(t, err)
	got, err := csv.NewReader(strings.NewReader(textOf(t, ours))).ReadAll()
	must(t, err)
	header := want[0]
	if len(got) != len(want) || len(got[0]) < len(header) || !slices.Equal(got[0][:len(header)], header) {
		t.Fatalf("%s has %d rows of %q; want %d rows that begin with %q", ours, len(got), got[0], len(want), header)
	}
	converged := slices.Index(header, "converged")
	for row := range want {
		tolerance := tolerance
		if converged >= 0 && want[row][converged] == "false" {
			tolerance = unconverged
			want[row][converged] = got[row][converged] // ours may converge
		}
		for column, name := range header {
			if !slices.Contains(free, name) && !fieldsAgree(want[row][column], got[row][column], tolerance) {
				t.Fatalf("%s, line %d, %s: got %q; want the release's %q", ours, row+1, name, got[row], want[row])
			}
		}
	}
}

func fieldsAgree(want, got string, tolerance float64) bool {
	wantNumber, wantErr := strconv.ParseFloat(want, 64)
	gotNumber, gotErr := strconv.ParseFloat(got, 64)
	if wantErr != nil || gotErr != nil {
		return want == got
	}
	return want == got || math.Abs(gotNumber-wantNumber) <= tolerance*max(1, math.Abs(wantNumber))
}

// requireFields requires every field of the release's JSON in ours, with a value of the same type.
func requireFields(t *testing.T, released, ours string) {
	t.Helper()
	got := fieldsOf(t, ours)
	for field := range fieldsOf(t, released) {
		if !got[field] {
			t.Errorf("want the release's field %s in %.300s", field, ours)
		}
	}
}

// fieldsOf returns a document's paths, such as ".modes[].size (float64)". A null has no type, and does not count.
func fieldsOf(t *testing.T, document string) map[string]bool {
	t.Helper()
	var top any
	must(t, json.Unmarshal([]byte(document), &top))
	fields := map[string]bool{}
	var visit func(path string, value any)
	visit = func(path string, value any) {
		if value == nil || path == ".warnings[]" { // a warning may be cured
			return
		}
		fields[fmt.Sprintf("%s (%T)", path, value)] = true
		switch value := value.(type) {
		case map[string]any:
			for key, item := range value {
				visit(path+"."+key, item)
			}
		case []any:
			for _, item := range value {
				visit(path+"[]", item)
			}
		}
	}
	visit("", top)
	return fields
}

func TestTheReleasesOtherCommandsGiveTheSame(t *testing.T) {
	enterReleasedInputs(t)
	requireSameUse(t, "simulate --structure 2+4 --shape 10,20,10 --sigma 2 --gaps 0.1 --seed 7")
	requireSameUse(t, "convert clinics/visits.csv --modes district,week --values fever,rash")
	for _, line := range []string{"inspect --json --spec table-keys.yaml", "inspect --json clinics/visits.csv"} {
		requireFields(t, runLine(t, releasedProgram(t, "ptd"), line), runLine(t, program("ptd"), line))
	}
}

func TestTheReleasesKilledRunsFinish(t *testing.T) {
	enterReleasedInputs(t)
	const manyTasks = " --rank 1 --penalty l1,fused,trend1 --grid 4 --folds 2 --batch 2"
	for _, job := range []releasedJob{
		{name: "explicit-grid", line: "tune y.npy --search grid" + manyTasks, pinned: true},
		{name: "implied-grid", line: "tune y.npy" + manyTasks},
		{name: "default", line: "tune y.npy --max-rank 3"},
	} {
		t.Run(job.name, func(t *testing.T) {
			whole, killed := job.name+"-whole", job.name+"-killed"
			runLine(t, releasedProgram(t, "ptd"), job.line+" --out "+whole)
			killReleasedRun(t, job.line, killed)
			runLine(t, program("ptd"), job.line+" --out "+killed)
			requireSameJob(t, whole, killed, job.pinned)
			if left, _ := filepath.Glob(filepath.Join(killed, ".work", "*")); left != nil {
				t.Errorf("want no working file left, but there are %q", left)
			}
		})
	}
}

// killReleasedRun leaves in out a run that the release was killed in the middle of.
func killReleasedRun(t *testing.T, line, out string) {
	t.Helper()
	has := func(pattern string) bool {
		found, _ := filepath.Glob(filepath.Join(out, pattern))
		return found != nil
	}
	for range 10 { // on a busy machine the run can end before this test looks
		must(t, os.RemoveAll(out))
		run := begin(t, releasedProgram(t, "ptd"), strings.Fields(line+" --cores 1 --out "+out)...)
		deadline := time.Now().Add(5 * time.Minute)
		for !has(".work/*/*/round-1/task-1.json") && !has("result.json") && time.Now().Before(deadline) {
			time.Sleep(time.Millisecond)
		}
		_ = run.Process.Kill() // it may have ended
		_ = run.Wait()
		if has(".work/*/*/round-1/task-1.json") && !has("result.json") {
			return
		}
	}
	t.Fatalf("%s: want to kill the release midway, but it always ended first", line)
}

var (
	flagInHelp    = regexp.MustCompile(`(?m)^ +(?:-\w, )?(--[\w-]+)`)
	commandInHelp = regexp.MustCompile(`(?m)^  ([a-z]+)  +[A-Z]`)
)

func TestTheReleasesCommandsAndFlagsRemain(t *testing.T) {
	checked := 0
	for _, name := range []string{"ptd", "starter", "worker"} {
		released := releasedProgram(t, name)
		lines := []string{"--help"}
		for _, match := range commandInHelp.FindAllStringSubmatch(runLine(t, released, "--help"), -1) {
			lines = append(lines, match[1]+" --help")
		}
		for _, line := range lines {
			ours := flagsIn(runLine(t, program(name), line))
			for _, flag := range flagsIn(runLine(t, released, line)) {
				checked++
				if !slices.Contains(ours, flag) {
					t.Errorf("%s %s: want the release's flag %s among %q", name, line, flag, ours)
				}
			}
		}
	}
	if checked < 250 {
		t.Errorf("found %d flags in the release's help; want all of them, which is over 250", checked)
	}
}

func flagsIn(help string) (flags []string) {
	for _, match := range flagInHelp.FindAllStringSubmatch(help, -1) {
		flags = append(flags, match[1])
	}
	return flags
}
