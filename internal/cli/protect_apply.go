package cli

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/spf13/cobra"
	"golang.org/x/sync/errgroup"

	"github.com/racmon/racmon/checker"
	"github.com/racmon/racmon/internal/base/safetext"
	"github.com/racmon/racmon/internal/cli/autostart"
	"github.com/racmon/racmon/internal/mcp/child"
	"github.com/racmon/racmon/internal/mcp/clients"
	"github.com/racmon/racmon/internal/mcp/draft"
	"github.com/racmon/racmon/internal/mcp/named"
	"github.com/racmon/racmon/internal/mcp/remote"
	"github.com/racmon/racmon/internal/transport/accounts"
	"github.com/racmon/racmon/internal/transport/datadir"
)

// listTimeout leaves time for a command that first downloads its server.
const listTimeout = time.Minute

// listServers drafts the manifests that are needed.
func (a *app) listServers(ctx context.Context, p *plan) {
	_ = a.stdout.Flush()
	var listing errgroup.Group
	listing.SetLimit(8)
	for _, g := range p.groups {
		for _, e := range g.entries {
			if !e.unlisted || e.Disabled {
				continue
			}
			listing.Go(func() error {
				var offer *draft.Offer
				var server *mcpServer
				if offer, server, e.failure = a.surveyEntry(ctx, e.Launch); e.failure == nil {
					e.draft, e.failure = draft.New(offer, server.setting(e.guard.As))
				}
				// A guard would only cut it off, and never come to reach it.
				if e.failure != nil && e.Guard == nil && (e.Legacy || strings.Contains(e.failure.Error(), remote.ErrLegacy.Error())) {
					e.Obstacle = e.failure
				}
				return nil
			})
		}
	}
	_ = listing.Wait() // each keeps its own failure
}

// surveyEntry lists a server as its client would reach it. An error shows none of the entry's secrets.
func (a *app) surveyEntry(ctx context.Context, launch clients.Launch) (offer *draft.Offer, _ *mcpServer, err error) {
	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	late := time.AfterFunc(cmp.Or(a.timeout, listTimeout), func() { cancel(errors.New("it did not answer in time; --timeout gives it longer")) })
	defer late.Stop()
	said := new(lastWords)
	s := &mcpServer{Spec: child.Spec{Command: launch.Command, Env: launch.Env, Dir: launch.Dir, Stderr: said}, header: launch.Headers}
	s.beforeLogin = func() bool {
		if a.onTerminal() || os.Getenv("BROWSER") != "" {
			return late.Stop()
		}
		cancel(errors.New("it wants a login, and there is no terminal; run racctl login with its URL"))
		return false
	}
	if launch.URL != "" {
		s.url, err = parseUpstream("its URL", launch.URL)
	}
	if err == nil {
		offer, err = a.survey(ctx, s)
	}
	if err == nil {
		return offer, s, nil
	}
	text := cmp.Or(context.Cause(ctx), err).Error()
	if words := said.String(); words != "" {
		text += "\nit said:\n" + words
	}
	if text = launch.Redact(text); len(launch.Unknown) > 0 {
		text += "\nonly its client can fill in " + safetext.List(launch.Unknown)
	}
	return nil, s, errors.New(text)
}

// lastWords keeps the last lines that are written to it.
type lastWords struct {
	mu   sync.Mutex
	text []byte
}

func (w *lastWords) Write(b []byte) (int, error) {
	const most = 4 << 10
	w.mu.Lock()
	defer w.mu.Unlock()
	if w.text = append(w.text, b...); len(w.text) > most {
		_, w.text, _ = bytes.Cut(w.text[len(w.text)-most:], []byte("\n")) // half a secret would not be found
	}
	return len(b), nil
}

func (w *lastWords) String() string {
	w.mu.Lock()
	defer w.mu.Unlock()
	return strings.TrimSpace(string(w.text))
}

// manifestOf prefers a built-in manifest as it is, which follows the server's and racmon's versions.
func manifestOf(d *draft.Draft) string {
	if d.Builtin != "" && d.Guessed == nil {
		return "include: " + d.Builtin
	}
	return d.Manifest
}

// apply changes a client's configuration only once its guards have a policy that loads.
func (a *app) apply(cmd *cobra.Command, g *group) error {
	ours := map[string][]*entry{}
	var paths []string
	for _, e := range g.entries {
		if e.isOurs() {
			ours[e.path] = append(ours[e.path], e)
			if !slices.Contains(paths, e.path) {
				paths = append(paths, e.path)
			}
		}
	}
	var lags bool
	var err error
	if len(paths) > 0 {
		err = g.Change(cmd.Context(), func(s *named.State) error {
			compiled, err := a.describe(cmd, g, s, ours)
			lags = compiled != nil && s.Lags(compiled)
			return err
		})
	}
	if err != nil {
		return fmt.Errorf("%w\nthe servers of %s are left as they were", err, g.Text)
	}
	changed := false
	for _, path := range paths {
		if failed := guardEntries(path, ours[path]); failed != nil {
			err = errors.Join(err, failed)
			for _, e := range ours[path] {
				e.Obstacle = errors.New("its file was not written")
			}
		}
		changed = changed || slices.ContainsFunc(ours[path], (*entry).changes)
	}
	for _, e := range g.entries {
		a.report(g, e)
	}
	if changed {
		a.printf("Restart the client, so that it starts the guards.\n")
	}
	if lags {
		a.printf("The session %s keeps its policy, and all that it has lost. New servers are blocked, and other changes wait,\n"+
			"until you run: racctl reset %[1]s\n", g.Text)
	}
	return err
}

// describe brings a name's state up to date, and returns the policy of its next session, if it has one.
func (a *app) describe(cmd *cobra.Command, g *group, s *named.State, ours map[string][]*entry) (*checker.Policy, error) {
	s.Grant = g.grant
	if _, controller, err := a.identity(accounts.Controller); err == nil {
		s.Controller = controller.Name
	}
	s.Controller = cmp.Or(s.Controller, datadir.DefaultNames[accounts.Controller])
	for path, entries := range ours {
		s.Configs[path], s.Programs = nil, []string{entries[0].guard.Program}
		for _, e := range entries {
			if s.Configs[path] = append(s.Configs[path], e.guard.As); e.draft != nil {
				if err := g.Describe(s, e.guard.As, manifestOf(e.draft), e.draft.RelativeTo); err != nil {
					return nil, err
				}
			}
		}
	}
	if monitor, err := autostart.Program(); err == nil {
		s.Programs = append(s.Programs, monitor)
	} else if a.serverURL() == "" {
		a.note("racctl: warning: %v", err)
	}
	compiled, err := g.Policy(s, loader(cmd))
	if errors.Is(err, named.ErrNoServers) {
		return nil, nil
	}
	return compiled, err
}

// guardEntries reads the file again, since its client may have written it while servers were listed.
func guardEntries(path string, entries []*entry) error {
	config, err := clients.Read(path)
	if err != nil {
		return err
	}
	now := config.Servers()
	for _, e := range entries {
		i := slices.IndexFunc(now, e.Same)
		if i < 0 {
			return fmt.Errorf("%s: the entry %s has changed in the meantime; run this again", path, safetext.Quote(e.Name))
		}
		e.Obstacle = config.Guard(now[i], e.guard)
	}
	return config.Save()
}

func (a *app) report(g *group, e *entry) {
	say := func(format string, args ...any) { a.printf("%s: "+format+"\n", append([]any{e.title()}, args...)...) }
	why := func(err error) {
		for line := range strings.Lines(err.Error()) {
			a.printf("    %s\n", safetext.Escape(strings.TrimRight(line, "\r\n")))
		}
	}
	manifest := safetext.Escape(g.Manifest(e.guard.As))
	switch d := e.draft; {
	case e.left != "", e.Obstacle != nil && (e.Guard != nil || e.Disabled):
	case e.Obstacle != nil:
		say("NOT GUARDED")
		why(e.Obstacle)
	case e.failure != nil && g.Describes(e.guard.As):
		say("guarded under its earlier manifest, since it could not be listed")
		why(e.failure)
	case e.failure != nil:
		say("guarded, and ITS CALLS ARE BLOCKED, since it could not be listed. Its guard tries again when the client starts it")
		why(e.failure)
	case e.unlisted && e.Disabled:
		say("guarded. It is disabled, and is listed when the client first starts it")
	case d == nil:
	case d.Builtin == "":
		say("guarded, under a draft for you to review: %s", manifest)
	case d.Guessed != nil:
		say("guarded as %s, with a draft of %s for you to review: %s", d.Builtin, safetext.List(d.Guessed), manifest)
	default:
		say("guarded, under %s", d.Builtin)
	}
}
