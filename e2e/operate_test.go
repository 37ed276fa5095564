package e2e

import (
	"encoding/json"
	"slices"
	"strings"
	"testing"

	"github.com/ptd/ptd/internal/servers"
)

func requireSays(t *testing.T, printed string, wanted ...string) {
	t.Helper()
	for _, want := range wanted {
		if !strings.Contains(printed, want) {
			t.Errorf("%q is not in:\n%s", want, printed)
		}
	}
}

func TestStatusCancelWaitListAndClean(t *testing.T) {
	c, job := newCluster(t, servers.Versity), smallJob(t)
	slow := func(id string) []string {
		return job("--grid", "7", "--batch", "2", "--id", id, "--out", bucket("runs/"+id), "--detach")
	}
	w := c.startWorker(t)
	for _, id := range []string{"cancelled", "terminated", "running"} {
		starter(t, slow(id)...).ends(0, "")
		eventually(t, "it has made progress", func() bool { return c.progress(t, id).Done > 0 })
		switch id {
		case "cancelled":
			requireSays(t, starter(t, "cancel", id).ends(0, ""), "canceled")
		case "terminated":
			must(t, c.temporal.TerminateWorkflow(t.Context(), id, "", "a test"))
		}
	}
	w.Stop()

	var s struct {
		Status, Phase string
		Done, Total   int
	}
	must(t, json.Unmarshal([]byte(starter(t, "status", bucket("runs/running"), "--json").ends(0, "")), &s))
	if s.Status != "running" || s.Phase != "search" || s.Done == 0 || s.Total != 686 {
		t.Errorf("with no worker, the status is %+v", s)
	}
	requireSays(t, starter(t, "list").ends(0, ""), "canceled", "terminated", "of 686 fits")
	starter(t, "wait", "cancelled").ends(1, "was stopped")
	starter(t, "status", "absent").ends(2, "knows no workflow")

	c.put(t, "runs/laptop/.claim", `{"format": 1, "job": "abc", "owner": "ptd on a laptop"}`)
	before := c.list(t, bucket("runs"))
	starter(t, "clean", bucket("runs"), "--dry-run", "--force").ends(0, "")
	if !slices.Equal(before, c.list(t, bucket("runs"))) {
		t.Error("want a dry run to remove nothing, but files are gone")
	}
	requireSays(t, starter(t, "clean", bucket("runs")).ends(0, ""),
		"workflow running is running", "ptd on a laptop, which may be running")
	starter(t, "clean", bucket("runs"), "--force").ends(0, "")
	kept := slices.DeleteFunc(before, func(file string) bool {
		return !strings.Contains(file, "/running/") && !strings.Contains(file, "/.inputs/")
	})
	if after := c.list(t, bucket("runs")); !slices.Equal(after, kept) {
		t.Errorf("after cleaning there are %v, want %v", after, kept)
	}
	c.startWorker(t, "--cores", "4")
	requireSays(t, starter(t, "wait", "running").ends(0, ""), "grid, 686 fits")
}

func TestAWorkerTouchesOnlyWhatItMay(t *testing.T) {
	c, job := newCluster(t, servers.Versity), smallJob(t)
	c.startWorker(t, "--allow-bucket", "another")
	starter(t, job("--out", bucket("run"))...).ends(2, "--allow-bucket")
	refusal := starter(t, job("--out", "s3://user:hunter2@127.0.0.1/run")...)
	printed := refusal.ends(2, "a plain bucket name")
	if printed != "" || strings.Contains(refusal.stderr.String(), "hunter2") {
		t.Error("want only a refusal that does not repeat the password")
	}
}
