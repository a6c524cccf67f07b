package cli

import (
	"errors"
	"maps"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/racmon/racmon/bus"
	"github.com/racmon/racmon/checker"
	"github.com/racmon/racmon/internal/policy"
	"github.com/racmon/racmon/internal/transport/accounts"
	"github.com/racmon/racmon/internal/transport/datadir"
)

// policyFlags are --manifest and --grant.
type policyFlags struct{ manifest, grant string }

func (p *policyFlags) add(cmd *cobra.Command) {
	cmd.Flags().StringVar(&p.manifest, "manifest", "", "the manifest `FILE`, or builtin:NAME")
	cmd.Flags().StringVar(&p.grant, "grant", "", "the grant `FILE`, or builtin:careful")
}

// openFlags are those of the commands that open a session.
type openFlags struct {
	manifests []string
	grant     string
	remote    bool
}

func (o *openFlags) add(cmd *cobra.Command) {
	cmd.Flags().StringArrayVar(&o.manifests, "manifest", nil, "the manifest `FILE`, or builtin:NAME; repeat it for several servers")
	cmd.Flags().StringVar(&o.grant, "grant", "", "the grant `FILE`, or builtin:careful")
	cmd.Flags().BoolVar(&o.remote, "remote-paths", false, "the files are not this machine's: take paths as text, and follow no links")
}

func (o *openFlags) load(cmd *cobra.Command) (*checker.Policy, error) {
	if len(o.manifests) == 0 || o.grant == "" {
		return nil, usageError(cmd, errors.New("both --manifest and --grant are needed"))
	}
	compiled, err := loader(cmd).Load(o.manifests, o.grant)
	if err != nil || o.remote {
		return compiled, err
	}
	return policy.FollowLinks(compiled)
}

// about names the servers as the manifest does, or else by the manifests' own names.
func (o *openFlags) about(compiled *checker.Policy) *bus.About {
	about := &bus.About{Grant: o.grant, Servers: slices.Sorted(maps.Keys(compiled.Manifest().Servers))}
	if about.Servers == nil {
		for _, manifest := range o.manifests {
			about.Servers = append(about.Servers, filepath.Base(strings.TrimPrefix(manifest, policy.BuiltinPrefix)))
		}
	}
	if path, err := filepath.Abs(o.grant); err == nil && !strings.HasPrefix(o.grant, policy.BuiltinPrefix) {
		about.Grant = path
	}
	return about
}

func (a *app) openCommand() *cobra.Command {
	var files openFlags
	var options bus.OpenOptions
	cmd := &cobra.Command{
		Use:     "open --manifest FILE --grant FILE",
		Short:   "Open a session, and print its id",
		Example: "  SESSION=$(racctl open --manifest builtin:filesystem --grant grant.yaml)",
		Args:    arguments(0, 0),
		RunE: func(cmd *cobra.Command, _ []string) error {
			compiled, err := files.load(cmd)
			if err != nil {
				return err
			}
			client, err := a.client(accounts.Issuer)
			if err != nil {
				return err
			}
			options.About = files.about(compiled)
			session, err := client.OpenWith(cmd.Context(), compiled, options)
			if err == nil {
				a.printf("%s\n", session.ID())
			}
			return err
		},
	}
	files.add(cmd)
	cmd.Flags().StringVar(&options.Request, "request", "", "the user's own `WORDS`, as for racctl request")
	cmd.Flags().StringVar(&options.ID, "id", "", "the session's `ID` (default random)")
	cmd.Flags().StringVar(&options.Controller, "controller", datadir.DefaultNames[accounts.Controller], "the `NAME` of the one controller that may use the session")
	return cmd
}

func (a *app) closeCommand() *cobra.Command {
	return &cobra.Command{
		Use:     "close ID",
		Short:   "End a session whose task is done",
		Example: "  racctl close $SESSION",
		Args:    arguments(1, 1),
		RunE: func(cmd *cobra.Command, args []string) error {
			client, err := a.anyClient()
			if err != nil {
				return err
			}
			id, err := a.sessionID(cmd.Context(), args[0])
			if err != nil {
				return err
			}
			return client.Session(id).Close(cmd.Context())
		},
	}
}

func (a *app) revokeCommand() *cobra.Command {
	var reason string
	cmd := &cobra.Command{
		Use:     "revoke ID",
		Short:   "Take a session's authority away at once",
		Example: `  racctl revoke $SESSION --reason "the laptop was lost"`,
		Args:    arguments(1, 1),
		RunE: func(cmd *cobra.Command, args []string) error {
			client, err := a.client(accounts.Issuer)
			if err != nil {
				return err
			}
			id, err := a.sessionID(cmd.Context(), args[0])
			if err != nil {
				return err
			}
			return client.Revoke(cmd.Context(), id, reason)
		},
	}
	cmd.Flags().StringVar(&reason, "reason", "", "why; it is recorded, and shown with every later block")
	return cmd
}
