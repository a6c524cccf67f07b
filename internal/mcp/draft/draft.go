package draft

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"reflect"
	"slices"
	"strings"

	"github.com/racmon/racmon/checker"
	"github.com/racmon/racmon/internal/base/ident"
	"github.com/racmon/racmon/internal/base/mcpname"
	"github.com/racmon/racmon/internal/base/safetext"
	"github.com/racmon/racmon/internal/mcp/rpc"
	"github.com/racmon/racmon/internal/mcp/schema"
	"github.com/racmon/racmon/internal/policy"
)

// A Draft is the text of a manifest and of a grant, which compile together.
type Draft struct {
	Manifest, Grant string
	// Builtin is the built-in manifest of which the server is some version, if
	// any. Guessed are the tools that it does not fit.
	Builtin string
	Guessed []string
	// Untyped lists, as "TOOL: ARGUMENT, …", the arguments that nothing checks.
	Untyped []string
	// RelativeTo is where the server's relative paths most likely start, if its
	// guard needs to be told. "." is the working directory that they share.
	RelativeTo string
}

// A Setting is where a server runs.
type Setting struct {
	// Command is what starts it, in Dir. A remote server has none.
	Command []string
	Dir     string
	// Distant says that its files are not this machine's.
	Distant bool
	// As is its name among several, if it has one. An approval for one's tool must not admit another's.
	As string
}

// fileLabels has the labels of well-known files.
const fileLabels = policy.BuiltinPrefix + "labels/files"

// maxManifestBytes is the most that a policy file may have.
const maxManifestBytes = 1 << 20

// A drafter gathers the manifest's entries, and what a grant could permit.
type drafter struct {
	Draft
	Setting
	offer *Offer
	// known is the built-in manifest of this server, if there is one.
	known      kinship
	sharedWord string
	// withSchemas says to quote each tool's schemas.
	withSchemas bool
	entries     strings.Builder
	types       map[string]checker.Kind
	// actions are those that are taken on each type.
	actions map[string][]string
	// switches are the resources that each stand for one thing offered.
	switches []string
}

// New drafts a policy for a server.
func New(offer *Offer, setting Setting) (*Draft, error) {
	drafted, err := draft(offer, setting, true)
	if err == nil && len(drafted.Manifest) > maxManifestBytes*3/4 { // it must have room to be edited
		drafted, err = draft(offer, setting, false)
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

func draft(offer *Offer, setting Setting, withSchemas bool) (*Draft, error) {
	d := &drafter{
		Setting: setting, offer: offer, known: recognise(offer), sharedWord: sharedWord(offer.Tools),
		types: map[string]checker.Kind{}, actions: map[string][]string{}, withSchemas: withSchemas,
	}
	d.section("tools", offer.Tools, d.tool)
	d.section("resources", slices.Concat(offer.Resources, offer.Templates), d.resource)
	d.section("prompts", offer.Prompts, d.prompt)
	if d.entries.Len() == 0 {
		return nil, errors.New("the server lists no tools, resources or prompts")
	}
	if offer.Completes {
		d.section("methods", []rpc.Object{rpc.Object{}.With("name", rpc.Quote("completion/complete"))}, d.method)
	}
	d.Builtin = d.known.builtin
	d.Manifest, d.Grant, d.RelativeTo = d.manifest(), d.grant(), d.relativeTo()
	return &d.Draft, nil
}

func (d *drafter) relativeTo() string {
	switch dirs := d.directories(); {
	case d.types["file"] == "" || d.Command == nil || d.Builtin == filesystem: // which tells its guard
		return ""
	case len(dirs) == 1 && d.Builtin == "":
		return dirs[0]
	}
	return "."
}

func (d *drafter) manifest() string {
	var b strings.Builder
	fmt.Fprintf(&b, "# What the server %s does. A draft, for you to review.\n#\n", safetext.Quote(d.offer.Name))
	if d.Builtin != "" {
		fmt.Fprintf(&b, "# It is a version of %s, and the tools that fit are described as there.\n", d.Builtin)
	}
	b.WriteString(`# A line after ">" is the server's own word. It is not checked, and grants nothing.
# A use of "call" lets the grant switch that one thing on. Its effect is "read" only
# if the tool's name says so; an annotation can only make it stricter. Write "change"
# where the effect stays with you, and drop "untrusted" where no outsider writes.
# A use marked "a guess" comes from an argument's name. Correct it, and give a use
# to each argument that is "not typed" and names a file, a site or a recipient.
# The guard withholds a tool whose description or schema no longer matches its pin;
# racctl pin then compares it with the lines after ">".
`)
	shared := checker.Manifest{
		Actions: map[string][]string{"call": {}, "list": {}, "read": {"list"}, "write": {}, "send": {}},
		Types:   d.types, Names: d.known.manifest.Names, Labels: d.known.manifest.Labels,
	}
	maps.Copy(shared.Actions, d.known.manifest.Actions)
	maps.Copy(shared.Types, d.known.manifest.Types)
	if d.types["file"] != "" {
		b.WriteString("include: " + fileLabels + "\n")
		included := builtins()[fileLabels].Labels
		shared.Labels = slices.DeleteFunc(slices.Clone(shared.Labels), func(l checker.Labelling) bool {
			return slices.ContainsFunc(included, func(other checker.Labelling) bool { return reflect.DeepEqual(l, other) })
		})
	}
	text, _ := json.Marshal(shared) // it holds nothing that JSON lacks
	for _, member := range rpc.ObjectOf(text) {
		if string(member.Value) != "[]" {
			fmt.Fprintf(&b, "%s: %s\n", member.Key, flow(member.Value))
		}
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
			if d.declare(use.Type); !slices.Contains(d.actions[use.Type], use.Action) {
				d.actions[use.Type] = append(d.actions[use.Type], use.Action)
			}
		}
		if len(e.untyped) > 0 {
			d.Untyped = append(d.Untyped, safetext.Short(name)+": "+safetext.Escape(strings.Join(e.untyped, ", ")))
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
		d.types[typ] = cmp.Or(d.known.manifest.Types[typ], kind)
	}
}

func (d *drafter) tool(name string, tool rpc.Object) (entry, error) {
	e := entry{Tool: d.known.manifest.Tools[name]}
	if !d.known.tools[name] {
		args, whole := argumentsOf(name, tool.Get("inputSchema"))
		var all []string
		for _, p := range schema.Parse(tool.Get("inputSchema")).Properties() {
			all = append(all, p.Key)
		}
		if e, d.Guessed = d.guess(mcpname.Tool, name, tool.Object("annotations"), args, all), append(d.Guessed, name); !whole {
			e.Uses, e.untyped, e.comments = []checker.Use{}, nil, []string{"# Its schema is too large to guess from. It is blocked until you write its uses."}
		}
	}
	e.comments, e.Pin = append(quoteTool(tool, d.withSchemas), e.comments...), rpc.Pin(tool).String()
	return e, nil
}

func (d *drafter) resource(uri string, item rpc.Object) (entry, error) {
	template, err := mcpname.ParseTemplate(uri)
	if err != nil {
		return entry{}, err
	}
	known, isKnown := d.known.manifest.Resources[uri]
	e := entry{Tool: known}
	if !isKnown {
		var args []argument
		for _, variable := range template.Args()[1:] {
			args = append(args, textArgument(clue{name: variable, beside: words(uri)}, false)...)
		}
		e = d.guess(mcpname.Resource, uri, nil, args, template.Args()[1:])
	}
	e.comments = quote(item.Text("description"))
	return e, nil
}

func (d *drafter) prompt(name string, item rpc.Object) (entry, error) {
	known, isKnown := d.known.manifest.Prompts[name]
	e := entry{Tool: known}
	if !isKnown {
		var args []argument
		var all []string
		for _, arg := range item.Objects("arguments") {
			c := clue{name: arg.Text("name"), description: arg.Text("description")}
			args, all = append(args, textArgument(c, string(arg.Get("required")) != "true")...), append(all, c.name)
		}
		e = d.guess(mcpname.Prompt, name, nil, distinct(args), all)
	}
	e.comments = quote(item.Text("description"))
	return e, nil
}

func (d *drafter) method(name string, _ rpc.Object) (entry, error) {
	return d.guess(mcpname.Method, name, nil, nil, nil), nil
}

// guess returns an entry with a use that only a permit for this very thing covers,
// and then those of the arguments that it is sure of. all names every argument.
func (d *drafter) guess(kind mcpname.Kind, name string, annotations rpc.Object, args []argument, all []string) entry {
	verb := name
	if kind != mcpname.Tool {
		verb = "get"
	}
	e := entry{untyped: slices.Clone(all)}
	for i, a := range args {
		// To a tool that reads, an address is what to look for.
		looksFor := a.guess == mail && readingVerb.MatchString(d.verbOf(verb))
		if args[i].sure = a.sure && !looksFor && (a.guess != file || !d.Distant); args[i].sure {
			e.untyped = slices.DeleteFunc(e.untyped, func(arg string) bool { return arg == a.arg() })
		} else if !slices.Contains(e.untyped, a.arg()) {
			e.untyped = append(e.untyped, a.arg())
		}
	}
	l := d.label(verb, annotations, args, e.untyped)
	// A star in the name must not make a pattern of it.
	call := checker.Use{Action: "call", Effect: l.effect, Type: cmp.Or(strings.TrimSuffix(string(kind), ":"), "tool"), Name: mcpname.Of(d.As, mcpname.Tool, strings.ReplaceAll(name, "*", "%2A"))}
	d.switches = append(d.switches, call.Type+":"+call.Name)
	d.declare(call.Type)
	e.Uses, e.Output, e.why = []checker.Use{call}, outputOf(name), l.why
	for _, a := range args {
		if a.sure {
			e.Uses = append(e.Uses, a.uses(name, l)...)
		}
	}
	return e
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
