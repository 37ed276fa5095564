// Command worker runs ptd's workflows and activities from a Temporal task queue.
package main

import (
	"context"
	"log/slog"
	"os"
	"runtime"
	"time"

	"github.com/spf13/cobra"
	"go.temporal.io/sdk/client"
	"go.temporal.io/sdk/contrib/envconfig"
	"go.temporal.io/sdk/log"
	"go.temporal.io/sdk/worker"

	"github.com/ptd/ptd/activities"
	"github.com/ptd/ptd/internal/cli"
	"github.com/ptd/ptd/internal/fault"
	"github.com/ptd/ptd/internal/kernel"
	"github.com/ptd/ptd/internal/version"
	"github.com/ptd/ptd/workflows"
)

type options struct {
	activities.Options
	taskQueue string
	cores     int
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
	flags.IntVar(&o.cores, "cores", runtime.GOMAXPROCS(0), "the `number` of tasks to run at once")
	flags.StringArrayVar(&o.AllowDirs, "allow-dir", nil, "a local `folder` that specs may name; may be repeated")
	flags.StringSliceVar(&o.AllowBuckets, "allow-bucket", nil, "the only `buckets` that specs may name (default: all)")
	cli.Main(command)
}

func (o *options) check() error {
	if o.cores < 1 || o.taskQueue == "" {
		return fault.Inputf("--cores must be at least 1, and --task-queue not empty")
	}
	for _, folder := range o.AllowDirs {
		if info, err := os.Stat(folder); err != nil || !info.IsDir() {
			return fault.Inputf("--allow-dir: %s is not a folder", folder)
		}
	}
	return nil
}

func (o *options) run(ctx context.Context) error {
	if err := o.check(); err != nil {
		return err
	}
	slog.SetDefault(slog.New(slog.NewJSONHandler(os.Stderr, nil)))
	settings, err := envconfig.LoadDefaultClientOptions()
	if err != nil {
		return fault.Inputf("reading the Temporal settings: %w", err)
	}
	settings.Logger = log.NewStructuredLogger(slog.Default())
	path, warning := kernel.Chosen()
	if warning != "" {
		slog.Warn(warning)
	}
	slog.Info("starting", "version", version.String(), "kernel", path.Name, "cores", o.cores, "task_queue", o.taskQueue)
	const reconnectAfter = 2 * time.Second
	for {
		if err := o.serve(ctx, settings); err != nil && ctx.Err() == nil {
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
func (o *options) serve(ctx context.Context, settings client.Options) error {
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
		// Tasks last seconds, so most can end in this time.
		WorkerStopTimeout: 20 * time.Second,
		// Scheduling a round on a machine whose cores are all fitting can pass the default second.
		DeadlockDetectionTimeout: time.Minute,
	})
	workflows.Register(w)
	activities.Register(w, o.Options)
	stop := make(chan any)
	defer context.AfterFunc(ctx, func() { close(stop) })()
	return w.Run(stop)
}
