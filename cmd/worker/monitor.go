package main

import (
	"context"
	"errors"
	"io"
	"log/slog"
	"net"
	"net/http"
	"sync/atomic"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promauto"
	"github.com/prometheus/client_golang/prometheus/promhttp"
	"go.temporal.io/sdk/activity"
	"go.temporal.io/sdk/client"
	"go.temporal.io/sdk/interceptor"
	"go.temporal.io/sdk/temporal"

	"github.com/ptd/ptd/internal/fault"
	"github.com/ptd/ptd/internal/job"
	"github.com/ptd/ptd/internal/wire"
)

// monitor counts the activities that pass through it, and answers probes.
type monitor struct {
	interceptor.WorkerInterceptorBase
	registry *prometheus.Registry
	steps    *prometheus.CounterVec
	seconds  *prometheus.HistogramVec
	running  prometheus.Gauge
	fits     prometheus.Counter
	// temporal is set while the worker is taking work.
	temporal atomic.Pointer[client.Client]
}

func newMonitor(cores int, memory int64) *monitor {
	m := &monitor{registry: prometheus.NewRegistry()}
	m.registry.MustRegister(collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))
	metrics := promauto.With(m.registry)
	m.steps = metrics.NewCounterVec(prometheus.CounterOpts{Name: "ptd_steps_total", Help: "Attempts at steps that have ended."}, []string{"step", "outcome"})
	m.seconds = metrics.NewHistogramVec(prometheus.HistogramOpts{Name: "ptd_step_seconds", Help: "How long attempts took.", Buckets: prometheus.ExponentialBuckets(0.01, 4, 9)}, []string{"step"})
	m.running = metrics.NewGauge(prometheus.GaugeOpts{Name: "ptd_steps_running", Help: "Steps in hand."})
	m.fits = metrics.NewCounter(prometheus.CounterOpts{Name: "ptd_fits_total", Help: "Cross-validation fits computed."})
	metrics.NewGauge(prometheus.GaugeOpts{Name: "ptd_slots", Help: "Steps that can run at once."}).Set(float64(cores))
	metrics.NewGauge(prometheus.GaugeOpts{Name: "ptd_memory_limit_bytes", Help: "The memory that steps share."}).Set(float64(memory))
	return m
}

func (m *monitor) InterceptActivity(_ context.Context, next interceptor.ActivityInboundInterceptor) interceptor.ActivityInboundInterceptor {
	return &countedActivity{interceptor.ActivityInboundInterceptorBase{Next: next}, m}
}

type countedActivity struct {
	interceptor.ActivityInboundInterceptorBase
	monitor *monitor
}

func (c *countedActivity) ExecuteActivity(ctx context.Context, in *interceptor.ExecuteActivityInput) (any, error) {
	m, info, began := c.monitor, activity.GetInfo(ctx), time.Now()
	m.running.Inc()
	defer m.running.Dec()
	value, err := c.Next.ExecuteActivity(ctx, in)
	step, outcome := info.ActivityType.Name, "ok"
	if failure := new(temporal.ApplicationError); errors.As(err, &failure) && ctx.Err() == nil {
		outcome = failure.Type()
	} else if err != nil {
		outcome = "stopped"
	}
	if ran, isRun := value.(job.Ran); isRun && err == nil && !ran.Reused {
		m.fits.Add(float64(ran.Fits))
	}
	m.steps.WithLabelValues(step, outcome).Inc()
	m.seconds.WithLabelValues(step).Observe(time.Since(began).Seconds())
	level := slog.LevelInfo
	if step == wire.Run || step == wire.Plan { // a job has thousands
		level = slog.LevelDebug
	}
	slog.Log(ctx, level, "step ended", "step", step, "outcome", outcome, "workflow", info.WorkflowExecution.ID, "attempt", info.Attempt, "seconds", time.Since(began).Seconds())
	return value, err
}

// listen serves until the returned function is called. Liveness asks nothing of Temporal or S3, since a restart cures neither's outage.
func (m *monitor) listen(draining context.Context, address string) (stop func(), err error) {
	listener, err := net.Listen("tcp", address)
	if err != nil {
		return nil, fault.Inputf("--listen: %w; give a free address, such as 127.0.0.1:9090", err)
	}
	mux := http.NewServeMux()
	mux.Handle("GET /metrics", promhttp.HandlerFor(m.registry, promhttp.HandlerOpts{}))
	mux.HandleFunc("GET /healthz", func(response http.ResponseWriter, _ *http.Request) { _, _ = io.WriteString(response, "ok\n") })
	mux.HandleFunc("GET /readyz", func(response http.ResponseWriter, request *http.Request) {
		if reason := m.unready(draining, request.Context()); reason != "" {
			http.Error(response, reason, http.StatusServiceUnavailable)
			return
		}
		_, _ = io.WriteString(response, "ok\n")
	})
	server := &http.Server{Handler: mux, ReadHeaderTimeout: 10 * time.Second}
	go func() { _ = server.Serve(listener) }() // it ends only when it is closed
	return func() { _ = server.Close() }, nil
}

func (m *monitor) unready(draining, request context.Context) string {
	ctx, cancel := context.WithTimeout(request, 2*time.Second)
	defer cancel()
	temporal := m.temporal.Load()
	switch {
	case draining.Err() != nil:
		return "draining"
	case temporal == nil:
		return "not connected to Temporal"
	}
	if _, err := (*temporal).CheckHealth(ctx, nil); err != nil {
		return "Temporal does not answer"
	}
	return ""
}
