//go:build unix

package e2e

import (
	"encoding/json"
	"io"
	"net/http"
	"net/http/httptest"
	"path/filepath"
	"strconv"
	"strings"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"github.com/ptd/ptd/internal/servers"
)

// misbehave answers some requests with 503, some with half a body, one with silence, and some writes with an
// error after making them.
func misbehave(kinds *[4]atomic.Int32) *func(http.ResponseWriter, *http.Request, http.Handler) bool {
	var requests atomic.Int32
	return new(func(response http.ResponseWriter, request *http.Request, server http.Handler) bool {
		switch number := requests.Add(1); {
		case number == 30:
			kinds[0].Add(1)
			_, _ = io.Copy(io.Discard, request.Body)
			<-request.Context().Done()
		case number%41 == 0 && kinds[1].Load() < 8:
			kinds[1].Add(1)
			response.WriteHeader(http.StatusServiceUnavailable)
		case request.Method == http.MethodPut && number%7 == 0 && kinds[2].Load() < 4:
			kinds[2].Add(1)
			server.ServeHTTP(httptest.NewRecorder(), request)
			response.WriteHeader(http.StatusServiceUnavailable)
		case request.Method == http.MethodGet && number%13 == 0 && kinds[3].Load() < 8:
			answer := httptest.NewRecorder()
			server.ServeHTTP(answer, request)
			response.Header().Set("Content-Length", strconv.Itoa(answer.Body.Len()))
			response.WriteHeader(answer.Code)
			if answer.Code == http.StatusOK {
				kinds[3].Add(1)
				answer.Body.Truncate(answer.Body.Len() / 2)
			}
			_, _ = answer.Body.WriteTo(response)
		default:
			return false
		}
		return true
	})
}

func TestFaultsLeaveTheResultUndisturbed(t *testing.T) {
	c, job, local := newCluster(t, servers.MinIO), smallJob(t), t.TempDir()
	begin(t, program("ptd"), job("--grid", "5", "--batch", "3", "--out", local)...).ends(0, "")
	disturb := func(name string, fault func(t *testing.T, id string, first *worker)) {
		t.Run(name, func(t *testing.T) {
			first, id := c.startWorker(t), strings.ReplaceAll(name, " ", "-")
			run := starter(t, job("--grid", "5", "--batch", "3", "--id", id, "--out", bucket(id))...)
			fault(t, id, first)
			run.ends(0, "")
			eventually(t, "no working file is left", func() bool { return len(c.list(t, bucket(id+"/.work"))) == 0 })
			c.requireSameRun(t, local, bucket(id))
		})
	}
	disturb("one worker is killed and then all", func(t *testing.T, _ string, first *worker) {
		defer holdATask(t, first)()
		second := c.startWorker(t)
		first.Kill()
		eventually(t, "the other goes on", func() bool { return second.outcomes.Load() > 5 })
		defer holdATask(t, second)()
		second.Kill()
		c.startWorker(t)
	})
	disturb("a worker is stopped past its heartbeat", func(t *testing.T, id string, first *worker) {
		release := holdATask(t, first)
		must(t, first.Signal(syscall.SIGSTOP))
		c.startWorker(t)
		eventually(t, "the job ends without it", func() bool { return c.progress(t, id).Phase == "done" })
		release()
		eventually(t, "its late outcome lands", func() bool { return len(c.list(t, bucket(id+"/.work"))) > 0 })
		must(t, first.Signal(syscall.SIGCONT))
	})
	disturb("Temporal restarts", func(t *testing.T, _ string, first *worker) {
		release := holdATask(t, first)
		c.server.Kill()
		release()
		time.Sleep(3 * time.Second)
		must(t, c.server.Restart())
	})
	disturb("S3 restarts", func(t *testing.T, _ string, first *worker) {
		release := holdATask(t, first)
		c.s3.Kill()
		release()
		time.Sleep(3 * time.Second)
		must(t, c.s3.Restart())
	})
	disturb("S3 throttles stalls and cuts bodies short", func(t *testing.T, id string, first *worker) {
		var kinds [4]atomic.Int32
		first.meddle.Store(misbehave(&kinds))
		eventually(t, "the job ends", func() bool { return c.progress(t, id).Phase == "done" })
		for kind := range kinds {
			if kinds[kind].Load() == 0 {
				t.Errorf("fault %d never happened", kind)
			}
		}
	})
	disturb("the input is overwritten", func(t *testing.T, id string, first *worker) {
		defer holdATask(t, first)()
		c.put(t, strings.TrimPrefix(c.list(t, bucket(id+"/.inputs"))[0], bucket("")), "no longer a tensor")
		c.startWorker(t)
	})
}

func TestAWorkerAnswersProbesAndDrains(t *testing.T) {
	c, job, address := newCluster(t, servers.Versity), smallJob(t), freeAddress(t)
	w := c.startWorker(t, "--listen", address, "--memory", "200Mi")
	status := func(path string) int { code, _ := get("http://" + address + path); return code }
	eventually(t, "it is ready", func() bool { return status("/readyz") == http.StatusOK })
	starter(t, job("--out", bucket("first"))...).ends(0, "")
	_, metrics := probes(address).get("/metrics")
	requireSays(t, metrics, "ptd_fits_total 16\n", `ptd_steps_total{outcome="ok",step="Finish"} 1`,
		`ptd_jobs_total{outcome="ok",type="Tune"} 1`, `ptd_jobs_total{outcome="Failed",type="Tune"} 0`,
		`ptd_queue_wait_seconds_count{step="Prepare"} 1`, `ptd_s3_requests_total{operation="PutObject",status="200"}`,
		`ptd_s3_bytes_total{direction="sent"}`, "ptd_s3_request_seconds_bucket{", "ptd_disk_free_bytes ", "ptd_worker_sick 0",
		"temporal_request_total{", "temporal_activity_schedule_to_start_latency_seconds_bucket{",
		"temporal_worker_task_slots_available{")
	large := filepath.Join(t.TempDir(), "large.npy")
	begin(t, program("ptd"), "simulate", "--shape", "10,1000,1000", "--out", large).ends(0, "")
	starter(t, "tune", large, "--out", bucket("large")).ends(2, "of memory, and there is 210 MB here")

	starter(t, job("--out", bucket("drained"), "--id", "drained", "--detach")...).ends(0, "")
	release := holdATask(t, w)
	must(t, w.Signal(syscall.SIGTERM))
	eventually(t, "it is draining", func() bool { return status("/readyz") == http.StatusServiceUnavailable })
	if status("/healthz") != http.StatusOK {
		t.Error("want a draining worker to stay alive")
	}
	release()
	<-w.Ended()
	stored := anyContains(c.list(t, bucket("drained")), "/round-1/task-")
	if w.ExitCode() != 0 || !stored {
		t.Errorf("exit %d, and its task was stored: %t; want 0 and true", w.ExitCode(), stored)
	}
	for line := range strings.Lines(c.read(t, w.Log)) {
		if !json.Valid([]byte(line)) {
			t.Errorf("want each line of the log to be JSON, got %s", line)
		}
	}
}
