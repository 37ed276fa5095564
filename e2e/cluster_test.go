package e2e

import (
	"encoding/json"
	"errors"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"go.temporal.io/sdk/client"
	"go.temporal.io/sdk/temporal"

	"github.com/ptd/ptd/activities"
	"github.com/ptd/ptd/internal/servers"
	"github.com/ptd/ptd/internal/store"
	"github.com/ptd/ptd/workflows"
)

// smallJob returns the arguments of a quick tune of a simulated tensor, followed by more.
func smallJob(t *testing.T) func(more ...string) []string {
	t.Helper()
	data := filepath.Join(t.TempDir(), "y.npy")
	begin(t, program("ptd"), "simulate", "--shape", "10,30,12", "--out", data).ends(0, "")
	return func(more ...string) []string {
		const settings = "--search grid --rank 1 --penalty l1,fused,fused --grid 2 --folds 2"
		return slices.Concat([]string{"tune", data}, strings.Fields(settings), more)
	}
}

func TestCluster(t *testing.T) {
	c, job := newCluster(t, servers.Versity), smallJob(t)
	local := t.TempDir()
	begin(t, program("ptd"), job("--out", local)...).ends(0, "")

	t.Run("with no worker, the starter says so, detaches, attaches and refuses", func(t *testing.T) {
		out := bucket("waits")
		first := starter(t, job("--out", out)...)
		first.says("No worker is polling")
		must(t, first.Process.Signal(os.Interrupt))
		first.ends(130, "keeps running")
		starter(t, job("--out", out, "--seed", "2")...).ends(2, "is running a different job")
		again := starter(t, job("--out", out+"/")...)
		again.says("attaching")
		c.startWorker(t)
		again.ends(0, "")
		c.requireSameRun(t, local, out)
	})

	t.Run("force cancels a running job, and replaces a result", func(t *testing.T) {
		out := bucket("forced")
		c.startWorker(t)
		id := strings.TrimSpace(starter(t, job("--out", out, "--grid", "60", "--detach")...).ends(0, ""))
		eventually(t, "it searches", func() bool { return c.progress(t, id).Phase == "search" })
		starter(t, job("--out", out, "--force")...).ends(0, "Cancelling")
		c.requireSameRun(t, local, out)
		starter(t, job("--out", out, "--seed", "2")...).ends(2, "holds the result of a different job")
		starter(t, job("--out", out)...).ends(0, "has finished")
		c.requireSameRun(t, local, out)
		fit := []string{"fit", job()[1], "--rank", "2", "--out", out, "--force", "--json", "--id", "fit"}
		requireSays(t, starter(t, fit...).ends(0, ""), `"cv": null`, `"rank": 2`)
		c.requireReplay(t, "fit", "fit")
	})

	t.Run("a cancelled job releases out, and the other driver resumes it", func(t *testing.T) {
		out, w := bucket("cancelled"), c.startWorker(t)
		args := job("--out", out, "--grid", "6", "--batch", "2")
		run := starter(t, append(slices.Clone(args), "--id", "cancelled")...)
		eventually(t, "some tasks are done", func() bool { return w.outcomes.Load() > 10 })
		must(t, c.temporal.CancelWorkflow(t.Context(), "cancelled", ""))
		run.ends(1, "was stopped")
		if version, err := c.objects.Version(t.Context(), out+"/.claim"); version != store.Absent {
			t.Errorf("want the claim released, but it remains (%v)", err)
		}
		begin(t, program("ptd"), args...).ends(0, "Resuming")
	})

	t.Run("bad input fails at the first attempt", func(t *testing.T) {
		c.startWorker(t)
		const rest = `"rank": 1, "out": "s3://ptd/bad"}`
		table := c.upload(t, filepath.Join(example, "visits.csv"), "visits.csv")
		options := client.StartWorkflowOptions{TaskQueue: workflows.TaskQueue}
		for want, document := range map[string]string{
			`did you mean "folds"`: `{"data": "s3://ptd/y.npy", "fold": 3, ` + rest,
			"no such file":         `{"data": "s3://ptd/absent.npy", ` + rest,
			"no such bucket":       `{"data": "s3://absent/y.npy", ` + rest,
			"is a table":           `{"data": "` + table + `", ` + rest,
			"--allow-dir":          `{"data": "` + filepath.ToSlash(job()[1]) + `", ` + rest,
			"expected keys":        `"a string"`,
		} {
			run, err := c.temporal.ExecuteWorkflow(t.Context(), options, workflows.Tune, json.RawMessage(document))
			must(t, err)
			var failure *temporal.ApplicationError
			err = run.Get(t.Context(), nil)
			isBadInput := errors.As(err, &failure) && failure.Type() == activities.ErrorBadInput
			if !isBadInput || !strings.Contains(failure.Message(), want) {
				t.Errorf("got %v, want bad input with %q", err, want)
			}
			for _, event := range c.history(t, run.GetID(), "") {
				if attempt := event.GetActivityTaskStartedEventAttributes().GetAttempt(); attempt > 1 {
					t.Errorf("%q took %d attempts; want 1", want, attempt)
				}
			}
		}
		starter(t, job("--out", local)...).ends(2, "must be an s3:// location")
	})

	t.Run("an outage is retried until the deadline", func(t *testing.T) {
		w := c.startWorker(t)
		w.unavailable.Store(true)
		starter(t, job("--out", bucket("outage"), "--deadline", "2s", "--id", "failed")...).
			ends(1, "gave up after the deadline of 2s")
		c.requireReplay(t, "failed", "failed")
		patient := starter(t, job("--out", bucket("outage"), "--id", "retried")...)
		patient.says("being retried")
		w.unavailable.Store(false)
		patient.ends(0, "")
		c.requireSameRun(t, local, bucket("outage"))
		c.requireReplay(t, "tune", "retried")
	})

	t.Run("a long job continues as new between rounds", func(t *testing.T) {
		c.startWorker(t, "--cores", "4")
		args, reference := job("--grid", "8", "--batch", "1"), t.TempDir()
		begin(t, program("ptd"), append(slices.Clone(args), "--out", reference)...).ends(0, "1024 fits")
		starter(t, append(args, "--out", bucket("long"), "--id", "long")...).ends(0, "")
		c.requireSameRun(t, reference, bucket("long"))
		earlier := c.history(t, "long", "")[0].GetWorkflowExecutionStartedEventAttributes().GetContinuedExecutionRunId()
		if events := len(c.history(t, "long", earlier)); earlier == "" || events > 10_000 {
			t.Errorf("the earlier run is %q, with %d events; want one, with 10,000 at most", earlier, events)
		}
		c.requireReplay(t, "continued", "long")
		answer, err := c.temporal.QueryWorkflow(t.Context(), "long", "", workflows.ProgressQuery)
		must(t, err)
		var progress workflows.Progress
		must(t, answer.Get(&progress))
		if progress.Phase != "done" || progress.Done != 1024 || progress.Total != 1024 || progress.Best == nil {
			t.Errorf("got the progress %+v; want 1024 of 1024 fits done, and a best", progress)
		}
	})
}
