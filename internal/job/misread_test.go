package job

import (
	"encoding/json"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/ptd/ptd/internal/result"
	"github.com/ptd/ptd/internal/spec"
	"github.com/ptd/ptd/internal/store"
	"github.com/ptd/ptd/solver/tensor"
)

// misread makes a stored run look as if an earlier reader had put its first two districts in the other order.
func misread(source *result.Source, modes []tensor.Mode) {
	source.Reader = 0
	slices.Reverse(modes[0].Labels[:2])
}

func editResult(t *testing.T, out string, edit func(*result.Result)) {
	r, err := result.Read(t.Context(), store.Files{}, out)
	must(t, err)
	edit(r)
	document, err := json.Marshal(r)
	must(t, err)
	must(t, os.WriteFile(filepath.Join(out, result.File), document, 0o600))
}

func TestAMisreadResultIsRefusedUnlessForcedAndASoundOneStands(t *testing.T) {
	for _, added := range []string{"", "level: 0.8\n"} {
		out, tasks := t.TempDir(), 0
		want := mustRun(t, smallSpec(t, out, ""))
		editResult(t, out, func(r *result.Result) { r.Source.Reader = 0 })
		_, _, err := runLocally(t.Context(), countingTasks(&tasks), smallSpec(t, out, "force: true"))
		if err != nil || tasks > 0 {
			t.Fatalf("a sound result gave %v after %d tasks, want it back after none", err, tasks)
		}
		editResult(t, out, func(r *result.Result) { misread(&r.Source, r.Modes) })
		_, _, err = runLocally(t.Context(), store.Files{}, smallSpec(t, out, added))
		requireRefusal(t, err, "no longer read as it was")
		r := mustRun(t, smallSpec(t, out, added+"force: true"))
		if !slices.Equal(r.Modes[0].Labels, want.Modes[0].Labels) {
			t.Errorf("the forced job has the labels %v, want %v", r.Modes[0].Labels, want.Modes[0].Labels)
		}
		requireTidy(t, out)
	}
}

func TestAMisreadSnapshotIsRefusedUnlessForced(t *testing.T) {
	out, steps := t.TempDir(), newSteps(t, store.Files{})
	status, _ := begin(t, steps, smallSpec(t, out, ""))
	m, err := steps.wholeSnapshot(t.Context(), status.Ref)
	must(t, err)
	first := m.Modes[0].Labels[0]
	misread(&m.Source, m.Modes)
	must(t, steps.putJSON(t.Context(), status.Ref.workFile(manifestName), m))
	_, _, err = runLocally(t.Context(), store.Files{}, smallSpec(t, out, ""))
	requireRefusal(t, err, "no longer read as it was")
	tasks := 0
	r, _, err := runLocally(t.Context(), countingTasks(&tasks), smallSpec(t, out, "force: true"))
	must(t, err)
	if r.Modes[0].Labels[0] != first || tasks == 0 {
		t.Errorf("the first label is %q after %d tasks, want %q after a new search", r.Modes[0].Labels[0], tasks, first)
	}
}

func TestAJobWhoseFileNamesAreLabelsIsKnownAgain(t *testing.T) {
	out := t.TempDir()
	mustRun(t, smallSpec(t, out, "file_mode: site"))
	sp := smallSpec(t, out, "file_mode: site")
	must(t, sp.Normalize(spec.Tune))
	if has, err := HasResult(t.Context(), store.Files{}, spec.Tune, sp); !has {
		t.Errorf("got false (%v), want true", err)
	}
	sp.Seed++
	if has, err := HasResult(t.Context(), store.Files{}, spec.Tune, sp); has || err != nil {
		t.Errorf("another seed gave %v (%v), want false", has, err)
	}
	mustRun(t, smallSpec(t, out, "file_mode: site\nlevel: 0.8"))
}
