package cli

import (
	"cmp"
	"context"
	"errors"
	"time"

	"github.com/cenkalti/backoff/v4"
	"github.com/spf13/cobra"

	"github.com/racmon/racmon/bus"
	"github.com/racmon/racmon/internal/base/retry"
	"github.com/racmon/racmon/internal/base/safetext"
)

func (a *app) statusCommand() *cobra.Command {
	var wait time.Duration
	cmd := &cobra.Command{
		Use:     "status",
		Short:   "Exit 0 once a monitor answers",
		Example: "  racmon & racctl status --wait 10s",
		Args:    arguments(0, 0),
		RunE: func(cmd *cobra.Command, _ []string) error {
			a.timeout = cmp.Or(a.timeout, 3*time.Second)
			var took time.Duration
			err := retry.Do(cmd.Context(), max(wait, time.Nanosecond), func() (err error) {
				if took, err = a.ping(cmd.Context()); err != nil && !errors.Is(err, bus.ErrUnavailable) {
					return backoff.Permanent(err)
				}
				return err
			})
			if err != nil {
				return err
			}
			if a.json {
				return safetext.WriteJSON(a.stdout, struct {
					OK        bool    `json:"ok"`
					RoundTrip float64 `json:"round_trip_ms"`
				}{true, took.Seconds() * 1000})
			}
			a.printf("a monitor answered in %s\n", took.Round(10*time.Microsecond))
			return nil
		},
	}
	cmd.Flags().DurationVar(&wait, "wait", 0, "keep trying for this long")
	return a.withJSON(cmd)
}

func (a *app) ping(ctx context.Context) (time.Duration, error) {
	client, err := a.anyClient()
	if err != nil {
		return 0, err
	}
	start := time.Now()
	err = client.Ping(ctx)
	return time.Since(start), err
}
