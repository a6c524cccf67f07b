package checker

import "github.com/racmon/racmon/internal/base/msgpack"

// The entries of a snapshot. A basis among them is a list of savedNarrowing, encoded.

type savedHead struct {
	basis, narrowed []byte
	basisID         Digest
	narrowedBy      string
	losses          int
	latest          []string
	tallies         []tally
}

func headLayout(c *msgpack.Codec, h *savedHead) {
	c.Array(7)
	msgpack.Bytes(c, &h.basis)
	msgpack.Bytes(c, &h.narrowed)
	msgpack.Hash(c, &h.basisID)
	msgpack.Text(c, &h.narrowedBy)
	msgpack.Int(c, &h.losses)
	textsLayout(c, &h.latest)
	msgpack.List(c, &h.tallies, func(c *msgpack.Codec, t *tally) {
		c.Array(3)
		msgpack.Int(c, &t.count)
		msgpack.Int(c, &t.excused)
		msgpack.Text(c, &t.last)
	})
}

func textsLayout(c *msgpack.Codec, texts *[]string) { msgpack.List(c, texts, msgpack.Text) }

type savedStep struct {
	waived, recorded, verified bool
	tool                       string // if it is recorded. Until then its call is kept
	hash                       Digest
	basis                      []byte // none under Context
}

func stepLayout(c *msgpack.Codec, s *savedStep) {
	c.Array(6)
	msgpack.Bool(c, &s.waived)
	msgpack.Bool(c, &s.recorded)
	msgpack.Bool(c, &s.verified)
	msgpack.Text(c, &s.tool)
	msgpack.Hash(c, &s.hash)
	msgpack.Bytes(c, &s.basis)
}

type savedActor struct {
	depth            int
	acted            bool
	inherited, bound []byte
}

func actorLayout(c *msgpack.Codec, a *savedActor) {
	c.Array(4)
	msgpack.Int(c, &a.depth)
	msgpack.Bool(c, &a.acted)
	msgpack.Bytes(c, &a.inherited)
	msgpack.Bytes(c, &a.bound)
}

// A savedNarrowing has an index into the policy's keeps, or into its after rules.
// With neither, the profile is that of the step's own call.
type savedNarrowing struct {
	by, cause  string
	keep, term int
}

func basisLayout(c *msgpack.Codec, narrowings *[]savedNarrowing) {
	msgpack.List(c, narrowings, func(c *msgpack.Codec, n *savedNarrowing) {
		c.Array(4)
		msgpack.Text(c, &n.by)
		msgpack.Text(c, &n.cause)
		msgpack.Int(c, &n.keep)
		msgpack.Int(c, &n.term)
	})
}

// A savedCall has those of a call's fields that its deed and its keep are made of.
type savedCall struct {
	Call
	version1 bool
}

func callLayout(c *msgpack.Codec, call *savedCall) {
	c.Array(5)
	msgpack.Text(c, &call.Tool)
	msgpack.List(c, &call.Args, func(c *msgpack.Codec, f *Field) {
		c.Array(2)
		msgpack.Text(c, &f.Name)
		msgpack.Text(c, &f.Value)
	})
	msgpack.Text(c, &call.Delegate)
	msgpack.Text(c, &call.Keep)
	msgpack.Bool(c, &call.version1)
}
