// Package metrics tells operators how a monitor is doing: Prometheus metrics,
// health and readiness. None of it holds text from an agent or a policy.
package metrics

import (
	"cmp"
	"context"
	"fmt"
	"net/http"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promauto"
	"github.com/prometheus/client_golang/prometheus/promhttp"

	"github.com/racmon/racmon/checker"
	"github.com/racmon/racmon/internal/base/version"
	"github.com/racmon/racmon/internal/history/audit"
	"github.com/racmon/racmon/internal/server/monitor"
	"github.com/racmon/racmon/internal/transport/wire"
)

const statsTimeout = 2 * time.Second

var rules = []checker.Rule{
	checker.SessionOK, checker.LocalAllow, checker.EventOK, checker.LineageOK, checker.OriginOK, checker.SubjectOK, checker.ActionOK,
	checker.ResourceOK, checker.PurposeOK, checker.DelegationOK, checker.ConditionOK, checker.LimitOK, checker.TightenOK,
}

// Metrics counts what one monitor answers. It is safe for concurrent use.
type Metrics struct {
	registry                   *prometheus.Registry
	verdicts, failures, errors *prometheus.CounterVec
	latency                    *prometheus.HistogramVec
}

// New returns metrics at zero.
func New() *Metrics {
	registry := prometheus.NewRegistry()
	registry.MustRegister(collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))
	add := promauto.With(registry)
	add.NewGauge(prometheus.GaugeOpts{
		Name: "racmon_build_info", Help: "Always 1.", ConstLabels: prometheus.Labels{"version": version.String()},
	}).Set(1)
	counter := func(name, help string, labels ...string) *prometheus.CounterVec {
		return add.NewCounterVec(prometheus.CounterOpts{Name: name, Help: help}, labels)
	}
	m := &Metrics{
		registry: registry,
		verdicts: counter("racmon_verdicts_total", "Calls decided. A retry that is answered from the ledger is not counted again.", "outcome"),
		failures: counter("racmon_rule_failures_total", "Calls that were not accepted, once for each rule that they failed.", "outcome", "rule"),
		errors:   counter("racmon_request_errors_total", "Requests that got an error in place of a decision.", "code"),
		latency: add.NewHistogramVec(prometheus.HistogramOpts{
			Name: "racmon_request_duration_seconds", Help: "Time from taking a request off the bus to its reply.",
			Buckets: []float64{.0001, .00025, .0005, .001, .0025, .005, .01, .025, .05, .1, .25, .5, 1, 2.5, 5},
		}, []string{"op"}),
	}
	// A series that first appears at 1 shows no increase, so an alert would miss the first block.
	m.verdicts.WithLabelValues(string(audit.Allow))
	for _, outcome := range []audit.Outcome{audit.Block, audit.Ask, audit.Shadow} {
		m.verdicts.WithLabelValues(string(outcome))
		for _, rule := range rules {
			m.failures.WithLabelValues(string(outcome), string(rule))
		}
	}
	for _, code := range []wire.Code{wire.Malformed, wire.Refused, wire.Busy, wire.Unavailable} {
		m.errors.WithLabelValues(string(code))
	}
	return m
}

// Observe counts an answered request.
func (m *Metrics) Observe(a monitor.Answered) {
	m.latency.WithLabelValues(cmp.Or(a.Op, "unknown")).Observe(a.Took.Seconds())
	if a.Error != "" {
		m.errors.WithLabelValues(a.Error).Inc()
	}
	if a.Record == nil || a.Record.Step == nil {
		return
	}
	outcome := string(audit.OutcomeOf(a.Record.Kind))
	m.verdicts.WithLabelValues(outcome).Inc()
	for _, rule := range checker.FailedRules(a.Record.Step.Violations) {
		m.failures.WithLabelValues(outcome, string(rule)).Inc()
	}
}

// Stats is a monitor's state, and that of its ledger's checkpoints.
type Stats struct {
	monitor.Stats
	// Checkpoint is the time of the latest, or zero. Unsigned counts the records since.
	Checkpoint time.Time
	Unsigned   int
}

// Handler serves /metrics, /healthz and /readyz. It may be called once.
func (m *Metrics) Handler(stats func(context.Context) Stats) http.Handler {
	current := func() Stats {
		ctx, cancel := context.WithTimeout(context.Background(), statsTimeout)
		defer cancel()
		return stats(ctx)
	}
	m.registry.MustRegister(gauges(current))
	mux := http.NewServeMux()
	mux.Handle("GET /metrics", promhttp.HandlerFor(m.registry, promhttp.HandlerOpts{MaxRequestsInFlight: 8}))
	mux.HandleFunc("GET /healthz", func(w http.ResponseWriter, _ *http.Request) { fmt.Fprintln(w, "ok") })
	mux.HandleFunc("GET /readyz", func(w http.ResponseWriter, _ *http.Request) {
		if fault := current().Fault; fault != nil {
			http.Error(w, "not ready: "+fault.Error(), http.StatusServiceUnavailable)
			return
		}
		fmt.Fprintln(w, "ok")
	})
	return mux
}
