package job

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/ptd/ptd/internal/fault"
	"github.com/ptd/ptd/internal/result"
	"github.com/ptd/ptd/internal/spec"
	"github.com/ptd/ptd/internal/store"
)

// begin takes a job up to its Finish, and returns its status and working files.
func begin(t *testing.T, steps *Steps, sp *spec.Spec) (Status, []string) {
	t.Helper()
	status, err := steps.Prepare(t.Context(), spec.Tune, sp, Owner{Name: "owner"})
	must(t, err)
	run := &localRun{Local: quietly(steps), status: status}
	must(t, run.rounds(t.Context()))
	files, err := steps.store.List(t.Context(), workRoot(sp.Out))
	must(t, err)
	return run.status, files
}

func quietly(steps *Steps) Local {
	return Local{Steps: steps, Cores: 1, Report: func(Progress, int) {}}
}

func newSteps(t *testing.T, s store.Store) *Steps {
	steps := NewSteps(s, Limits{})
	t.Cleanup(steps.Close)
	return steps
}

// changeDigit changes a file in place: the first digit after a decimal point if it is JSON, or else its last byte.
func changeDigit(path string) error {
	contents, err := os.ReadFile(path)
	if err != nil {
		return err
	}
	at := len(contents) - 1
	if found := regexp.MustCompile(`\d\.\d`).FindIndex(contents); found != nil && filepath.Ext(path) == ".json" {
		at = found[1] - 1
	}
	file, err := os.OpenFile(path, os.O_WRONLY, 0)
	if err != nil {
		return err
	}
	_, err = file.WriteAt([]byte{contents[at] ^ 1}, int64(at))
	return errors.Join(err, file.Close())
}

func TestAnyWorkingFileIsMadeAgainWhenARunResumes(t *testing.T) {
	want := mustRun(t, smallSpec(t, t.TempDir(), ""))
	begun := t.TempDir()
	_, files := begin(t, newSteps(t, store.Files{}), smallSpec(t, begun, ""))
	if len(files) < 15 {
		t.Fatalf("the job has the working files %v, want 15 or more", files)
	}
	for _, file := range files {
		for _, harm := range []func(path string) error{changeDigit, os.Remove} {
			out := t.TempDir()
			must(t, os.CopyFS(out, os.DirFS(begun)))
			must(t, harm(store.Join(workRoot(out), workName(file))))
			_, reused, err := runLocally(t.Context(), store.Files{}, smallSpec(t, out, ""))
			if err != nil || reused < want.CV.Fits-2 {
				t.Fatalf("harm to %s gave %v and %d reused fits, want all %d but one task's", file, err, reused, want.CV.Fits)
			}
			requireWhole(t, out, want)
			requireTidy(t, out)
		}
	}
}

func TestWorkingFilesDamagedAtAnyWriteAreMadeAgainInTheSameRun(t *testing.T) {
	want := mustRun(t, smallSpec(t, t.TempDir(), ""))
	damageAllButTheRequest := func(out string) error {
		files, err := store.Files{}.List(t.Context(), workRoot(out))
		for _, file := range files {
			if filepath.Base(file) != requestName {
				err = errors.Join(err, changeDigit(file))
			}
		}
		return err
	}
	atEachChange(t, "", func(string) {}, damageAllButTheRequest, func(out string, err error) {
		must(t, err)
		requireWhole(t, out, want)
		requireTidy(t, out)
	})
}

func TestTheStatesThatLaterRoundsStartFromAreMadeAgain(t *testing.T) {
	for _, strategy := range []string{"race", "coordinate"} {
		specIn := func(out string) *spec.Spec {
			sp := smallSpec(t, out, "")
			sp.Search = strategy
			return sp
		}
		want := mustRun(t, specIn(t.TempDir()))
		out, steps := t.TempDir(), newSteps(t, store.Files{})
		status, files := begin(t, steps, specIn(out))
		for _, file := range files {
			if filepath.Base(file) == "task-0.json" {
				must(t, changeDigit(file))
			}
		}
		_, err := quietly(steps).complete(t.Context(), status)
		must(t, err)
		requireWhole(t, out, want)
	}
}

func TestAWorkingFileInAnothersPlaceIsNoticed(t *testing.T) {
	steps := newSteps(t, store.Files{})
	status, _ := begin(t, steps, smallSpec(t, t.TempDir(), ""))
	must(t, os.Rename(status.Ref.taskFile(1, 0), status.Ref.taskFile(1, 1)))
	if _, err := steps.readChecked(t.Context(), status.Ref.taskFile(1, 1)); !errors.Is(err, errWorkLost) {
		t.Errorf("got %v, want errWorkLost", err)
	}
}

func TestALostSnapshotIsNeverMadeAgainFromChangedData(t *testing.T) {
	sp := smallSpec(t, t.TempDir(), "")
	contents, err := os.ReadFile(sp.Data[0])
	must(t, err)
	sp.Data[0] = filepath.Join(t.TempDir(), "copy.csv")
	must(t, os.WriteFile(sp.Data[0], contents, 0o600))
	steps := newSteps(t, store.Files{})
	status, err := steps.Prepare(t.Context(), spec.Tune, sp, Owner{Name: "owner"})
	must(t, err)
	must(t, os.Remove(status.Ref.workFile(manifestName)))
	must(t, os.WriteFile(sp.Data[0], append(contents, '\n'), 0o600))
	_, err = quietly(steps).complete(t.Context(), status)
	if err == nil || !strings.Contains(err.Error(), "inputs have changed") {
		t.Errorf("got %v, want to be told that the inputs have changed", err)
	}
}

// forgetful is a store that loses every task's outcome.
type forgetful struct{ store.Files }

func (f forgetful) Put(ctx context.Context, location string, body *io.SectionReader, expected store.Version) error {
	if strings.HasPrefix(filepath.Base(location), "task-") {
		return nil
	}
	return f.Files.Put(ctx, location, body, expected)
}

func TestAStoreThatKeepsLosingFilesEndsTheJob(t *testing.T) {
	_, _, err := runLocally(t.Context(), forgetful{}, smallSpec(t, t.TempDir(), ""))
	if err == nil || !strings.Contains(err.Error(), "check the disk") {
		t.Errorf("got %v, want the advice to check the disk", err)
	}
}

func TestAUsersFilesUnderWorkAreKeptAndDraftsAreNot(t *testing.T) {
	for name, end := range map[string]func(*Steps, *spec.Spec) error{
		"finished": func(steps *Steps, sp *spec.Spec) error {
			_, err := quietly(steps).Run(t.Context(), spec.Tune, sp)
			return err
		},
		"abandoned": func(steps *Steps, sp *spec.Spec) error {
			_, err := steps.RemoveAbandoned(t.Context(), sp.Out, always)
			return err
		},
	} {
		out, steps := t.TempDir(), newSteps(t, store.Files{})
		status, _ := begin(t, steps, smallSpec(t, out, ""))
		mine := []string{store.Join(workRoot(out), "notes/manifest.json"), status.Ref.workFile("notes.txt")}
		const draft = ".draft-ABCDEFGHIJKLMNOPQRSTUVWXYZ"
		for _, file := range append([]string{store.Join(out, draft), status.Ref.workFile(draft)}, mine...) {
			must(t, steps.store.Put(t.Context(), file, store.Bytes(nil), store.Any))
		}
		must(t, end(steps, smallSpec(t, out, "")))
		left, err := filepath.Glob(store.Join(out, ".[^w]*"))
		must(t, err)
		working, err := steps.store.List(t.Context(), workRoot(out))
		must(t, err)
		slices.Sort(mine)
		left = append(left, working...)
		if !slices.Equal(left, mine) {
			t.Errorf("the %s job left %v, want %v", name, left, mine)
		}
	}
}

func always(string) (bool, error) { return true, nil }

func TestAnEditedOutputIsKeptAndNamed(t *testing.T) {
	for _, again := range []string{"", "seed: 2\nforce: true"} {
		out := t.TempDir()
		mustRun(t, smallSpec(t, out, ""))
		must(t, os.WriteFile(filepath.Join(out, result.FactorsFile), []byte("my edit"), 0o600))
		r := mustRun(t, smallSpec(t, out, again))
		requireWhole(t, out, r)
		kept, _ := filepath.Glob(filepath.Join(out, "*.edited-*"))
		if len(kept) != 1 {
			t.Fatalf("kept %v, want one file", kept)
		}
		contents, _ := os.ReadFile(kept[0])
		if string(contents) != "my edit" || !strings.Contains(fmt.Sprint(r.Warnings), filepath.Base(kept[0])) {
			t.Errorf("kept %q with the warnings %q, want the edit and its name", contents, r.Warnings)
		}
	}
}

func TestACleanersClaimIsAwaitedOnlyWhileItIsFresh(t *testing.T) {
	const oldForm, newForm = `"owner": "a cleaner, since %s"`, `"owner": "a cleaner", "since": "%s"`
	for _, form := range []string{oldForm, newForm} {
		for age, waits := range map[time.Duration]bool{time.Minute: true, time.Hour: false} {
			out := t.TempDir()
			held := fmt.Sprintf(`{"format": 1, "job": "cleaning", `+form+`}`, time.Now().Add(-age).Format(time.RFC3339Nano))
			must(t, os.WriteFile(filepath.Join(out, claimName), []byte(held), 0o600))
			_, err := newSteps(t, store.Files{}).Prepare(t.Context(), spec.Tune, smallSpec(t, out, ""), Owner{Name: "owner"})
			if fault.IsOutage(err) != waits || (err == nil) == waits {
				t.Errorf("%s gave %v; want an outage: %v", held, err, waits)
			}
		}
	}
}
