package main

import (
	"context"
	"os"
	"path/filepath"
	"syscall"

	"github.com/racmon/racmon/internal/trial/loadtest"
)

// neighbour has one session make calls back to back, while a monitor that has just
// started loads another, of 2,000 steps that are spread through 2 million records.
func (b *bench) neighbour() {
	dir := b.interleaved(wholeSessions(2_000_000), 1+2*scaled(2000))
	type round struct{ load, stall float64 }
	measure := func(snapshot bool) func() round {
		return func() (r round) {
			if !snapshot {
				check(os.RemoveAll(filepath.Join(dir, "store/jetstream/RAC/streams/RAC_SNAPSHOTS")))
			}
			b.scoped(func() {
				monitor, client := b.startMonitor(dir, "--checkpoint-every", "1h"), b.localClient(dir)
				call := loadtest.Checker(b.open(client))
				b.load([]loadtest.Caller{call}, 100)()
				loading, loaded := context.WithCancel(b.ctx)
				go func() {
					defer loaded()
					r.load = 1000 * seconds(func() { check(loadtest.Checker(client.Session(spreadSession))(b.ctx)) })
				}()
				for loading.Err() == nil {
					r.stall = max(r.stall, 1000*seconds(func() { check(call(b.ctx)) }))
				}
				monitor.Signal(syscall.SIGTERM) // which leaves a snapshot
				monitor.Wait()
			})
			return r
		}
	}
	for i, rounds := range inTurns(measure(false), measure(true)) {
		suffix := []string{"_ms", "_with_snapshot_ms"}[i]
		b.report("neighbour_stall"+suffix, median(each(rounds, func(r round) float64 { return r.stall })))
		b.report("spread_session_load"+suffix, median(each(rounds, func(r round) float64 { return r.load })))
	}
}
