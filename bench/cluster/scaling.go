package main

import (
	"context"
	"encoding/json"
	"fmt"
	"log/slog"
	"sync"
	"time"

	"go.temporal.io/sdk/activity"
	"go.temporal.io/sdk/client"
	"go.temporal.io/sdk/log"

	"github.com/ptd/ptd/internal/host"
	"github.com/ptd/ptd/internal/job"
	"github.com/ptd/ptd/internal/search"
	"github.com/ptd/ptd/internal/wire"
	"github.com/ptd/ptd/workflows"
)

const (
	slotsPerWorker = 32
	rounds         = 2
)

// scaling runs the real Tune workflow on real hosts, over activities that only wait. So all the lost time
// is Temporal's or the workflow's. It is counted from the job's start to its end.
func (b *benchmark) scaling(ctx context.Context) error {
	slog.SetDefault(slog.New(slog.DiscardHandler))
	options := client.Options{HostPort: b.temporal.Address, Logger: log.NewStructuredLogger(slog.Default())}
	options.ConnectionOptions.GrpcCompression = &client.GrpcCompressionNone{} // as wire.ClientOptions has it
	temporal, err := client.DialContext(ctx, options)
	if err != nil {
		return err
	}
	defer temporal.Close()
	fmt.Printf("| Slots | Tasks of %s | Tasks a second | Slots busy, on average |\n|---|---|---|---|\n", b.wait)
	for _, slots := range b.slots {
		w := waitingJob{
			queue: fmt.Sprint("waiting-", slots),
			tasks: min(search.MaxRoundTasks, b.tasksPerSlot*slots),
			wait:  b.wait,
		}
		elapsed, err := w.time(ctx, temporal, slots)
		if err != nil {
			return err
		}
		rate := float64(rounds*w.tasks) / elapsed.Seconds()
		busy := rate * b.wait.Seconds()
		fmt.Printf("| %d | %d | %.1f | %.0f (%.0f%%) |\n", slots, rounds*w.tasks, rate, busy, 100*busy/float64(slots))
	}
	return nil
}

// waitingJob has rounds of tasks that only wait.
type waitingJob struct {
	queue string
	tasks int
	wait  time.Duration
}

func (w waitingJob) time(ctx context.Context, temporal client.Client, slots int) (time.Duration, error) {
	var serving sync.WaitGroup
	defer serving.Wait()
	ctx, stop := context.WithCancel(ctx)
	defer stop()
	for left := slots; left > 0; left -= slotsPerWorker {
		config := host.Config{Name: fmt.Sprint(left), TaskQueue: w.queue, Cores: min(left, slotsPerWorker), Memory: 1 << 30}
		h, err := host.New(ctx, temporal, config)
		if err != nil {
			return 0, err
		}
		workflows.Register(h)
		w.register(h)
		serving.Go(func() {
			if h.Serve(ctx) != nil {
				stop()
			}
		})
	}
	began := time.Now()
	options := client.StartWorkflowOptions{TaskQueue: w.queue}
	run, err := temporal.ExecuteWorkflow(ctx, options, workflows.Tune, json.RawMessage("{}"))
	if err != nil {
		return 0, err
	}
	err = run.Get(ctx, nil)
	return time.Since(began), err
}

func (w waitingJob) register(h *host.Host) {
	for name, function := range map[string]any{
		wire.Prepare: w.prepare,
		wire.Plan:    w.plan,
		wire.Run:     w.run,
		wire.Probe:   func() error { return nil },
		wire.Finish:  func(wire.Step) (workflows.Result, error) { return workflows.Result{}, nil },
		wire.Clean:   func(wire.Step) error { return nil },
	} {
		h.RegisterActivityWithOptions(function, activity.RegisterOptions{Name: name})
	}
}

func (w waitingJob) prepare(wire.Request) (wire.Prepared, error) {
	return wire.Prepared{Routing: wire.Routing{QuickQueue: wire.QuickQueue(w.queue)}}, nil
}

func (w waitingJob) plan(step wire.Step) (job.Status, error) {
	next := job.Status{Ref: step.Ref}
	next.Ref.Round++
	if next.Ref.Round <= rounds {
		next.Tasks = w.tasks
	}
	return next, nil
}

// run heartbeats as a real task does.
func (w waitingJob) run(ctx context.Context, _ wire.Step) (wire.Ran, error) {
	began := time.Now()
	ended := time.After(w.wait)
	heartbeats := time.NewTicker(wire.HeartbeatInterval(ctx))
	defer heartbeats.Stop()
	for {
		select {
		case <-heartbeats.C:
			activity.RecordHeartbeat(ctx)
		case <-ended:
			return wire.Ran{Ran: job.Ran{Fits: 1}, Timing: wire.TimingOf(ctx, began)}, nil
		}
	}
}
