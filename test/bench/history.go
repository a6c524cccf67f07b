package main

import (
	"context"
	"fmt"
	"io/fs"
	"log/slog"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strconv"
	"strings"
	"sync/atomic"
	"syscall"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/racmon/racmon/bus"
	"github.com/racmon/racmon/internal/base/retry"
	"github.com/racmon/racmon/internal/server/daemon"
	"github.com/racmon/racmon/internal/transport/accounts"
	"github.com/racmon/racmon/internal/transport/datadir"
	"github.com/racmon/racmon/internal/trial/loadtest"
	"github.com/racmon/racmon/projection"
	"github.com/racmon/racmon/test/internal/rig"
	"github.com/racmon/racmon/test/internal/topology"
)

// eachSession runs work for the sessions s0 to s(n-1), 64 at a time.
func (b *bench) eachSession(n int, work func(id string)) {
	var next atomic.Int64
	one := func(context.Context) error { work("s" + strconv.FormatInt(next.Add(1)-1, 10)); return nil }
	if done := must(loadtest.Run(b.ctx, slices.Repeat([]loadtest.Caller{one}, 64), n, roundLimit)); len(done.Latencies) != n {
		panic("the time ran out")
	}
}

// fill returns a data directory with sessions of so many steps, each with its
// output, and with no monitor running.
func (b *bench) fill(sessions, steps int) (dir string) {
	dir = b.tempDir()
	b.scoped(func() {
		monitor, client := b.startMonitor(dir, "--no-fsync"), b.localClient(dir)
		b.eachSession(sessions, func(id string) { b.grow(must(client.OpenWith(b.ctx, loadPolicy, bus.OpenOptions{ID: id})), steps) })
		monitor.Signal(syscall.SIGTERM)
		monitor.Wait()
	})
	return dir
}

// verifyAgainstRead returns the seconds that racctl verify takes in each round,
// and that reading the same records takes: by direct gets, as an auditor must,
// and by an ordered consumer, which only a monitor may create.
func (b *bench) verifyAgainstRead(sessions int) (verify, gets, consumer []float64, records int) {
	const steps = 62
	dir, records := b.fill(sessions, steps), sessions*(1+2*steps)
	b.startMonitor(dir, "--checkpoint-every", "1h")
	ledger, js := b.localLedger(dir), must(jetstream.New(b.dial(dir, accounts.Monitor)))
	results := inTurns(func() float64 {
		return seconds(func() {
			if out := string(must(must(rig.Command(dir, "racctl", "verify")).Output())); !strings.Contains(out, fmt.Sprint(" ", records, " records")) {
				panic(out)
			}
		})
	}, func() float64 {
		return seconds(func() {
			for _, err := range ledger.Scan(b.ctx, 0, 0, uint64(records)) {
				check(err)
			}
		})
	}, func() float64 {
		return seconds(func() {
			messages := must(must(js.OrderedConsumer(b.ctx, "RAC_ACCEPTED", jetstream.OrderedConsumerConfig{})).Messages(jetstream.PullMaxMessages(4096)))
			defer messages.Stop()
			for range records {
				must(messages.Next())
			}
		})
	})
	return results[0], results[1], results[2], records
}

func (b *bench) verify() {
	verify, gets, consumer, records := b.verifyAgainstRead(scaled(1600))
	b.report("verify_per_second", float64(records)/median(verify))
	b.report("read_per_second", float64(records)/median(consumer))
	b.report("auditor_read_per_second", float64(records)/median(gets))
	b.report("verify_vs_read", ratio(consumer, verify))
	b.report("verify_vs_auditor_read", ratio(gets, verify))
	tenth, _, _, _ := b.verifyAgainstRead(scaled(160))
	b.report("verify_time_at_10x", median(verify)/median(tenth))
}

func heapBytes() float64 {
	var stats runtime.MemStats
	runtime.GC()
	runtime.GC()
	runtime.ReadMemStats(&stats)
	return float64(stats.HeapAlloc)
}

// growth measures a session of 1,000 steps and one of 10,000.
func (b *bench) growth() {
	var cold, memory [2]float64
	for i, steps := range []int{scaled(1000), scaled(10_000)} {
		dir := b.fill(1, steps)
		cold[i] = median(inTurns(func() (ms float64) {
			b.scoped(func() {
				b.startMonitor(dir)
				ms = 1000 * seconds(func() { check(loadtest.Checker(b.localClient(dir).Session("s0"))(b.ctx)) })
			})
			return ms
		})[0])
		b.startMonitor(dir)
		memory[i] = b.projectionBytes(dir, 1)
		b.report(fmt.Sprintf("cold_%d_steps_ms", steps), cold[i])
		if i == 1 {
			b.report("memory_bytes_per_step", memory[i]/float64(steps))
			b.report("ledger_bytes_per_step", storedBytes(dir)/float64(steps))
		}
	}
	b.report("cold_time_at_10x", cold[1]/cold[0])
	b.report("memory_at_10x", memory[1]/memory[0])

	sessions := scaled(1000)
	dir := b.fill(sessions, 10)
	b.startMonitor(dir)
	b.report("memory_bytes_per_10_step_session", b.projectionBytes(dir, sessions)/float64(sessions))
}

// projectionBytes is the heap that the projections of all of a ledger's sessions take.
func (b *bench) projectionBytes(dir string, sessions int) float64 {
	ledger, views := b.localLedger(dir), make(map[string]*projection.Session, sessions)
	var policies projection.Policies
	for entry, err := range ledger.Accepted(b.ctx) {
		if check(err); views[entry.Session] == nil {
			views[strings.Clone(entry.Session)] = projection.New(strings.Clone(entry.Session), &policies)
		}
		must(views[entry.Session].Apply(entry.Stored))
	}
	with := heapBytes()
	clear(views)
	return with - heapBytes()
}

// storedBytes is the size of the accepted stream's files.
func storedBytes(dir string) float64 {
	return folderBytes(filepath.Join(dir, "store/jetstream/RAC/streams/RAC_ACCEPTED"))
}

func folderBytes(folder string) (total float64) {
	check(filepath.WalkDir(folder, func(_ string, entry fs.DirEntry, err error) error {
		if err == nil && !entry.IsDir() {
			total += float64(must(entry.Info()).Size())
		}
		return err
	}))
	return total
}

// storedSessions shows that a monitor's start and its memory do not depend on history.
func (b *bench) storedSessions() {
	sessions := scaled(100_000)
	dir := b.fill(sessions, 1)
	for _, after := range []string{"sigterm", "sigkill"} {
		b.report("start_after_"+after+"_s", median(inTurns(func() (took float64) {
			b.scoped(func() {
				var monitor *rig.Process
				took = seconds(func() {
					monitor = b.startMonitor(dir)
					check(loadtest.Checker(b.localClient(dir).Session("s" + strconv.Itoa(sessions/2)))(b.ctx))
				})
				if after == "sigterm" {
					monitor.Signal(syscall.SIGTERM)
					monitor.Wait()
				}
			})
			return took
		})[0]))
	}

	// With the server in a process of its own, this one's heap is the monitor's and a client's.
	check(os.Rename(filepath.Join(dir, "store"), filepath.Join(dir, "nats-1")))
	url := b.startServers(dir, 1)
	d := must(daemon.Start(b.ctx, daemon.Config{Dir: datadir.Dir(dir), Server: url, Log: slog.Default()}))
	b.cleanup(d.Stop)
	client := b.connect(topology.Config(datadir.Dir(dir), url))
	b.eachSession(sessions, func(id string) { check(loadtest.Checker(client.Session(id))(b.ctx)) })
	b.report("heap_all_touched_mb", heapBytes()/1e6)
	check(retry.Do(b.ctx, 3*time.Minute, func() error {
		if live := d.Monitor.Stats(b.ctx).Sessions; live > 0 {
			return fmt.Errorf("%d sessions are still in memory", live)
		}
		return nil
	}))
	b.report("heap_all_idle_mb", heapBytes()/1e6)
}
