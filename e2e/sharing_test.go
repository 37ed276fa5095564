package e2e

import (
	"encoding/json"
	"fmt"
	"net/http"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	historypb "go.temporal.io/api/history/v1"
	"go.temporal.io/sdk/client"

	"github.com/ptd/ptd/internal/servers"
	"github.com/ptd/ptd/internal/store"
	"github.com/ptd/ptd/internal/wire"
	"github.com/ptd/ptd/workflows"
)

// Temporal's settings, with its priority and fairness keys both ignored and both honoured.
var (
	keysIgnored  = []string{"matching.useNewMatcher=false", "matching.enableFairness=false"}
	keysHonoured = []string{"matching.useNewMatcher=true", "matching.enableFairness=true"}
)

// sharedCluster has one one-core worker, on which each task of a job under long/ takes a set time.
type sharedCluster struct {
	*cluster
	data     string
	taskTime time.Duration
	job      func(more ...string) []string
	mutex    sync.Mutex
	// ended has the job of each long task that has ended, in order.
	ended []string
}

func newSharedCluster(t *testing.T, settings []string, taskTime time.Duration) *sharedCluster {
	t.Helper()
	c := &sharedCluster{cluster: newCluster(t, servers.MinIO, settings...), job: smallJob(t), taskTime: taskTime}
	c.data = c.upload(t, c.job()[1], "y.npy")
	c.startWorker(t).meddle.Store(new(func(_ http.ResponseWriter, request *http.Request, _ http.Handler) bool {
		_, rest, isLong := strings.Cut(request.URL.Path, "/long/")
		if isLong && request.Method == http.MethodPut && strings.Contains(rest, "/round-1/task-") {
			time.Sleep(taskTime)
			id, _, _ := strings.Cut(rest, "/")
			c.mutex.Lock()
			defer c.mutex.Unlock()
			c.ended = append(c.ended, id)
		}
		return false
	}))
	return c
}

func (c *sharedCluster) longTasks() []string {
	c.mutex.Lock()
	defer c.mutex.Unlock()
	return c.ended
}

// startLong starts a grid of 432 tasks as any Temporal client would, and returns once one has ended.
func (c *sharedCluster) startLong(t *testing.T, id string) {
	t.Helper()
	document := fmt.Appendf(nil, `{"data": %q, "out": %q, "search": "grid", "rank": 1, "grid": 6, "folds": 2, "batch": 1,
		"modes": {"1": {"penalty": "l1"}, "2": {"penalty": "fused"}, "3": {"penalty": "fused"}}}`,
		c.data, bucket("long/"+id))
	options := client.StartWorkflowOptions{ID: id, TaskQueue: workflows.TaskQueue}
	_, err := c.temporal.ExecuteWorkflow(t.Context(), options, workflows.Tune, json.RawMessage(document))
	must(t, err)
	eventually(t, id+" has done a task", func() bool { return c.progress(t, id).Done > 0 })
}

// requireRoomForASmallJob starts the long job "first", and returns how long a small one takes beside it.
func (c *sharedCluster) requireRoomForASmallJob(t *testing.T) time.Duration {
	t.Helper()
	c.startLong(t, "first")
	described, err := c.temporal.DescribeWorkflow(t.Context(), "first", "")
	must(t, err)
	if pending := len(described.RawResponse.GetPendingActivities()); pending > 8 {
		t.Fatalf("%d of its 432 tasks are pending for one core, want at most 8", pending)
	}
	began := time.Now()
	starter(t, c.job("--grid", "4", "--out", bucket("small"), "--id", "small")...).ends(0, "")
	took := time.Since(began)
	if long := c.progress(t, "first"); long.Done > long.Total/2 {
		t.Errorf("the small job ended after %d of the long one's %d fits, want it well before", long.Done, long.Total)
	}
	return took
}

// requireEvenShares starts the long job "second" beside "first", and counts so many of their tasks.
func (c *sharedCluster) requireEvenShares(t *testing.T, counted int) {
	t.Helper()
	const smallJobWork = 20 * time.Second
	c.startLong(t, "second")
	eventually(t, "the second no longer counts as a small job", func() bool {
		return time.Duration(strings.Count(fmt.Sprint(c.longTasks()), "second"))*c.taskTime > smallJobWork
	})
	from := len(c.longTasks())
	eventually(t, "both have run for a while", func() bool { return len(c.longTasks()) >= from+counted })
	order := c.longTasks()[from : from+counted]
	share := strings.Count(fmt.Sprint(order), "first")
	t.Logf("equal jobs ended %d and %d tasks", share, counted-share)
	if share < counted/3 || share > 2*counted/3 {
		t.Errorf("their order was %v, want shares within 2:1", order)
	}
}

// cancelFirst returns how long the job "first" takes to give up its claim.
func (c *sharedCluster) cancelFirst(t *testing.T) time.Duration {
	t.Helper()
	began := time.Now()
	must(t, c.temporal.CancelWorkflow(t.Context(), "first", ""))
	eventually(t, "the cancelled job's claim is free", func() bool {
		version, _ := c.objects.Version(t.Context(), bucket("long/first/.claim"))
		return version == store.Absent
	})
	return time.Since(began)
}

// requireInQuickQueue checks that a workflow has sent each of some steps there, and so past the queued tasks.
func (c *sharedCluster) requireInQuickQueue(t *testing.T, id string, steps ...string) {
	t.Helper()
	var sent []string
	for _, event := range c.history(t, id, "") {
		step := event.GetActivityTaskScheduledEventAttributes()
		if step.GetTaskQueue().GetName() == wire.QuickQueue(workflows.TaskQueue) {
			sent = append(sent, step.GetActivityType().GetName())
		}
	}
	for _, step := range steps {
		if !slices.Contains(sent, step) {
			t.Errorf("%s sent %v to the quick queue, want %s among them", id, sent, step)
		}
	}
}

func TestOneCoreIsShared(t *testing.T) {
	// Temporal serves a queue's partitions at random. With only one, a few tasks are enough to show the shares.
	onePartition := []string{"matching.numTaskqueueReadPartitions=1", "matching.numTaskqueueWritePartitions=1"}
	c := newSharedCluster(t, append(onePartition, keysIgnored...), 800*time.Millisecond)
	c.requireRoomForASmallJob(t)
	c.requireInQuickQueue(t, "small", wire.Plan, wire.Finish, wire.Clean)
	c.requireReplay(t, "crowded", "small")
	eventually(t, "starter shows a best from within the round", func() bool { return statusOf(t, "first").Best != nil })
	if long := c.progress(t, "first"); long.Done == long.Total {
		t.Error("the best came only when the round had ended, want it before")
	}
	c.requireEvenShares(t, 24)
	c.cancelFirst(t)
	c.requireInQuickQueue(t, "first", wire.Release)
}

func underBothSettings(t *testing.T, test func(t *testing.T, settings []string)) {
	t.Run("keys ignored", func(t *testing.T) { test(t, keysIgnored) })
	t.Run("keys honoured", func(t *testing.T) { test(t, keysHonoured) })
}

// Its grids would take an hour each, in tasks that are nearly as long as any is meant to be.
func TestLargeJobsLeaveRoomForOthers(t *testing.T) {
	skipUnlessLarge(t)
	underBothSettings(t, func(t *testing.T, settings []string) {
		c := newSharedCluster(t, settings, 9*time.Second)
		small := c.requireRoomForASmallJob(t)
		c.startLong(t, "second")
		cancel := c.cancelFirst(t)
		t.Logf("a small job took %.1f s, and a cancel %.1f s", small.Seconds(), cancel.Seconds())
		if small > time.Minute || cancel > 20*time.Second {
			t.Error("want at most 60 s and 20 s")
		}
	})
}

func TestLargeJobsAdvanceEvenly(t *testing.T) {
	skipUnlessLarge(t)
	underBothSettings(t, func(t *testing.T, settings []string) {
		c := newSharedCluster(t, settings, time.Second)
		c.startLong(t, "first")
		c.requireEvenShares(t, 120)
	})
}

func TestStepsCarryAPriorityAFairnessKeyAndASummary(t *testing.T) {
	c, job := newCluster(t, servers.Versity, keysHonoured...), smallJob(t)
	c.startWorker(t)
	starter(t, job("--priority", "5", "--id", "job", "--out", bucket("job"))...).ends(0, "")
	events := c.history(t, "job", "")
	requireSays(t, uiSummary(events[0]), "Tune into `s3://ptd/job`")
	wantPriority := map[string]int32{"Prepare": 1, "Plan": 1, "Run": 5, "Probe": 5, "Finish": 1, "Clean": 1}
	for _, event := range events {
		step := event.GetActivityTaskScheduledEventAttributes()
		if step == nil {
			continue
		}
		name, priority := step.GetActivityType().GetName(), step.GetPriority()
		if priority.GetPriorityKey() != wantPriority[name] || priority.GetFairnessKey() == "" || uiSummary(event) == "" {
			t.Errorf("%s has the priority {%v} and the summary %q; want the key %d, a fairness key and a summary",
				name, priority, uiSummary(event), wantPriority[name])
		}
	}
	starter(t, job("--priority", "1", "--out", bucket("job"))...).ends(0, "has finished")
}

func uiSummary(event *historypb.HistoryEvent) string {
	return string(event.GetUserMetadata().GetSummary().GetData())
}

func TestAScheduledAndAManualSweepTakeTurns(t *testing.T) {
	c := newCluster(t, servers.Versity)
	c.put(t, "data/a.csv", tinyTable(1))
	w := c.startWorker(t, "--cores", "3")
	sweep := func(more ...string) *command {
		return starter(t, tinySweep(bucket("data"), bucket("runs"), more...)...)
	}
	held, release := holdTasks(w)
	defer release()
	id := strings.TrimSpace(sweep("--schedule", "0 2 29 2 *").ends(0, ""))
	must(t, c.temporal.ScheduleClient().GetHandle(t.Context(), id).Trigger(t.Context(), client.ScheduleTriggerOptions{}))
	eventually(t, "the scheduled sweep is at work", held)

	sweep("--seed", "2").ends(2, "is running a different job")
	document := json.RawMessage(`{"prefix": "s3://ptd/data", "out": "s3://ptd/runs"}`)
	options := client.StartWorkflowOptions{ID: "by-hand", TaskQueue: workflows.TaskQueue}
	_, err := c.temporal.ExecuteWorkflow(t.Context(), options, workflows.Sweep, document)
	must(t, err)
	starter(t, "wait", "by-hand").ends(2, "another sweep is running on s3://ptd/runs")
	same := sweep()
	same.says("attaching")
	release()
	requireSays(t, same.ends(0, ""), "1 tuned, 0 reused, 0 failed")
}
