package e2e

import (
	"context"
	"encoding/csv"
	"encoding/json"
	"flag"
	"fmt"
	"io"
	"log"
	"math"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"reflect"
	"slices"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"go.temporal.io/api/enums/v1"
	historypb "go.temporal.io/api/history/v1"
	"go.temporal.io/sdk/client"
	"go.temporal.io/sdk/converter"

	"github.com/ptd/ptd/internal/result"
	"github.com/ptd/ptd/internal/servers"
	"github.com/ptd/ptd/internal/servers/servertest"
	"github.com/ptd/ptd/internal/store"
	"github.com/ptd/ptd/workflows"
)

var (
	must     = servertest.Must
	programs string // the folder of the built programs
	example  = filepath.Join(servertest.Root(), "examples", "clinics")
)

var patience = flag.Duration("patience", 5*time.Minute,
	"how `long` to wait for a condition; a program may run six times as long")

func TestMain(m *testing.M) {
	var err error
	programs, err = os.MkdirTemp("", "ptd-programs")
	if err == nil {
		err = servers.Build(context.Background(), programs)
	}
	if err != nil {
		fmt.Println(err)
		os.Exit(1)
	}
	status := m.Run()
	_ = os.RemoveAll(programs)
	os.Exit(status)
}

func program(name string) string { return filepath.Join(programs, servers.Executable(name)) }

// text is a buffer that a test may read while a program writes to it.
type text struct {
	mutex    sync.Mutex
	contents strings.Builder
}

func (b *text) Write(p []byte) (int, error) {
	b.mutex.Lock()
	defer b.mutex.Unlock()
	return b.contents.Write(p)
}

func (b *text) String() string {
	b.mutex.Lock()
	defer b.mutex.Unlock()
	return b.contents.String()
}

type command struct {
	*exec.Cmd
	t              *testing.T
	stdout, stderr text
}

// begin starts a program in this process's environment.
func begin(t *testing.T, path string, args ...string) *command {
	t.Helper()
	ctx, cancel := context.WithTimeout(t.Context(), 6**patience)
	t.Cleanup(cancel)
	c := &command{Cmd: exec.CommandContext(ctx, path, args...), t: t}
	c.Stdout, c.Stderr, c.WaitDelay = &c.stdout, &c.stderr, time.Minute
	must(t, c.Start())
	return c
}

// ends waits for an exit status, and for the given words on standard error. It returns standard output.
func (c *command) ends(status int, words string) string {
	c.t.Helper()
	if err := c.Wait(); c.ProcessState.ExitCode() != status || !strings.Contains(c.stderr.String(), words) {
		c.t.Fatalf("%v: %v; want exit %d and %q:\n%s%s", c.Args, err, status, words, c.stdout.String(), c.stderr.String())
	}
	return c.stdout.String()
}

func (c *command) says(words string) {
	c.t.Helper()
	eventually(c.t, fmt.Sprintf("%v says %q", c.Args, words), func() bool {
		return strings.Contains(c.stdout.String()+c.stderr.String(), words)
	})
}

func eventually(t *testing.T, what string, holds func() bool) {
	t.Helper()
	for deadline := time.Now().Add(*patience); !holds(); time.Sleep(20 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("gave up waiting until %s", what)
		}
	}
}

// cluster is real servers. The test's environment points at them.
type cluster struct {
	temporal client.Client
	s3       *servers.S3
	server   *servers.Temporal
	settings []string
	objects  store.Store
}

func newCluster(t *testing.T, s3Program servers.Program, temporalSettings ...string) *cluster {
	t.Helper()
	c := &cluster{s3: servertest.S3(t, s3Program), objects: store.New(store.Policy{AnyPath: true})}
	temporal := servertest.Temporal(t, temporalSettings...)
	c.server, c.settings = temporal, append(temporal.Settings(), c.s3.Settings()...)
	servertest.Use(t, c.settings...)
	var err error
	c.temporal, err = temporal.Dial(t.Context())
	must(t, err)
	t.Cleanup(c.temporal.Close)
	return c
}

// worker is a one-core worker, whose requests to S3 pass through a proxy of its own.
type worker struct {
	*servers.Process
	downloads, outcomes atomic.Int32
	// unavailable answers every request with 503. stalled leaves those that store an outcome unanswered.
	unavailable, stalled atomic.Bool
	refused              atomic.Int32
	// meddle, if set, may answer a request in place of the server.
	meddle atomic.Pointer[func(http.ResponseWriter, *http.Request, http.Handler) bool]
}

func (c *cluster) startWorker(t *testing.T, args ...string) *worker {
	t.Helper()
	target, err := url.Parse(c.s3.Endpoint)
	must(t, err)
	w, forward := &worker{}, httputil.NewSingleHostReverseProxy(target)
	forward.ErrorLog = log.New(io.Discard, "", 0)
	forward.ErrorHandler = func(response http.ResponseWriter, _ *http.Request, _ error) {
		response.WriteHeader(http.StatusBadGateway)
	}
	proxy := httptest.NewServer(http.HandlerFunc(func(response http.ResponseWriter, request *http.Request) {
		storesOutcome := request.Method == http.MethodPut && strings.Contains(request.URL.Path, "/task-")
		switch meddle := w.meddle.Load(); {
		case meddle != nil && (*meddle)(response, request, forward):
			return
		case w.unavailable.Load():
			w.refused.Add(1)
			response.WriteHeader(http.StatusServiceUnavailable)
			return
		case storesOutcome && w.stalled.Load():
			w.refused.Add(1)
			<-w.Ended()
			return
		case storesOutcome:
			w.outcomes.Add(1)
		case request.Method == http.MethodGet && strings.HasSuffix(request.URL.Path, ".npy"):
			w.downloads.Add(1)
		}
		forward.ServeHTTP(response, request)
	}))
	t.Cleanup(proxy.Close)
	settings := append(slices.Clone(c.settings),
		"AWS_ENDPOINT_URL="+proxy.URL, "AWS_MAX_ATTEMPTS=1", "PTD_S3_STALL_TIMEOUT=10s")
	args = append([]string{"--cores", "1"}, args...)
	w.Process, err = servers.Start(filepath.Join(t.TempDir(), "worker.log"), settings, program("worker"), args...)
	must(t, err)
	t.Cleanup(func() {
		w.Kill()
		if log := c.read(t, w.Log); strings.Contains(log, c.s3.Secret) {
			t.Error("the worker logged the secret")
		} else if t.Failed() {
			t.Log(log[max(0, len(log)-3000):])
		}
	})
	return w
}

// holdTasks makes a worker's tasks of round 1 wait for release, just before they store their outcomes.
func holdTasks(w *worker) (held func() bool, release func()) {
	var isHeld atomic.Bool
	released := make(chan struct{})
	w.meddle.Store(new(func(_ http.ResponseWriter, request *http.Request, _ http.Handler) bool {
		if request.Method == http.MethodPut && strings.Contains(request.URL.Path, "/round-1/task-") {
			isHeld.Store(true)
			<-released
		}
		return false
	}))
	return isHeld.Load, sync.OnceFunc(func() { close(released) })
}

// holdATask is holdTasks that returns once one is held.
func holdATask(t *testing.T, w *worker) (release func()) {
	t.Helper()
	held, release := holdTasks(w)
	eventually(t, "the worker holds a task", held)
	return release
}

// startPlainWorker starts a worker that reaches S3 directly.
func (c *cluster) startPlainWorker(t *testing.T, settings []string, path string, args ...string) *servers.Process {
	t.Helper()
	w, err := servers.Start(filepath.Join(t.TempDir(), "worker.log"), settings, path, args...)
	must(t, err)
	t.Cleanup(func() {
		w.Kill()
		if t.Failed() {
			log := c.read(t, w.Log)
			t.Log(log[max(0, len(log)-3000):])
		}
	})
	return w
}

func freeAddress(t *testing.T) string {
	t.Helper()
	address, err := servers.Address(0)
	must(t, err)
	return address
}

// get returns a page's status and text, or 0.
func get(url string) (int, string) {
	response, err := http.Get(url)
	if err != nil {
		return 0, ""
	}
	defer func() { _ = response.Body.Close() }()
	body, _ := io.ReadAll(response.Body)
	return response.StatusCode, string(body)
}

// probes is the address at which a worker listens.
type probes string

func (p probes) get(path string) (int, string) { return get("http://" + string(p) + path) }

// awaitReadiness waits for /readyz to answer with some words: "ok", or a cause.
func (p probes) awaitReadiness(t *testing.T, words string) {
	t.Helper()
	eventually(t, fmt.Sprintf("/readyz says %q", words), func() bool {
		status, body := p.get("/readyz")
		return (status == http.StatusOK) == (words == "ok") && strings.Contains(body, words)
	})
}

func (c *cluster) put(t *testing.T, key, contents string) string {
	t.Helper()
	must(t, c.objects.Put(t.Context(), bucket(key), store.Bytes([]byte(contents)), store.Any))
	return bucket(key)
}

func (c *cluster) list(t *testing.T, folder string) []string {
	t.Helper()
	files, err := c.objects.List(t.Context(), folder)
	must(t, err)
	return files
}

func starter(t *testing.T, args ...string) *command {
	t.Helper()
	return begin(t, program("starter"), args...)
}

func bucket(key string) string { return "s3://" + servers.Bucket + "/" + key }

func (c *cluster) read(t *testing.T, location string) string {
	t.Helper()
	contents, err := store.Read(context.WithoutCancel(t.Context()), c.objects, location)
	must(t, err)
	return string(contents)
}

func (c *cluster) upload(t *testing.T, path, key string) string {
	t.Helper()
	return c.put(t, key, c.read(t, path))
}

func (c *cluster) progress(t *testing.T, id string) (progress workflows.Progress) {
	t.Helper()
	if described, err := c.temporal.DescribeWorkflow(t.Context(), id, ""); err == nil {
		if memo := described.RawResponse.GetWorkflowExecutionInfo().GetMemo().GetFields()["progress"]; memo != nil {
			must(t, converter.GetDefaultDataConverter().FromPayload(memo, &progress))
		}
	}
	return progress
}

func (c *cluster) history(t *testing.T, id, run string) (events []*historypb.HistoryEvent) {
	t.Helper()
	all := c.temporal.GetWorkflowHistory(t.Context(), id, run, false, enums.HISTORY_EVENT_FILTER_TYPE_ALL_EVENT)
	for all.HasNext() {
		event, err := all.Next()
		must(t, err)
		events = append(events, event)
	}
	return events
}

// requireSameRun compares two runs' selections, and every score to a relative 1e-9. The second must be tidy.
func (c *cluster) requireSameRun(t *testing.T, want, got string) {
	t.Helper()
	var results [2]result.Result
	var scores [2][][]string
	for i, out := range []string{want, got} {
		must(t, json.Unmarshal([]byte(c.read(t, store.Join(out, "result.json"))), &results[i]))
		var err error
		scores[i], err = csv.NewReader(strings.NewReader(c.read(t, store.Join(out, "scores.csv")))).ReadAll()
		must(t, err)
	}
	sameChoice := reflect.DeepEqual(results[0].Selected, results[1].Selected)
	if !sameChoice || results[0].Job != results[1].Job || len(scores[0]) != len(scores[1]) {
		t.Fatalf("%s selected %v from %d scores, but %s %v from %d; want the same",
			want, results[0].Selected, len(scores[0]), got, results[1].Selected, len(scores[1]))
	}
	column := slices.Index(scores[0][0], "mse")
	for row := 1; row < len(scores[0]); row++ {
		a, aErr := strconv.ParseFloat(scores[0][row][column], 64)
		b, bErr := strconv.ParseFloat(scores[1][row][column], 64)
		sameCandidate := slices.Equal(scores[0][row][:column], scores[1][row][:column])
		if aErr != nil || bErr != nil || math.Abs(a-b) > 1e-9*a || !sameCandidate {
			t.Fatalf("got the score %v, want %v", scores[1][row], scores[0][row])
		}
	}
	isUpload := func(file string) bool { return strings.Contains(file, "/.inputs/") }
	if files := slices.DeleteFunc(c.list(t, got), isUpload); len(files) != len(result.Outputs)+1 {
		t.Errorf("%s holds %v, want the outputs alone", got, files)
	}
}
