package job

import (
	"bytes"
	"errors"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/ptd/ptd/internal/fault"
	"github.com/ptd/ptd/internal/fitted"
	"github.com/ptd/ptd/internal/report"
	"github.com/ptd/ptd/internal/result"
	"github.com/ptd/ptd/internal/store"
)

// countingTasks returns a store that counts the outcomes of search tasks that are written to it.
func countingTasks(count *int) store.Store {
	return &meddled{before: func(location string) error {
		if strings.HasPrefix(filepath.Base(location), "task-") {
			*count++
		}
		return nil
	}}
}

func TestAddingImputeOrLevelNeedsNoForceAndNoSearch(t *testing.T) {
	const both = "impute: true\nlevel: 0.8"
	want := mustRun(t, smallSpec(t, t.TempDir(), both))
	if want.Impute == nil || want.Impute.Level != 0.8 || want.Outputs[result.FilledFile] == "" {
		t.Fatalf("got the summary %+v and the files %v, want an imputation at level 0.8", want.Impute, want.Outputs)
	}
	for _, steps := range [][]string{{both}, {"impute: true", both}, {"level: 0.8", both}, {"impute: false", both}} {
		out := t.TempDir()
		r := mustRun(t, smallSpec(t, out, ""))
		for _, added := range steps {
			tasks := 0
			var err error
			r, _, err = runLocally(t.Context(), countingTasks(&tasks), smallSpec(t, out, added))
			if err != nil || tasks > 0 {
				t.Fatalf("adding %q gave %v after %d tasks, want a result after none", added, err, tasks)
			}
		}
		requireWhole(t, out, want)
		if r.Outputs[result.FilledFile] != want.Outputs[result.FilledFile] || !slices.Equal(r.Warnings, want.Warnings) {
			t.Errorf("adding %q gave %v and %q, want %v and %q", steps, r.Outputs, r.Warnings, want.Outputs, want.Warnings)
		}
		if entries, _ := os.ReadDir(out); len(entries) != len(allOutputs)+1 {
			t.Errorf("out holds %v, want only the result's files", entries)
		}
	}
}

func TestAJobsReportShowsItsFillsAsAStoredRunsDoes(t *testing.T) {
	out := t.TempDir()
	r := mustRun(t, smallSpec(t, out, "impute: true"))
	run, err := fitted.Open(t.Context(), store.Files{}, out)
	must(t, err)
	examples, err := run.Examples(t.Context())
	must(t, err)
	scores, err := run.Fetch(t.Context(), result.ScoresFile)
	must(t, err)
	defer scores.Close()
	var page bytes.Buffer
	stored := report.Run{Result: run.Result, Arrays: run.Arrays, Scores: scores.Reader(), Filled: examples}
	must(t, report.Write(&page, stored))
	if len(examples) == 0 || store.DigestOf(page.Bytes()) != r.Outputs[result.ReportFile] {
		t.Errorf("the job's report is not the page with the run's %d examples, want the same page with some", len(examples))
	}
}

func TestChangingOrDroppingImputeIsADifferentJob(t *testing.T) {
	out := t.TempDir()
	mustRun(t, smallSpec(t, out, "impute: true"))
	for _, other := range []string{"", "impute: {max_gap: 2}", "impute: true\nlevel: 0.8\nseed: 2"} {
		_, _, err := runLocally(t.Context(), store.Files{}, smallSpec(t, out, other))
		requireRefusal(t, err, "a different job")
	}
	mustRun(t, smallSpec(t, out, "force: true"))
	requireTidy(t, out)
}

func TestAnAdditionKilledWhilePublishingFinishesWithoutForce(t *testing.T) {
	out := t.TempDir()
	mustRun(t, smallSpec(t, out, ""))
	killed := &meddled{before: func(location string) error {
		if location == filepath.Join(out, result.FilledFile) {
			return fault.Outagef("killed")
		}
		return nil
	}}
	if _, _, err := runLocally(t.Context(), killed, smallSpec(t, out, "impute: true")); !fault.IsOutage(err) {
		t.Fatalf("got %v, want the outage", err)
	}
	tasks := 0
	r, _, err := runLocally(t.Context(), countingTasks(&tasks), smallSpec(t, out, "impute: true"))
	if err != nil || tasks > 0 {
		t.Fatalf("got %v after %d tasks, want a result after none", err, tasks)
	}
	requireWhole(t, out, r)
}

func TestEveryFileOfAnImputationIsMadeAgain(t *testing.T) {
	want := mustRun(t, smallSpec(t, t.TempDir(), "impute: true"))
	for _, afterEarlier := range []bool{false, true} {
		out, steps := t.TempDir(), newSteps(t, store.Files{})
		if afterEarlier {
			mustRun(t, smallSpec(t, out, ""))
		}
		status, files := begin(t, steps, smallSpec(t, out, "impute: true"))
		for _, file := range files {
			if regexp.MustCompile(`^(filled|original|earlier)-`).MatchString(filepath.Base(file)) {
				must(t, changeDigit(file))
			}
		}
		if _, err := steps.Finish(t.Context(), status.Ref); !errors.Is(err, ErrReplan) {
			t.Fatalf("Finish gave %v, want ErrReplan", err)
		}
		r, err := quietly(steps).complete(t.Context(), status)
		must(t, err)
		if r.Outputs[result.FilledFile] != want.Outputs[result.FilledFile] {
			t.Errorf("got the files %v, want %v", r.Outputs, want.Outputs)
		}
	}
}

// The model that the job adopts is made to have no ordered mode, along which max_gap could be counted.
func TestAFillThatFailsLeavesTheResultAndSaysWhy(t *testing.T) {
	out := t.TempDir()
	want := mustRun(t, smallSpec(t, out, ""))
	document, err := os.ReadFile(filepath.Join(out, result.File))
	must(t, err)
	document = bytes.ReplaceAll(document, []byte(`"ordered": true`), []byte(`"ordered": false`))
	must(t, os.WriteFile(filepath.Join(out, result.File), document, 0o600))
	for range 2 { // the second time, the job is done
		r := mustRun(t, smallSpec(t, out, "impute: {max_gap: 2}"))
		const warning = "The gaps were not filled, so this run has no filled.npz: max_gap"
		if r.Impute != nil || !strings.Contains(strings.Join(r.Warnings, " "), warning) {
			t.Errorf("got the summary %v and the warnings %q, want none, and %q", r.Impute, r.Warnings, warning)
		}
		if r.Outputs[result.ModelFile] != want.Outputs[result.ModelFile] {
			t.Errorf("got the files %v, want the model of %v", r.Outputs, want.Outputs)
		}
		requireTidy(t, out)
	}
}
