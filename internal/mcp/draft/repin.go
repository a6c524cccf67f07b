package draft

import (
	"bytes"
	"errors"
	"fmt"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/rogpeppe/go-internal/diff"

	"github.com/racmon/racmon/internal/base/jsontree"
	"github.com/racmon/racmon/internal/base/safetext"
	"github.com/racmon/racmon/internal/base/textfile"
	"github.com/racmon/racmon/internal/mcp/document"
	"github.com/racmon/racmon/internal/mcp/rpc"
	"github.com/racmon/racmon/internal/policy"
)

const maxFiles = 256

// A Pinned is a tool that a manifest pins.
type Pinned struct {
	Name string
	file *manifestFile
	// path leads from the file's top to the tool.
	path []string
}

type manifestFile struct {
	name  string
	lines []string
	root  jsontree.Node
	dirty bool
}

// Pins is the pinned tools of one server, in a manifest and the files that it names.
type Pins struct {
	Tools []Pinned
	files []*manifestFile
}

// ReadPins reads a manifest. server is one of its servers, or empty for its top level.
func ReadPins(path, server string) (*Pins, error) {
	p := new(Pins)
	return p, p.read(path, server)
}

func (p *Pins) read(path, server string) error {
	if strings.HasPrefix(path, policy.BuiltinPrefix) {
		return nil
	}
	if resolved, err := filepath.EvalSymlinks(path); err == nil && slices.ContainsFunc(p.files, func(f *manifestFile) bool { return f.is(resolved) }) {
		return nil
	}
	if len(p.files) == maxFiles {
		return fmt.Errorf("the manifest has more than %d parts", maxFiles)
	}
	text, err := textfile.Read(path, maxManifestBytes)
	if err != nil {
		return err
	}
	f := &manifestFile{name: path}
	if err := f.set(strings.SplitAfter(string(text), "\n")); err != nil {
		return err
	}
	p.files = append(p.files, f)
	return p.gather(f, nil, server)
}

func (f *manifestFile) is(resolved string) bool {
	own, _ := filepath.EvalSymlinks(f.name)
	return own == resolved
}

func (f *manifestFile) set(lines []string) error {
	source, err := policy.Parse(f.name, []byte(strings.Join(lines, "")))
	if err == nil {
		f.lines, f.root = lines, source.Node
	}
	return err
}

// gather follows what stands at a path: a manifest, a file's name, or a list of those.
func (p *Pins) gather(f *manifestFile, path []string, server string) (err error) {
	n := f.root.Nearest(path)
	into := func(keys ...string) []string { return slices.Concat(path, keys) }
	switch n.Kind {
	case jsontree.String:
		if strings.HasPrefix(n.Text, policy.BuiltinPrefix) || filepath.IsAbs(n.Text) {
			return p.read(n.Text, server)
		}
		return p.read(filepath.Join(filepath.Dir(f.name), n.Text), server)
	case jsontree.List:
		for i := range n.Items {
			err = errors.Join(err, p.gather(f, into(fmt.Sprint(i)), server))
		}
		return err
	}
	if _, ok := n.Get("include"); ok {
		err = p.gather(f, into("include"), server)
	}
	if server != "" {
		servers, _ := n.Get("servers")
		if _, ok := servers.Get(server); ok {
			err = errors.Join(err, p.gather(f, into("servers", server), ""))
		}
		return err
	}
	tools, _ := n.Get("tools")
	for _, tool := range tools.Items {
		if pin, _ := tool.Get("pin"); pin.Text != "" {
			p.Tools = append(p.Tools, Pinned{tool.Key, f, into("tools", tool.Key)})
		}
	}
	return err
}

func (t Pinned) pin() jsontree.Node { return t.file.root.Nearest(append(slices.Clip(t.path), "pin")) }

// Matches reports whether a listed tool is the one that is pinned.
func (t Pinned) Matches(tool rpc.Object) bool {
	return strings.EqualFold(t.pin().Text, rpc.Pin(tool).String())
}

// quoted returns the numbers of the lines above a tool that were written from a listing.
func (t Pinned) quoted() (numbers []int) {
	for i := t.file.root.Nearest(t.path).Line - 2; i >= 0; i-- {
		switch line := strings.TrimSpace(t.file.lines[i]); {
		case strings.HasPrefix(line, quoteMark), strings.HasPrefix(line, argumentsMark):
			numbers = slices.Insert(numbers, 0, i)
		case !strings.HasPrefix(line, "#"):
			return numbers
		}
	}
	return numbers
}

// Difference compares a listed tool with what the manifest quotes of it.
func (t Pinned) Difference(tool rpc.Object) string {
	var before, now bytes.Buffer
	for _, i := range t.quoted() {
		fmt.Fprintln(&before, safetext.Escape(strings.TrimPrefix(strings.TrimSpace(t.file.lines[i]), "#")))
	}
	for _, line := range quoteTool(tool, true) {
		fmt.Fprintln(&now, strings.TrimPrefix(line, "#"))
	}
	name := safetext.Short(t.Name)
	text := string(diff.Diff(name+", as pinned", before.Bytes(), name+", now", now.Bytes()))
	_, text, _ = strings.Cut(text, "\n") // which repeats the names
	switch {
	case text == "":
		return name + " reads as the manifest quotes it: it differs in white space, or the pin or the quotation was edited.\n"
	case before.Len() == 0:
		return text + "The manifest does not quote the tool as it was pinned, so this is all of it.\n"
	case !strings.Contains(before.String(), "> (input) "):
		return text + "The manifest does not quote its schemas as they were pinned, so those are shown whole.\n"
	}
	return text
}

var indentation = regexp.MustCompile(`^[ \t]*`)

// Repin gives a tool its new pin and quotation, in memory. All else stays as it was written.
func (t Pinned) Repin(tool rpc.Object) error {
	f, old, pin := t.file, t.pin(), rpc.Pin(tool).String()
	want := withText(f.root, append(slices.Clip(t.path), "pin"), pin).Canonical()
	numbers, keyLine := t.quoted(), f.root.Nearest(t.path).Line-1
	// Tools can share a pin, and a line. The right place is the one that changes this tool alone.
	text := strings.Join(f.lines, "")
	for at := len(strings.Join(f.lines[:old.Line-1], "")); ; at++ {
		next := strings.Index(text[at:], old.Text)
		if next < 0 {
			return policy.Locate(f.name, old.Errorf("the pin of %s cannot be changed by itself; set it to %s", safetext.Quote(t.Name), pin))
		}
		at += next
		lines := strings.SplitAfter(text[:at]+pin+text[at+len(old.Text):], "\n")
		if numbers != nil {
			indent := indentation.FindString(lines[keyLine])
			var quotation []string
			for _, line := range quoteTool(tool, true) {
				quotation = append(quotation, indent+line+"\n")
			}
			for _, i := range numbers {
				lines[i] = ""
			}
			lines[numbers[0]] = strings.Join(quotation, "")
		}
		whole := strings.Join(lines, "")
		if len(whole) > maxManifestBytes {
			return fmt.Errorf("%s would grow past the limit of %d MiB", safetext.Escape(f.name), maxManifestBytes>>20)
		}
		if edited := (&manifestFile{name: f.name, dirty: true}); edited.set(strings.SplitAfter(whole, "\n")) == nil && edited.root.Canonical() == want {
			*f = *edited
			return nil
		}
	}
}

// withText returns a copy of a tree with another text at a path.
func withText(n jsontree.Node, path []string, text string) jsontree.Node {
	if len(path) == 0 {
		n.Text = text
		return n
	}
	n.Items = slices.Clone(n.Items)
	for i, item := range n.Items {
		if n.Kind == jsontree.Object && item.Key == path[0] || n.Kind == jsontree.List && fmt.Sprint(i) == path[0] {
			n.Items[i] = withText(item, path[1:], text)
		}
	}
	return n
}

// Save writes the files that have changed, and returns their names.
func (p *Pins) Save() (names []string, err error) {
	for _, f := range p.files {
		if !f.dirty {
			continue
		}
		if err := rewrite(f.name, strings.Join(f.lines, "")); err != nil {
			return names, err
		}
		names = append(names, f.name)
	}
	return names, nil
}

// rewrite replaces a file's text, and keeps its line ending.
func rewrite(path, text string) error {
	f, err := document.Open(path)
	if err != nil {
		return err
	}
	if strings.Contains(f.Text, "\r\n") {
		text = strings.ReplaceAll(text, "\n", "\r\n")
	}
	return f.Save(text)
}
