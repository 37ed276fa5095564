package main

import (
	"log/slog"
	"strconv"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promauto"
	otelprometheus "go.opentelemetry.io/otel/exporters/prometheus"
	otelmetric "go.opentelemetry.io/otel/sdk/metric"
	"go.temporal.io/sdk/client"
	"go.temporal.io/sdk/contrib/opentelemetry"
	"go.temporal.io/sdk/interceptor"

	"github.com/ptd/ptd/internal/store"
)

// secondsBuckets run from 10 ms to 11 minutes.
var secondsBuckets = prometheus.ExponentialBuckets(0.01, 4, 9)

// metrics is all that /metrics serves. As an interceptor, it counts the steps and jobs that pass through it.
type metrics struct {
	interceptor.WorkerInterceptorBase
	registry *prometheus.Registry
	temporal client.MetricsHandler

	steps, jobs, s3Requests, s3Bytes  *prometheus.CounterVec
	stepSeconds, queueWait, s3Seconds *prometheus.HistogramVec
	running                           prometheus.Gauge
	fits                              prometheus.Counter
}

func newMetrics(p *process) (*metrics, error) {
	m := &metrics{registry: prometheus.NewRegistry()}
	m.registry.MustRegister(collectors.NewGoCollector())
	m.registry.MustRegister(collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))
	add := promauto.With(m.registry)
	counter := func(name, help string, labels ...string) *prometheus.CounterVec {
		return add.NewCounterVec(prometheus.CounterOpts{Name: name, Help: help}, labels)
	}
	histogram := func(name, help string, labels ...string) *prometheus.HistogramVec {
		return add.NewHistogramVec(prometheus.HistogramOpts{Name: name, Help: help, Buckets: secondsBuckets}, labels)
	}
	gauge := func(name, help string, value func() int64) {
		add.NewGaugeFunc(prometheus.GaugeOpts{Name: name, Help: help}, func() float64 { return float64(value()) })
	}

	m.jobs = counter("ptd_jobs_total", "Jobs and sweeps that have ended.", "type", "outcome")
	m.steps = counter("ptd_steps_total", "Attempts at steps that have ended.", "step", "outcome")
	m.fits = counter("ptd_fits_total", "Cross-validation fits computed.").WithLabelValues()
	m.stepSeconds = histogram("ptd_step_seconds", "How long attempts took.", "step")
	m.queueWait = histogram("ptd_queue_wait_seconds", "How long first attempts waited for a slot.", "step")
	m.s3Requests = counter("ptd_s3_requests_total", "Requests to S3. Status 0 is no answer.", "operation", "status")
	m.s3Bytes = counter("ptd_s3_bytes_total", "Bytes sent to S3 or received from it.", "direction")
	m.s3Seconds = histogram("ptd_s3_request_seconds", "How long S3 took to begin its answers.", "operation")
	m.running = add.NewGauge(prometheus.GaugeOpts{Name: "ptd_steps_running", Help: "Steps in hand."})
	gauge("ptd_slots", "Steps of the main queue that can run at once.", func() int64 { return int64(p.config.Cores) })
	gauge("ptd_memory_limit_bytes", "The memory that steps share.", func() int64 { return p.config.Memory })
	gauge("ptd_worker_sick", "1 while the worker can do no step.", func() int64 {
		if h := p.host.Load(); h != nil && h.Sickness() != nil {
			return 1
		}
		return 0
	})
	addDiskGauges(gauge)
	m.startOutcomesAtZero()

	var err error
	m.temporal, err = temporalMetrics(m.registry)
	return m, err
}

// temporalMetrics exports the Temporal SDK's own.
func temporalMetrics(registry prometheus.Registerer) (client.MetricsHandler, error) {
	exporter, err := otelprometheus.New(
		otelprometheus.WithRegisterer(registry), otelprometheus.WithoutScopeInfo(), otelprometheus.WithoutTargetInfo())
	if err != nil {
		return nil, err
	}
	inSeconds := otelmetric.NewView( // the default buckets are for milliseconds
		otelmetric.Instrument{Kind: otelmetric.InstrumentKindHistogram},
		otelmetric.Stream{Aggregation: otelmetric.AggregationExplicitBucketHistogram{Boundaries: secondsBuckets}})
	provider := otelmetric.NewMeterProvider(otelmetric.WithReader(exporter), otelmetric.WithView(inSeconds))
	return opentelemetry.NewMetricsHandler(opentelemetry.MetricsHandlerOptions{
		Meter:                provider.Meter("temporal"),
		UseMonotonicCounters: true,
		OnError:              func(err error) { slog.Warn("a metric of the Temporal SDK is lost", "error", err) },
	}), nil
}

func (m *metrics) observeS3(request store.Request) {
	m.s3Requests.WithLabelValues(request.Operation, strconv.Itoa(request.Status)).Inc()
	m.s3Bytes.WithLabelValues("sent").Add(float64(max(request.Sent, 0))) // a length that is unknown is negative
	m.s3Bytes.WithLabelValues("received").Add(float64(max(request.Received, 0)))
	m.s3Seconds.WithLabelValues(request.Operation).Observe(request.Duration.Seconds())
}
