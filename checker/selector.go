package checker

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/theory/jsonpath"

	"github.com/racmon/racmon/internal/base/jsontree"
	"github.com/racmon/racmon/internal/base/safetext"
	"github.com/racmon/racmon/internal/resource"
)

// A selector finds a typed argument.
type selector struct {
	key      string         // an argument's name, or a JSONPath
	base     string         // the argument that a path is relative to
	find     *resource.Type // key has text, and the values are the names in it
	sieve    *sieve         // or the value is what this makes of key's
	isPath   bool           // a use reads it as a file's path
	required bool           // by some use

	name  string         // in a call's Args
	path  *jsonpath.Path // nil: key is a top-level key
	route []hop          // the keys that it reads
}

// typeArg adds to the tool's typed arguments, and returns the name of that one.
// No JSONPath starts as the names with a base, a find or a sieve do.
func (t *tool) typeArg(at place, s selector) string {
	switch s.name = s.key; {
	case s.find != nil:
		s.name = "$in:" + s.find.Name() + ":" + s.key
	case s.base != "":
		s.name = "$at:" + s.base + ":" + s.key
		t.typeArg(at, selector{key: s.base})
	}
	if s.sieve != nil {
		s.name = "$by:" + s.sieve.id() + ":" + s.name
	}
	i, found := slices.BinarySearchFunc(t.selectors, s.name, func(s selector, name string) int { return strings.Compare(s.name, name) })
	if found {
		have := &t.selectors[i]
		have.isPath, have.required = have.isPath || s.isPath, have.required || s.required
		return s.name
	}
	if strings.HasPrefix(s.key, "$") {
		s.path = compilePath(at, s.key)
	}
	s.route = routeOf(s)
	if len(t.selectors) == maxFields || len(s.name) > maxWordBytes {
		at.refuse("a tool has at most %d typed arguments, named in at most %d bytes each", maxFields, maxWordBytes)
	}
	t.selectors = slices.Insert(t.selectors, i, s)
	return s.name
}

func compilePath(at place, text string) *jsonpath.Path {
	if len(text) > maxWordBytes {
		at.refuse("a JSONPath has at most %d bytes", maxWordBytes)
		return nil
	}
	path, err := jsonpath.Parse(text)
	if err != nil {
		at.refuse("%s is not a JSONPath: %s", safetext.Quote(text), safetext.Short(err.Error()))
	}
	return path
}

var errTooManyValues = fmt.Errorf("it has more than %d values", maxValues)

// find returns a typed argument: null, a scalar or a list of scalars.
func (t *tool) find(s *selector, all jsontree.Node) (value jsontree.Node, err error) {
	if all.Kind != jsontree.Object {
		return value, fmt.Errorf("the arguments are %s, not an object", all.Kind)
	}
	value, _ = all.Get(s.key)
	found := []*jsontree.Node{&value}
	if s.path != nil {
		if found, err = all.SelectStrictly(s.path); err != nil {
			return value, err
		}
	}
	if key, found := t.caseVariant(s, all); found {
		return value, fmt.Errorf("the call has %s, which differs in letter case", safetext.Quote(key))
	}
	if s.find != nil {
		return namesIn(found, s.find)
	}
	if value, err = gather(found); err != nil {
		return value, err
	}
	for _, v := range value.Values() {
		if v.Kind == jsontree.List || v.Kind == jsontree.Object {
			return value, fmt.Errorf("it holds %s", v.Kind)
		}
		if len(v.Text) > resource.MaxNameBytes {
			return value, fmt.Errorf("it is longer than %d bytes", resource.MaxNameBytes)
		}
	}
	if s.sieve != nil {
		return s.sieve.sift(value)
	}
	return value, nil
}

// gather makes one value of a JSONPath's results. It sorts them, because a
// retry must give the same call, in whatever order its keys come.
func gather(found []*jsontree.Node) (jsontree.Node, error) {
	list, missing := jsontree.Node{Kind: jsontree.List}, false
	for _, n := range found {
		switch {
		case n.Kind == jsontree.Null && missing: // one stands for all
		case len(list.Items)+max(len(n.Items), 1) > maxValues:
			return list, errTooManyValues
		case len(found) == 1:
			return *n, nil
		default:
			list.Items, missing = append(list.Items, n.Values()...), missing || n.Kind == jsontree.Null
		}
	}
	if len(list.Items) == 0 || len(list.Items) == 1 && missing {
		return jsontree.Node{}, nil
	}
	slices.SortFunc(list.Items, func(a, b jsontree.Node) int {
		return cmp.Or(cmp.Compare(a.Kind, b.Kind), strings.Compare(a.Text, b.Text))
	})
	return list, nil
}

// namesIn lists all that might be a name, in any text among some values. What
// is no valid one is "*", since it might lead anywhere.
func namesIn(values []*jsontree.Node, t *resource.Type) (jsontree.Node, error) {
	names, size := map[string]bool{}, 0
	for _, value := range values {
		for text := range value.Strings() {
			if size += len(text); size > resource.MaxTextBytes {
				return jsontree.Node{}, resource.ErrTextTooLong
			}
			for name := range t.FindPossible(text) {
				if names[name] {
					continue
				}
				if _, err := t.Value(&jsontree.Node{Kind: jsontree.String, Text: name}); err != nil {
					name = "*"
				}
				if names[name] = true; len(names) > maxValues {
					return jsontree.Node{}, errors.New("its text has more than " + safetext.Count(maxValues, "name"))
				}
			}
		}
	}
	return textList(sortedKeys(names)), nil
}

func textList(texts []string) jsontree.Node {
	list := jsontree.Node{Kind: jsontree.List}
	for _, text := range texts {
		list.Items = append(list.Items, jsontree.Node{Kind: jsontree.String, Text: text})
	}
	return list
}
