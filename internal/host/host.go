// Package host runs a worker process's pollers, and keeps them from taking work that the process cannot do.
package host

import (
	"context"
	"log/slog"
	"sync"
	"time"

	"go.temporal.io/sdk/activity"
	"go.temporal.io/sdk/client"
	"go.temporal.io/sdk/interceptor"
	"go.temporal.io/sdk/worker"

	"github.com/ptd/ptd/internal/wire"
)

const (
	// quickSlots are kept for short steps, beside one slot for each core. A job takes one at a time,
	// so a few small jobs still leave one to plan, finish or release another.
	quickSlots = 4
	// handBackTime is how long a worker has, after draining, to tell Temporal of the steps that it leaves.
	handBackTime = 5 * time.Second
)

// Config describes a worker process.
type Config struct {
	// Name tells people which worker this is.
	Name      string
	TaskQueue string
	Cores     int
	Memory    int64
	// Drain is how long steps in hand may take once the host is stopping.
	Drain time.Duration
	// SickGrace is how long a sick host lets steps wait when no other worker is polling.
	SickGrace    time.Duration
	Interceptors []interceptor.WorkerInterceptor
	// OnLoad, which may be nil, is for the activities to call when they load a tensor.
	OnLoad func(tensorBytes int64)
}

// Host is a worker on a main task queue, with a second one for activities on its quick queue.
type Host struct {
	worker.Worker
	Config
	quick    worker.Worker
	temporal client.Client
	drained  chan struct{}
	health   health
}

// New returns a host on which to register workflows and activities.
func New(ctx context.Context, temporal client.Client, config Config) (*Host, error) {
	h := &Host{Config: config, temporal: temporal, drained: make(chan struct{})}
	mainOptions, err := h.options(config.Cores)
	if err != nil {
		return nil, err
	}
	quickOptions, err := h.options(quickSlots)
	if err != nil {
		return nil, err
	}
	quickOptions.DisableWorkflowWorker = true
	h.Worker = worker.New(temporal, config.TaskQueue, mainOptions)
	h.quick = worker.New(temporal, wire.QuickQueue(config.TaskQueue), quickOptions)
	h.checkHealth(ctx)
	return h, nil
}

func (h *Host) options(slots int) (worker.Options, error) {
	fixed, err := worker.NewFixedSizeTuner(worker.FixedSizeTunerOptions{NumActivitySlots: slots})
	if err != nil {
		return worker.Options{}, err
	}
	return worker.Options{
		Identity: h.self().identity(),
		// With the SDK's 1,000 slots, or with eager starts, one worker would take all that is queued.
		Tuner:                  gatedTuner{fixed, &h.health},
		DisableEagerActivities: true,
		// The activities time their own heartbeats. This lets each through, and is how long it may take.
		MaxHeartbeatThrottleInterval: wire.HeartbeatTimeout / 3,
		WorkerStopTimeout:            h.Drain + handBackTime,
		Interceptors:                 h.Interceptors,
		// Scheduling many tasks on a machine whose cores are all fitting can pass the default second.
		DeadlockDetectionTimeout: time.Minute,
	}, nil
}

// RegisterActivityWithOptions adds an activity to both queues.
func (h *Host) RegisterActivityWithOptions(function any, options activity.RegisterOptions) {
	h.Worker.RegisterActivityWithOptions(function, options)
	h.quick.RegisterActivityWithOptions(function, options)
}

// Drained is closed when the steps that are still in hand must be handed back.
func (h *Host) Drained() <-chan struct{} { return h.drained }

// Serve works until ctx ends, or until Temporal refuses for good. Then it drains.
func (h *Host) Serve(ctx context.Context) error {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	stop := make(chan any)
	context.AfterFunc(ctx, func() {
		slog.Info("draining", "seconds", h.Drain.Seconds())
		time.AfterFunc(h.Drain, func() { close(h.drained) })
		close(stop)
	})

	var running sync.WaitGroup
	var mainErr, quickErr error
	running.Go(func() { h.watchHealth(ctx) })
	running.Go(func() {
		defer cancel()
		mainErr = h.Run(stop)
	})
	running.Go(func() {
		defer cancel()
		quickErr = h.quick.Run(stop)
	})
	running.Wait()
	if mainErr != nil {
		return mainErr
	}
	return quickErr
}

// gatedTuner withholds the slots for activities while the host should not poll. Workflow tasks go on: they need
// neither disk nor S3, and without them a job could not even be cancelled.
type gatedTuner struct {
	worker.WorkerTuner
	health *health
}

func (t gatedTuner) GetActivityTaskSlotSupplier() worker.SlotSupplier {
	return gatedSlots{t.WorkerTuner.GetActivityTaskSlotSupplier(), t.health}
}

type gatedSlots struct {
	worker.SlotSupplier
	health *health
}

// ReserveSlot comes before each poll. Health is read last, since the step that frees a slot may have changed it.
func (s gatedSlots) ReserveSlot(ctx context.Context, info worker.SlotReservationInfo) (*worker.SlotPermit, error) {
	const recheckAfter = 200 * time.Millisecond
	permit, err := s.SlotSupplier.ReserveSlot(ctx, info)
	for err == nil && !s.health.mayPoll() {
		select {
		case <-time.After(recheckAfter):
		case <-ctx.Done(): // the worker is stopping, and needs its slots no more
			return nil, ctx.Err()
		}
	}
	return permit, err
}
