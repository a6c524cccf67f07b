package cli

import (
	"context"
	"errors"
	"time"

	"github.com/spf13/cobra"

	"github.com/racmon/racmon/internal/base/safetext"
	"github.com/racmon/racmon/internal/transport/accounts"
	"github.com/racmon/racmon/internal/trial/loadtest"
)

type benchFlags struct {
	sessions, calls int
	duration        time.Duration
}

func (a *app) benchCommand() *cobra.Command {
	var f benchFlags
	cmd := &cobra.Command{
		Use:   "bench",
		Short: "Measure a deployment's verdicts; the records stay in its ledger",
		Long: `Have calls allowed as fast as a deployment can, one at a time in each session,
until the count or the time is reached. Every call leaves a record in the ledger,
which is append-only, under the subject racctl-bench.`,
		Example: "  racctl bench --sessions 1     # latency\n  racctl bench --sessions 64    # throughput",
		Args:    arguments(0, 0),
		RunE: func(cmd *cobra.Command, _ []string) error {
			if f.sessions < 1 || f.sessions > 1024 || f.calls < 1 || f.calls > 10_000_000 || f.duration <= 0 || f.duration > time.Hour {
				return usageError(cmd, errors.New("a run has 1 to 1024 sessions and 1 to 10,000,000 calls, and lasts at most 1h"))
			}
			result, err := a.bench(cmd.Context(), f)
			if err != nil {
				return err
			}
			ms := func(p int) float64 { return float64(result.Percentile(p).Microseconds()) / 1000 }
			if a.json {
				return safetext.WriteJSON(a.stdout, struct {
					Sessions  int     `json:"sessions"`
					Calls     int     `json:"calls"`
					PerSecond int     `json:"per_second"`
					P50       float64 `json:"p50_ms"`
					P95       float64 `json:"p95_ms"`
					P99       float64 `json:"p99_ms"`
				}{f.sessions, len(result.Latencies), int(result.PerSecond()), ms(50), ms(95), ms(99)})
			}
			a.printf("%s in %s: %.0f a second; p50 %.3f ms, p95 %.3f ms, p99 %.3f ms\n",
				safetext.Count(len(result.Latencies), "allow"), safetext.Count(f.sessions, "session"), result.PerSecond(), ms(50), ms(95), ms(99))
			return nil
		},
	}
	cmd.Flags().IntVar(&f.sessions, "sessions", 1, "how many sessions call at once")
	cmd.Flags().IntVar(&f.calls, "calls", 10_000, "stop after this many calls")
	cmd.Flags().DurationVar(&f.duration, "duration", 10*time.Second, "stop after this long")
	return a.withJSON(cmd)
}

func (a *app) bench(ctx context.Context, f benchFlags) (result loadtest.Result, err error) {
	policy, err := loadtest.Policy()
	if err != nil {
		return result, err
	}
	client, err := a.client(accounts.Controller, accounts.Issuer)
	if err != nil {
		return result, err
	}
	a.note("warning: up to %d records will stay in the ledger for good", f.calls+2*f.sessions)
	tick, done := a.progress("calls", f.calls)
	defer done()
	var callers []loadtest.Caller
	for range f.sessions {
		session, openErr := client.Open(ctx, policy)
		if openErr != nil {
			return result, openErr
		}
		defer func() {
			if err == nil {
				err = session.Close(ctx)
			}
		}()
		check := loadtest.Checker(session)
		callers = append(callers, func(ctx context.Context) error { tick(); return check(ctx) })
	}
	return loadtest.Run(ctx, callers, f.calls, f.duration)
}
