package workflows

import (
	"context"
	"encoding/json"
	"errors"
	"log/slog"
	"slices"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"go.temporal.io/sdk/activity"
	"go.temporal.io/sdk/client"
	"go.temporal.io/sdk/converter"
	"go.temporal.io/sdk/log"
	"go.temporal.io/sdk/temporal"
	"go.temporal.io/sdk/testsuite"
	"go.temporal.io/sdk/worker"
	"go.temporal.io/sdk/workflow"

	"github.com/ptd/ptd/internal/job"
	"github.com/ptd/ptd/internal/servers/servertest"
	"github.com/ptd/ptd/internal/sweep"
	"github.com/ptd/ptd/internal/wire"
)

var must = servertest.Must

type activityRegistry interface {
	RegisterActivityWithOptions(function any, options activity.RegisterOptions)
}

func registerAll(registry activityRegistry, functions map[string]any) {
	for name, function := range functions {
		registry.RegisterActivityWithOptions(function, activity.RegisterOptions{Name: name})
	}
}

// oneRound returns the activities of a job with one round. They lack Probe, as an older worker's do.
func oneRound(tasks int, run func(task int)) map[string]any {
	return map[string]any{
		wire.Prepare: func(wire.Request) (wire.Prepared, error) { return wire.Prepared{}, nil },
		wire.Plan: func(step wire.Step) (job.Status, error) {
			if step.Ref.Round > 0 {
				return job.Status{Ref: step.Ref}, nil
			}
			return job.Status{Ref: job.Ref{Round: 1}, Tasks: tasks}, nil
		},
		wire.Run: func(step wire.Step) (wire.Ran, error) {
			run(step.Task)
			return wire.Ran{}, nil
		},
		wire.Finish: func(wire.Step) (Result, error) { return Result{}, nil },
		wire.Clean:  func(wire.Step) error { return nil },
	}
}

func TestARoundGoesOnInANewRunWhenTheHistoryIsFull(t *testing.T) {
	const tasks = 30
	var mutex sync.Mutex
	timesRun := make([]int, tasks)
	var from *cursor
	for runs := 1; ; runs++ {
		var suite testsuite.WorkflowTestSuite
		suite.SetLogger(log.NewStructuredLogger(slog.New(slog.DiscardHandler)))
		env := suite.NewTestWorkflowEnvironment().SetTestTimeout(5 * time.Minute)
		env.SetWorkerOptions(worker.Options{DeadlockDetectionTimeout: time.Minute})
		Register(env)
		registerAll(env, oneRound(tasks, func(task int) {
			mutex.Lock()
			defer mutex.Unlock()
			timesRun[task]++
		}))
		events := 0
		env.SetOnActivityCompletedListener(func(info *activity.Info, _ converter.EncodedValue, _ error) {
			if info.ActivityType.Name == wire.Run && runs == 1 {
				events += 2000
				env.SetCurrentHistoryLength(events)
			}
		})
		env.ExecuteWorkflow(Tune, json.RawMessage("{}"), from)

		var next *workflow.ContinueAsNewError
		if !errors.As(env.GetWorkflowError(), &next) {
			must(t, env.GetWorkflowError())
			if runs != 2 || !slices.Equal(timesRun, slices.Repeat([]int{1}, tasks)) {
				t.Errorf("%d runs did the tasks %v times; want 2 runs, and each task once", runs, timesRun)
			}
			return
		}
		must(t, converter.GetDefaultDataConverter().FromPayloads(next.Input, new(json.RawMessage), &from))
	}
}

func TestOnlyAWaitBehindOtherJobsCountsAsACrowd(t *testing.T) {
	prompt := wire.Ran{Timing: wire.Timing{Took: time.Second}}
	late := wire.Ran{Timing: wire.Timing{Took: time.Second, Waited: time.Second}}
	for name, c := range map[string]struct {
		ended       []wire.Ran
		wantCrowded bool
	}{
		"a wait before any of its own tasks ended": {ended: []wire.Ran{late, prompt}, wantCrowded: true},
		"a wait for the slot of its own task":      {ended: []wire.Ran{prompt, late}},
	} {
		r := round{jobRun: &jobRun{}, pending: len(c.ended)}
		for _, ran := range c.ended {
			r.end(&task{width: len(c.ended)}, ran)
		}
		if r.Pace.Crowded != c.wantCrowded {
			t.Errorf("after %s, crowded is %t", name, r.Pace.Crowded)
		}
	}
}

// server is a real Temporal, on which the tests start workers of their own.
type server struct{ client.Client }

func newServer(t *testing.T) server {
	t.Helper()
	temporal, err := servertest.Temporal(t).Dial(t.Context())
	must(t, err)
	t.Cleanup(temporal.Close)
	return server{temporal}
}

func (s server) startWorkflowWorker(t *testing.T) worker.Worker {
	t.Helper()
	options := worker.Options{LocalActivityWorkerOnly: true, DeadlockDetectionTimeout: time.Minute}
	w := worker.New(s.Client, TaskQueue, options)
	Register(w)
	must(t, w.Start())
	t.Cleanup(w.Stop)
	return w
}

func (s server) startActivityWorker(t *testing.T, slots int, functions map[string]any) {
	t.Helper()
	options := worker.Options{DisableWorkflowWorker: true, MaxConcurrentActivityExecutionSize: slots}
	w := worker.New(s.Client, TaskQueue, options)
	registerAll(w, functions)
	must(t, w.Start())
	t.Cleanup(w.Stop)
}

func (s server) start(t *testing.T, workflowType string) client.WorkflowRun {
	t.Helper()
	options := client.StartWorkflowOptions{TaskQueue: TaskQueue}
	run, err := s.ExecuteWorkflow(t.Context(), options, workflowType, json.RawMessage("{}"))
	must(t, err)
	return run
}

func (s server) pendingSteps(t *testing.T, run client.WorkflowRun) int {
	t.Helper()
	described, err := s.DescribeWorkflow(t.Context(), run.GetID(), "")
	must(t, err)
	return len(described.RawResponse.GetPendingActivities())
}

func eventually(t *testing.T, what string, holds func() bool) {
	t.Helper()
	for deadline := time.Now().Add(5 * time.Minute); !holds(); time.Sleep(20 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("gave up waiting until %s", what)
		}
	}
}

func TestAJobFindsIdleSlotsBeforeATaskEndsAndQueuesFewMore(t *testing.T) {
	const slots = 24
	s := newServer(t)
	var running atomic.Int32
	s.startWorkflowWorker(t)
	s.startActivityWorker(t, slots, oneRound(900, func(int) {
		running.Add(1)
		<-t.Context().Done()
	}))
	run := s.start(t, Tune)
	eventually(t, "every slot is taken", func() bool { return running.Load() >= slots })
	// A probe can overtake a few tasks, and so double the window once too often.
	if pending := s.pendingSteps(t, run); pending > 4*slots {
		t.Errorf("%d steps are pending for %d slots, want at most four times as many", pending, slots)
	}
}

func TestAJobThatOnlyWaitedForWorkersToStartUsesThemAll(t *testing.T) {
	const slots = 6
	s := newServer(t)
	var running atomic.Int32
	functions := oneRound(900, func(int) {
		running.Add(1)
		<-t.Context().Done()
	})
	functions[wire.Prepare] = func(wire.Request) (wire.Prepared, error) {
		// A quick queue that is served, whose name does not matter here.
		return wire.Prepared{Routing: wire.Routing{QuickQueue: TaskQueue}, Timing: wire.Timing{Waited: time.Minute}}, nil
	}
	s.startWorkflowWorker(t)
	s.startActivityWorker(t, slots, functions)
	s.start(t, Tune)
	eventually(t, "every slot is taken", func() bool { return running.Load() >= slots })
}

func TestAJobBeginsAndEndsThoughTheMainQueueNeverReachesIt(t *testing.T) {
	s := newServer(t)
	quickQueue := wire.QuickQueue(TaskQueue)
	functions := oneRound(3, func(int) {})
	functions[wire.Prepare] = func(wire.Request) (wire.Prepared, error) {
		return wire.Prepared{Routing: wire.Routing{QuickQueue: quickQueue}}, nil
	}
	quick := worker.New(s.Client, quickQueue, worker.Options{DisableWorkflowWorker: true})
	registerAll(quick, functions)
	must(t, quick.Start())
	defer quick.Stop()
	s.startWorkflowWorker(t)
	ctx, cancel := context.WithTimeout(t.Context(), 5*time.Minute)
	defer cancel()
	must(t, s.start(t, Tune).Get(ctx, nil))
}

// The last step of a run ends, and the cancel arrives, while no worker is there to advance the workflow.
func TestACancelAtContinueAsNewIsKept(t *testing.T) {
	s := newServer(t)
	var recording atomic.Bool
	proceed := make(chan struct{})
	s.startActivityWorker(t, 1, map[string]any{
		wire.List: func(wire.SweepStep) (wire.Listed, error) {
			return wire.Listed{Listing: sweep.Listing{Pages: 2}}, nil
		},
		wire.Pending: func(wire.SweepStep) (wire.Page, error) { return wire.Page{}, nil },
		wire.Record: func(wire.SweepStep) (sweep.Counts, error) {
			recording.Store(true)
			<-proceed
			return sweep.Counts{}, nil
		},
		wire.Summarize:  func(wire.SweepStep) error { return nil },
		wire.CleanSweep: func(wire.SweepStep) error { return nil },
	})
	first := s.startWorkflowWorker(t)
	run := s.start(t, Sweep)
	eventually(t, "the first page is being recorded", recording.Load)
	first.Stop()
	close(proceed)
	eventually(t, "it is recorded", func() bool { return s.pendingSteps(t, run) == 0 })
	must(t, s.CancelWorkflow(t.Context(), run.GetID(), ""))
	s.startWorkflowWorker(t)
	if err := run.Get(t.Context(), nil); !temporal.IsCanceledError(err) {
		t.Errorf("the sweep ended with %v, want it cancelled", err)
	}
}
