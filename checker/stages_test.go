package checker_test

import (
	"context"
	"runtime"
	"slices"
	"strconv"
	"testing"
	"time"

	"github.com/racmon/racmon/bus"
	"github.com/racmon/racmon/checker"
	"github.com/racmon/racmon/internal/trial/loadtest"
	"github.com/racmon/racmon/internal/trial/scenario"
	"github.com/racmon/racmon/test/tracebench"
)

// BenchmarkStages replays the TraceBench suite once for each iteration, and
// times the paper's stages. Only one stage is timed in each run.
func BenchmarkStages(b *testing.B) {
	cases, err := tracebench.Generate()
	if err != nil {
		b.Fatal(err)
	}
	for _, stage := range []string{"event", "anchor", "lineage", "check", "step", "trace"} {
		b.Run(stage, func(b *testing.B) {
			m := &meter{stage: stage}
			replay := func() {
				for i := range cases {
					m.in("trace", func() {
						results, err := scenario.Play(b.Context(), m.open, &cases[i].Scenario)
						if err != nil || slices.ContainsFunc(results, func(r scenario.Result) bool { return r.Failure != "" }) {
							b.Fatal(cases[i].Name, results, err)
						}
					})
				}
			}
			for b.Loop() {
				replay()
			}
			slices.Sort(m.Latencies)
			for _, p := range []int{50, 95, 99} {
				b.ReportMetric(float64(m.Percentile(p))/1000, "p"+strconv.Itoa(p)+"-µs")
			}
			m.counting = true // stops the world, so it has a replay of its own
			replay()
			b.ReportMetric(float64(m.allocations)/float64(m.counted), "allocs")
			b.ReportMetric(0, "ns/op")
		})
	}
}

type meter struct {
	loadtest.Result
	stage                string
	counting             bool
	allocations, counted uint64
	sessions             int
}

func (m *meter) in(stage string, work func()) {
	switch {
	case stage != m.stage:
		work()
	case m.counting:
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		work()
		runtime.ReadMemStats(&after)
		m.allocations, m.counted = m.allocations+after.Mallocs-before.Mallocs, m.counted+1
	default:
		start := time.Now()
		work()
		m.Latencies = append(m.Latencies, time.Since(start))
	}
}

type meteredSession struct {
	*meter
	id      string
	policy  *checker.Policy
	lineage *checker.Lineage
}

func (m *meter) open(_ context.Context, policy *checker.Policy) (scenario.Session, error) {
	m.sessions++
	id := strconv.Itoa(m.sessions)
	return &meteredSession{m, id, policy, checker.NewLineage(policy, id)}, nil
}

func (s *meteredSession) ID() string { return s.id }

func (s *meteredSession) Play(_ context.Context, step *scenario.Step, call bus.Call, output checker.Output) (outcome scenario.Outcome, err error) {
	s.in("step", func() {
		var event *checker.Event
		s.in("event", func() {
			var pending checker.Call
			pending, err = step.Pending(s.policy, call)
			event = s.policy.Event(pending)
		})
		if s.stage == "lineage" {
			s.in("lineage", func() { s.lineage.ResolveLineage(event) })
		}
		var verdict checker.Verdict
		now := time.Now()
		if s.in("check", func() { verdict = s.lineage.Check(event, now) }); err != nil {
			return
		}
		if !verdict.Allowed() {
			err = &bus.BlockedError{Violations: verdict.Violations}
		} else if err = s.lineage.Accept(verdict); err == nil && step.Delegate == "" {
			s.in("anchor", func() { outcome.Hash, err = s.anchor(call, output) })
		}
	})
	return outcome, err
}

func (s *meteredSession) anchor(call bus.Call, output checker.Output) (checker.Digest, error) {
	observed, err := s.policy.Observe(call.ID, call.Tool, output)
	if err != nil {
		return observed.Hash, err
	}
	anchor, err := s.lineage.Verify(observed)
	if err != nil {
		return observed.Hash, err
	}
	return observed.Hash, s.lineage.Attach(anchor)
}
