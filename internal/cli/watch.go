package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/go-json-experiment/json"
	"github.com/nats-io/nats.go"
	"github.com/spf13/cobra"

	"github.com/racmon/racmon/internal/base/safetext"
	"github.com/racmon/racmon/internal/history/audit"
	"github.com/racmon/racmon/internal/mcp/named"
	"github.com/racmon/racmon/internal/transport/wire"
	"github.com/racmon/racmon/streams/record"
)

func (a *app) watchCommand() *cobra.Command {
	var blocks bool
	cmd := &cobra.Command{
		Use:   "watch [SESSION...]",
		Short: "Follow verdicts live",
		Long: `Follow verdicts, answers, and the opening and ending of sessions, until
interrupted. They come from the subjects rac.notice.KIND.SESSION, at most once;
racctl log has the full record.`,
		Example: "  racctl watch\n  racctl watch --blocks --json | ./page-someone",
		RunE: func(cmd *cobra.Command, given []string) error {
			ids := slices.Clone(given)
			for _, id := range given {
				id, err := a.sessionID(cmd.Context(), id)
				if err != nil {
					return err
				}
				ids = append(ids, id)
			}
			dir, _ := a.dir()                      // without one there are no names
			leadsTo := func(session string) bool { // a name is followed across resets
				return slices.ContainsFunc(given, func(name string) bool {
					id, _ := named.Name{Dir: dir, Text: name}.Current()
					return id == session
				})
			}
			return a.watch(cmd.Context(), func(n *wire.Notice) bool {
				return (len(ids) == 0 || slices.Contains(ids, n.Session) || leadsTo(n.Session)) &&
					n.Kind != record.Output && n.Kind != record.ShadowOutput &&
					(!blocks || len(n.Violations) > 0 || n.Kind == record.Revoked)
			})
		},
	}
	cmd.Flags().BoolVar(&blocks, "blocks", false, "show only blocks, requests for approval, shadowed calls and revocations")
	return a.withJSON(cmd)
}

func (a *app) watch(ctx context.Context, wanted func(*wire.Notice) bool) error {
	conn, err := a.reader()
	if err != nil {
		return err
	}
	notices, faults := make(chan *nats.Msg, 1<<14), make(chan error, 8)
	report := func(err error) {
		select {
		case faults <- err:
		default: // enough has been said
		}
	}
	conn.SetErrorHandler(func(_ *nats.Conn, _ *nats.Subscription, err error) { report(err) })
	conn.SetDisconnectErrHandler(func(*nats.Conn, error) { report(errors.New("the connection is lost")) })
	conn.SetReconnectHandler(func(*nats.Conn) { report(errors.New("the connection is back")) })
	if _, err = conn.ChanSubscribe(wire.NoticeSubject("*", "*"), notices); err == nil {
		err = conn.Flush()
	}
	if err != nil {
		return unreachable(err)
	}
	a.note("Watching; interrupt to stop.")
	for {
		select {
		case <-ctx.Done():
			return nil
		case err := <-faults:
			if errors.Is(err, nats.ErrPermissionViolation) {
				return fmt.Errorf("watching needs the credentials of an auditor or an issuer: %w", err)
			}
			a.note("racctl: %s; verdicts may be missing here", safetext.Escape(err.Error()))
		case msg := <-notices:
			var n wire.Notice
			if json.Unmarshal(msg.Data, &n) == nil && wanted(&n) {
				if err := cmp.Or(a.printNotice(&n), a.stdout.Flush()); err != nil {
					return err
				}
			}
		}
	}
}

func (a *app) printNotice(n *wire.Notice) error {
	const indent = "                         "
	if a.json {
		return safetext.WriteJSON(a.stdout, n)
	}
	what := "by " + safetext.Short(cmp.Or(n.By, "the monitor"))
	if n.Step != "" {
		what = safetext.Short(n.Step) + "  " + audit.Operation(n.Tool, n.Delegate, n.Accesses)
	} else if detail := n.Reason + n.Approval; detail != "" {
		what += ": " + safetext.Short(detail)
	}
	word := cmp.Or(string(audit.OutcomeOf(n.Kind)), safetext.Short(string(n.Kind)))
	a.printf("%s  %-8s  %s  %s\n", n.Time.Format("15:04:05.000Z"), word, safetext.Short(n.Session), what)
	a.printViolations(indent, n.Violations)
	if n.Kind == record.Asked {
		a.printf("%sto allow it once: racctl approve %s\n", indent, safetext.Short(n.Approval))
	}
	return nil
}
