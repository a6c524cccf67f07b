package draft

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strconv"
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

// A drafter gathers the manifest's entries, and what a grant could permit.
type drafter struct {
	// known is the built-in manifest of this server, if there is one.
	known   checker.Manifest
	entries bytes.Buffer
	written int
	types   map[string]checker.Kind
	// switches are the resources that each stand for one thing offered.
	switches []string
}

// New drafts a policy for the server that a command starts.
func New(offer *Offer, command []string) (*Draft, error) {
	d := &drafter{types: map[string]checker.Kind{}}
	builtin := d.recognise(offer)
	d.section("tools", offer.Tools, d.tool)
	d.section("resources", slices.Concat(offer.Resources, offer.Templates), d.resource)
	d.section("prompts", offer.Prompts, d.prompt)
	if d.written == 0 {
		return nil, errors.New("the server lists no tools, resources or prompts")
	}
	if offer.Completes {
		d.entries.WriteString("methods:\n")
		d.entry("completion/complete", []checker.Use{d.switchFor(mcpname.Method, "completion/complete")})
	}
	drafted := &Draft{d.manifest(offer, builtin), d.grant(command)}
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
# The guard refuses a tool whose description or schema no longer matches its pin.
actions: {call: [], list: [], read: [list], write: [], send: []}
types:
`)
	for _, name := range slices.Sorted(maps.Keys(d.types)) {
		fmt.Fprintf(&b, "  %s: %s\n", name, d.types[name])
	}
	return b.String() + d.entries.String()
}

// section writes each listed thing once, by its name or else its URI.
func (d *drafter) section(key string, listed []rpc.Object, write func(name string, item rpc.Object)) {
	seen, before := map[string]bool{"": true}, d.written
	start := d.entries.Len()
	for _, item := range listed {
		name := item.Text("name")
		if key == "resources" {
			name = cmp.Or(item.Text("uriTemplate"), item.Text("uri"))
		}
		if seen[name] {
			continue
		}
		if seen[name] = true; len(seen) == 2 {
			d.entries.WriteString(key + ":\n")
		}
		if description := strings.Join(strings.Fields(item.Text("description")), " "); description != "" {
			d.comment("> " + description)
		}
		write(name, item)
	}
	if d.written == before { // a key with only comments under it is not valid
		d.entries.Truncate(start)
	}
}

// comment wraps text in full: whoever pins a description must be able to read it all.
func (d *drafter) comment(text string) {
	line, quoted := "", strings.HasPrefix(text, "> ")
	for word := range strings.FieldsSeq(safetext.Escape(text)) {
		if len(line)+len(word) > 100 && len(line) > 2 {
			d.entries.WriteString("  #" + line + "\n")
			if line = ""; quoted {
				line = " >"
			}
		}
		line += " " + word
	}
	d.entries.WriteString("  #" + line + "\n")
}

func (d *drafter) tool(name string, tool rpc.Object) {
	if annotations, err := checker.ParseJSON(tool.Get("annotations")); err == nil {
		d.comment("> " + string(annotations))
	}
	schema := tool.Object("inputSchema")
	var args []string
	for _, property := range schema.Object("properties") {
		args = append(args, property.Key)
	}
	d.comment("arguments: " + cmp.Or(strings.Join(args, ", "), "none"))
	uses := d.known.Tools[name].Uses
	if uses == nil {
		uses = append([]checker.Use{d.switchFor(mcpname.Tool, name)}, guessUses(schema)...)
	}
	d.entry(name, uses)
	fmt.Fprintf(&d.entries, "    pin: %s\n", rpc.Pin(tool))
}

func (d *drafter) resource(uri string, _ rpc.Object) {
	if _, err := mcpname.ParseTemplate(uri); err != nil {
		d.comment(fmt.Sprintf("%s is left out, and so blocked: %v", safetext.Quote(uri), err))
	} else if uses := d.known.Resources[uri].Uses; uses != nil {
		d.entry(uri, uses)
	} else {
		d.entry(uri, []checker.Use{d.switchFor(mcpname.Resource, uri)})
	}
}

func (d *drafter) prompt(name string, _ rpc.Object) {
	d.entry(name, []checker.Use{d.switchFor(mcpname.Prompt, name)})
}

// switchFor returns a use that only a permit for this very thing covers.
func (d *drafter) switchFor(kind mcpname.Kind, name string) checker.Use {
	// A star in the name must not make a pattern of it.
	use := checker.Use{Action: "call", Type: cmp.Or(strings.TrimSuffix(string(kind), ":"), "tool"), Name: strings.ReplaceAll(name, "*", "%2A")}
	d.switches = append(d.switches, use.Type+":"+use.Name)
	return use
}

func (d *drafter) entry(name string, uses []checker.Use) {
	d.written++
	fmt.Fprintf(&d.entries, "  %s:\n    uses:\n", scalar(name))
	for _, use := range uses {
		text := "action: " + use.Action
		for _, field := range [][2]string{{"type", use.Type}, {"arg", use.Arg}, {"name", use.Name}} {
			if field[1] != "" {
				text += ", " + field[0] + ": " + scalar(field[1])
			}
		}
		if use.Optional {
			text += ", optional: true"
		}
		if use.Recursive {
			text += ", recursive: true"
		}
		note := ""
		if use.Arg != "" && uses[0].Action == "call" {
			note = " # a guess"
		}
		fmt.Fprintf(&d.entries, "      - {%s}%s\n", text, note)
		if use.Type != "" {
			d.types[use.Type] = cmp.Or(d.known.Types[use.Type], guessedKinds[use.Type], checker.KindID)
		}
	}
}

var bareWord = regexp.MustCompile(`^[A-Za-z_][A-Za-z0-9_/-]*$`)

// scalar writes any text as one YAML scalar.
func scalar(text string) string {
	if bareWord.MatchString(text) && !slices.Contains([]string{"true", "false", "null"}, strings.ToLower(text)) {
		return text
	}
	return strconv.Quote(text)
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
