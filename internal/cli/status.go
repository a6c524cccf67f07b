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
	"github.com/racmon/racmon/internal/base/size"
	"github.com/racmon/racmon/internal/transport/accounts"
	"github.com/racmon/racmon/internal/transport/wire"
)

func (a *app) statusCommand() *cobra.Command {
	var wait time.Duration
	cmd := &cobra.Command{
		Use:     "status",
		Short:   "Exit 0 once a monitor answers, and can store calls",
		Example: "  racmon & racctl status --wait 10s",
		Args:    arguments(0, 0),
		RunE: func(cmd *cobra.Command, _ []string) error {
			a.timeout = cmp.Or(a.timeout, 3*time.Second)
			var took time.Duration
			var store *wire.Store
			err := retry.Do(cmd.Context(), max(wait, time.Nanosecond), func() (err error) {
				if took, store, err = a.ping(cmd.Context()); err != nil && !errors.Is(err, bus.ErrUnavailable) {
					return backoff.Permanent(err)
				}
				return err
			})
			if err != nil {
				return err
			}
			if a.json {
				return safetext.WriteJSON(a.stdout, struct {
					OK        bool        `json:"ok"`
					RoundTrip float64     `json:"round_trip_ms"`
					Store     *wire.Store `json:"store,omitzero"`
				}{true, took.Seconds() * 1000, store})
			}
			if a.printf("a monitor answered in %s\n", took.Round(10*time.Microsecond)); store != nil && store.Stopped != nil {
				a.note("over their quota, and so blocked: %s", safetext.List(store.Stopped))
			}
			if store != nil && store.Limit > 0 && store.Used > store.Limit/4*3 {
				a.note("the store holds %s of %s", size.Text(store.Used), size.Text(store.Limit))
			}
			return nil
		},
	}
	cmd.Flags().DurationVar(&wait, "wait", 0, "keep trying for this long")
	return a.withJSON(cmd)
}

func (a *app) ping(ctx context.Context) (time.Duration, *wire.Store, error) {
	roles := []accounts.Role{accounts.Issuer, accounts.Controller}
	if _, _, err := a.identity(roles...); errors.Is(err, errNoCredentials) {
		roles = []accounts.Role{accounts.Issuer, accounts.Operator}
	}
	ask, err := a.requester(roles...)
	if err != nil {
		return 0, nil, err
	}
	start := time.Now()
	reply, err := ask(ctx, wire.Request{Op: wire.Ping})
	if err != nil {
		return 0, nil, err
	}
	return time.Since(start), reply.Store, nil
}
