package cli

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"strings"

	"github.com/spf13/cobra"

	"github.com/racmon/racmon/internal/base/safetext"
	"github.com/racmon/racmon/internal/base/textfile"
	"github.com/racmon/racmon/internal/history/checkpoint"
	"github.com/racmon/racmon/internal/transport/accounts"
	"github.com/racmon/racmon/internal/transport/datadir"
	"github.com/racmon/racmon/streams"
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
				get = a.publicKey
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
	cmd.Flags().BoolVar(&public, "public-key", false, "print the public half of the data directory's signing key, and of those before it")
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

func (a *app) publicKey(context.Context) (string, error) {
	keys, err := a.keyring("")
	if err != nil {
		return "", err
	}
	return keys.String(), nil
}

// keyring reads public keys from a file, or those of the data directory's key.
func (a *app) keyring(file string) (*checkpoint.Keyring, error) {
	if file != "" {
		text, err := textfile.Read(file, 1<<20)
		if err != nil {
			return nil, err
		}
		return checkpoint.ParseKeyring(string(text))
	}
	dir, err := a.dir()
	if err != nil {
		return nil, err
	}
	key, err := readSigningKey(dir.Path(datadir.SigningKeyFile))
	if errors.Is(err, fs.ErrNotExist) {
		return nil, fmt.Errorf("%s has no signing key; racmon or racctl server-config makes one", dir)
	} else if err != nil {
		return nil, err
	}
	return key.Keyring(), nil
}

func readSigningKey(file string) (*checkpoint.Key, error) {
	text, err := textfile.Read(file, 1<<20)
	if err != nil {
		return nil, err
	}
	key, err := checkpoint.ParseKey(string(text))
	if err != nil {
		return nil, fmt.Errorf("%s: %w", file, err)
	}
	return key, nil
}

// openCheckpoint reads a checkpoint and checks its signature.
func openCheckpoint(file string, keys *checkpoint.Keyring) (*checkpoint.Checkpoint, error) {
	signed, err := textfile.Read(file, 1<<20)
	if err != nil {
		return nil, err
	}
	opened, err := checkpoint.Open(signed, keys)
	if errors.Is(err, checkpoint.ErrSignature) {
		return nil, failure{fmt.Errorf("%s: %w", file, err)}
	} else if err != nil {
		return nil, fmt.Errorf("%s: %w", file, err)
	}
	return opened, nil
}

// storedCheckpoint returns the ledger's latest checkpoint, or nil. One that the
// keys, which may be nil, have not signed still shows an accident.
func storedCheckpoint(ctx context.Context, ledger *streams.Ledger, keys *checkpoint.Keyring) (*checkpoint.Checkpoint, error) {
	note, err := ledger.Checkpoint(ctx)
	if err != nil {
		return nil, unreachable(err)
	}
	stored, _ := checkpoint.Read(note)
	if stored == nil || stored.Ledger != ledger.ID() {
		return nil, nil
	}
	if keys != nil {
		if opened, err := checkpoint.Open(note, keys); err == nil {
			return opened, nil
		}
	}
	return stored, nil
}
