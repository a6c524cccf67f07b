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
	"github.com/racmon/racmon/internal/cli/autostart"
	"github.com/racmon/racmon/internal/transport/accounts"
	"github.com/racmon/racmon/internal/transport/wire"
)

// A monitorStatus leaves out what the monitor does not say, or does not tell this role.
type monitorStatus struct {
	OK        bool        `json:"ok"`
	RoundTrip float64     `json:"round_trip_ms"`
	Store     *wire.Store `json:"store,omitzero"`
	PID       int         `json:"pid,omitzero"`
	Version   string      `json:"version,omitzero"`
	Older     bool        `json:"older,omitzero"`
	Data      string      `json:"data,omitzero"`
}

func (a *app) statusCommand() *cobra.Command {
	var wait time.Duration
	cmd := &cobra.Command{
		Use:     "status",
		Short:   "Show the monitor's process, version and store; exit 0 if it can store calls",
		Example: "  racmon & racctl status --wait 10s",
		Args:    arguments(0, 0),
		RunE: func(cmd *cobra.Command, _ []string) error {
			a.timeout = cmp.Or(a.timeout, 3*time.Second)
			var took time.Duration
			var reply *wire.Reply
			err := retry.Do(cmd.Context(), max(wait, time.Nanosecond), func() (err error) {
				if took, reply, err = a.ping(cmd.Context()); err != nil && !errors.Is(err, bus.ErrUnavailable) {
					return backoff.Permanent(err)
				}
				return err
			})
			if err != nil {
				return err
			}
			s := monitorStatus{
				OK: true, RoundTrip: took.Seconds() * 1000, Store: reply.Store,
				PID: a.monitorProcess(reply.PID), Version: reply.Version, Older: autostart.IsOlder(reply.Version),
			}
			if dir, err := a.dir(); err == nil && a.serverURL() == "" {
				s.Data = string(dir)
			}
			if a.json {
				return safetext.WriteJSON(a.stdout, s)
			}
			a.printf("a monitor answered in %s\n", took.Round(10*time.Microsecond))
			a.printStatus(s)
			return nil
		},
	}
	cmd.Flags().DurationVar(&wait, "wait", 0, "keep trying for this long")
	return a.withJSON(cmd)
}

func (a *app) printStatus(s monitorStatus) {
	if s.PID != 0 {
		a.printf("process  %d\n", s.PID)
	}
	if a.printf("version  %s\n", versionText(s.Version)); s.Data != "" {
		a.printf("data     %s\n", safetext.Escape(s.Data))
	}
	if store := s.Store; store != nil {
		if store.Limit > 0 {
			a.printf("store    %s of %s\n", size.Text(store.Used), size.Text(store.Limit))
		} else {
			a.printf("store    %s\n", size.Text(store.Used))
		}
		if store.Stopped != nil {
			a.note("over their quota, and so blocked: %s", safetext.List(store.Stopped))
		}
		if store.Limit > 0 && store.Used > store.Limit/4*3 {
			a.note("the store holds %s of %s", size.Text(store.Used), size.Text(store.Limit))
		}
	}
	if s.Older {
		a.note("%s", a.olderNotice(s.Version))
	}
}

func (a *app) ping(ctx context.Context) (time.Duration, *wire.Reply, error) {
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
	return time.Since(start), reply, err
}
