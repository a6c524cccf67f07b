package cli

import (
	"cmp"
	"context"
	"errors"

	"github.com/spf13/cobra"

	"github.com/racmon/racmon/internal/mcp/draft"
	"github.com/racmon/racmon/internal/mcp/named"
	"github.com/racmon/racmon/internal/policy"
)

// A guardsName is a name as a guard follows it.
type guardsName struct {
	named.Name
	issuer named.Issuer
	loader policy.Loader
}

func (n guardsName) Begin(ctx context.Context) error { return n.Name.Begin(ctx, n.issuer, n.loader) }

// followName readies a guard that protect has set up. What fails here blocks its
// calls, with the cause, and is tried again for each.
func (a *app) followName(cmd *cobra.Command, f *guardFlags, monitors *link) error {
	dir, err := a.dir()
	if err != nil {
		return err
	}
	name := guardsName{named.Name{Dir: dir, Text: f.name}, monitors.issuer, loader(cmd)}
	state, err := name.Read()
	if errors.Is(err, named.ErrUnknown) {
		return errors.Join(err, errors.New("run racctl protect again, or racctl unprotect"))
	} else if err != nil {
		return err
	}
	relativeTo := state.Drafts[f.Server].RelativeTo
	if !name.Describes(f.Server) {
		if relativeTo, err = a.draftLate(cmd.Context(), name.Name, f); err != nil {
			f.Notef("the server has no manifest, and could not be listed: %v", err)
		} else if state.Session != "" {
			f.Notef("drafted %s; the server's calls are blocked until racctl reset %s", name.Manifest(f.Server), f.name)
		}
	}
	if err := name.Begin(cmd.Context()); err != nil {
		f.Notef("%s has no session yet: %v", f.name, err)
	}
	f.Name, f.session, f.Paths.Base = name, f.name, cmp.Or(f.Paths.Base, relativeTo)
	return nil
}

// draftLate lists a server that protect could not. Only now does it have all that its client gives it.
func (a *app) draftLate(ctx context.Context, name named.Name, f *guardFlags) (relativeTo string, err error) {
	offer, err := a.survey(ctx, &f.server)
	if err != nil {
		return "", err
	}
	d, err := draft.New(offer, f.server.setting(f.Server))
	if err != nil {
		return "", err
	}
	return d.RelativeTo, name.Change(ctx, func(s *named.State) error {
		if name.Describes(f.Server) { // another guard was first
			return nil
		}
		return name.Describe(s, f.Server, manifestOf(d), d.RelativeTo)
	})
}
