package main

import (
	"fmt"
	"math"

	"github.com/racmon/racmon/internal/transport/datadir"
	"github.com/racmon/racmon/internal/trial/loadtest"
	"github.com/racmon/racmon/test/internal/topology"
)

// againstRelay loads a racmon and a relay in turns.
func (b *bench) againstRelay(fsync bool, sessions, calls int) (ours, relay []loadtest.Result) {
	b.scoped(func() {
		dir := b.tempDir()
		b.startMonitor(dir, fsyncFlags(fsync)...)
		results := inTurns(b.load(b.callers(b.localClient(dir), sessions), calls), b.load(b.relayCallers(fsync, b.measureSizes(dir), sessions), calls))
		ours, relay = results[0], results[1]
	})
	return ours, relay
}

func (b *bench) latency() {
	ours, relay := b.againstRelay(true, 1, 2000)
	for _, p := range []int{50, 99} {
		ours, relay := each(ours, percentileMillis(p)), each(relay, percentileMillis(p))
		b.report(fmt.Sprintf("p%d_ms", p), median(ours))
		b.report(fmt.Sprintf("relay_p%d_ms", p), median(relay))
		b.report(fmt.Sprintf("p%d_vs_relay", p), ratio(ours, relay))
	}
}

func (b *bench) throughput() {
	lower := math.Inf(1)
	for _, fsync := range []bool{true, false} {
		calls := 20_000
		if fsync {
			calls = 6000
		}
		oursResults, relayResults := b.againstRelay(fsync, 64, calls)
		ours, relay := each(oursResults, loadtest.Result.PerSecond), each(relayResults, loadtest.Result.PerSecond)
		b.report("per_second_"+fsyncName(fsync), median(ours))
		b.report("relay_per_second_"+fsyncName(fsync), median(relay))
		b.report("throughput_vs_relay_"+fsyncName(fsync), ratio(ours, relay))
		lower = min(lower, ratio(ours, relay))
	}
	b.report("throughput_vs_relay", lower)
}

// longSession runs without fsync, which would hide a difference behind the disk's time.
func (b *bench) longSession() {
	dir := b.tempDir()
	b.startMonitor(dir, "--no-fsync", "--idle", "1h")
	client := b.localClient(dir)
	long := b.open(client)
	b.grow(long, scaled(10_000))
	var atStep10, atStep10000 []float64
	for range *rounds {
		// Each short session gives one sample, at its step 10, in turns with the long one.
		var callers []loadtest.Caller
		for range scaled(200) {
			short := b.open(client)
			b.grow(short, 9)
			callers = append(callers, loadtest.Checker(short), loadtest.Checker(long))
		}
		var samples [2][]float64
		for i, call := range callers {
			samples[i%2] = append(samples[i%2], 1000*seconds(func() { check(call(b.ctx)) }))
		}
		atStep10, atStep10000 = append(atStep10, median(samples[0])), append(atStep10000, median(samples[1]))
	}
	b.report("step_10_ms", median(atStep10))
	b.report("step_10000_ms", median(atStep10000))
	b.report("long_vs_short_session", ratio(atStep10000, atStep10))
}

// cluster compares deployments whose processes all share this machine's cores and disk.
func (b *bench) cluster() {
	shapes := []struct{ replicas, monitors int }{{1, 1}, {3, 1}, {3, 3}}
	var alone, together []func() loadtest.Result
	for _, shape := range shapes {
		dir := b.tempDir()
		url := b.startServers(dir, shape.replicas)
		for range shape.monitors {
			b.startMonitor(dir, "--server", url)
		}
		client := b.connect(topology.Config(datadir.Dir(dir), url))
		alone, together = append(alone, b.load(b.callers(client, 1), 300)), append(together, b.load(b.callers(client, 64), 3000))
	}
	latencies, rates := inTurns(alone...), inTurns(together...)
	for i, shape := range shapes {
		name := fmt.Sprintf("replicas_%d_monitors_%d_", shape.replicas, shape.monitors)
		b.report(name+"p50_ms", median(each(latencies[i], percentileMillis(50))))
		b.report(name+"per_second", median(each(rates[i], loadtest.Result.PerSecond)))
	}
	b.report("replicas_3_vs_1", ratio(each(latencies[1], percentileMillis(50)), each(latencies[0], percentileMillis(50))))
}
