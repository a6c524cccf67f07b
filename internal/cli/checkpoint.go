package cli

import (
	"context"
	"errors"
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"github.com/racmon/racmon/internal/base/safetext"
	"github.com/racmon/racmon/internal/base/textfile"
	"github.com/racmon/racmon/internal/history/checkpoint"
	"github.com/racmon/racmon/internal/transport/accounts"
	"github.com/racmon/racmon/internal/transport/datadir"
)

func (a *app) checkpointCommand() *cobra.Command {
	var latest, public bool
	cmd := &cobra.Command{
		Use:   "checkpoint",
		Short: "Print a signed checkpoint of the ledger, to keep elsewhere",
		Long: `Have a monitor sign the state of the ledger, and print the note. Keep it, and the
public key, where whoever runs the store cannot change them. With the two,
racctl verify catches a cut tail, a missing session and a rewritten history.`,
		Example: `  racctl checkpoint > today.checkpoint
  racctl checkpoint --public-key > racmon.pub
  racctl verify --checkpoint today.checkpoint --key racmon.pub`,
		Args: arguments(0, 0),
		RunE: func(cmd *cobra.Command, _ []string) error {
			get := a.freshCheckpoint
			if public {
				get = func(context.Context) (string, error) { return a.localPublicKey() }
			} else if latest {
				get = a.latestCheckpoint
			}
			text, err := get(cmd.Context())
			if err == nil {
				a.printf("%s\n", strings.TrimSpace(text))
			}
			return err
		},
	}
	cmd.Flags().BoolVar(&latest, "latest", false, "print the latest that was signed; an auditor's credentials are enough")
	cmd.Flags().BoolVar(&public, "public-key", false, "print the public key of the data directory's signing key")
	cmd.MarkFlagsMutuallyExclusive("latest", "public-key")
	return cmd
}

func (a *app) freshCheckpoint(ctx context.Context) (string, error) {
	client, err := a.client(accounts.Issuer)
	if err != nil {
		return "", err
	}
	return client.Checkpoint(ctx)
}

func (a *app) latestCheckpoint(ctx context.Context) (string, error) {
	ledger, err := a.ledger(ctx)
	if err != nil {
		return "", err
	}
	note, err := ledger.Checkpoint(ctx)
	if err == nil && note == nil {
		return "", errors.New("no checkpoint has been signed yet; an issuer can ask for one with racctl checkpoint")
	}
	for line := range strings.Lines(string(note)) { // it is unverified, and bound for a terminal
		if line = strings.TrimSuffix(line, "\n"); safetext.Escape(line) != line {
			return "", failure{errors.New("the stored checkpoint is not text")}
		}
	}
	return string(note), unreachable(err)
}

func (a *app) localPublicKey() (string, error) {
	dir, err := a.dir()
	if err != nil {
		return "", err
	}
	private, err := dir.Read(datadir.SigningKeyFile)
	if err == nil && private == "" {
		err = fmt.Errorf("%s has no signing key; racmon or racctl server-config makes one", dir)
	}
	if err != nil {
		return "", err
	}
	return checkpoint.PublicKey(private)
}

// openCheckpoint reads a checkpoint and checks its signature, against the
// data directory's key if keyFile is empty.
func (a *app) openCheckpoint(file, keyFile string) (*checkpoint.Checkpoint, error) {
	signed, err := textfile.Read(file, 1<<20)
	if err != nil {
		return nil, err
	}
	var key string
	if keyFile != "" {
		text, err := textfile.Read(keyFile, 1<<20)
		if err != nil {
			return nil, err
		}
		key = string(text)
	} else if key, err = a.localPublicKey(); err != nil {
		return nil, fmt.Errorf("pass the public key with --key: %w", err)
	}
	opened, err := checkpoint.Open(signed, key)
	if errors.Is(err, checkpoint.ErrSignature) {
		return nil, failure{fmt.Errorf("%s: %w", file, err)}
	}
	return opened, err
}

// storedCheckpoint returns the ledger's latest checkpoint, or nil unless the
// data directory's key signed it.
func (a *app) storedCheckpoint(ctx context.Context) *checkpoint.Checkpoint {
	key, err := a.localPublicKey()
	if err != nil {
		return nil
	}
	note, _ := a.latestCheckpoint(ctx) // reading the ledger will report a server that is not there
	opened, _ := checkpoint.Open([]byte(note), key)
	return opened
}
