//go:build unix

package e2e

import (
	"fmt"
	"io"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync/atomic"
	"syscall"
	"testing"

	"go.temporal.io/api/enums/v1"

	"github.com/ptd/ptd/internal/servers"
)

// startProbedWorker starts a worker with more settings. If limits is set, sh runs that first.
func (c *cluster) startProbedWorker(t *testing.T, settings []string, limits string, args ...string) probes {
	t.Helper()
	address := freeAddress(t)
	line := append([]string{program("worker"), "--cores", "1", "--listen", address}, args...)
	if limits != "" {
		line = append([]string{"sh", "-c", limits + ` && exec "$@"`, "sh"}, line...)
	}
	c.startPlainWorker(t, slices.Concat(c.settings, settings), line[0], line[1:]...)
	return probes(address)
}

func TestSickWorkersLeaveASweepUndisturbed(t *testing.T) {
	const dataSets = 20
	c, scratch := newCluster(t, servers.MinIO), t.TempDir()
	for n := range dataSets {
		c.put(t, fmt.Sprintf("data/%d.csv", n), tinyTable(n))
	}
	missing := c.startProbedWorker(t, []string{"TMPDIR=" + scratch}, "")
	full := c.startProbedWorker(t, nil, "ulimit -f 0") // as on a full disk, a file can be made but not written
	revoked := c.startProbedWorker(t, []string{"AWS_ACCESS_KEY_ID=revoked"}, "")
	tiny := c.startProbedWorker(t, nil, "", "--memory", "64Mi")
	small := c.startProbedWorker(t, nil, "", "--memory", "81Mi") // enough for the program, but not for a task
	good := c.startProbedWorker(t, nil, "")
	for _, w := range []probes{missing, revoked, small, good} {
		w.awaitReadiness(t, "ok")
	}
	must(t, os.Remove(scratch))

	printed := starter(t, tinySweep(bucket("data"), bucket("runs"))...).ends(0, "")
	requireSays(t, printed, "20 tuned, 0 reused, 0 failed")
	for n := range dataSets {
		name, local := fmt.Sprintf("%d.csv", n), t.TempDir()
		args := append([]string{"tune", bucket("data/" + name), "--out", local}, tinySettings...)
		begin(t, program("ptd"), args...).ends(0, "")
		c.requireSameRun(t, local, bucket("runs/"+name))
	}
	missing.awaitReadiness(t, "TMPDIR")
	full.awaitReadiness(t, "TMPDIR")
	revoked.awaitReadiness(t, "InvalidAccessKeyId")
	tiny.awaitReadiness(t, "of memory")
	good.awaitReadiness(t, "ok")
	_, metrics := small.get("/metrics")
	requireSays(t, metrics, `ptd_steps_total{outcome="HandedBack"`)
}

func TestASickWorkerStopsPollingAndComesBack(t *testing.T) {
	c, job := newCluster(t, servers.MinIO), smallJob(t)
	t.Run("TMPDIR", func(t *testing.T) {
		scratch := filepath.Join(t.TempDir(), "scratch")
		w := c.startProbedWorker(t, []string{"TMPDIR=" + scratch}, "", "--sick-grace", "1h")
		w.awaitReadiness(t, "TMPDIR")
		run := starter(t, job("--id", "disk", "--out", bucket("disk"))...)
		run.says("No worker is taking steps")
		_, metrics := w.get("/metrics")
		if !strings.Contains(metrics, "ptd_worker_sick 1") || strings.Contains(metrics, "ptd_steps_total") {
			t.Errorf("want a sick worker that has taken no step, but the metrics are:\n%s", metrics)
		}
		must(t, os.Mkdir(scratch, 0o700))
		run.ends(0, "")
		w.awaitReadiness(t, "ok")
	})
	t.Run("credentials", func(t *testing.T) {
		address := freeAddress(t)
		var isRestored atomic.Bool
		w := c.startWorker(t, "--listen", address, "--sick-grace", "1h")
		w.meddle.Store(new(func(response http.ResponseWriter, _ *http.Request, _ http.Handler) bool {
			if isRestored.Load() {
				return false
			}
			response.WriteHeader(http.StatusForbidden)
			_, _ = io.WriteString(response, "<Error><Code>InvalidAccessKeyId</Code></Error>")
			return true
		}))
		run := starter(t, job("--out", bucket("key"))...)
		probes(address).awaitReadiness(t, "InvalidAccessKeyId")
		isRestored.Store(true)
		run.ends(0, "")
		probes(address).awaitReadiness(t, "ok")
	})
}

func TestAJobThatNoWorkerCanDoFailsNamingOne(t *testing.T) {
	c, job := newCluster(t, servers.MinIO), smallJob(t)
	hostName, err := os.Hostname()
	must(t, err)
	for name, sick := range map[string]struct {
		workers  int
		settings []string
		memory   string
		status   int
		cause    string
	}{
		"disk":        {1, []string{"TMPDIR=" + filepath.Join(t.TempDir(), "missing")}, "1Gi", 1, "TMPDIR"},
		"credentials": {1, []string{"AWS_ACCESS_KEY_ID=revoked"}, "1Gi", 2, "InvalidAccessKeyId"},
		"memory":      {2, nil, "81Mi", 2, "of memory"},
	} {
		t.Run(name, func(t *testing.T) {
			for range sick.workers {
				c.startProbedWorker(t, sick.settings, "", "--task-queue", name, "--sick-grace", "0s", "--memory", sick.memory)
			}
			run := starter(t, job("--task-queue", name, "--out", bucket(name))...)
			run.ends(sick.status, "no worker can do this")
			requireSays(t, run.stderr.String(), "@"+hostName, sick.cause)
		})
	}
}

func TestADrainedWorkersTaskIsHandedBack(t *testing.T) {
	c, job := newCluster(t, servers.MinIO), smallJob(t)
	w := c.startWorker(t, "--drain", "100ms")
	held, release := holdTasks(w)
	defer release()
	run := starter(t, job("--id", "job", "--out", bucket("job"))...)
	eventually(t, "a task is held", held)
	must(t, w.Signal(syscall.SIGTERM))
	<-w.Ended()
	requireSays(t, statusOf(t, "job").Waiting.Message, "the worker stopped")
	c.startWorker(t)
	run.ends(0, "")
	for _, event := range c.history(t, "job", "") {
		timeout := event.GetActivityTaskTimedOutEventAttributes().GetFailure().GetTimeoutFailureInfo()
		if timeout.GetTimeoutType() == enums.TIMEOUT_TYPE_HEARTBEAT {
			t.Errorf("event %d counts a crash, want none", event.GetEventId())
		}
	}
}
