package e2e

import (
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/ptd/ptd/internal/servers"
)

// stallingProxy passes requests to S3, but lets a job under the prefix begun/ store only one task of its round 1.
// So a worker behind it gets part of the way through such a job, however fast or slow the machine is.
func stallingProxy(t *testing.T, endpoint string) string {
	t.Helper()
	target, err := url.Parse(endpoint)
	must(t, err)
	forward := httputil.NewSingleHostReverseProxy(target)
	proxy := httptest.NewServer(http.HandlerFunc(func(response http.ResponseWriter, request *http.Request) {
		path := request.URL.Path
		laterTask := strings.Contains(path, "/round-1/task-") && !strings.HasSuffix(path, "/task-0.json")
		if request.Method == http.MethodPut && strings.Contains(path, "/begun/") && laterTask {
			response.WriteHeader(http.StatusServiceUnavailable)
			return
		}
		forward.ServeHTTP(response, request)
	}))
	t.Cleanup(proxy.Close)
	return proxy.URL
}

// downloadRun copies a run's outputs to a new folder.
func (c *cluster) downloadRun(t *testing.T, out string) string {
	t.Helper()
	folder := t.TempDir()
	for _, name := range []string{"result.json", "factors.csv", "scores.csv"} {
		must(t, os.WriteFile(filepath.Join(folder, name), []byte(c.read(t, out+"/"+name)), 0o600))
	}
	return folder
}

func TestOurWorkersFinishWhatTheReleasesBegan(t *testing.T) {
	enterReleasedInputs(t)
	c := newCluster(t, servers.Versity)
	releasedStarter := releasedProgram(t, "starter")
	const (
		grid   = " --search grid --rank 1 --batch 4" + smallGrid
		chosen = " --max-rank 2 --folds 2"
	)
	runLine(t, releasedProgram(t, "ptd"), "tune y.npy --out grid"+grid)
	runLine(t, releasedProgram(t, "ptd"), "tune y.npy --out chosen"+chosen)
	data := c.upload(t, "y.npy", "data/y.npy")
	sweep := "sweep " + bucket("data") + grid + " --json --out "

	proxy := stallingProxy(t, c.s3.Endpoint)
	settings := append(slices.Clone(c.settings), "AWS_ENDPOINT_URL="+proxy, "AWS_MAX_ATTEMPTS=1")
	releasedWorker := c.startPlainWorker(t, settings, releasedProgram(t, "worker"), "--cores", "1")
	swept := runLine(t, releasedStarter, sweep+bucket("finished"))
	begun := map[string]string{
		"grid":   "tune " + data + grid + " --out ",
		"chosen": "tune " + data + chosen + " --out ",
		"sweep":  sweep,
	}
	for id, line := range begun {
		runLine(t, releasedStarter, line+bucket("begun/"+id)+" --detach --id "+id)
	}
	for id := range begun {
		eventually(t, "the release's worker has done a task of "+id, func() bool {
			isOutcome := func(file string) bool { return strings.HasSuffix(file, "/round-1/task-0.json") }
			return slices.ContainsFunc(c.list(t, bucket("begun/"+id)), isOutcome)
		})
	}
	status := runLine(t, releasedStarter, "status --json grid")
	requireFields(t, status, runLine(t, program("starter"), "status --json grid"))
	releasedWorker.Stop()

	c.startPlainWorker(t, c.settings, program("worker"), "--cores", "1")
	runLine(t, releasedStarter, "tune "+data+grid+" --detach --id later --out "+bucket("later"))
	for _, id := range []string{"grid", "chosen", "sweep", "later"} {
		runLine(t, program("starter"), "wait "+id)
	}
	requireSameJob(t, "grid", c.downloadRun(t, bucket("begun/grid")), true)
	requireSameJob(t, "chosen", c.downloadRun(t, bucket("begun/chosen")), false)
	requireSameJob(t, "grid", c.downloadRun(t, bucket("begun/sweep/y.npy")), true)
	requireSameJob(t, "grid", c.downloadRun(t, bucket("later")), true)

	again := runLine(t, program("starter"), sweep+bucket("finished"))
	requireFields(t, swept, again)
	requireSays(t, again, `"reused": 1`)
}
