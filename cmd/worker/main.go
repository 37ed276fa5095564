// Command worker runs ptd's workflows and activities from a Temporal task queue.
package main

import (
	"context"
	"io"
	"log/slog"
	"os"
	"runtime/debug"
	"time"

	"github.com/spf13/cobra"
	"go.temporal.io/sdk/client"
	"go.temporal.io/sdk/contrib/envconfig"
	"go.temporal.io/sdk/interceptor"
	"go.temporal.io/sdk/log"
	"go.temporal.io/sdk/worker"
	_ "golang.org/x/crypto/x509roots/fallback" // the image has no certificates of its own

	"github.com/ptd/ptd/activities"
	"github.com/ptd/ptd/internal/cli"
	"github.com/ptd/ptd/internal/fault"
	"github.com/ptd/ptd/internal/kernel"
	"github.com/ptd/ptd/internal/machine"
	"github.com/ptd/ptd/internal/store"
	"github.com/ptd/ptd/internal/version"
	"github.com/ptd/ptd/workflows"
)

type options struct {
	activities.Options
	taskQueue     string
	cores         int
	memory, cache string
	listen        string
	drain         time.Duration
	level         slog.Level
}

func main() {
	var o options
	command := &cobra.Command{
		Use:   "worker",
		Short: "Run ptd's workflows and activities",
		Long: `worker runs ptd's workflows and activities until it is stopped. It finds Temporal through
TEMPORAL_ADDRESS, TEMPORAL_NAMESPACE and the SDK's other settings, and S3 through the AWS_* ones.

` + cli.ExitStatuses,
		Example: "  TEMPORAL_ADDRESS=127.0.0.1:7233 AWS_ENDPOINT_URL=http://127.0.0.1:9000 worker --cores 4",
		Args:    cobra.NoArgs,
		RunE:    func(command *cobra.Command, _ []string) error { return o.run(command.Context()) },
	}
	flags := command.Flags()
	flags.StringVar(&o.taskQueue, "task-queue", workflows.TaskQueue, "the `queue` to take work from")
	flags.IntVar(&o.cores, "cores", machine.Cores(), "the `number` of tasks to run at once; the default follows the cgroup")
	flags.StringVar(&o.memory, "memory", "", "the `size` of the memory for all work at once (default: the cgroup's or the machine's)")
	flags.StringVar(&o.cache, "cache", "4Gi", "the `size` of the tensors to keep, under TMPDIR, while no task uses them")
	flags.StringVar(&o.listen, "listen", "", "serve /healthz, /readyz and /metrics at this `address` (default: open no port)")
	flags.DurationVar(&o.drain, "drain", 20*time.Second, "on SIGTERM, how `long` tasks in hand may take to end")
	flags.TextVar(&o.level, "log-level", slog.LevelInfo, "the least `level` to log: debug, info, warn or error")
	flags.StringArrayVar(&o.AllowDirs, "allow-dir", nil, "a local `folder` that specs may name; may be repeated")
	flags.StringSliceVar(&o.AllowBuckets, "allow-bucket", nil, "the only `buckets` that specs may name (default: all)")
	cli.Main(command)
}

func (o *options) check() (err error) {
	if o.cores < 1 || o.taskQueue == "" {
		return fault.Inputf("--cores must be at least 1, and --task-queue not empty")
	}
	for _, folder := range o.AllowDirs {
		if info, err := os.Stat(folder); err != nil || !info.IsDir() {
			return fault.Inputf("--allow-dir: %s is not a folder", folder)
		}
	}
	if o.CacheBytes, err = machine.ParseSize(o.cache); err != nil {
		return fault.Inputf("--cache: %w", err)
	}
	if o.memory != "" {
		limit, err := machine.ParseSize(o.memory)
		if err != nil {
			return fault.Inputf("--memory: %w", err)
		}
		debug.SetMemoryLimit(limit)
	}
	o.MemoryBytes = machine.Memory()
	debug.SetMemoryLimit(o.MemoryBytes / 10 * 8) // mapped tensors take the rest
	scratch, err := store.Spool(context.Background(), func(io.Writer) error { return nil })
	if err != nil {
		return fault.Inputf("%w", err)
	}
	scratch.Close()
	return nil
}

func (o *options) run(ctx context.Context) error {
	if err := o.check(); err != nil {
		return err
	}
	slog.SetDefault(slog.New(slog.NewJSONHandler(os.Stderr, &slog.HandlerOptions{Level: o.level})))
	settings, err := envconfig.LoadDefaultClientOptions()
	if err != nil {
		return fault.Inputf("reading the Temporal settings: %w", err)
	}
	settings.Logger = log.NewStructuredLogger(slog.Default())
	path, warning := kernel.Chosen()
	if warning != "" {
		slog.Warn(warning)
	}
	slog.Info("starting", "version", version.String(), "kernel", path.Name, "cores", o.cores, "memory", o.MemoryBytes, "task_queue", o.taskQueue)
	m := newMonitor(o.cores, o.MemoryBytes)
	if o.listen != "" {
		stop, err := m.listen(ctx, o.listen)
		if err != nil {
			return err
		}
		defer stop()
	}
	const reconnectAfter = 2 * time.Second
	for {
		if err := o.serve(ctx, settings, m); err != nil && ctx.Err() == nil {
			slog.Warn("cannot work for Temporal; trying again", "address", settings.HostPort, "error", err)
		}
		select {
		case <-ctx.Done():
			return nil
		case <-time.After(reconnectAfter):
		}
	}
}

// serve works until ctx ends, or until Temporal cannot be reached at the start or refuses for good.
func (o *options) serve(ctx context.Context, settings client.Options, m *monitor) error {
	temporal, err := client.DialContext(ctx, settings)
	if err != nil {
		return err
	}
	defer temporal.Close()
	w := worker.New(temporal, o.taskQueue, worker.Options{
		// With the SDK's 1,000 slots, or with eager starts, one worker would take a whole round.
		MaxConcurrentActivityExecutionSize: o.cores,
		DisableEagerActivities:             true,
		// A cancellation arrives with the answer to a heartbeat.
		MaxHeartbeatThrottleInterval: 2 * time.Second,
		WorkerStopTimeout:            o.drain,
		Interceptors:                 []interceptor.WorkerInterceptor{m},
		// Scheduling a round on a machine whose cores are all fitting can pass the default second.
		DeadlockDetectionTimeout: time.Minute,
	})
	workflows.Register(w)
	activities.Register(w, o.Options)
	stop := make(chan any)
	defer context.AfterFunc(ctx, func() {
		slog.Info("draining", "seconds", o.drain.Seconds())
		close(stop)
	})()
	m.temporal.Store(&temporal)
	defer m.temporal.Store(nil)
	return w.Run(stop)
}
