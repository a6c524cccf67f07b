package jsontree

import (
	"errors"
	"strconv"
	"strings"
	"unicode/utf16"
	"unicode/utf8"
)

var (
	errNotLiteral = errors.New("the text is neither JSON nor a Python literal")
	// errBeyondReading is for text that other programs read, and we do not.
	errBeyondReading = errors.New("the text repeats a key, or is too deep or too large")
)

// ParseLiteral reads what Python prints for its data, and JSON as lenient
// programs write it. Tuples and sets are lists. What has no JSON form is null:
// NaN, an enum's member, or a call such as datetime.date(2026, 1, 31). Half of
// a surrogate pair is U+FFFD.
func ParseLiteral(text string) (Node, error) {
	if TooManyValues(text) {
		return Node{}, errBeyondReading
	}
	p := literalParser{rest: text, plan: planFor(text)}
	n := p.value(1)
	if p.skipSpace(); p.rest != "" {
		p.fail(errNotLiteral)
	}
	if p.repeats {
		p.fail(errBeyondReading)
	}
	return n, p.err
}

// HoldsContainer reports whether some program would unpack a string into a
// list or an object, as the Python MCP SDK does with arguments.
func HoldsContainer(text string) bool {
	if !opensContainer(text) {
		return false
	}
	_, err := ParseLiteral(text)
	return !errors.Is(err, errNotLiteral)
}

const space = " \t\r\n"

func opensContainer(text string) bool {
	text = strings.TrimLeft(text, space)
	return text != "" && (text[0] == '[' || text[0] == '{')
}

type literalParser struct {
	rest    string
	plan    plan
	repeats bool
	err     error // the first sticks
}

func (p *literalParser) fail(err error) {
	if p.err == nil {
		p.err, p.rest = err, ""
	}
}

func (p *literalParser) skipSpace() { p.rest = strings.TrimLeft(p.rest, space) }

func (p *literalParser) take(mark string) (taken bool) {
	p.skipSpace()
	p.rest, taken = strings.CutPrefix(p.rest, mark)
	return taken
}

func (p *literalParser) value(depth int) Node {
	switch {
	case depth > MaxDepth+1:
		p.fail(errBeyondReading)
		return Node{}
	case p.take("["):
		return p.items("]", depth)
	case p.take("("):
		return p.items(")", depth)
	case p.take("{"):
		return p.items("}", depth)
	case p.take(`'`):
		return p.quoted('\'')
	case p.take(`"`):
		return p.quoted('"')
	case p.take("<"): // <Colour.red: 1>
		if p.word() == "" || !p.take(":") {
			p.fail(errNotLiteral)
		}
		if p.value(depth + 1); !p.take(">") {
			p.fail(errNotLiteral)
		}
		return Node{}
	}
	return p.bare(depth)
}

func (p *literalParser) word() string {
	end := strings.IndexFunc(p.rest, func(r rune) bool {
		return (r < 'a' || r > 'z') && (r < 'A' || r > 'Z') && (r < '0' || r > '9') && !strings.ContainsRune("_.+-", r)
	})
	if end < 0 {
		end = len(p.rest)
	}
	word := p.rest[:end]
	p.rest = p.rest[end:]
	return word
}

func (p *literalParser) bare(depth int) Node {
	word := p.word()
	switch word {
	case "true", "True", "false", "False":
		return Node{Kind: Bool, Text: strings.ToLower(word)}
	case "null", "None", "NaN", "Infinity", "-Infinity", "nan", "inf", "-inf", "datetime.timezone.utc":
		return Node{}
	}
	if _, ok := ParseDecimal(word); ok {
		return Node{Kind: Number, Text: word}
	}
	mantissa, exponent, _ := strings.Cut(strings.ToLower(word), "e")
	_, number := ParseDecimal(mantissa)
	switch {
	case number && Digits(strings.TrimLeft(exponent, "+-")): // out of range
	case word == "" || p.rest == "":
		p.fail(errNotLiteral)
	case p.rest[0] == '(' || word == "b" && (p.rest[0] == '\'' || p.rest[0] == '"'):
		p.value(depth)
	case p.rest[0] == '=' && depth > 1: // a call's keyword argument
		p.rest = p.rest[1:]
		p.value(depth + 1)
	default:
		p.fail(errNotLiteral)
	}
	return Node{}
}

func (p *literalParser) items(end string, depth int) Node {
	n := Node{Kind: List, Items: p.plan.next()}
	for p.err == nil && !p.take(end) {
		item := p.value(depth + 1)
		keyed := end == "}" && p.take(":")
		if keyed {
			key := item.Text
			item = p.value(depth + 1)
			item.Key = key
		}
		if len(n.Items) == 0 && keyed {
			n.Kind = Object
		}
		n.Items = append(n.Items, item)
		if keyed != (n.Kind == Object) || !p.take(",") && !strings.HasPrefix(p.rest, end) {
			p.fail(errNotLiteral)
		}
	}
	if end == "}" && len(n.Items) == 0 {
		n.Kind = Object
	}
	p.repeats = p.repeats || n.Kind == Object && repeatsKey(n.Items)
	return n
}

func repeatsKey(members []Node) bool {
	seen := make(map[string]bool, len(members))
	for i := range members {
		seen[members[i].Key] = true
	}
	return len(seen) < len(members)
}

// quoted reads a string whose opening quote has been taken.
func (p *literalParser) quoted(quote byte) Node {
	var b strings.Builder
	for {
		i := strings.IndexAny(p.rest, string([]byte{quote, '\\', '\n'}))
		if i < 0 || p.rest[i] == '\n' {
			p.fail(errNotLiteral)
			return Node{}
		}
		text, closed := p.rest[:i], p.rest[i] == quote
		if p.rest = p.rest[i+1:]; closed && b.Len() == 0 {
			return Node{Kind: String, Text: text}
		}
		if b.WriteString(text); closed {
			return Node{Kind: String, Text: b.String()}
		}
		r := p.escape()
		if utf16.IsSurrogate(r) && strings.HasPrefix(p.rest, `\u`) {
			before := p.rest
			p.rest = p.rest[1:]
			if r = utf16.DecodeRune(r, p.escape()); r == utf8.RuneError && p.err == nil {
				p.rest = before
			}
		}
		b.WriteRune(r)
	}
}

// escape reads what follows a backslash.
func (p *literalParser) escape() rune {
	if p.rest != "" {
		letter := p.rest[0]
		if i := strings.IndexByte(`\'"/bfnrt`, letter); i >= 0 {
			p.rest = p.rest[1:]
			return rune("\\'\"/\b\f\n\r\t"[i])
		}
		if end := 1 + 1<<(1+strings.IndexByte("xuU", letter)); end > 2 && end <= len(p.rest) {
			if code, err := strconv.ParseUint(p.rest[1:end], 16, 21); err == nil {
				p.rest = p.rest[end:]
				return rune(code)
			}
		}
	}
	p.fail(errNotLiteral)
	return utf8.RuneError
}
