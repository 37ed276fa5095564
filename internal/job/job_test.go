package job

import (
	"context"
	"errors"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/ptd/ptd/internal/fault"
	"github.com/ptd/ptd/internal/fitted"
	"github.com/ptd/ptd/internal/result"
	"github.com/ptd/ptd/internal/servers/servertest"
	"github.com/ptd/ptd/internal/spec"
	"github.com/ptd/ptd/internal/store"
)

var must = servertest.Must

const smallJob = `
table: {modes: [district, week], values: [respiratory, fever], keep: {district: [Airport, Centre]}}
transform: log1p
center: variable
rank: 1
modes: {1: {penalty: none}, 2: {penalty: fused}, 3: {penalty: l1, lambda: 0.1}}
search: grid
folds: 2
grid: 4
batch: 2
`

func smallSpec(t *testing.T, out, more string) *spec.Spec {
	t.Helper()
	sp, err := spec.Parse("test", []byte(smallJob+more))
	must(t, err)
	sp.Data, sp.Out = []string{filepath.Join(servertest.Root(), "examples", "clinics", "visits.csv")}, out
	return sp
}

func runLocally(ctx context.Context, s store.Store, sp *spec.Spec) (r *result.Result, reused int, err error) {
	steps := NewSteps(s, Limits{})
	defer steps.Close()
	r, err = Local{Steps: steps, Cores: 1, Report: func(_ Progress, n int) { reused = n }}.Run(ctx, spec.Tune, sp)
	return r, reused, err
}

func mustRun(t *testing.T, sp *spec.Spec) *result.Result {
	t.Helper()
	r, _, err := runLocally(t.Context(), store.Files{}, sp)
	must(t, err)
	return r
}

func requireWhole(t *testing.T, out string, want *result.Result) {
	t.Helper()
	requireWholeIn(t, store.Files{}, out, want)
}

func requireWholeIn(t *testing.T, s store.Store, out string, want *result.Result) {
	t.Helper()
	r, err := result.Read(t.Context(), s, out)
	must(t, err)
	intact, err := r.Intact(t.Context(), s, out)
	differs := slices.ContainsFunc(result.Vouched, func(name string) bool { return r.Outputs[name] != want.Outputs[name] })
	if !intact || r.Job != want.Job || differs {
		t.Fatalf("%s holds job %.8s with %v (intact: %v, %v), want job %.8s with %v",
			out, r.Job, r.Outputs, intact, err, want.Job, want.Outputs)
	}
}

func requireTidy(t *testing.T, out string) {
	t.Helper()
	if entries, err := os.ReadDir(out); len(entries) != len(result.Outputs)+1 {
		t.Fatalf("%s holds %v (%v), want only the result's files", out, entries, err)
	}
}

func requireRefusal(t *testing.T, err error, cause string) {
	t.Helper()
	if !fault.IsInput(err) || !strings.Contains(err.Error(), cause) {
		t.Fatalf("got %v, want bad input that says %q", err, cause)
	}
}

// meddled is a store that calls before ahead of each change, and fails if that does.
type meddled struct {
	store.Files
	mutex  sync.Mutex
	before func(location string) error
}

func (m *meddled) meddle(location string) error {
	m.mutex.Lock()
	defer m.mutex.Unlock()
	return m.before(location)
}

func (m *meddled) Put(ctx context.Context, location string, body *io.SectionReader, expected store.Version) error {
	if err := m.meddle(location); err != nil {
		return err
	}
	return m.Files.Put(ctx, location, body, expected)
}

func (m *meddled) Delete(ctx context.Context, location string, expected store.Version) error {
	if err := m.meddle(location); err != nil {
		return err
	}
	return m.Files.Delete(ctx, location, expected)
}

// DeleteAll meddles half way.
func (m *meddled) DeleteAll(ctx context.Context, locations []string) error {
	half := len(locations) / 2
	if err := m.Files.DeleteAll(ctx, locations[:half]); err != nil {
		return err
	}
	if err := m.meddle(""); err != nil {
		return err
	}
	return m.Files.DeleteAll(ctx, locations[half:])
}

// atEachChange runs a job in a new out for each change that it makes, and calls interfere just before that one.
func atEachChange(
	t *testing.T, more string, setUp func(out string), interfere func(out string) error, check func(out string, err error),
) {
	t.Helper()
	for when, reached := 0, true; reached; when++ {
		out, changes := t.TempDir(), 0
		setUp(out)
		var failure error
		_, _, err := runLocally(t.Context(), &meddled{before: func(string) error {
			changes++
			if changes == when+1 {
				failure = interfere(out)
			}
			return failure
		}}, smallSpec(t, out, more))
		reached = changes > when
		if reached {
			check(out, err)
		} else if when < 20 {
			t.Fatalf("the job made only %d changes (%v), want 20 or more", changes, err)
		}
	}
}

func TestAJobKilledAtAnyWriteResumesAndNeverLeavesHalfAResult(t *testing.T) {
	want := mustRun(t, smallSpec(t, t.TempDir(), ""))
	earlierOut := t.TempDir()
	earlier := mustRun(t, smallSpec(t, earlierOut, "seed: 2"))
	mostReused := 0
	atEachChange(t, "force: true",
		func(out string) { must(t, os.CopyFS(out, os.DirFS(earlierOut))) },
		func(string) error { return fault.Outagef("killed") },
		func(out string, _ error) {
			if r, err := result.Read(t.Context(), store.Files{}, out); err == nil && r.Job == earlier.Job {
				requireWhole(t, out, earlier)
			} else if err == nil {
				requireWhole(t, out, want)
			}
			_, reused, err := runLocally(t.Context(), store.Files{}, smallSpec(t, out, "force: true"))
			must(t, err)
			requireWhole(t, out, want)
			requireTidy(t, out)
			mostReused = max(mostReused, reused)
		})
	if mostReused != want.CV.Fits {
		t.Errorf("at most %d of %d fits were reused, want all", mostReused, want.CV.Fits)
	}
}

func TestAJobDisplacedAtAnyWriteOverwritesNothing(t *testing.T) {
	var winner *result.Result
	atEachChange(t, "", func(string) {},
		func(out string) (err error) {
			winner, _, err = runLocally(t.Context(), store.Files{}, smallSpec(t, out, "seed: 2\nforce: true"))
			return err
		},
		func(out string, err error) {
			if err != nil && (!fault.IsInput(err) || !strings.Contains(err.Error(), "different job")) {
				t.Errorf("the displaced job ended with %v, want to be told of the different job", err)
			}
			requireWhole(t, out, winner)
		})
}

func TestTheSameJobOvertakingAtAnyWriteIsHarmless(t *testing.T) {
	want := mustRun(t, smallSpec(t, t.TempDir(), ""))
	atEachChange(t, "", func(string) {},
		func(out string) error {
			_, _, err := runLocally(t.Context(), store.Files{}, smallSpec(t, out, ""))
			return err
		},
		func(out string, err error) {
			must(t, err)
			requireWhole(t, out, want)
			requireTidy(t, out)
		})
}

func TestADifferentJobIsRefusedUnlessForced(t *testing.T) {
	out := t.TempDir()
	steps := NewSteps(store.Files{}, Limits{})
	_, err := steps.Prepare(t.Context(), spec.Tune, smallSpec(t, out, ""), Owner{Name: "another owner"})
	must(t, err)
	for _, cause := range []string{"is claimed by a different job", "holds the result of a different job"} {
		_, _, err := runLocally(t.Context(), store.Files{}, smallSpec(t, out, "seed: 2"))
		requireRefusal(t, err, cause)
		requireWhole(t, out, mustRun(t, smallSpec(t, out, "")))
	}
	requireWhole(t, out, mustRun(t, smallSpec(t, out, "seed: 2\nforce: true")))
	requireTidy(t, out)
}

func TestAUsersFileIsNotOverwrittenUnlessForced(t *testing.T) {
	plant := func(out string, names ...string) {
		for _, name := range names {
			must(t, os.WriteFile(filepath.Join(out, name), []byte("mine"), 0o600))
		}
	}
	requireKept := func(out string, err error) {
		t.Helper()
		contents, _ := os.ReadFile(filepath.Join(out, result.FactorsFile))
		if !fault.IsInput(err) || !strings.Contains(err.Error(), "would be overwritten") || string(contents) != "mine" {
			t.Errorf("got %v, and the file has %.20q; want a refusal, and the file as it was", err, contents)
		}
		requireWhole(t, out, mustRun(t, smallSpec(t, out, "force: true")))
		requireTidy(t, out)
	}
	for _, names := range [][]string{{result.FactorsFile}, result.Outputs} {
		out := t.TempDir()
		plant(out, names...)
		_, _, err := runLocally(t.Context(), store.Files{}, smallSpec(t, out, ""))
		requireKept(out, err)
	}
	out := t.TempDir()
	planting := &meddled{before: func(string) error {
		plant(out, result.FactorsFile)
		return nil
	}}
	_, _, err := runLocally(t.Context(), planting, smallSpec(t, out, ""))
	requireKept(out, err)
}

func TestARunsOwnOutputsNeedNoForce(t *testing.T) {
	out := t.TempDir()
	want := mustRun(t, smallSpec(t, out, ""))
	must(t, os.Remove(filepath.Join(out, result.File)))
	mustRun(t, smallSpec(t, out, ""))
	requireWhole(t, out, want)
	for _, name := range append([]string{result.File}, result.Outputs...) {
		out := t.TempDir()
		if _, _, err := runLocally(t.Context(), &meddled{before: func(location string) error {
			if filepath.Base(location) == name {
				return fault.Outagef("killed")
			}
			return nil
		}}, smallSpec(t, out, "")); !fault.IsOutage(err) {
			t.Fatalf("the job that was killed at %s gave %v, want an outage", name, err)
		}
		mustRun(t, smallSpec(t, out, ""))
		requireWhole(t, out, want)
		requireTidy(t, out)
	}
}

func TestADamagedResultIsMadeAgain(t *testing.T) {
	out := t.TempDir()
	want := mustRun(t, smallSpec(t, out, ""))
	must(t, os.WriteFile(filepath.Join(out, result.ModelFile), []byte("damaged"), 0o600))
	if _, err := fitted.Open(t.Context(), store.Files{}, out); !fault.IsInput(err) {
		t.Errorf("predict gave %v, want bad input", err)
	}
	mustRun(t, smallSpec(t, out, ""))
	requireWhole(t, out, want)
}

func TestLaterStepsNeedNoSourceAndSurviveAnUpgrade(t *testing.T) {
	ctx, out := t.Context(), t.TempDir()
	sp := smallSpec(t, out, "")
	want := mustRun(t, smallSpec(t, t.TempDir(), ""))
	contents, err := os.ReadFile(sp.Data[0])
	must(t, err)
	sp.Data[0] = filepath.Join(t.TempDir(), "copy.csv")
	must(t, os.WriteFile(sp.Data[0], contents, 0o600))
	older, newer := NewSteps(store.Files{}, Limits{}), NewSteps(store.Files{}, Limits{})
	defer newer.Close()
	newer.numerics++
	status, err := older.Prepare(ctx, spec.Tune, sp, Owner{Name: "owner"})
	must(t, errors.Join(err, os.Remove(sp.Data[0])))
	status, err = older.Plan(ctx, status.Ref)
	must(t, err)
	if _, err := newer.Finish(ctx, status.Ref); !errors.Is(err, ErrReplan) {
		t.Errorf("the newer release's Finish gave %v, want ErrReplan", err)
	}
	replanned, err := newer.Plan(ctx, status.Ref)
	must(t, err)
	if _, err := older.Run(ctx, replanned.Ref, 0); !fault.IsOutage(err) || replanned.Ref.Round != 0 {
		t.Errorf("the older release's Run gave %v in round %d, want an outage in round 0", err, replanned.Ref.Round)
	}
	_, err = Local{Steps: newer, Cores: 2, Report: func(Progress, int) {}}.complete(ctx, status)
	must(t, err)
	requireWhole(t, out, want)
}
