package cli

import (
	"path/filepath"

	"github.com/spf13/cobra"

	"github.com/racmon/racmon/internal/history/checkpoint"
	"github.com/racmon/racmon/internal/transport/datadir"
)

func (a *app) rotateKeyCommand() *cobra.Command {
	var file string
	cmd := &cobra.Command{
		Use:   "rotate-key",
		Short: "Replace the key that signs checkpoints",
		Long: `Replace the signing key by a new one, and print the public keys, the new one first.
The old key signs a handover, which every later checkpoint carries, so whoever has
only the old public key can still verify. Give each monitor the new file, and
restart it.`,
		Example: "  racctl rotate-key > racmon.pub",
		Args:    arguments(0, 0),
		RunE: func(*cobra.Command, []string) error {
			dir, err := a.dir()
			if err != nil {
				return err
			}
			if file == "" {
				file = dir.Path(datadir.SigningKeyFile)
			}
			old, err := readSigningKey(file)
			if err != nil {
				return err
			}
			text, err := old.Rotate()
			if err != nil {
				return err
			}
			key, err := checkpoint.ParseKey(text)
			if err != nil {
				return err
			}
			if file, err = filepath.EvalSymlinks(file); err != nil {
				return err
			}
			if err := datadir.Dir(filepath.Dir(file)).Write(filepath.Base(file), text); err != nil {
				return err
			}
			a.printf("%s\n", key.Keyring())
			a.note("%s has the new key. Each monitor signs with it once it has that file and has restarted.", file)
			return nil
		},
	}
	cmd.Flags().StringVar(&file, "signing-key", "", "rotate the key in this `FILE` (default the one in DIR)")
	return cmd
}
