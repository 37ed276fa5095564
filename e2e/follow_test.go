package e2e

import (
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	commonpb "go.temporal.io/api/common/v1"
	"go.temporal.io/api/enums/v1"
	historypb "go.temporal.io/api/history/v1"
	"go.temporal.io/api/workflowservice/v1"
	"go.temporal.io/sdk/client"

	"github.com/ptd/ptd/internal/servers"
	"github.com/ptd/ptd/workflows"
)

type jobStatus struct {
	workflows.Progress
	Waiting struct{ Reason, Message string }
}

func statusOf(t *testing.T, id string) (s jobStatus) {
	t.Helper()
	must(t, json.Unmarshal([]byte(starter(t, "status", id, "--json").ends(0, "")), &s))
	return s
}

// awaitReason returns the message with which starter status gives a reason.
func awaitReason(t *testing.T, id, reason string) (message string) {
	t.Helper()
	eventually(t, fmt.Sprintf("%s is waiting for the reason %q", id, reason), func() bool {
		waiting := statusOf(t, id).Waiting
		message = waiting.Message
		return waiting.Reason == reason
	})
	return message
}

func TestStatusSaysWhyAJobIsNotMoving(t *testing.T) {
	c, job := newCluster(t, servers.Versity), smallJob(t)
	start := func(id string) { starter(t, job("--id", id, "--out", bucket(id), "--detach")...).ends(0, "") }
	start("first")
	awaitReason(t, "first", "no_worker")

	w := c.startWorker(t)
	w.unavailable.Store(true)
	start("retried")
	requireSays(t, awaitReason(t, "retried", "retrying"), "S3 is unavailable")
	held, release := holdTasks(w)
	defer release()
	w.unavailable.Store(false)

	_, err := c.temporal.ExecuteWorkflow(t.Context(), client.StartWorkflowOptions{ID: "typo", TaskQueue: "ptd"}, "Tuen")
	must(t, err)
	requireSays(t, awaitReason(t, "typo", "unknown_workflow_type"), `"Tuen"`, "start Tune")

	eventually(t, "a task is held", held)
	for n := 0; ; n++ { // the task that is held may be in the quick queue, and leave the core to another job
		id := fmt.Sprint("later-", n)
		start(id)
		isQueued := false
		eventually(t, id+" is queued or searching", func() bool {
			s := statusOf(t, id)
			isQueued = s.Waiting.Reason == "queued"
			return isQueued || s.Phase == "search"
		})
		if isQueued {
			break
		}
	}
}

func TestWaitFollowsAReset(t *testing.T) {
	c, job := newCluster(t, servers.Versity), smallJob(t)
	held, release := holdTasks(c.startWorker(t))
	defer release()
	run := starter(t, job("--id", "job", "--out", bucket("job"))...)
	eventually(t, "a task is held", held)
	events := c.history(t, "job", "")
	first := slices.IndexFunc(events, func(event *historypb.HistoryEvent) bool {
		return event.GetEventType() == enums.EVENT_TYPE_WORKFLOW_TASK_COMPLETED
	})
	_, err := c.temporal.ResetWorkflowExecution(t.Context(), &workflowservice.ResetWorkflowExecutionRequest{
		Namespace:                 "default",
		WorkflowExecution:         &commonpb.WorkflowExecution{WorkflowId: "job"},
		WorkflowTaskFinishEventId: events[first].GetEventId(),
	})
	must(t, err)
	release()
	requireSays(t, run.ends(0, ""), "Results are in")
}

func TestAHistoryQuotesNoData(t *testing.T) {
	const cell = "Mx Doe"
	c := newCluster(t, servers.Versity)
	c.startWorker(t)
	data := c.put(t, "data/bad.csv", "row,a,b,c\n1,2,3,"+cell+"\n")
	starter(t, slices.Concat([]string{"tune", data, "--id", "job", "--out", bucket("job")}, tinySettings)...).ends(2, cell)
	requireSays(t, starter(t, "status", "job").ends(0, ""), cell)
	starter(t, tinySweep(bucket("data"), bucket("runs"), "--id", "sweep")...).ends(1, "1 of the 1 data sets failed")
	requireSays(t, c.summary(t, bucket("runs"))["bad.csv"], cell)
	for _, id := range []string{"job", "sweep"} {
		history := fmt.Sprint(c.history(t, id, ""))
		if strings.Contains(history, cell) || !strings.Contains(history, "line 2") {
			t.Errorf("the history of %s is %s\nwant the line in it, and not the cell", id, history)
		}
	}
}

// If the release's worker could add to our workflow's history, only the release could replay that.
func TestTheReleasesWorkerLeavesOurWorkflowToUs(t *testing.T) {
	c, job := newCluster(t, servers.Versity), smallJob(t)
	released := releasedProgram(t, "worker")
	ours := c.startWorker(t, "--drain", "0s")
	ours.unavailable.Store(true)
	starter(t, job("--id", "job", "--out", bucket("job"), "--detach")...).ends(0, "")
	awaitReason(t, "job", "retrying")
	ours.Stop()

	theirs := c.startPlainWorker(t, c.settings, released) // it prepares the job, and then cannot go on
	requireSays(t, awaitReason(t, "job", "workflow_task_failing"), "newer release")
	theirs.Stop()
	c.startWorker(t)
	requireSays(t, starter(t, "wait", "job").ends(0, ""), "Results are in")
}

func TestFileNamesThatAreLabelsSurviveTheUpload(t *testing.T) {
	c, folder, local := newCluster(t, servers.Versity), t.TempDir(), t.TempDir()
	c.startWorker(t)
	args := strings.Fields("tune --file-mode sample --modes row --across ex --search grid --rank 1 --grid 2 --folds 2")
	for n, name := range []string{"Probe 1 ä.csv", "b[1].csv", "50% c+d.csv"} {
		path := filepath.Join(folder, name)
		must(t, os.WriteFile(path, []byte(tinyTable(n)), 0o600))
		args = append(args, path)
	}
	begin(t, program("ptd"), append(slices.Clone(args), "--out", local)...).ends(0, "")
	starter(t, append(args, "--out", bucket("run"))...).ends(0, "")
	c.requireSameRun(t, local, bucket("run"))
	requireSays(t, c.read(t, bucket("run/factors.csv")), "Probe 1 ä", "b[1]", "50% c+d")
}
