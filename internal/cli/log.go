package cli

import (
	"context"
	"errors"
	"fmt"
	"strconv"

	"github.com/spf13/cobra"

	"github.com/racmon/racmon/internal/base/ident"
	"github.com/racmon/racmon/internal/base/safetext"
	"github.com/racmon/racmon/internal/history/audit"
	"github.com/racmon/racmon/streams/record"
)

func (a *app) logCommand() *cobra.Command {
	return a.withJSON(&cobra.Command{
		Use:     "log ID",
		Short:   "Show what happened in a session, blocked calls included",
		Example: "  racctl log $SESSION",
		Args:    arguments(1, 1),
		RunE: func(cmd *cobra.Command, args []string) error {
			history, err := a.history(cmd.Context(), args[0])
			if err != nil {
				return err
			}
			for _, entry := range history.Entries {
				if !a.json {
					a.printEntry(entry)
				} else if err := safetext.WriteJSON(a.stdout, entry.Record); err != nil {
					return err
				}
			}
			return damaged(history)
		},
	})
}

func (a *app) history(ctx context.Context, id string) (*audit.History, error) {
	histories, err := a.histories(ctx, []string{id})
	if err != nil {
		return nil, err
	}
	return histories[0], nil
}

func (a *app) histories(ctx context.Context, ids []string) (histories []*audit.History, err error) {
	for _, id := range ids {
		if err := ident.Check("session id", id); err != nil {
			return nil, err
		}
	}
	ledger, err := a.ledger(ctx)
	if err != nil {
		return nil, err
	}
	for _, id := range ids {
		id, err := a.sessionID(ctx, id)
		if err != nil {
			return nil, err
		}
		history, err := audit.Load(ctx, ledger, id)
		if errors.Is(err, audit.ErrNoSession) {
			return nil, fmt.Errorf("%w; racctl sessions lists those that it has", err)
		} else if err != nil {
			return nil, unreachable(err)
		}
		histories = append(histories, history)
	}
	return histories, nil
}

// damaged fails a command that has shown a history that does not verify.
func damaged(history *audit.History) error {
	if history.Damage != nil {
		return failure{fmt.Errorf("the chain does not verify: %w", history.Damage)}
	}
	return nil
}

// outcome is the word for a record in a list.
func outcome(kind record.Kind) string {
	switch kind {
	case record.Accepted:
		return "allow"
	case record.Blocked, record.Asked:
		return "block"
	case record.Shadowed:
		return "shadow"
	case record.Requested:
		return "request"
	case record.ShadowOutput:
		return "output"
	}
	return string(kind)
}

func (a *app) printEntry(e audit.Entry) {
	const indent = "                               "
	position, step := "-", ""
	if e.Kind.Chained() {
		position = strconv.Itoa(e.Position)
	}
	if e.Step != nil {
		step = safetext.Short(e.Step.Call.ID) + "  "
	} else if e.Result != nil {
		step = safetext.Short(e.Result.Observation.Step) + "  "
	}
	a.printf("%4s  %s  %-8s  %s%s\n", position, e.Time.Format("15:04:05.000Z"), outcome(e.Kind), step, audit.Summary(e.Record))
	if e.Step != nil {
		a.printViolations(indent, e.Step.Violations)
		if e.Step.Approval != "" {
			a.printf("%sapproval %s\n", indent, safetext.Short(e.Step.Approval))
		}
	}
	a.printNarrowing(indent, e)
}

func (a *app) printNarrowing(indent string, e audit.Entry) {
	before, after := e.Narrowed()
	for _, line := range before {
		a.printf("%s- %s\n", indent, line)
	}
	for _, line := range after {
		a.printf("%s+ %s\n", indent, line)
	}
}
