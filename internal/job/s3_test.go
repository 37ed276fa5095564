package job

import (
	"fmt"
	"net/http"
	"os"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/ptd/ptd/internal/result"
	"github.com/ptd/ptd/internal/servers"
	"github.com/ptd/ptd/internal/servers/servertest"
	"github.com/ptd/ptd/internal/spec"
	"github.com/ptd/ptd/internal/store"
	"github.com/ptd/ptd/internal/store/storetest"
)

// s3Test has a real server behind a proxy.
type s3Test struct {
	proxy *storetest.Proxy
	store store.Store
	// first and second are the results of smallJob, and of forcedJob.
	first, second *result.Result
}

const forcedJob = "seed: 2\nforce: true"

func TestS3(t *testing.T) {
	first, second := mustRun(t, smallSpec(t, t.TempDir(), "")), mustRun(t, smallSpec(t, t.TempDir(), forcedJob))
	storetest.EachServer(t, func(t *testing.T, server *servers.S3) {
		proxy := storetest.NewProxy(t, server)
		servertest.Use(t, proxy.Settings...)
		for name, test := range map[string]func(s3Test, *testing.T, string){
			"quota":      s3Test.testQuota,
			"no room":    s3Test.testNoRoom,
			"ceph":       s3Test.testCeph,
			"conditions": s3Test.testRefusedConditions,
			"requests":   s3Test.testRequests,
			"unchanged":  s3Test.testUnchangedInputs,
		} {
			proxy.Set(nil)
			x := s3Test{proxy, store.New(store.Policy{AnyPath: true}), first, second}
			t.Run(name, func(t *testing.T) { test(x, t, "s3://"+servers.Bucket+"/"+name) })
		}
	})
}

func (x s3Test) run(t *testing.T, out, more string) error {
	_, _, err := runLocally(t.Context(), x.store, smallSpec(t, out, more))
	return err
}

func overQuota(w http.ResponseWriter) bool {
	return storetest.Refuse(w, http.StatusBadRequest, "XMinioAdminBucketQuotaExceeded")
}

// testQuota refuses a forced job's write of each output, and either no other write or all that follow.
func (x s3Test) testQuota(t *testing.T, out string) {
	must(t, x.run(t, out, ""))
	refuseFrom := func(name string, lasting bool) {
		var reached atomic.Bool
		x.proxy.Set(func(w http.ResponseWriter, r *http.Request) bool {
			if r.Method != http.MethodPut {
				return false
			}
			isFirst := strings.HasSuffix(r.URL.Path, "/quota/"+name) && !reached.Swap(true)
			return (isFirst || lasting && reached.Load()) && overQuota(w)
		})
		requireRefusal(t, x.run(t, out, forcedJob), store.ErrQuota.Error())
		x.proxy.Set(nil)
	}
	for _, name := range append([]string{result.File}, result.Outputs...) {
		refuseFrom(name, false)
		requireWholeIn(t, x.store, out, x.first)
	}

	refuseFrom(result.ScoresFile, true)
	requireWholeIn(t, x.store, Ref{Out: out, Job: x.second.Job}.workFile(backupFolder), x.first)
	requireRefusal(t, x.run(t, out, "seed: 3"), "holds the result of a different job")
	_, err := newSteps(t, x.store).RemoveAbandoned(t.Context(), out, always)
	must(t, err)
	requireWholeIn(t, x.store, out, x.first)

	refuseFrom(result.ScoresFile, true)
	must(t, x.run(t, out, forcedJob))
	requireWholeIn(t, x.store, out, x.second)
	if files, err := x.store.List(t.Context(), out); len(files) != len(result.Outputs)+1 {
		t.Errorf("out holds %v (%v), want only the result's files", files, err)
	}
}

// testNoRoom has a bucket with room for all but a report, which must show before the earlier result is touched.
func (x s3Test) testNoRoom(t *testing.T, out string) {
	must(t, x.run(t, out, ""))
	x.proxy.Set(func(w http.ResponseWriter, r *http.Request) bool {
		isReport := strings.HasSuffix(r.URL.Path, result.ReportFile) && !strings.Contains(r.URL.Path, backupFolder)
		if r.Method == http.MethodDelete && strings.HasSuffix(r.URL.Path, "/no room/"+result.File) {
			t.Error("result.json was deleted, want it untouched")
		}
		return r.Method == http.MethodPut && isReport && overQuota(w)
	})
	requireRefusal(t, x.run(t, out, forcedJob), store.ErrQuota.Error())
	requireWholeIn(t, x.store, out, x.first)
}

func (x s3Test) testCeph(t *testing.T, out string) {
	x.proxy.Set(storetest.LikeCeph)
	must(t, x.run(t, out, ""))
	must(t, x.run(t, out, forcedJob))
	requireWholeIn(t, x.store, out, x.second)
}

func (x s3Test) testRefusedConditions(t *testing.T, out string) {
	must(t, x.run(t, out, ""))
	x.store = store.New(store.Policy{AnyPath: true}) // which has not probed the bucket
	x.proxy.Set(func(w http.ResponseWriter, r *http.Request) bool {
		if r.Method == http.MethodPut && !strings.Contains(r.URL.Path, "/probe-") {
			t.Errorf("%s was written, want only probes", r.URL.Path)
		}
		return r.Header.Get("If-Match") != "" && storetest.Refuse(w, http.StatusPreconditionFailed, "PreconditionFailed")
	})
	requireRefusal(t, x.run(t, out, forcedJob), "conditional writes")
	requireWholeIn(t, x.store, out, x.first)
}

func (x s3Test) testRequests(t *testing.T, out string) {
	count := func(grid int) (requests, tasks int32) {
		var all, outcomes atomic.Int32
		x.proxy.Set(func(_ http.ResponseWriter, r *http.Request) bool {
			all.Add(1)
			if r.Method == http.MethodPut && strings.Contains(r.URL.Path, "/task-") {
				outcomes.Add(1)
			}
			return false
		})
		sp := smallSpec(t, fmt.Sprint(out, grid), "")
		sp.Grid = grid
		_, _, err := runLocally(t.Context(), x.store, sp)
		must(t, err)
		return all.Load(), outcomes.Load()
	}
	must(t, x.store.Probe(t.Context(), out))
	fewRequests, fewTasks := count(4)
	requests, tasks := count(40)
	each := float64(requests-fewRequests) / float64(tasks-fewTasks)
	t.Logf("%d requests for %d tasks, and %d for %d: %.2f for each more", fewRequests, fewTasks, requests, tasks, each)
	if !(each < 3) {
		t.Errorf("a task costs %.2f requests, want about 2: to write its outcome, and to read it", each)
	}
}

func (x s3Test) testUnchangedInputs(t *testing.T, out string) {
	ctx, sp := t.Context(), smallSpec(t, out, "")
	contents, err := os.ReadFile(sp.Data[0])
	must(t, err)
	sp.Data[0] = out + "-data.csv"
	must(t, x.store.Put(ctx, sp.Data[0], store.Bytes(contents), store.Any))
	_, _, err = runLocally(ctx, x.store, sp)
	must(t, err)
	var downloads atomic.Int32
	x.proxy.Set(func(_ http.ResponseWriter, r *http.Request) bool {
		if r.Method == http.MethodGet && strings.HasSuffix(r.URL.Path, "-data.csv") {
			downloads.Add(1)
		}
		return false
	})
	if has, err := HasResult(ctx, x.store, spec.Tune, sp); !has || downloads.Load() != 0 {
		t.Errorf("got %v (%v) after %d downloads, want true after none", has, err, downloads.Load())
	}
	contents[len(contents)-2] ^= 1
	must(t, x.store.Put(ctx, sp.Data[0], store.Bytes(contents), store.Any))
	if has, err := HasResult(ctx, x.store, spec.Tune, sp); has || err != nil {
		t.Errorf("changed data gave %v (%v), want false", has, err)
	}
}
