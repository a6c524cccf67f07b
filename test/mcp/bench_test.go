//go:build mcp && unix

package mcp

import (
	"slices"
	"testing"
	"time"

	"github.com/racmon/racmon/bus"
	"github.com/racmon/racmon/checker"
	"github.com/racmon/racmon/internal/policy"
	"github.com/racmon/racmon/test/internal/rig"
)

// BenchmarkSmallRead times a read_text_file directly and through the guard,
// with fsync on, and the monitor's part alone: one check and one record. They
// take turns, so that all meet the same load. Back to back, a call waits for
// the record of the one before; paced, as a planner's calls are, it does not.
func BenchmarkSmallRead(b *testing.B) {
	dir, data := sandbox(b, "a.txt"), b.TempDir()
	rig.Monitor(b, data)
	grant, args := rig.File(b, "g.yaml", grantIn(dir, `permits: [{actions: [read], resources: ["file:DIR/**"]}]`)), at(dir+"/a.txt")
	flags := append([]string{"guard", "--manifest", "builtin:filesystem", "--grant", grant}, filesystem(b, dir)...)
	unguarded, guarded := direct(b, filesystem(b, dir)), start(b, must(rig.Command(data, "racctl", flags...))).initialize("2025-11-25")
	monitor := must(bus.Connect(must(bus.LocalConfig(data))))
	defer monitor.Close()
	session := must(monitor.Open(b.Context(), must(policy.Load("builtin:filesystem", grant))))
	ways := map[string]func(){
		"direct":  func() { unguarded.allowed("read_text_file", args) },
		"guarded": func() { guarded.allowed("read_text_file", args) },
		"appends": func() {
			step := must(session.Check(b.Context(), bus.Call{Tool: "read_text_file", Args: []byte(args)}))
			must(step.Record(b.Context(), checker.Output{Text: "content"}))
		},
	}
	took := map[string][]time.Duration{}
	measure := func(name string, call func()) {
		began := time.Now()
		call()
		took[name] = append(took[name], time.Since(began))
	}
	pace := time.NewTicker(5 * time.Millisecond)
	defer pace.Stop()
	for b.Loop() {
		for name, call := range ways {
			for range 100 {
				measure("read_"+name, call)
			}
		}
		for _, name := range []string{"direct", "guarded"} {
			for range 20 {
				pace.Reset(5 * time.Millisecond)
				<-pace.C
				measure("paced_read_"+name, ways[name])
			}
		}
	}
	medians := map[string]float64{}
	for name, times := range took {
		slices.Sort(times)
		medians[name] = times[len(times)/2].Seconds() * 1000
		b.ReportMetric(medians[name], name+"_ms")
	}
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(medians["read_guarded"]/medians["read_direct"], "guard_vs_direct")
	b.ReportMetric(medians["paced_read_guarded"]/medians["paced_read_direct"], "paced_guard_vs_direct")
}
