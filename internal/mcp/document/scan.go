package document

import (
	"fmt"
	"strings"
)

const maxDepth = 128

// A syntax is what JSON and TOML do differently. A library judges whether a text
// is valid. The scanner then only has to find its parts.
type syntax interface {
	parse(text string) (*Node, error)
	// comment passes one, if one comes next.
	comment(s *scanner) bool
	unquote(raw string) string
	member(key, raw string) string
}

// An Error says where a text is not valid. It quotes no value, which may be a secret.
type Error struct {
	Line  int
	Cause string
}

func (e *Error) Error() string { return fmt.Sprintf("line %d: %s", e.Line, e.Cause) }

func errorAt(text string, offset int, cause string) *Error {
	return &Error{1 + strings.Count(text[:min(offset, len(text))], "\n"), cause}
}

// Quote returns a string as both JSON and TOML write it.
func Quote(text string) string {
	var b strings.Builder
	for _, r := range text {
		switch {
		case r == '"' || r == '\\':
			b.WriteString(`\` + string(r))
		case r < ' ' || r == 0x7f:
			fmt.Fprintf(&b, `\u%04x`, r)
		default:
			b.WriteRune(r)
		}
	}
	return `"` + b.String() + `"`
}

type scanner struct {
	syntax syntax
	text   string
	at     int
}

func (s *scanner) take(token string) bool {
	found := strings.HasPrefix(s.text[s.at:], token)
	if found {
		s.at += len(token)
	}
	return found
}

func (s *scanner) ended() bool { return s.at >= len(s.text) }

// until goes to the first of some characters, or to the end.
func (s *scanner) until(chars string) {
	if i := strings.IndexAny(s.text[s.at:], chars); i >= 0 {
		s.at += i
	} else {
		s.at = len(s.text)
	}
}

// skip passes white space and comments.
func (s *scanner) skip() {
	for {
		switch {
		case s.take(" "), s.take("\t"), s.take("\r"), s.take("\n"):
		case s.syntax.comment(s):
		default:
			return
		}
	}
}

// quoted passes a string, if one comes next.
func (s *scanner) quoted() bool {
	for _, quote := range []string{`"""`, `'''`, `"`, `'`} {
		if !s.take(quote) {
			continue
		}
		for !s.ended() && !s.take(quote) {
			if quote[0] == '"' && s.text[s.at] == '\\' {
				s.at++
			}
			s.at = min(s.at+1, len(s.text))
		}
		if len(quote) == 3 { // it may end in quotes of its own
			s.at = len(s.text) - len(strings.TrimLeft(s.text[s.at:], quote[:1]))
		}
		return true
	}
	return false
}

func isBare(r rune) bool {
	return r >= 'a' && r <= 'z' || r >= 'A' && r <= 'Z' || r >= '0' && r <= '9' || r == '_' || r == '-'
}

// key passes a key, which may be dotted, and returns the node that it leads to.
func (s *scanner) key(table *Node, index map[member]*Node) *Node {
	for {
		s.skip()
		from := s.at
		key := ""
		if s.quoted() {
			key = s.syntax.unquote(s.text[from:s.at])
		} else {
			s.until(" \t.=]")
			key = s.text[from:s.at]
		}
		if table.Kind == List { // of tables, and a header continues its latest
			table = table.Items[len(table.Items)-1]
		}
		n := index[member{table, key}]
		if n == nil {
			n = &Node{Kind: Table, Key: key}
			table.Items, index[member{table, key}] = append(table.Items, n), n
		}
		n.keys = append(n.keys, span{from, s.at})
		if s.skip(); !s.take(".") {
			return n
		}
		table = n
	}
}

type member struct {
	table *Node
	key   string
}

// pair passes a key and its value.
func (s *scanner) pair(table *Node, index map[member]*Node, inline bool) *Node {
	start := s.at
	n := s.key(table, index)
	n.start, n.inline = start, inline
	s.at++ // the colon or the equals sign
	s.value(n, index)
	return n
}

func (s *scanner) value(n *Node, index map[member]*Node) {
	s.skip()
	n.value.from = s.at
	switch {
	case s.quoted():
		n.Kind, n.Text = String, s.syntax.unquote(s.text[n.value.from:s.at])
	case s.take("["):
		n.Kind = List
		s.each("]", func() *Node {
			item := &Node{start: s.at, inline: true}
			n.Items = append(n.Items, item)
			s.value(item, index)
			return item
		})
	case s.take("{"):
		n.Kind = Table
		s.each("}", func() *Node { return s.pair(n, index, true) })
	default:
		s.until(",]}#/\r\n")
		n.Kind, s.at = Other, n.value.from+len(strings.TrimRight(s.text[n.value.from:s.at], " \t"))
	}
	n.value.to = s.at
	n.Raw = s.text[n.value.from:s.at]
}

func (s *scanner) each(end string, scan func() *Node) {
	comma := 0
	for s.skip(); !s.ended() && !s.take(end); s.skip() {
		if s.take(",") {
			comma = s.at - 1
		} else {
			scan().comma = comma
		}
	}
}

// plain returns the text with spaces in place of its comments and trailing
// commas. It refuses one that nests too deep.
func plain(text string, syntax syntax) ([]byte, error) {
	out, s, depth, comma, value := []byte(text), scanner{syntax: syntax, text: text}, 0, -1, false
	for !s.ended() {
		from := s.at
		if s.skip(); s.at > from {
			copy(out[from:], strings.Repeat(" ", s.at-from))
			continue
		}
		c := text[from]
		if !s.quoted() {
			s.at++
		}
		switch c {
		case '[', '{':
			if depth++; depth > maxDepth {
				return nil, errorAt(text, from, fmt.Sprintf("it nests more than %d deep", maxDepth))
			}
		case ']', '}':
			if depth--; comma >= 0 {
				out[comma] = ' '
			}
		}
		if comma = -1; c == ',' && value {
			comma = from
		}
		value = !strings.ContainsRune("[{,:", rune(c))
	}
	return out, nil
}
