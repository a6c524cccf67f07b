package metrics

import (
	"time"

	"github.com/prometheus/client_golang/prometheus"
)

// gauges reads the monitor's state once for each scrape.
type gauges func() Stats

func describe(name, help string, labels ...string) *prometheus.Desc {
	return prometheus.NewDesc("racmon_"+name, help, labels, nil)
}

var (
	readyDesc      = describe("ready", "1 if the monitor can decide.")
	partitionsDesc = describe("partitions_owned", "Partitions whose requests this monitor takes.")
	sessionsDesc   = describe("sessions_in_memory", "Sessions that this monitor has projected.")
	queuedDesc     = describe("requests_queued", "Requests that this monitor has taken and not yet answered.")
	pendingDesc    = describe("requests_pending", "The lag: requests that wait on the bus, for all monitors.")
	storeDesc      = describe("store_bytes", "What one replica of the ledger takes.", "part")
	limitDesc      = describe("store_limit_bytes", "What one replica of the ledger may take. Absent if that is not known.")
	stoppedDesc    = describe("controllers_over_quota", "Controllers whose calls this monitor refuses for their quota.")
	unrecordedDesc = describe("blocks_unrecorded_total", "Blocks for whose records there was no room or quota.")
	ageDesc        = describe("checkpoint_age_seconds", "Time since the latest checkpoint, or since the start while there is none.")
	unsignedDesc   = describe("checkpoint_unsigned_records", "Records that the latest checkpoint does not cover.")
)

var started = time.Now()

func (gauges) Describe(out chan<- *prometheus.Desc) {
	for _, desc := range []*prometheus.Desc{
		readyDesc, partitionsDesc, sessionsDesc, queuedDesc, pendingDesc, storeDesc, limitDesc, stoppedDesc, unrecordedDesc, ageDesc, unsignedDesc,
	} {
		out <- desc
	}
}

func (g gauges) Collect(out chan<- prometheus.Metric) {
	stats, ready := g(), 0
	if stats.Fault == nil {
		ready = 1
	}
	gauge := func(desc *prometheus.Desc, value float64, labels ...string) {
		out <- prometheus.MustNewConstMetric(desc, prometheus.GaugeValue, value, labels...)
	}
	store := stats.Store
	for desc, value := range map[*prometheus.Desc]int{
		readyDesc: ready, partitionsDesc: stats.Partitions, sessionsDesc: stats.Sessions, queuedDesc: stats.Queued, pendingDesc: stats.Pending,
		stoppedDesc: len(store.Stopped), unsignedDesc: stats.Unsigned,
	} {
		gauge(desc, float64(value))
	}
	for part, bytes := range map[string]int64{"accepted": store.Accepted, "rejected": store.Rejected, "other": store.Other} {
		gauge(storeDesc, float64(bytes), part)
	}
	if store.Limit > 0 {
		gauge(limitDesc, float64(store.Limit))
	}
	if stats.Checkpoint.IsZero() {
		stats.Checkpoint = started
	}
	gauge(ageDesc, max(time.Since(stats.Checkpoint).Seconds(), 0))
	out <- prometheus.MustNewConstMetric(unrecordedDesc, prometheus.CounterValue, float64(store.Unrecorded))
}
