package guard

import (
	"cmp"
	"crypto/sha256"
	"fmt"
	"maps"
	"slices"

	"github.com/racmon/racmon/checker"
	"github.com/racmon/racmon/internal/base/mcpname"
	"github.com/racmon/racmon/internal/base/safetext"
	"github.com/racmon/racmon/internal/mcp/rpc"
	"github.com/racmon/racmon/internal/mcp/schema"
)

// A mention is a place where a policy names a tool's argument.
type mention struct {
	arg, place string
	stake
}

// A stake is what it would cost if the tool lacked an argument.
type stake int

const (
	// free is for a purpose, which a call need not state.
	free stake = iota
	// decoy is for an argument that a call must have. It could have the real one too.
	decoy
	// lapse is for a rule that would never apply, with no sign of that.
	lapse
)

// mentionsOf returns those of each of a server's tools.
func mentionsOf(server string, tools map[string]checker.Tool, grant checker.Grant) map[string][]mention {
	limits := map[string][]mention{}
	for _, limit := range grant.Limits.Args {
		limits[limit.Tool] = append(limits[limit.Tool], mention{limit.Arg, "a limit in the grant", lapse})
	}
	mentions := map[string][]mention{}
	for name, tool := range tools {
		all := limits[mcpname.Of(server, mcpname.Tool, name)]
		if tool.Harmless != nil { // it is closed, so the argument that was meant would block the call
			mentions[name] = all
			continue
		}
		for _, use := range tool.Uses {
			for _, arg := range schema.ArgsOf(use) {
				m := mention{arg, "a use in the manifest", lapse}
				if arg == use.Arg && !use.Optional && use.Default == "" {
					m.stake = decoy
				}
				all = append(all, m)
			}
		}
		for _, arg := range slices.Sorted(maps.Keys(tool.Match)) {
			all = append(all, mention{arg, "a match in the manifest", lapse})
		}
		if tool.PurposeArg != "" {
			all = append(all, mention{tool.PurposeArg, "purpose_arg in the manifest", free})
		}
		mentions[name] = all
	}
	return mentions
}

// A fit is what came of comparing a tool's schema with its mentions.
type fit struct {
	schema checker.Digest
	fault  error
	// stale says that the server has announced a change since.
	stale bool
}

// learnSchema compares a listed tool with the policy. It tells the operator of
// each difference, once for each schema.
func (s *session) learnSchema(v *view, name string, tool rpc.Object) {
	if len(v.mentions[name]) == 0 {
		return
	}
	text := tool.Get("inputSchema")
	f := fit{schema: sha256.Sum256(text)}
	s.mu.Lock()
	before := v.fits[name]
	s.mu.Unlock()
	if f.fault = before.fault; before.schema != f.schema {
		f.fault = s.compare(name, schema.Parse(text), v.mentions[name])
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	v.fits[name] = f
}

func (s *session) compare(name string, input *schema.Schema, mentions []mention) (fault error) {
	var has []string
	for _, p := range input.Properties() {
		has = append(has, p.Key)
	}
	compared := map[mention]bool{}
	for _, m := range mentions {
		if compared[m] {
			continue
		}
		compared[m] = true
		switch presence := input.Find(m.arg); {
		case presence == schema.Lacking:
			err := fmt.Errorf("%s names the argument %s, which the tool %s does not have; its arguments are: %s. A person must correct the policy",
				m.place, safetext.Quote(m.arg), safetext.Quote(name), safetext.List(has))
			if s.guard.Notef("%v", err); m.stake != free {
				fault = cmp.Or(fault, err)
			}
		case presence == schema.Unnamed && has != nil:
			s.guard.Notef("%s names the argument %s, which the open schema of the tool %s does not; check its spelling",
				m.place, safetext.Quote(m.arg), safetext.Quote(name))
		}
	}
	return fault
}

func (s *session) forgetSchemas() {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.view == nil {
		return
	}
	for name, f := range s.view.fits {
		f.stale = true
		s.view.fits[name] = f
	}
}

// verifySchema objects to a call under a rule that reads an argument which the
// tool lacks: the argument that was meant would go unchecked.
func (p *peer) verifySchema(v *view, r *request, name string) error {
	known := func() (fit, bool) {
		p.session.mu.Lock()
		defer p.session.mu.Unlock()
		f, ok := v.fits[name]
		return f, ok
	}
	f, ok := known()
	if ok && !f.stale && f.fault == nil || f.fault == nil && !needsSchema(v.mentions[name], r) {
		return nil
	}
	if _, err := p.tools(v, r); err != nil && !isRefusal(err) {
		return fmt.Errorf("the policy cannot be compared with the tool's arguments: %w", err)
	}
	f, _ = known() // a tool that is not listed has no schema to differ from
	return f.fault
}

// needsSchema reports whether it takes a listing to judge a call. It does not
// if the call has only arguments that it must have, and that are checked.
func needsSchema(mentions []mention, r *request) bool {
	if len(mentions) == 0 || slices.ContainsFunc(mentions, func(m mention) bool { return m.stake != decoy }) {
		return len(mentions) > 0
	}
	return slices.ContainsFunc(r.Params.Object("arguments"), func(arg rpc.Member) bool {
		return !slices.ContainsFunc(mentions, func(m mention) bool { return m.arg == arg.Key })
	})
}
