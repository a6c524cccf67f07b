package e2e

import (
	"fmt"
	"runtime"
	"strings"
	"testing"

	"github.com/nats-io/nats.go"

	"github.com/racmon/racmon/test/embeddednats"
)

func liveHeap() int {
	var stats runtime.MemStats
	runtime.GC()
	runtime.GC() // pools are emptied in two steps
	runtime.ReadMemStats(&stats)
	return int(stats.HeapAlloc)
}

// It reads this process's heap, so it must not run in parallel with other tests.
func TestASessionKeepsNothingOfWhatCameWithItsSteps(t *testing.T) {
	const steps = 200
	server := embeddednats.Start(t)
	id := open(t, server.Client(), narrowing).ID()
	c, padding := newThinClient(t, server.Dir()), strings.Repeat("x", 60_000)
	ask := func(step, fields string) {
		must(t, c.conn.PublishMsg(&nats.Msg{
			Subject: "rac.pending.controller.local." + id,
			Header:  nats.Header{"Rac-Reply": {"thin." + step}, "Content-Type": {"application/json"}, "Baggage": {padding}},
			Data:    []byte(jsonRequest(fields)),
		}))
		if r := c.next(); r.Error != nil || r.Decision == "block" {
			t.Fatalf("%+v", r)
		}
	}
	before := liveHeap()
	for i := range steps {
		step := fmt.Sprint("c", i)
		ask(step, fmt.Sprintf(`"op": "check", "call": {"tool": "read_calendar"}, "args": {"calendar": "alice", "note": %q}`, padding))
		output := fmt.Sprintf(`{"events": [{"attendees": ["%s@corp.example"], "notes": %q}]}`, step, padding)
		ask("o"+step, fmt.Sprintf(`"op": "record", "step": %q, "output": {"text": %q}`, step, output))
	}
	if kept := (liveHeap() - before) / steps; kept > len(padding)/2 {
		t.Errorf("each step keeps %d bytes in memory", kept)
	}
}
