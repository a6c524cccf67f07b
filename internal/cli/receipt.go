package cli

import (
	"errors"
	"fmt"
	"time"

	"github.com/spf13/cobra"

	"github.com/racmon/racmon/internal/base/safetext"
	"github.com/racmon/racmon/internal/base/textfile"
	"github.com/racmon/racmon/internal/history/audit"
	"github.com/racmon/racmon/streams/record"
)

func (a *app) receiptCommand() *cobra.Command {
	var file string
	cmd := &cobra.Command{
		Use:   "receipt SESSION STEP",
		Short: "Print proof that a step was accepted, which anyone can check offline",
		Long: `Print an accepted step's record, with the proof that a signed checkpoint covers it.
STEP is the call's id. The session's controller or an issuer may ask. A receipt
shows nothing of any other record, and stays good after its session is archived
or erased.`,
		Example: "  racctl receipt $SESSION call-7 > step.receipt\n  racctl verify --receipt step.receipt --key racmon.pub",
		Args:    arguments(2, 2),
		RunE: func(cmd *cobra.Command, args []string) (err error) {
			var note []byte
			if cmd.Flags().Changed("checkpoint") {
				if note, err = textfile.Read(file, 1<<20); err != nil {
					return err
				} else if len(note) == 0 {
					return fmt.Errorf("%s is empty", file)
				}
			}
			client, err := a.anyClient()
			if err != nil {
				return err
			}
			id, err := a.sessionID(cmd.Context(), args[0])
			if err != nil {
				return err
			}
			receipt, err := client.Session(id).Receipt(cmd.Context(), args[1], string(note))
			if err == nil {
				a.printf("%s\n", safetext.Escape(string(receipt)))
			}
			return err
		},
	}
	cmd.Flags().StringVar(&file, "checkpoint", "", "prove it against the checkpoint in this `FILE` (default the latest)")
	cmd.Flags().Bool("json", true, "the only format")
	return cmd
}

func (a *app) verifyReceipt(file string, v audit.Verifier) error {
	text, err := textfile.Read(file, 8<<20)
	if err != nil {
		return err
	}
	r, c, err := audit.CheckReceipt(text, v.Keys, v.Checkpoint)
	if errors.Is(err, audit.ErrReceipt) {
		return failure{fmt.Errorf("%s: %w", file, err)}
	} else if err != nil {
		return fmt.Errorf("%s: %w", file, err)
	}
	if a.json {
		return safetext.WriteJSON(a.stdout, struct {
			OK     bool           `json:"ok"`
			Ledger string         `json:"ledger"`
			Signed time.Time      `json:"signed"`
			Record *record.Record `json:"record"`
		}{true, c.Ledger, c.Time, r})
	}
	what := fmt.Sprint("record ", r.Position)
	if r.Step != nil {
		what = "step " + safetext.Short(r.Step.Call.ID)
	}
	a.printf("verified: %s of session %s, %s at %s\n  %s\nin the checkpoint of ledger %s at %s\n",
		what, safetext.Short(r.Session), r.Kind, r.Time.Format(time.RFC3339), audit.Summary(r), safetext.Short(c.Ledger), c.Time.Format(time.RFC3339))
	return nil
}
