package record

import (
	"github.com/racmon/racmon/checker"
	"github.com/racmon/racmon/internal/base/msgpack"
)

// This file is the formats. Each function lists the fields of one array, in
// order, and serves for both encoding and decoding. Stored ledgers depend on
// every line: a change here needs a new version beside these.

// A format is one version's layouts.
type format int

// array starts one that had old fields in version 1, and has now so many. It
// reports whether the later ones are there. If not, they must be empty, or they
// would stand in a record without being hashed.
func (f format) array(c *msgpack.Codec, old, now int, laterAreEmpty bool) bool {
	if f > Version {
		c.Array(now)
		return true
	}
	if c.Array(old); !laterAreEmpty {
		c.Fail("the record has a field that format version %d lacks", f)
	}
	return false
}

func recordLayout(c *msgpack.Codec, r *Record) {
	c.Array(8)
	msgpack.Int(c, &r.Version)
	if r.Version < Version || r.Version > Current() {
		c.Fail("the record has format version %d, and this release reads up to version %d; upgrade racmon", r.Version, Current())
	}
	f := format(r.Version)
	msgpack.Text(c, &r.Session)
	msgpack.Int(c, &r.Position)
	msgpack.Text(c, &r.Kind)
	msgpack.Time(c, &r.Time)
	msgpack.Text(c, &r.By)
	msgpack.Hash(c, &r.Prev)
	switch r.Kind {
	case Opened:
		msgpack.Pointer(c, &r.Opening, f.opening)
	case Requested:
		if f == Version {
			c.Fail("format version 1 has no %s record", r.Kind)
		}
		msgpack.Pointer(c, &r.Request, requestLayout)
	case Accepted, Blocked, Asked, Shadowed:
		msgpack.Pointer(c, &r.Step, f.step)
	case Output, ShadowOutput:
		msgpack.Pointer(c, &r.Result, f.result)
	case Approved, Denied:
		msgpack.Pointer(c, &r.Answer, f.answer)
	case Closed, Revoked:
		msgpack.Text(c, &r.Reason)
	default:
		c.Fail("the record's kind, %.64q, is unknown", r.Kind)
	}
}

func (f format) opening(c *msgpack.Codec, o *Opening) {
	later := f.array(c, 3, 4, o.About == nil)
	msgpack.Text(c, &o.Controller)
	msgpack.Text(c, &o.Manifest)
	msgpack.Text(c, &o.Grant)
	if later && !c.Absent(o.About == nil) {
		msgpack.Pointer(c, &o.About, aboutLayout)
	}
}

func aboutLayout(c *msgpack.Codec, a *About) {
	c.Array(4)
	msgpack.Text(c, &a.Name)
	msgpack.List(c, &a.Servers, msgpack.Text)
	msgpack.Text(c, &a.Grant)
	msgpack.Text(c, &a.Follows)
}

func requestLayout(c *msgpack.Codec, r *checker.Request) {
	c.Array(2)
	msgpack.List(c, &r.Names, msgpack.Text)
	msgpack.Hash(c, &r.Hash)
}

func (f format) step(c *msgpack.Codec, s *Step) {
	later := f.array(c, 7, 8, len(s.Grounds) == 0)
	callLayout(c, &s.Call)
	msgpack.Text(c, &s.Traceparent)
	msgpack.List(c, &s.Accesses, accessLayout)
	msgpack.List(c, &s.Predecessors, msgpack.Text)
	msgpack.Hash(c, &s.Basis)
	msgpack.Text(c, &s.Approval)
	msgpack.List(c, &s.Violations, violationLayout)
	if later {
		msgpack.List(c, &s.Grounds, msgpack.Hash)
	}
}

func callLayout(c *msgpack.Codec, call *checker.Call) {
	c.Array(13)
	msgpack.Text(c, &call.ID)
	msgpack.Text(c, &call.Tool)
	msgpack.List(c, &call.Args, fieldLayout)
	msgpack.Hash(c, &call.ArgsDigest)
	msgpack.Text(c, &call.Delegate)
	msgpack.Text(c, &call.Keep)
	msgpack.Text(c, &call.Subject)
	msgpack.Text(c, &call.Actor)
	msgpack.Text(c, &call.Purpose)
	msgpack.List(c, &call.Facts, fieldLayout)
	msgpack.List(c, &call.Inputs, inputLayout)
	msgpack.Text(c, &call.Hint)
	msgpack.Bool(c, &call.LocalDeny)
}

func fieldLayout(c *msgpack.Codec, f *checker.Field) {
	c.Array(2)
	msgpack.Text(c, &f.Name)
	msgpack.Text(c, &f.Value)
}

func inputLayout(c *msgpack.Codec, in *checker.Input) {
	c.Array(3)
	msgpack.Text(c, &in.Session)
	msgpack.Text(c, &in.Step)
	msgpack.Hash(c, &in.Hash)
}

func accessLayout(c *msgpack.Codec, a *checker.Access) {
	c.Array(3)
	msgpack.Text(c, &a.Action)
	msgpack.Text(c, &a.Resource)
	msgpack.Bool(c, &a.Recursive)
}

func violationLayout(c *msgpack.Codec, v *checker.Violation) {
	c.Array(4)
	msgpack.Text(c, &v.Rule)
	msgpack.Text(c, &v.Field)
	msgpack.Text(c, &v.Evidence)
	msgpack.Text(c, &v.RemovedBy)
}

func (f format) result(c *msgpack.Codec, r *Result) {
	later := f.array(c, 7, 9, len(r.Observation.Vouched)+len(r.Observation.Links) == 0)
	msgpack.Text(c, &r.Observation.Step)
	msgpack.Bool(c, &r.Observation.Failed)
	msgpack.Hash(c, &r.Observation.Hash)
	msgpack.List(c, &r.Observation.Yields, msgpack.Text)
	if !c.Absent(r.Observation.Claim == nil) {
		msgpack.Pointer(c, &r.Observation.Claim, claimLayout)
	}
	msgpack.Bool(c, &r.Anchored)
	msgpack.Hash(c, &r.Basis)
	if later {
		msgpack.List(c, &r.Observation.Vouched, msgpack.Text)
		msgpack.List(c, &r.Observation.Links, msgpack.Text)
	}
}

func claimLayout(c *msgpack.Codec, claim *checker.Claim) {
	c.Array(4)
	msgpack.Text(c, &claim.Producer)
	msgpack.Text(c, &claim.Hash)
	msgpack.Set(c, &claim.Resources, msgpack.Text) // a claim to nothing is still a claim
	msgpack.Text(c, &claim.Schema)
}

func (f format) answer(c *msgpack.Codec, a *Answer) {
	later := f.array(c, 4, 6, len(a.Grounds) == 0 && !a.ForSession)
	msgpack.Text(c, &a.Approval)
	msgpack.Hash(c, &a.Operation)
	msgpack.List(c, &a.Rules, msgpack.Text)
	msgpack.Time(c, &a.Expires)
	if later {
		msgpack.List(c, &a.Grounds, msgpack.Hash)
		msgpack.Bool(c, &a.ForSession)
	}
}
