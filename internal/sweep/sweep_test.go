package sweep

import (
	"context"
	"encoding/csv"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/ptd/ptd/internal/fault"
	"github.com/ptd/ptd/internal/job"
	"github.com/ptd/ptd/internal/servers/servertest"
	"github.com/ptd/ptd/internal/spec"
	"github.com/ptd/ptd/internal/store"
)

var (
	must  = servertest.Must
	steps = Steps{Store: store.New(store.Policy{AnyPath: true})}
	first = Owner{Workflow: "first", Run: "run-1"}
)

const table = "row,a,b\n1,1,2\n2,2,5\n3,3,6\n4,4,9\n5,5,10\n6,6,13\n"

func running(workflows ...string) IsRunning {
	return func(_ context.Context, workflow string) (bool, error) {
		return slices.Contains(workflows, workflow), nil
	}
}

// newSweep returns a sweep of a new folder, with a table under each name. Its out is runs, in that folder.
func newSweep(t *testing.T, pattern string, names ...string) *spec.Sweep {
	t.Helper()
	folder := t.TempDir()
	for _, name := range names {
		must(t, steps.Store.Put(t.Context(), store.Join(folder, name), store.Bytes([]byte(table)), store.Any))
	}
	document := fmt.Sprintf(`{"prefix": %q, "out": %q, "spec": {
		"table": {"modes": ["row"], "values": ["a", "b"]}, "rank": 1, "grid": 2, "folds": 1, "holdout": 0.3}}`,
		filepath.Join(folder, pattern), filepath.Join(folder, "runs"))
	sw, err := spec.ParseSweep("the test's sweep", []byte(document))
	must(t, err)
	return sw
}

func pendingOf(t *testing.T, sw *spec.Sweep, l Listing) (names []string) {
	t.Helper()
	for number := range l.Pages {
		page, err := steps.Pending(t.Context(), sw, l, number)
		must(t, err)
		names = append(names, page.Pending...)
	}
	return names
}

func TestListFindsOnlyDataSets(t *testing.T) {
	files := []string{
		"a.csv", "deep/b.CSV.gz", "scores.csv", "notes.md", ".hidden.csv", ".git/c.csv",
		"runs/d.csv", "old/result.json", "old/scores.csv", "old/e.csv",
	}
	for pattern, want := range map[string][]string{
		"":        {"a.csv", "deep/b.CSV.gz", "old/e.csv", "scores.csv"},
		"*/*.csv": {"old/e.csv"},
	} {
		sw := newSweep(t, pattern, files...)
		l, err := steps.List(t.Context(), sw, first, running())
		must(t, err)
		if got := pendingOf(t, sw, l); !slices.Equal(got, want) || l.Total != len(want) {
			t.Errorf("%q found %d: %v; want %v", pattern, l.Total, got, want)
		}
	}
	if _, err := steps.List(t.Context(), newSweep(t, "", "notes.md"), first, running()); !fault.IsInput(err) {
		t.Errorf("a folder with no data gave %v, want bad input", err)
	}
}

func TestPagesHoldEveryDataSetOnce(t *testing.T) {
	var names []string
	for n := range 260 {
		names = append(names, fmt.Sprintf("%03d.csv", n))
	}
	sw := newSweep(t, "", names...)
	l, err := steps.List(t.Context(), sw, first, running())
	must(t, err)
	if got := pendingOf(t, sw, l); l.Pages != 2 || !slices.Equal(got, names) {
		t.Errorf("got %d names in %d pages, want all %d in order, in 2", len(got), l.Pages, len(names))
	}
}

func tune(t *testing.T, sw *spec.Sweep, l Listing, name string) {
	t.Helper()
	data, out := l.Locations(name)
	sp := *sw.Spec
	sp.Data = []string{data}
	sp.Out = out
	local := job.Local{Steps: job.NewSteps(steps.Store, job.Limits{}), Cores: 1, Report: func(job.Progress, int) {}}
	defer local.Steps.Close()
	_, err := local.Run(t.Context(), spec.Tune, &sp)
	must(t, err)
}

func TestTheSummarySaysWhatBecameOfEachDataSet(t *testing.T) {
	sw := newSweep(t, "", "=bad.csv", "new.csv", "old.csv", SummaryFile)
	l, err := steps.List(t.Context(), sw, first, running())
	must(t, err)
	tune(t, sw, l, "old.csv")
	if got, want := pendingOf(t, sw, l), []string{"=bad.csv", "new.csv"}; !slices.Equal(got, want) {
		t.Fatalf("%v are pending, want %v", got, want)
	}
	tune(t, sw, l, "new.csv")

	counts, err := steps.Record(t.Context(), l, 0, map[string]string{"=bad.csv": "its cause", "new.csv": ""})
	must(t, err)
	if want := (Counts{OK: 2, Reused: 1, Failed: 2}); counts != want {
		t.Errorf("counted %+v, want %+v", counts, want)
	}
	must(t, steps.Summarize(t.Context(), l))
	summary, err := os.ReadFile(filepath.Join(sw.Out, SummaryFile))
	must(t, err)
	rows, err := csv.NewReader(strings.NewReader(string(summary))).ReadAll()
	must(t, err)
	want := []string{
		"dataset,status,reused,rank", "'=bad.csv,failed,false,,,,,,its cause,", "new.csv,ok,false,1", "old.csv,ok,true,1",
		"summary.csv,failed,false,,,,,,its results would take the place",
	}
	beginsWith := func(row []string, start string) bool { return strings.HasPrefix(strings.Join(row, ","), start) }
	if !slices.EqualFunc(rows, want, beginsWith) {
		t.Errorf("the summary is\n%swant rows that begin %q", summary, want)
	}

	data, _ := l.Locations("old.csv")
	must(t, os.WriteFile(data, []byte(table+"7,7,15\n"), 0o600))
	if got, want := pendingOf(t, sw, l), []string{"=bad.csv", "old.csv"}; !slices.Equal(got, want) {
		t.Errorf("after a change %v are pending, want %v", got, want)
	}
}

func TestOneSweepAtATimeHoldsAnOut(t *testing.T) {
	sw, second := newSweep(t, "", "a.csv"), Owner{Workflow: "second", Run: "run-2"}
	firstListing, err := steps.List(t.Context(), sw, first, running())
	must(t, err)
	if _, err := steps.List(t.Context(), sw, first, running("first")); err != nil {
		t.Errorf("a repeated step gave %v, want its own claim accepted", err)
	}
	if _, err := steps.List(t.Context(), sw, second, running("first")); !fault.IsInput(err) {
		t.Errorf("a second sweep got %v, want a refusal", err)
	}

	secondListing, err := steps.List(t.Context(), sw, second, running("second"))
	must(t, err)
	must(t, steps.Clean(t.Context(), firstListing))
	if owner, err := steps.Owner(t.Context(), sw.Out); owner != second {
		t.Errorf("after the first's late cleaning the owner is %v (%v), want %v", owner, err, second)
	}
	must(t, steps.Clean(t.Context(), secondListing))
	if left, _ := steps.Store.List(t.Context(), sw.Out); len(left) > 0 {
		t.Errorf("%v are left, want nothing", left)
	}
}

func TestANewerReleasesPagesAreLeftToIt(t *testing.T) {
	newer := Listing{Format: pagesFormat + 1, Out: t.TempDir(), Pages: 1}
	if err := steps.Summarize(t.Context(), newer); !fault.IsOutage(err) {
		t.Errorf("got %v, want an outage, which is retried", err)
	}
}
