package cli

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/racmon/racmon/internal/base/ident"
	"github.com/racmon/racmon/internal/base/safetext"
	"github.com/racmon/racmon/internal/mcp/clients"
	"github.com/racmon/racmon/internal/mcp/draft"
	"github.com/racmon/racmon/internal/mcp/named"
	"github.com/racmon/racmon/internal/policy"
)

// A plan is what protect would do.
type plan struct {
	groups []*group
	faults []error
}

// A group is the servers that share a name.
type group struct {
	named.Name
	grant   string
	isNew   bool // the name, or its grant
	entries []*entry
	// taken has the names in the manifest that are spoken for, in lower case.
	taken map[string]bool
}

// An entry is a server, and what becomes of it.
type entry struct {
	clients.Server
	path string
	// guard is the one that it should have.
	guard clients.Guard
	// left says why it stays as it is, behind some other guard.
	left string
	// unlisted says that it needs a manifest. Listing it gives a draft or a failure.
	unlisted bool
	draft    *draft.Draft
	failure  error
}

func (e *entry) isOurs() bool { return e.Obstacle == nil && e.left == "" }

func (e *entry) changes() bool {
	return e.isOurs() && (e.Guard == nil || e.Guard.Program != e.guard.Program || !slices.Equal(e.Guard.Target, e.guard.Target))
}

func (a *app) plan(configs []found, guard clients.Guard, f *protectFlags) (*plan, error) {
	dir, err := a.dir()
	if err != nil {
		return nil, err
	}
	p := new(plan)
	for _, config := range configs {
		servers := config.Servers()
		if len(servers) == 0 {
			continue
		}
		name := config.client
		if i := slices.IndexFunc(servers, func(s clients.Server) bool { return s.Guard != nil }); i >= 0 {
			name = servers[i].Guard.Name
		}
		g, err := p.group(named.Name{Dir: dir, Text: cmp.Or(f.name, name)}, f.grant, config.Path)
		if err != nil {
			p.faults = append(p.faults, fmt.Errorf("%s is left alone: %w", config.Path, err))
			continue
		}
		for _, s := range servers {
			e := &entry{Server: s, path: config.Path, guard: guard}
			g.entries, e.guard.Name = append(g.entries, e), g.Text
			switch {
			case s.OwnGuard:
				e.left = "it has a guard that was set up by hand"
			case s.Guard == nil:
			case s.Guard.Name != g.Text || len(s.Guard.Target) < 2 || !slices.Equal(s.Guard.Target[:2], guard.Target[:2]) || !ident.Valid(s.Guard.As):
				// Moving it would give it a new session.
				e.left = "it is guarded under the name " + safetext.Short(s.Guard.Name) + " and " + safetext.Short(strings.Join(s.Guard.Target, " ")) + "; to move it, unprotect first"
			default:
				e.guard.As, g.taken[strings.ToLower(s.Guard.As)] = s.Guard.As, true
				if e.guard.Program == s.Guard.Program && len(guard.Target) == 2 { // so flags that the user has added stay
					e.guard.Target = s.Guard.Target
				}
			}
		}
	}
	for _, g := range p.groups {
		g.nameServers()
	}
	return p, nil
}

func (p *plan) group(name named.Name, grant, config string) (*group, error) {
	state, err := name.Read()
	if errors.Is(err, named.ErrUnknown) {
		state, err = &named.State{}, nil
	}
	if err != nil {
		return nil, err
	}
	i := slices.IndexFunc(p.groups, func(g *group) bool { return g.Name == name })
	if i < 0 {
		g := &group{Name: name, grant: cmp.Or(grant, state.Grant, policy.Careful), taken: map[string]bool{}}
		for _, server := range state.Servers() {
			g.taken[strings.ToLower(server)] = true
		}
		i, g.isNew, p.groups = len(p.groups), g.grant != state.Grant, append(p.groups, g)
	}
	for _, server := range state.Configs[config] { // its entries say which it still has
		if !slices.ContainsFunc(p.groups[i].entries, func(e *entry) bool { return e.guard.As == server }) {
			delete(p.groups[i].taken, strings.ToLower(server))
		}
	}
	return p.groups[i], nil
}

// nameServers gives each new server a name of its own in the manifest.
func (g *group) nameServers() {
	for _, e := range g.entries {
		if !e.isOurs() {
			continue
		}
		base := ident.From(e.Name)
		base = cmp.Or(strings.Trim(base[:min(len(base), 48)], "-"), "server")
		for n, as := 2, base; e.guard.As == ""; n, as = n+1, base+"-"+strconv.Itoa(n) {
			if !g.taken[strings.ToLower(as)] {
				e.guard.As, g.taken[strings.ToLower(as)] = as, true
			}
		}
		e.unlisted = e.Guard == nil || !g.Describes(e.guard.As)
	}
}

func (p *plan) changes() bool {
	return slices.ContainsFunc(p.groups, func(g *group) bool {
		return g.isNew || slices.ContainsFunc(g.entries, func(e *entry) bool { return e.changes() || e.unlisted && !e.Disabled })
	})
}

func (p *plan) unguarded() (names []string) {
	for _, g := range p.groups {
		for _, e := range g.entries {
			if e.Obstacle != nil && e.Guard == nil && !e.Disabled {
				names = append(names, e.Name)
			}
		}
	}
	return names
}

// showPlan leaves out the servers' own arguments and URLs, which may hold secrets.
func (a *app) showPlan(p *plan) {
	for _, g := range p.groups {
		a.printf("Session %s, under %s\n", g.Text, safetext.Escape(g.grant))
		path := ""
		for _, e := range g.entries {
			if e.path != path {
				path = e.path
				a.printf("  %s\n", safetext.Escape(path))
			}
			switch a.printf("    %s: ", e.title()); {
			case e.left != "":
				a.printf("stays as it is, since %s\n", e.left)
			case e.Obstacle != nil:
				a.printf("stays as it is, since %s\n", safetext.Escape(e.Obstacle.Error()))
			case !e.changes():
				a.printf("is guarded already\n")
			case e.Launch.URL != "":
				a.printf("will be reached through racctl guard --name %s --as %s, with its URL and headers in env\n", g.Text, e.guard.As)
			default:
				a.printf("will run as racctl guard --name %s --as %s -- %s\n", g.Text, e.guard.As, e.commandStart())
			}
		}
	}
	a.printf("\n")
}

func (e *entry) title() string {
	if e.Project != "" {
		return safetext.Short(e.Name + " (in " + e.Project + ")")
	}
	return safetext.Short(e.Name)
}

func (e *entry) commandStart() string {
	program, more, _ := strings.Cut(e.Launch.Redact(e.Launch.Command[0]), " -")
	if more != "" || len(e.Launch.Command) > 1 {
		program += " …"
	}
	return safetext.Short(program)
}
