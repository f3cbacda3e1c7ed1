package controllers

import (
	"cmp"
	"fmt"
	"net"
	"net/http"
	"time"

	"github.com/prometheus/client_golang/prometheus/promhttp"
	"sigs.k8s.io/controller-runtime/pkg/healthz"
	"sigs.k8s.io/controller-runtime/pkg/metrics"
	metricsserver "sigs.k8s.io/controller-runtime/pkg/metrics/server"

	"github.com/bobbin-relay/bobbin/internal/connlimit"
)

// maxConnections bounds each of the operator's ports. The manager's own servers have
// no bound, so any pod could use up the operator's memory and descriptors through them.
const maxConnections = 64

// serveMetricsAndHealth opens the two ports, and returns a function that closes them.
func serveMetricsAndHealth(config Config, ready healthz.Checker) (stop func(), err error) {
	metricsRoutes := http.NewServeMux()
	metricsRoutes.Handle("/metrics", promhttp.HandlerFor(metrics.Registry, promhttp.HandlerOpts{}))
	stopMetrics, err := serveHTTP(cmp.Or(config.MetricsListen, metricsserver.DefaultBindAddress), metricsRoutes)
	if err != nil {
		return nil, fmt.Errorf("open the metrics port: %w", err)
	}
	healthRoutes := http.NewServeMux()
	addCheck(healthRoutes, "/healthz", "ping", healthz.Ping)
	addCheck(healthRoutes, "/readyz", "cache", ready)
	stopHealth, err := serveHTTP(cmp.Or(config.HealthListen, "0"), healthRoutes)
	if err != nil {
		stopMetrics()
		return nil, fmt.Errorf("open the health port: %w", err)
	}
	return func() {
		stopHealth()
		stopMetrics()
	}, nil
}

func addCheck(routes *http.ServeMux, path, name string, check healthz.Checker) {
	handler := http.StripPrefix(path, &healthz.Handler{Checks: map[string]healthz.Checker{name: check}})
	routes.Handle(path, handler)
	routes.Handle(path+"/", handler)
}

// serveHTTP does nothing for the address "0".
func serveHTTP(addr string, handler http.Handler) (stop func(), err error) {
	if addr == "0" {
		return func() {}, nil
	}
	listener, err := net.Listen("tcp", addr)
	if err != nil {
		return nil, err
	}
	server := &http.Server{Handler: handler, ReadHeaderTimeout: 10 * time.Second, IdleTimeout: 2 * time.Minute, MaxHeaderBytes: 64 << 10}
	go func() { _ = server.Serve(connlimit.New(maxConnections, 0).Listener(listener)) }() // ends with Close
	return func() { server.Close() }, nil
}
