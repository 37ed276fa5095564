package job

import (
	"testing"

	"github.com/ptd/ptd/internal/spec"
	"github.com/ptd/ptd/internal/store"
)

func TestTheBestSoFarCountsARoundThatHasNotEnded(t *testing.T) {
	ctx, steps := t.Context(), newSteps(t, store.Files{})
	want := mustRun(t, smallSpec(t, t.TempDir(), ""))
	status, err := steps.Prepare(ctx, spec.Tune, smallSpec(t, t.TempDir(), ""), Owner{Name: "owner"})
	must(t, err)
	run := &localRun{Local: quietly(steps)}
	for range 2 { // the starts, and then the whole grid
		status, err = steps.Plan(ctx, status.Ref)
		must(t, err)
		if best, err := steps.BestSoFar(ctx, status.Ref); best != nil || err != nil {
			t.Fatalf("before round %d ran, got %+v (%v), want none", status.Ref.Round, best, err)
		}
		must(t, run.tasks(ctx, status.Ref, status.Tasks))
	}
	best, err := steps.BestSoFar(ctx, status.Ref)
	if err != nil || best == nil || best.MSE != want.CV.MSE {
		t.Errorf("got %+v (%v), want the error %g", best, err, want.CV.MSE)
	}
}
