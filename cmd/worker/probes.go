package main

import (
	"context"
	"errors"
	"io"
	"net"
	"net/http"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promhttp"

	"github.com/ptd/ptd/internal/fault"
)

// readyTimeout is how long Temporal has to answer a readiness probe's question.
const readyTimeout = 2 * time.Second

// serveProbes serves until the returned function is called. The worker is draining once ctx has ended.
// Liveness asks nothing of Temporal, S3 or the disk, since a restart cures none of them.
func (p *process) serveProbes(ctx context.Context, metrics prometheus.Gatherer) (stop func(), err error) {
	listener, err := net.Listen("tcp", p.listen)
	if err != nil {
		return nil, fault.Inputf("--listen: %w; give a free address, such as 127.0.0.1:9090", err)
	}
	mux := http.NewServeMux()
	mux.Handle("GET /metrics", promhttp.HandlerFor(metrics, promhttp.HandlerOpts{}))
	mux.HandleFunc("GET /healthz", func(response http.ResponseWriter, _ *http.Request) {
		_, _ = io.WriteString(response, "ok\n")
	})
	mux.HandleFunc("GET /readyz", func(response http.ResponseWriter, _ *http.Request) {
		if err := p.ready(ctx); err != nil {
			http.Error(response, err.Error(), http.StatusServiceUnavailable)
			return
		}
		_, _ = io.WriteString(response, "ok\n")
	})
	server := &http.Server{Handler: mux, ReadHeaderTimeout: 10 * time.Second}
	go func() { _ = server.Serve(listener) }() // it ends only when it is closed
	return func() { _ = server.Close() }, nil
}

func (p *process) ready(ctx context.Context) error {
	if ctx.Err() != nil {
		return errors.New("draining")
	}
	h := p.host.Load()
	if h == nil {
		return errors.New("not connected to Temporal")
	}
	ctx, cancel := context.WithTimeout(ctx, readyTimeout)
	defer cancel()
	return h.Ready(ctx)
}
