package jsontree

import (
	"crypto/sha256"
	"hash"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/go-json-experiment/json/jsontext"
)

// Canonical returns n as JSON in the one form that equal values share: no
// white space, keys in byte order, the fewest escapes, numbers as in [Decimal].
func (n Node) Canonical() string {
	w := canonicalWriter{b: make([]byte, 0, 128)}
	w.value(&n)
	return string(w.b)
}

// Digest returns the SHA-256 of [Node.Canonical], without holding all of that.
func (n Node) Digest() (digest [sha256.Size]byte) {
	w := canonicalWriter{b: make([]byte, 0, 256), hashing: true}
	if w.value(&n); w.hash == nil {
		return sha256.Sum256(w.b)
	}
	w.hash.Write(w.b)
	return [sha256.Size]byte(w.hash.Sum(nil))
}

// TextDigest returns the SHA-256 of a text, without copying all of it.
func TextDigest(text string) [sha256.Size]byte {
	h := sha256.New()
	for piece := make([]byte, min(len(text), pieceBytes)); text != ""; {
		n := copy(piece, text)
		h.Write(piece[:n])
		text = text[n:]
	}
	return [sha256.Size]byte(h.Sum(nil))
}

const pieceBytes = 64 << 10

type canonicalWriter struct {
	b       []byte
	hashing bool
	hash    hash.Hash // has what came before b, once that has grown long
}

func (w *canonicalWriter) flush() {
	if w.hashing && len(w.b) >= pieceBytes {
		if w.hash == nil {
			w.hash = sha256.New()
		}
		w.hash.Write(w.b)
		w.b = w.b[:0]
	}
}

func (w *canonicalWriter) value(n *Node) {
	switch w.flush(); n.Kind {
	case Null:
		w.b = append(w.b, "null"...)
	case Bool:
		w.b = append(w.b, n.Text...)
	case Number:
		d, _ := ParseDecimal(n.Text) // the parsers admit no other number
		w.b = append(w.b, d.String()...)
	case String:
		w.quote(n.Text)
	case List:
		w.b = append(w.b, '[')
		for i := range n.Items {
			if i > 0 {
				w.b = append(w.b, ',')
			}
			w.value(&n.Items[i])
		}
		w.b = append(w.b, ']')
	case Object:
		w.object(n.Items)
	}
}

func (w *canonicalWriter) object(members []Node) {
	order := make([]*Node, 0, 8)
	for i := range members {
		order = append(order, &members[i])
	}
	slices.SortFunc(order, func(x, y *Node) int { return strings.Compare(x.Key, y.Key) })
	w.b = append(w.b, '{')
	for i, member := range order {
		if i > 0 {
			w.b = append(w.b, ',')
		}
		w.quote(member.Key)
		w.b = append(w.b, ':')
		w.value(member)
	}
	w.b = append(w.b, '}')
}

// quote writes a long string in pieces, cut between characters. Invalid UTF-8
// becomes U+FFFD.
func (w *canonicalWriter) quote(s string) {
	for first := true; first || s != ""; first = false {
		end := min(len(s), pieceBytes)
		for end < len(s) && !utf8.RuneStart(s[end]) {
			end++
		}
		at := len(w.b)
		if w.b, _ = jsontext.AppendQuote(w.b, s[:end]); !first {
			w.b = slices.Delete(w.b, at, at+1)
		}
		if s = s[end:]; s != "" {
			w.b = w.b[:len(w.b)-1]
			w.flush()
		}
	}
}
