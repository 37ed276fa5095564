package main

import (
	"context"
	"encoding/json"
	"fmt"
	"time"

	"go.temporal.io/sdk/activity"
	"go.temporal.io/sdk/client"
	"go.temporal.io/sdk/worker"

	"github.com/ptd/ptd/internal/job"
	"github.com/ptd/ptd/internal/search"
	"github.com/ptd/ptd/internal/wire"
	"github.com/ptd/ptd/workflows"
)

const (
	slotsPerWorker = 16
	rounds         = 2
	tasksPerSlot   = 8 // in a round, while a round can hold that many
)

// scaling runs the real Tune workflow over activities that only wait, so that all the lost time is Temporal's.
func (b *benchmark) scaling(ctx context.Context) error {
	temporal, err := b.temporal.Dial(ctx)
	if err != nil {
		return err
	}
	defer temporal.Close()
	fmt.Printf("| Slots | Tasks of %s | Tasks a second | Slots busy, on average |\n|---|---|---|---|\n", b.wait)
	for _, slots := range b.slots {
		tasks := min(search.MaxRoundTasks, tasksPerSlot*slots)
		elapsed, err := b.timeWaiting(ctx, temporal, slots, tasks)
		if err != nil {
			return err
		}
		rate := float64(rounds*tasks) / elapsed.Seconds()
		fmt.Printf("| %d | %d | %.1f | %.0f (%.0f%%) |\n", slots, rounds*tasks, rate, rate*b.wait.Seconds(), 100*rate*b.wait.Seconds()/float64(slots))
	}
	return nil
}

func (b *benchmark) timeWaiting(ctx context.Context, temporal client.Client, slots, tasks int) (time.Duration, error) {
	queue := fmt.Sprint("waiting-", slots)
	for left := slots; left > 0; left -= slotsPerWorker {
		w := worker.New(temporal, queue, worker.Options{MaxConcurrentActivityExecutionSize: min(left, slotsPerWorker), DisableEagerActivities: true, DeadlockDetectionTimeout: time.Minute})
		workflows.Register(w)
		registerWaiting(w, tasks, b.wait)
		if err := w.Start(); err != nil {
			return 0, err
		}
		defer w.Stop()
	}
	began := time.Now()
	run, err := temporal.ExecuteWorkflow(ctx, client.StartWorkflowOptions{TaskQueue: queue}, workflows.Tune, json.RawMessage("{}"))
	if err == nil {
		err = run.Get(ctx, nil)
	}
	return time.Since(began), err
}

func registerWaiting(registry worker.ActivityRegistry, tasks int, wait time.Duration) {
	for name, step := range map[string]any{
		wire.Prepare: func(wire.Request) (wire.Prepared, error) { return wire.Prepared{}, nil },
		wire.Plan: func(step wire.Step) (job.Status, error) {
			next := job.Status{Ref: step.Ref}
			if next.Ref.Round++; next.Ref.Round <= rounds {
				next.Tasks = tasks
			}
			return next, nil
		},
		wire.Run: func(ctx context.Context, _ wire.Step) (job.Ran, error) {
			for left := wait; left > 0; left -= 2 * time.Second { // a real worker's rate of heartbeats
				if time.Sleep(min(left, 2*time.Second)); left > 2*time.Second {
					activity.RecordHeartbeat(ctx)
				}
			}
			return job.Ran{Fits: 1}, nil
		},
		wire.Finish: func(wire.Step) (workflows.Result, error) { return workflows.Result{}, nil },
		wire.Clean:  func(wire.Step) error { return nil },
	} {
		registry.RegisterActivityWithOptions(step, activity.RegisterOptions{Name: name})
	}
}
