// Package document edits a JSON or TOML file in place. An edit changes only the
// bytes that it must, and its opposite gives the same bytes back.
package document

import (
	"errors"
	"slices"
	"strings"
)

// A Kind is the shape of a value.
type Kind int

// The kinds. Numbers, booleans, dates and null are all Other.
const (
	Other Kind = iota
	String
	List
	Table
)

// A Node is a value, and where it is written. It is void after the next edit.
type Node struct {
	Kind Kind
	Key  string
	// Text is a string's content, and Raw any value as it is written. A TOML table
	// that is made of headers or of dotted keys has no Raw.
	Text, Raw string
	// Items are a list's, or a table's members.
	Items []*Node

	value  span
	keys   []span // each place where the key is spelled
	start  int    // of the member: its whole dotted key
	inline bool   // it stands between brackets
	comma  int    // the one before it there, or 0
}

type span struct{ from, to int }

// Get follows keys, and returns nil where there is none. n may be nil.
func (n *Node) Get(keys ...string) *Node {
	for _, key := range keys {
		members := n.Members()
		i := slices.IndexFunc(members, func(m *Node) bool { return m.Key == key })
		if i < 0 {
			return nil
		}
		n = members[i]
	}
	return n
}

// Members returns a table's, and nil for anything else. n may be nil.
func (n *Node) Members() []*Node {
	if n == nil || n.Kind != Table {
		return nil
	}
	return n.Items
}

// String returns a string's content, and "" for anything else. n may be nil.
func (n *Node) String() string {
	if n == nil {
		return ""
	}
	return n.Text
}

// A Document is a file's text. After an edit that fails, others do nothing, and Err says why.
type Document struct {
	Root *Node

	text   string
	syntax syntax
	err    error
}

// ParseJSON reads JSON that may have comments and trailing commas.
func ParseJSON(text string) (*Document, error) { return parse(text, jsonSyntax{}) }

// ParseTOML reads TOML.
func ParseTOML(text string) (*Document, error) { return parse(text, tomlSyntax{}) }

func parse(text string, syntax syntax) (d *Document, err error) {
	d = &Document{text: text, syntax: syntax}
	d.Root, err = syntax.parse(text)
	return d, err
}

// Text returns the text as it is now.
func (d *Document) Text() string { return d.text }

// Err returns why an edit failed, or nil.
func (d *Document) Err() error { return d.err }

// Try makes some edits, or none if one of them fails.
func (d *Document) Try(edits func() error) error {
	before := *d
	err := edits()
	if d.err != nil {
		err = d.err
	}
	if err != nil {
		*d = before
	}
	return err
}

// splice puts text in place of each span. They are in order.
func (d *Document) splice(with func(old string) string, spans ...span) {
	text := d.text
	for _, s := range slices.Backward(spans) {
		text = text[:s.from] + with(text[s.from:s.to]) + text[s.to:]
	}
	var root *Node
	if root, d.err = d.syntax.parse(text); d.err == nil {
		d.text, d.Root = text, root
	}
}

func (d *Document) replace(text string, spans ...span) {
	d.splice(func(string) string { return text }, spans...)
}

// Set replaces a value that has a Raw.
func (d *Document) Set(n *Node, raw string) {
	if d.can(n) {
		d.replace(raw, n.value)
	}
}

// can reports whether to go on with an edit. After one has failed, later ones may lack their nodes.
func (d *Document) can(n *Node) bool {
	if n == nil && d.err == nil {
		d.err = errors.New("a key is missing")
	}
	return d.err == nil
}

// Rename gives a member another key, which must need no more quoting than the old one.
func (d *Document) Rename(n *Node, key string) {
	if !d.can(n) {
		return
	}
	d.splice(func(old string) string {
		if quote := old[:1]; quote == `"` || quote == "'" {
			return quote + key + quote
		} else if strings.ContainsFunc(key, func(r rune) bool { return !isBare(r) }) {
			return Quote(key)
		}
		return key
	}, n.keys...)
}

// AddAfter adds a member to the table of one that has a Raw.
func (d *Document) AddAfter(n *Node, key, raw string) {
	if !d.can(n) {
		return
	}
	member, end := d.syntax.member(key, raw), d.lineEnd(n.value.to)
	indent, startsLine := d.indent(n.start)
	switch rest := d.text[n.value.to:end]; {
	case !n.inline:
		d.replace(d.newline()+indent+d.text[n.start:n.keys[0].from]+member, span{end, end})
	case startsLine && strings.Trim(rest, ", \t") == "": // a comment stays on its line
		d.replace(","+d.newline()+indent+d.text[n.start:n.keys[0].from]+member, span{n.value.to, n.value.to})
	default:
		d.replace(", "+d.text[n.start:n.keys[0].from]+member, span{n.value.to, n.value.to})
	}
}

// Remove takes out a member that has a Raw, or a header with nothing under it.
// It leaves the comments around that.
func (d *Document) Remove(n *Node) {
	if !d.can(n) {
		return
	}
	if !n.inline {
		from := len(strings.TrimRight(d.text[:n.start], " \t"))
		if strings.TrimSpace(d.text[n.value.to:d.lineEnd(n.value.to)]) == "" {
			from = len(strings.TrimSuffix(strings.TrimSuffix(d.text[:from], "\n"), "\r"))
		}
		d.replace("", span{from, n.value.to})
		return
	}
	before := strings.TrimRight(d.text[:n.start], " \t\r\n")
	if n.comma > 0 && n.comma == len(before)-1 {
		d.replace("", span{len(before) - 1, n.value.to})
		return
	}
	after := scanner{syntax: d.syntax, text: d.text, at: n.value.to}
	if after.skip(); after.take(",") {
		d.replace("", span{n.start, n.value.to}, span{after.at - 1, after.at})
	} else if n.comma > 0 {
		d.replace("", span{n.comma, n.comma + 1}, span{n.start, n.value.to})
	} else {
		d.replace("", span{n.start, n.value.to})
	}
}

// Prepend puts items before those of a list, all on the line of its first.
func (d *Document) Prepend(list *Node, raws ...string) {
	text, at := strings.Join(raws, ", "), list.value.from+1
	if len(list.Items) > 0 {
		text, at = text+","+d.gap(list.Items[0]), list.Items[0].start
	}
	d.replace(text, span{at, at})
}

// gap is what parts an item from one that is put before it.
func (d *Document) gap(item *Node) string {
	if indent, startsLine := d.indent(item.start); startsLine {
		return d.newline() + indent
	}
	return " "
}

// DropFirst takes out the first n items of a list.
func (d *Document) DropFirst(list *Node, n int) {
	last := list.Items[n-1].value.to
	spans, comma := []span{{list.Items[0].start, last}}, scanner{syntax: d.syntax, text: d.text, at: last}
	if comma.skip(); comma.take(",") {
		rest := d.text[comma.at:]
		spans = append(spans, span{comma.at - 1, comma.at + len(rest) - len(strings.TrimLeft(rest, " \t\r\n"))})
	}
	d.replace("", spans...)
}

// List returns the text of a list.
func (d *Document) List(raws ...string) string { return "[" + strings.Join(raws, ", ") + "]" }

// Table returns the text of a table, given keys and values in turn.
func (d *Document) Table(pairs ...string) string {
	var members []string
	for pair := range slices.Chunk(pairs, 2) {
		members = append(members, d.syntax.member(pair[0], pair[1]))
	}
	return "{" + strings.Join(members, ", ") + "}"
}

func (d *Document) lineEnd(from int) int {
	if i := strings.IndexAny(d.text[from:], "\r\n"); i >= 0 {
		return from + i
	}
	return len(d.text)
}

func (d *Document) indent(at int) (indent string, startsLine bool) {
	before := strings.TrimRight(d.text[:at], " \t")
	return d.text[len(before):at], before == "" || strings.HasSuffix(before, "\n")
}

func (d *Document) newline() string {
	if strings.Contains(d.text, "\r\n") {
		return "\r\n"
	}
	return "\n"
}
