package cli

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"time"

	"github.com/cenkalti/backoff/v4"
	"github.com/spf13/cobra"

	"github.com/racmon/racmon/bus"
	"github.com/racmon/racmon/internal/base/ident"
	"github.com/racmon/racmon/internal/transport/accounts"
	"github.com/racmon/racmon/internal/transport/connect"
	"github.com/racmon/racmon/internal/transport/datadir"
)

func (a *app) credentialsCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "credentials",
		Short: "Add, list and remove controllers, issuers, auditors and operators",
		Long: `Add, list and remove the users in the data directory.

  controller  makes calls, in the sessions that were opened for it
  issuer      opens and revokes sessions, answers approvals, and reads
  auditor     reads
  monitor     writes the ledger
  operator    archives and erases sessions, and changes the streams' settings
  system      administers the NATS servers

The embedded server follows these changes as it runs. For an outside server,
print racctl server-config again and reload it.`,
		Example: `  CREDS=$(racctl credentials add auditor audit-team)
  racctl --creds "$CREDS" verify`,
		Args: arguments(0, 0),
		RunE: func(cmd *cobra.Command, _ []string) error {
			return usageError(cmd, errors.New("add, list or remove is needed"))
		},
	}
	cmd.AddCommand(
		a.userCommand("add", "Write a new user's credentials, and print their path", a.addUser),
		a.userCommand("remove", "Delete a user's credentials, which ends its connections", a.removeUser),
		a.withJSON(&cobra.Command{Use: "list", Short: "List the users", Args: arguments(0, 0), RunE: a.listUsers}),
	)
	return cmd
}

func (a *app) userCommand(verb, short string, run func(context.Context, datadir.Dir, accounts.Role, string) error) *cobra.Command {
	return &cobra.Command{
		Use: verb + " ROLE NAME", Short: short, Args: arguments(2, 2),
		Example: "  racctl credentials " + verb + " controller billing-agent",
		RunE: func(cmd *cobra.Command, args []string) error {
			role, roleErr := accounts.ParseRole(args[0])
			dir, err := a.dir()
			if err := errors.Join(roleErr, ident.Check("name", args[1]), err); err != nil {
				return err
			}
			return run(cmd.Context(), dir, role, args[1])
		},
	}
}

func (a *app) addUser(ctx context.Context, dir datadir.Dir, role accounts.Role, name string) error {
	path := dir.Credential(role, name)
	if err := dir.AddUser(role, name); errors.Is(err, fs.ErrExist) {
		return fmt.Errorf("the %s %s exists already, in %s", role, name, path)
	} else if err != nil {
		return err
	}
	if dir.HasAuthority() {
		authority, err := dir.Authority()
		if err != nil {
			return err
		}
		a.printf("%s\n", dir.Signed(role, name))
		return dir.Sign(authority)
	}
	a.printf("%s\n", path)
	// Return only once a running monitor lets the new user in.
	err := backoff.Retry(func() error {
		conn, err := connect.Dial(connect.LocalURL, path, connect.Local(dir))
		if err == nil {
			conn.Close()
		} else if !errors.Is(err, bus.ErrRefused) {
			return backoff.Permanent(err)
		}
		return err
	}, backoff.WithContext(backoff.WithMaxRetries(backoff.NewConstantBackOff(300*time.Millisecond), 50), ctx))
	if errors.Is(err, bus.ErrUnavailable) {
		return nil // none runs; it will read the file when it starts
	}
	return err
}

func (a *app) removeUser(_ context.Context, dir datadir.Dir, role accounts.Role, name string) error {
	if name == datadir.DefaultNames[role] {
		return fmt.Errorf("the %s %s is one that racmon needs; to replace its key, stop racmon and delete %s", role, name, dir.Credential(role, name))
	}
	err := dir.RemoveUser(role, name)
	if errors.Is(err, fs.ErrNotExist) {
		return fmt.Errorf("there is no %s %s; racctl credentials list shows who there is", role, name)
	}
	return err
}

func (a *app) listUsers(*cobra.Command, []string) error {
	dir, err := a.dir()
	if err != nil {
		return err
	}
	users, err := dir.Users()
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	if a.json {
		return printLines(a, users)
	}
	for _, user := range users {
		a.printf("%-10s  %s  %s\n", user.Role, user.PublicKey, user.Name)
	}
	return nil
}
