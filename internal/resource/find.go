package resource

import (
	"fmt"
	"iter"
	"strings"
	"unicode"
	"unicode/utf8"
)

// MaxTextBytes is the length of the longest text that names are found in.
const MaxTextBytes = 4 << 20

// ErrTextTooLong is for a text past [MaxTextBytes].
var ErrTextTooLong = fmt.Errorf("it is longer than the limit of %d MiB on text that is searched for names", MaxTextBytes>>20)

// Findable reports whether names of the type can be found in prose.
func (t *Type) Findable() bool { return t.Find != nil || t.kind.isName != nil }

// FindCertain yields the names that surely stand in a text, in time linear in
// its length. Those gain authority, so in doubt it finds too little.
func (t *Type) FindCertain(text string) iter.Seq[Pattern] {
	return func(yield func(Pattern) bool) {
		if !t.Findable() {
			return
		}
		take := func(word string) bool {
			if t.Find != nil && t.Find.FindString(word) != word || t.Find == nil && !t.kind.isName(word) {
				return true
			}
			r, err := t.vetted(word)
			return err != nil || yield(r)
		}
		for word := range words(text) {
			if !take(word) {
				return
			}
		}
		if t.Find != nil {
			quotations(text)(take)
		}
	}
}

// quotations yields the phrases of several words that stand in quotes.
func quotations(text string) iter.Seq[string] {
	const longest = 256
	return func(yield func(string) bool) {
		start, previous := -1, ' '
		for i, r := range text {
			switch {
			case r == '\n':
				start = -1
			case !strings.ContainsRune("'\"`‘’“”", r):
			case unicode.IsSpace(previous) || previous == '(':
				start = i + utf8.RuneLen(r)
			case start >= 0 && !startsWithLetter(text[i+utf8.RuneLen(r):]):
				if phrase := text[start:i]; len(phrase) <= longest && strings.Contains(phrase, " ") && !yield(phrase) {
					return
				}
				start = -1
			}
			previous = r
		}
	}
}

// FindPossible yields whatever a reader might take for a name, as it is
// written, in time linear in the text's length. Those need authority, so in
// doubt it finds too much, and some of it may be no valid name.
func (t *Type) FindPossible(text string) iter.Seq[string] {
	return func(yield func(string) bool) {
		texts := []string{text}
		if shown := asShown(text); shown != text {
			texts = append(texts, shown)
		}
		for _, text := range texts {
			for name := range t.candidates(text) {
				if !yield(name) {
					return
				}
			}
		}
	}
}

func startsWithLetter(text string) bool {
	r, _ := utf8.DecodeRuneInString(text)
	return unicode.IsLetter(r)
}

func (t *Type) candidates(text string) iter.Seq[string] {
	if t.Find == nil && t.kind.candidates != nil {
		return t.kind.candidates(text)
	}
	return func(yield func(string) bool) {
		for word := range strings.FieldsFuncSeq(text, endsWord) {
			var names []string
			if t.Find == nil {
				if word = unwrap(word); word != "" && t.kind.isName(word) {
					names = []string{word}
				}
			} else if len(word) <= MaxNameBytes {
				names = t.Find.FindAllString(word, -1)
			} else if name := t.Find.FindString(word); name != "" { // finding each could take the square of its length
				names = []string{word}
			}
			for _, name := range names {
				if !yield(name) {
					return
				}
			}
		}
	}
}

func endsWord(r rune) bool {
	return unicode.IsSpace(r) || r < utf8.RuneSelf && strings.IndexByte("<>\"`", byte(r)) >= 0 || strings.ContainsRune("“”«»「」、，", r)
}

// words yields what stands between spaces, without the punctuation around it.
// Of a Markdown link, that is the target.
func words(text string) iter.Seq[string] {
	return func(yield func(string) bool) {
		for word := range strings.FieldsFuncSeq(text, endsWord) {
			if _, target, linked := strings.Cut(word, "]("); linked {
				word = target
			}
			if word = unwrap(word); word != "" && len(word) <= MaxNameBytes && !yield(word) {
				return
			}
		}
	}
}

func unwrap(word string) string { return trimEnd(strings.TrimLeft(word, "([{'*‘")) }

// trimEnd takes off punctuation, but no bracket that the word has opened.
func trimEnd(word string) string {
	for unopened := strings.Count(word, ")") - strings.Count(word, "("); ; unopened-- {
		word = strings.TrimRight(word, ".,;:!?'*]}’。")
		if unopened <= 0 || !strings.HasSuffix(word, ")") {
			return word
		}
		word = word[:len(word)-1]
	}
}
