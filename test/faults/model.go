//go:build unix

package main

import (
	"github.com/anishathalye/porcupine"

	"github.com/racmon/racmon/checker"
)

const maxWrites = 15

// The policy makes verdicts depend on order in four ways: a profile, a count,
// a derived resource and a revocation.
func testPolicy() (*checker.Policy, error) {
	use := func(action string) []checker.Use { return []checker.Use{{Action: action, Type: "doc", Arg: "id"}} }
	return checker.Compile(checker.Manifest{
		Actions: map[string][]string{"read": nil, "write": nil, "send": nil},
		Types:   map[string]checker.Kind{"doc": checker.KindID},
		Tools: map[string]checker.Tool{
			string(read):   {Uses: use("read")},
			string(lookup): {Uses: use("read"), Yields: []checker.Yield{{Type: "doc", From: "$.id"}}},
			string(narrow): {Uses: use("read"), Keep: &checker.Profile{Permits: []checker.Permit{{Actions: []string{"read", "send"}, Resources: []string{"*"}}}}},
			string(write):  {Uses: use("write")},
			string(send):   {Uses: use("send")},
		},
	}, checker.Grant{
		Subject: "alice",
		Permits: []checker.Permit{
			{Actions: []string{"read", "write"}, Resources: []string{"doc:*"}},
			{Actions: []string{"send"}, Derived: []string{"doc:found"}},
		},
		Limits: checker.Limits{Calls: map[string]int{"write": maxWrites}},
	})
}

// A kind is what a request does. The first five are tools.
type kind string

const (
	read   kind = "read"
	lookup kind = "lookup"
	narrow kind = "narrow"
	write  kind = "write"
	send   kind = "send"

	repeat  kind = "repeat" // a call that has been allowed, under the same id
	output  kind = "output" // of a lookup
	revoke  kind = "revoke"
	opening kind = "open"
	closing kind = "close" // after all else
)

func (k kind) isCall() bool { return k != output && k != revoke && k != opening && k != closing }

// An answer is what the sender was told.
type answer int

const (
	none answer = iota
	yes
	no
)

// state is a session, as a single sequential monitor would have it.
type state struct {
	narrowed, found, revoked bool
	writes                   int
}

func (s state) next(k kind) (_ state, allowed bool) {
	switch {
	case k == revoke, k == closing:
		s.revoked = true
	case s.revoked, k == send && !s.found, k == write && (s.narrowed || s.writes == maxWrites):
		return s, false
	case k == write:
		s.writes++
	case k == narrow:
		s.narrowed = true
	case k == output:
		s.found = true
	}
	return s, true
}

var model = porcupine.Model{
	Init: func() any { return state{} },
	Step: func(before, input, told any) (bool, any) {
		after, allowed := before.(state).next(input.(kind))
		return told == none || allowed == (told == yes), after
	},
}
