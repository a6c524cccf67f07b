package draft

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/racmon/racmon/checker"
	"github.com/racmon/racmon/internal/base/ident"
	"github.com/racmon/racmon/internal/base/mcpname"
	"github.com/racmon/racmon/internal/base/safetext"
	"github.com/racmon/racmon/internal/mcp/rpc"
	"github.com/racmon/racmon/internal/policy"
)

// A Draft is the text of a manifest and of a grant, which compile together.
type Draft struct{ Manifest, Grant string }

// maxManifestBytes is the most that a policy file may have.
const maxManifestBytes = 1 << 20

// A drafter gathers the manifest's entries, and what a grant could permit.
type drafter struct {
	// known is the built-in manifest of this server, if there is one.
	known checker.Manifest
	// withSchemas says to quote each tool's schemas.
	withSchemas bool
	entries     strings.Builder
	types       map[string]checker.Kind
	// switches are the resources that each stand for one thing offered.
	switches []string
}

// New drafts a policy for a server. command is what starts it, if anything does.
func New(offer *Offer, command []string) (*Draft, error) {
	drafted, err := draft(offer, command, true)
	if err == nil && len(drafted.Manifest) > maxManifestBytes*3/4 { // it must have room to be edited
		drafted, err = draft(offer, command, false)
	}
	if err != nil {
		return nil, err
	}
	manifest, err := policy.Parse("manifest.yaml", []byte(drafted.Manifest))
	grant, grantErr := policy.Parse("grant.yaml", []byte(drafted.Grant))
	if err = cmp.Or(err, grantErr); err == nil {
		_, err = policy.Compile(manifest, grant)
	}
	if err != nil {
		return nil, fmt.Errorf("what the server lists does not make a valid policy: %w", err)
	}
	return drafted, nil
}

func draft(offer *Offer, command []string, withSchemas bool) (*Draft, error) {
	d := &drafter{types: map[string]checker.Kind{}, withSchemas: withSchemas}
	builtin := d.recognise(offer)
	d.section("tools", offer.Tools, d.tool)
	d.section("resources", slices.Concat(offer.Resources, offer.Templates), d.resource)
	d.section("prompts", offer.Prompts, d.prompt)
	if d.entries.Len() == 0 {
		return nil, errors.New("the server lists no tools, resources or prompts")
	}
	if offer.Completes {
		d.section("methods", []rpc.Object{rpc.Object{}.With("name", rpc.Quote("completion/complete"))}, d.method)
	}
	return &Draft{d.manifest(offer, builtin), d.grant(command)}, nil
}

// recognise finds the built-in manifest all of whose tools the server has.
func (d *drafter) recognise(offer *Offer) (name string) {
	for _, name := range policy.Builtins() {
		m := policy.Builtin(name)
		missing := maps.Clone(m.Tools)
		for _, tool := range offer.Tools {
			delete(missing, tool.Text("name"))
		}
		if len(missing) == 0 {
			d.known = m
			return name
		}
	}
	return ""
}

func (d *drafter) manifest(offer *Offer, builtin string) string {
	var b strings.Builder
	fmt.Fprintf(&b, "# What the server %s does. A draft, for you to review.\n#\n", safetext.Quote(offer.Name))
	if builtin != "" {
		fmt.Fprintf(&b, "# Its tools have the names of those in %s, and are described as there.\n", builtin)
	}
	b.WriteString(`# A line after ">" is the server's own word. It is not checked, and grants nothing.
# A use of "call" lets the grant switch that one thing on. A use marked "a guess"
# comes from an argument's name: correct its action, and add any that are missing.
# The guard withholds a tool whose description or schema no longer matches its pin;
# racctl pin then compares it with the lines after ">".
actions: {call: [], list: [], read: [list], write: [], send: []}
types:
`)
	for _, name := range slices.Sorted(maps.Keys(d.types)) {
		fmt.Fprintf(&b, "  %s: %s\n", name, d.types[name])
	}
	return b.String() + d.entries.String()
}

// section writes each listed thing once, by its name or else its URI.
func (d *drafter) section(key string, listed []rpc.Object, describe func(name string, item rpc.Object) (entry, error)) {
	var b strings.Builder
	seen, written := map[string]bool{"": true}, false
	for _, item := range listed {
		name := item.Text("name")
		if key == "resources" {
			name = cmp.Or(item.Text("uriTemplate"), item.Text("uri"))
		}
		if seen[name] {
			continue
		}
		seen[name] = true
		e, err := describe(name, item)
		if err != nil {
			fmt.Fprintf(&b, "  # %s is left out, and so blocked: %v\n\n", safetext.Quote(name), err)
			continue
		}
		e.name, written = name, true
		e.write(&b)
		for _, use := range e.Uses {
			d.declare(use.Type)
		}
		for _, yield := range e.Yields {
			d.declare(yield.Type)
		}
	}
	if written { // a key with only comments under it is not valid
		d.entries.WriteString(key + ":\n" + b.String())
	}
}

func (d *drafter) declare(typ string) {
	kind := checker.KindID
	if i := slices.IndexFunc(guesses, func(g *guess) bool { return g.typ == typ }); i >= 0 {
		kind = guesses[i].kind
	}
	if typ != "" {
		d.types[typ] = cmp.Or(d.known.Types[typ], kind)
	}
}

func (d *drafter) tool(name string, tool rpc.Object) (entry, error) {
	known, isKnown := d.known.Tools[name]
	e := entry{comments: quoteTool(tool, d.withSchemas), Tool: known, guessed: !isKnown}
	if !isKnown {
		args, whole := argumentsOf(name, tool.Get("inputSchema"))
		if e.Uses = d.usesOf(mcpname.Tool, name, args); !whole {
			e.Uses, e.comments = []checker.Use{}, append(e.comments, "# Its schema is too large to guess from. It is blocked until you write its uses.")
		}
	}
	e.Pin = rpc.Pin(tool).String()
	return e, nil
}

func (d *drafter) resource(uri string, item rpc.Object) (entry, error) {
	template, err := mcpname.ParseTemplate(uri)
	if err != nil {
		return entry{}, err
	}
	known, isKnown := d.known.Resources[uri]
	e := entry{comments: quote(item.Text("description")), Tool: known, guessed: !isKnown}
	if !isKnown {
		var args []argument
		for _, variable := range template.Args()[1:] {
			args = append(args, textArgument(clue{name: variable}, false)...)
		}
		e.Uses = withoutWrites(d.usesOf(mcpname.Resource, uri, args))
	}
	return e, nil
}

func (d *drafter) prompt(name string, item rpc.Object) (entry, error) {
	var args []argument
	for _, arg := range item.Objects("arguments") {
		c := clue{name: arg.Text("name"), description: arg.Text("description")}
		args = append(args, textArgument(c, string(arg.Get("required")) != "true")...)
	}
	uses := withoutWrites(d.usesOf(mcpname.Prompt, name, distinct(args)))
	return entry{comments: quote(item.Text("description")), Tool: checker.Tool{Uses: uses}, guessed: true}, nil
}

func (d *drafter) method(name string, _ rpc.Object) (entry, error) {
	return entry{Tool: checker.Tool{Uses: d.usesOf(mcpname.Method, name, nil)}}, nil
}

// usesOf returns a use that only a permit for this very thing covers, and then
// those of its arguments.
func (d *drafter) usesOf(kind mcpname.Kind, name string, args []argument) []checker.Use {
	// A star in the name must not make a pattern of it.
	call := checker.Use{Action: "call", Type: cmp.Or(strings.TrimSuffix(string(kind), ":"), "tool"), Name: strings.ReplaceAll(name, "*", "%2A")}
	d.switches = append(d.switches, call.Type+":"+call.Name)
	d.declare(call.Type)
	uses := []checker.Use{call}
	for _, a := range args {
		uses = append(uses, a.uses(a.arg(), a.optional)...)
	}
	return uses
}

func withoutWrites(uses []checker.Use) []checker.Use {
	return slices.DeleteFunc(uses, func(use checker.Use) bool { return use.Action == "write" })
}

// ClientEntry returns the configuration that makes a client run a command.
func ClientEntry(serverName string, command []string) string {
	type entry struct {
		Command string   `json:"command"`
		Args    []string `json:"args"`
	}
	var b bytes.Buffer
	encoder := json.NewEncoder(&b)
	encoder.SetIndent("", "  ")
	encoder.SetEscapeHTML(false)
	name := ident.From(cmp.Or(serverName, "server"))
	_ = encoder.Encode(map[string]map[string]entry{"mcpServers": {name: {command[0], command[1:]}}}) // it holds only strings
	return strings.TrimSpace(b.String())
}
