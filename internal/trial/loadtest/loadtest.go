// Package loadtest times bounded runs of calls.
package loadtest

import (
	"context"
	"encoding/json"
	"slices"
	"sync/atomic"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/racmon/racmon/bus"
	"github.com/racmon/racmon/checker"
)

// A Caller makes one call, and waits for its answer.
type Caller func(context.Context) error

// A Result is the timing of a run.
type Result struct {
	Elapsed   time.Duration
	Latencies []time.Duration // ascending
}

// Run has each caller make calls one after another, until they have made so
// many in all or the time is up. It stops at the first error.
func Run(ctx context.Context, callers []Caller, calls int, limit time.Duration) (Result, error) {
	group, ctx := errgroup.WithContext(ctx)
	latencies := make([][]time.Duration, len(callers))
	var started atomic.Int64
	start := time.Now()
	for i, call := range callers {
		group.Go(func() error {
			for before := time.Now(); started.Add(1) <= int64(calls) && before.Sub(start) < limit; {
				if err := call(ctx); err != nil {
					return err
				}
				after := time.Now()
				latencies[i], before = append(latencies[i], after.Sub(before)), after
			}
			return nil
		})
	}
	err := group.Wait()
	r := Result{Elapsed: time.Since(start), Latencies: slices.Concat(latencies...)}
	slices.Sort(r.Latencies)
	return r, err
}

// Percentile returns the latency that p percent of the calls did not exceed.
func (r Result) Percentile(p int) time.Duration {
	if len(r.Latencies) == 0 {
		return 0
	}
	return r.Latencies[max((len(r.Latencies)*p+99)/100, 1)-1]
}

// PerSecond returns the rate of calls.
func (r Result) PerSecond() float64 { return float64(len(r.Latencies)) / r.Elapsed.Seconds() }

// Policy returns a small policy under which [Call] is allowed.
func Policy() (*checker.Policy, error) {
	return checker.Compile(checker.Manifest{
		Actions: map[string][]string{"read": nil},
		Types:   map[string]checker.Kind{"file": checker.KindPath, "mail": checker.KindEmail},
		Tools: map[string]checker.Tool{"read_file": {
			Uses:   []checker.Use{{Action: "read", Type: "file", Arg: "path"}},
			Yields: []checker.Yield{{Type: "mail", From: "$.author"}},
		}},
	}, checker.Grant{
		Subject: "racctl-bench",
		Permits: []checker.Permit{{Actions: []string{"read"}, Resources: []string{"file:/work/**"}, Except: []string{"file:**/.env"}}},
	})
}

// Call is the call that is timed.
var Call = bus.Call{Tool: "read_file", Args: json.RawMessage(`{"path": "/work/reports/2026/summary.md"}`)}

// Checker returns a caller that has [Call] allowed in a session.
func Checker(session *bus.Session) Caller {
	return func(ctx context.Context) error {
		_, err := session.Check(ctx, Call)
		return err
	}
}
