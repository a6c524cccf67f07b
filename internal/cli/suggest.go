package cli

import (
	"fmt"

	"github.com/spf13/cobra"

	"github.com/racmon/racmon/checker"
	"github.com/racmon/racmon/internal/base/safetext"
	"github.com/racmon/racmon/internal/history/audit"
	"github.com/racmon/racmon/internal/policy"
	"github.com/racmon/racmon/internal/trial/whatif"
)

func (a *app) suggestCommand() *cobra.Command {
	var file string
	var blocked bool
	cmd := &cobra.Command{
		Use:   "suggest SESSION...",
		Short: "Draft the narrowest grant that admits the sessions' calls",
		Long: `Draft, for review, the narrowest grant that admits the calls that ran in the
sessions, shadowed ones included. The draft is checked by replay; if there are
calls that it cannot admit, it is still printed, and the exit code is 1.

Whatever an agent was tricked into during a shadow run is in the draft too. Its
comments list each call that the recorded grant did not allow.`,
		Example: "  racctl suggest $SESSION > grant.yaml",
		Args:    arguments(1, -1),
		RunE: func(cmd *cobra.Command, ids []string) error {
			histories, err := a.soundHistories(cmd.Context(), ids)
			if err != nil {
				return err
			}
			manifest, err := sharedManifest(histories, file)
			if err != nil {
				return err
			}
			draft, err := whatif.Suggest(histories, manifest, blocked)
			if err != nil {
				return err
			}
			return a.printDraft(draft)
		},
	}
	cmd.Flags().StringVar(&file, "manifest", "", "draft for this manifest `FILE`, or builtin:NAME (default the sessions' own)")
	cmd.Flags().BoolVar(&blocked, "blocked", false, "admit the calls that were blocked too")
	return a.withJSON(cmd)
}

func sharedManifest(histories []*audit.History, file string) (checker.Manifest, error) {
	first, _ := histories[0].View.Policy().Documents()
	for _, h := range histories {
		if manifest, _ := h.View.Policy().Documents(); manifest != first && file == "" {
			return checker.Manifest{}, fmt.Errorf("sessions %s and %s have different manifests; name one with --manifest", histories[0].ID, h.ID)
		}
	}
	manifest, err := manifestFor(histories[0], file)
	if err != nil {
		return checker.Manifest{}, err
	}
	empty, err := policy.Parse("an empty grant", []byte("subject: nobody"))
	if err != nil {
		return checker.Manifest{}, err
	}
	compiled, err := policy.Compile(manifest, empty)
	if err != nil {
		return checker.Manifest{}, err
	}
	return compiled.Manifest(), nil
}

func (a *app) printDraft(draft *whatif.Draft) error {
	text, err := draft.YAML()
	if a.json {
		err = safetext.WriteJSON(a.stdout, draft.Grant)
	} else {
		a.printf("%s", text)
	}
	if err != nil || len(draft.Refused) == 0 {
		return err
	}
	first := draft.Refused[0]
	return failure{fmt.Errorf("the draft cannot admit %s; the first is step %s of session %s: %s",
		safetext.Count(len(draft.Refused), "call"), first.Step, first.Session, first.Violations[0])}
}
