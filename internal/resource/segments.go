package resource

import (
	"errors"
	"path"
	"slices"
	"strings"
	"unicode"
)

// Segments name things within things, such as OWNER/REPOSITORY/PATH. Tools
// put them into the paths of URLs, often without escaping them.

func init() {
	register(&kind{
		name:       "segments",
		forms:      "write an exact name, a/b/** or *",
		separators: "/",
		rooted:     true,
		normalise:  normalSegments,
		wildcards:  segmentsWildcard,
		glob:       segmentsGlob,
		readings:   segmentsReadings,
		extends:    (*Type).withinRoot,
	})
}

func normalSegments(t *Type, name string) (_, tail string, err error) {
	name = strings.Trim(name, "/")
	if strings.ContainsFunc(name, unicode.IsControl) || strings.TrimSpace(name) != name {
		return "", "", errors.New("it holds a control character, or starts or ends with a space")
	}
	stays := func(segment string) bool { return segment == "" || segment == "." }
	climbs := func(segment string) bool { return strings.TrimSpace(segment) == ".." }
	if slices.ContainsFunc(strings.Split(name, "/"), stays) ||
		slices.ContainsFunc(strings.FieldsFunc(decoded(name), func(r rune) bool { return strings.ContainsRune("/?#;\x00", r) }), climbs) {
		return "", "", errors.New(`it has a segment that is empty, "." or ".."`)
	}
	return "", t.foldCase(name), nil
}

// foldCase ignores it where the type does.
func (t *Type) foldCase(name string) string {
	if !t.IgnoreCase {
		return name
	}
	root := t.rootOf(name)
	return Lower(root) + name[len(root):]
}

// rootOf returns a name's first Root segments, or all of it.
func (t *Type) rootOf(name string) string {
	for i, left := 0, t.Root; i < len(name) && left > 0; i++ {
		if name[i] == '/' && i > 0 {
			if left--; left == 0 {
				return name[:i]
			}
		}
	}
	return name
}

func (t *Type) withinRoot(name string) bool {
	return strings.Count(strings.Trim(name, "/"), "/") < t.Root
}

func segmentsWildcard(t *Type, text string) (name string, head, tail span, err error) {
	if name, head, tail, err = subtreeWildcard(t, text); t.withinRoot(name) {
		tail = below
	}
	return name, head, tail, err
}

func segmentsGlob(t *Type, text string) (string, error) {
	text = strings.Trim(text, "/")
	if root := t.rootOf(text); strings.Contains(root, "**") { // so its segments are not the name's
		before, after, _ := strings.Cut(text, "**")
		return t.foldCase(before) + "**" + after, nil
	}
	if t.withinRoot(text) {
		text += "/**"
	}
	return t.foldCase(text), nil
}

func segmentsReadings(p Pattern, _ string) []Reading {
	if !strings.ContainsAny(p.tail, `%?#\`) {
		return nil
	}
	beforeMarks, _, _ := strings.Cut(strings.ReplaceAll(p.tail, "#", "?"), "?")
	var tails []string
	for _, tail := range []string{decoded(p.tail), decoded(beforeMarks)} {
		tails = append(tails, p.typ.foldCase(path.Clean("/" + tail)[1:]))
	}
	return readingsOf(p, []string{""}, tails)
}

// OneSegment reports whether every tool takes a value for a single segment.
func OneSegment(value string) bool {
	return !strings.ContainsAny(value, `/\?#%`) && strings.TrimSpace(value) == value
}

// WholeRoot returns all that lies within the same root as p, or p itself if
// its type has no roots.
func (p Pattern) WholeRoot() Pattern {
	if p.typ.Root > 0 && p.tailSpan != anything {
		p.tail, p.tailSpan = p.typ.rootOf(p.tail), below
	}
	return p
}
