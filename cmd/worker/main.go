// Command worker runs ptd's workflows and activities from a Temporal task queue.
package main

import (
	"context"
	"crypto/rand"
	"fmt"
	"log/slog"
	"os"
	"runtime/debug"
	"sync/atomic"
	"time"

	"github.com/spf13/cobra"
	"go.temporal.io/sdk/client"
	"go.temporal.io/sdk/interceptor"
	"go.temporal.io/sdk/log"
	_ "golang.org/x/crypto/x509roots/fallback" // the image has no certificates of its own

	"github.com/ptd/ptd/activities"
	"github.com/ptd/ptd/internal/cli"
	"github.com/ptd/ptd/internal/fault"
	"github.com/ptd/ptd/internal/host"
	"github.com/ptd/ptd/internal/job"
	"github.com/ptd/ptd/internal/kernel"
	"github.com/ptd/ptd/internal/machine"
	"github.com/ptd/ptd/internal/version"
	"github.com/ptd/ptd/internal/wire"
	"github.com/ptd/ptd/workflows"
)

const reconnectAfter = 2 * time.Second

// process is the worker's settings, and what it is doing.
type process struct {
	options       activities.Options
	config        host.Config
	memory, cache string
	listen        string
	level         slog.Level
	// host is set while the process is connected to Temporal.
	host atomic.Pointer[host.Host]
}

func main() {
	var p process
	command := &cobra.Command{
		Use:   "worker",
		Short: "Run ptd's workflows and activities",
		Long: `worker runs ptd's workflows and activities until it is stopped. It finds Temporal through
TEMPORAL_ADDRESS, TEMPORAL_NAMESPACE and the SDK's other settings, and S3 through the AWS_* ones.

` + cli.ExitStatuses,
		Example: "  TEMPORAL_ADDRESS=127.0.0.1:7233 AWS_ENDPOINT_URL=http://127.0.0.1:9000 worker --cores 4",
		Args:    cobra.NoArgs,
		RunE:    func(command *cobra.Command, _ []string) error { return p.run(command.Context()) },
	}
	flags := command.Flags()
	flags.StringVar(&p.config.TaskQueue, "task-queue", workflows.TaskQueue, "the `queue` to take work from")
	flags.IntVar(&p.config.Cores, "cores", machine.Cores(),
		"the `number` of tasks to run at once; the default follows the cgroup")
	flags.StringVar(&p.memory, "memory", "",
		"the `size` of the memory for all work at once (default: the cgroup's or the machine's)")
	flags.StringVar(&p.cache, "cache", "4Gi", "the `size` of the tensors to keep, under TMPDIR, while no task uses them")
	flags.StringVar(&p.listen, "listen", "",
		"serve /healthz, /readyz and /metrics at this `address` (default: open no port)")
	flags.DurationVar(&p.config.Drain, "drain", 20*time.Second,
		"on SIGTERM, how `long` tasks in hand may take before they are handed back")
	flags.DurationVar(&p.config.SickGrace, "sick-grace", time.Minute,
		"how `long` jobs wait, while this worker is sick and no other is polling, before they fail")
	flags.TextVar(&p.level, "log-level", slog.LevelInfo, "the least `level` to log: debug, info, warn or error")
	flags.StringArrayVar(&p.options.AllowDirs, "allow-dir", nil, "a local `folder` that specs may name; may be repeated")
	flags.StringSliceVar(&p.options.AllowBuckets, "allow-bucket", nil,
		"the only `buckets` that specs may name (default: all)")
	cli.Main(command)
}

func (p *process) applyFlags() (err error) {
	if p.config.Cores < 1 || p.config.TaskQueue == "" {
		return fault.Inputf("--cores must be at least 1, and --task-queue not empty")
	}
	for _, folder := range p.options.AllowDirs {
		if info, err := os.Stat(folder); err != nil || !info.IsDir() {
			return fault.Inputf("--allow-dir: %s is not a folder", folder)
		}
	}
	p.options.CacheBytes, err = machine.ParseSize(p.cache)
	if err != nil {
		return fault.Inputf("--cache: %w", err)
	}
	if p.memory != "" {
		limit, err := machine.ParseSize(p.memory)
		if err != nil {
			return fault.Inputf("--memory: %w", err)
		}
		debug.SetMemoryLimit(limit) // which machine.Memory heeds
	}
	p.options.MemoryBytes = machine.Memory()
	p.config.Memory = machine.Memory()
	debug.SetMemoryLimit(machine.Memory() / 10 * 8) // mapped tensors take the rest
	slog.SetDefault(slog.New(slog.NewJSONHandler(os.Stderr, &slog.HandlerOptions{Level: p.level})))
	return nil
}

// workerName ends at random, since containers can share both a process ID and a host name.
func workerName() string {
	hostName, _ := os.Hostname() // it only helps people to find the worker
	return fmt.Sprintf("%d@%s/%.4s", os.Getpid(), hostName, rand.Text())
}

func (p *process) run(ctx context.Context) error {
	if err := p.applyFlags(); err != nil {
		return err
	}
	settings, err := wire.ClientOptions()
	if err != nil {
		return err
	}
	metrics, err := newMetrics(p)
	if err != nil {
		return err
	}
	settings.Logger = log.NewStructuredLogger(slog.Default())
	settings.MetricsHandler = metrics.temporal
	p.config.Name = workerName()
	p.config.Interceptors = []interceptor.WorkerInterceptor{metrics}
	// Each collection also scans the SDKs' heaps, so it is not worth saving a hundredth of the memory.
	p.config.OnLoad = cli.CollectOftenAbove(max(job.LargeSnapshot, p.config.Memory/100))

	path, warning := kernel.Chosen()
	if warning != "" {
		slog.Warn(warning)
	}
	slog.Info("starting", "worker", p.config.Name, "version", version.String(), "kernel", path.Name,
		"cores", p.config.Cores, "memory", p.config.Memory, "task_queue", p.config.TaskQueue)
	if p.listen != "" {
		stop, err := p.serveProbes(ctx, metrics.registry)
		if err != nil {
			return err
		}
		defer stop()
	}
	for {
		if err := p.work(ctx, settings); err != nil && ctx.Err() == nil {
			slog.Warn("cannot work for Temporal; trying again", "address", settings.HostPort, "error", err)
		}
		select {
		case <-ctx.Done():
			return nil
		case <-time.After(reconnectAfter):
		}
	}
}

// work goes on until ctx ends, or until Temporal cannot be reached at the start or refuses for good.
func (p *process) work(ctx context.Context, settings client.Options) error {
	temporal, err := client.DialContext(ctx, settings)
	if err != nil {
		return err
	}
	defer temporal.Close()
	h, err := host.New(ctx, temporal, p.config)
	if err != nil {
		return err
	}
	workflows.Register(h)
	activities.Register(h, p.options)
	p.host.Store(h)
	defer p.host.Store(nil)
	return h.Serve(ctx)
}
