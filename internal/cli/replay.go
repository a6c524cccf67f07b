package cli

import (
	"context"
	"errors"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/racmon/racmon/internal/base/safetext"
	"github.com/racmon/racmon/internal/history/audit"
	"github.com/racmon/racmon/internal/policy"
	"github.com/racmon/racmon/internal/trial/whatif"
)

func (a *app) replayCommand() *cobra.Command {
	var files policyFlags
	var remote bool
	cmd := &cobra.Command{
		Use:   "replay --grant FILE [--manifest FILE] SESSION...",
		Short: "List the verdicts that another policy would change",
		Long: `Decide the sessions' recorded calls, accepted and rejected, under another policy,
and list each verdict that would change. The manifest defaults to each session's own.

The ledger keeps only what the old policy read. Where the new one needs more, the
call is listed with that gap, and a block that may be due to a gap is marked uncertain.`,
		Example: "  racctl replay --grant tighter.yaml $SESSION",
		Args:    arguments(1, -1),
		RunE: func(cmd *cobra.Command, ids []string) error {
			if files.grant == "" {
				return usageError(cmd, errors.New("--grant is needed"))
			}
			verdicts, err := a.replay(cmd.Context(), loader(cmd), files, remote, ids)
			if err != nil {
				return err
			}
			return a.printReplay(verdicts)
		},
	}
	files.add(cmd)
	cmd.Flags().BoolVar(&remote, "remote-paths", false, "as for racctl open: follow no links in the grant's paths")
	return a.withJSON(cmd)
}

func (a *app) replay(ctx context.Context, loader policy.Loader, files policyFlags, remote bool, ids []string) (all []whatif.Verdict, err error) {
	grant, err := policy.Read(files.grant)
	if err != nil {
		return nil, err
	}
	histories, err := a.soundHistories(ctx, ids)
	if err != nil {
		return nil, err
	}
	for _, h := range histories {
		manifest, err := manifestFor(h, files.manifest)
		if err != nil {
			return nil, err
		}
		compiled, err := loader.Compile([]policy.Source{manifest}, grant)
		if err == nil && !remote { // as racctl open would, since a guard records where paths lead
			compiled, err = policy.FollowLinks(compiled)
		}
		if err != nil {
			return nil, err
		}
		verdicts, err := whatif.Replay(h, compiled)
		if err != nil {
			return nil, err
		}
		all = append(all, verdicts...)
	}
	return all, nil
}

// soundHistories reads sessions, each once, that were opened and that verify.
func (a *app) soundHistories(ctx context.Context, ids []string) ([]*audit.History, error) {
	var distinct []string
	seen := map[string]bool{}
	for _, id := range ids {
		if !seen[id] {
			seen[id], distinct = true, append(distinct, id)
		}
	}
	histories, err := a.histories(ctx, distinct)
	for _, h := range histories {
		if err := damaged(h); err != nil {
			return nil, err
		}
		if h.View.Policy() == nil {
			return nil, fmt.Errorf("session %s was never opened, so it has no policy", h.ID)
		}
	}
	return histories, err
}

// manifestFor reads the manifest in a file or, if none is named, the session's own.
func manifestFor(h *audit.History, file string) (policy.Source, error) {
	if file != "" {
		return policy.Read(file)
	}
	manifest, _ := h.View.Policy().Documents()
	return policy.Parse("the manifest of session "+h.ID, []byte(manifest))
}

func (a *app) printReplay(verdicts []whatif.Verdict) error {
	var session string
	var changed, gaps int
	for _, v := range verdicts {
		if gaps += len(v.Gaps); v.Changed {
			changed++
		} else if v.Gaps == nil && !v.Uncertain {
			continue
		}
		if a.json {
			if err := safetext.WriteJSON(a.stdout, v); err != nil {
				return err
			}
			continue
		}
		if v.Session != session {
			session = v.Session
			a.printf("session %s\n", session)
		}
		a.printChange(v)
	}
	if !a.json {
		a.printf("%s replayed: %s would change, %s in the record\n",
			safetext.Count(len(verdicts), "call"), safetext.Count(changed, "verdict"), safetext.Count(gaps, "gap"))
	}
	return nil
}

func (a *app) printChange(v whatif.Verdict) {
	const indent = "                   "
	change := "still " + v.Now
	if v.Changed {
		change = v.Was + " -> " + v.Now
	}
	a.printf("  %-15s  %s  %s\n", change, v.Step, v.Call)
	a.printViolations(indent, v.Violations)
	for _, gap := range v.Gaps {
		a.printf("%sgap: %s\n", indent, gap.Detail)
	}
	if v.Uncertain {
		a.printf("%suncertain: with what the record lacks, the call might pass\n", indent)
	}
}
