package record

import (
	"github.com/racmon/racmon/checker"
	"github.com/racmon/racmon/internal/base/msgpack"
)

// This file is format version 1. Each function lists the fields of one array,
// in order, and serves for both encoding and decoding. Stored ledgers depend
// on every line: a change here needs a new version beside this one.

func recordLayout(c *msgpack.Codec, r *Record) {
	c.Array(8)
	msgpack.Int(c, &r.Version)
	if r.Version != Version {
		c.Fail("the record has format version %d, and this release reads version %d; upgrade racmon", r.Version, Version)
	}
	msgpack.Text(c, &r.Session)
	msgpack.Int(c, &r.Position)
	msgpack.Text(c, &r.Kind)
	msgpack.Time(c, &r.Time)
	msgpack.Text(c, &r.By)
	msgpack.Hash(c, &r.Prev)
	switch r.Kind {
	case Opened:
		msgpack.Pointer(c, &r.Opening, openingLayout)
	case Accepted, Blocked, Asked, Shadowed:
		msgpack.Pointer(c, &r.Step, stepLayout)
	case Output, ShadowOutput:
		msgpack.Pointer(c, &r.Result, resultLayout)
	case Approved, Denied:
		msgpack.Pointer(c, &r.Answer, answerLayout)
	case Closed, Revoked:
		msgpack.Text(c, &r.Reason)
	default:
		c.Fail("the record's kind, %.64q, is unknown", r.Kind)
	}
}

func openingLayout(c *msgpack.Codec, o *Opening) {
	c.Array(3)
	msgpack.Text(c, &o.Controller)
	msgpack.Text(c, &o.Manifest)
	msgpack.Text(c, &o.Grant)
}

func stepLayout(c *msgpack.Codec, s *Step) {
	c.Array(7)
	callLayout(c, &s.Call)
	msgpack.Text(c, &s.Traceparent)
	msgpack.List(c, &s.Accesses, accessLayout)
	msgpack.List(c, &s.Predecessors, msgpack.Text)
	msgpack.Hash(c, &s.Basis)
	msgpack.Text(c, &s.Approval)
	msgpack.List(c, &s.Violations, violationLayout)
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

func resultLayout(c *msgpack.Codec, r *Result) {
	c.Array(7)
	msgpack.Text(c, &r.Observation.Step)
	msgpack.Bool(c, &r.Observation.Failed)
	msgpack.Hash(c, &r.Observation.Hash)
	msgpack.List(c, &r.Observation.Yields, msgpack.Text)
	if !c.Absent(r.Observation.Claim == nil) {
		msgpack.Pointer(c, &r.Observation.Claim, claimLayout)
	}
	msgpack.Bool(c, &r.Anchored)
	msgpack.Hash(c, &r.Basis)
}

func claimLayout(c *msgpack.Codec, claim *checker.Claim) {
	c.Array(4)
	msgpack.Text(c, &claim.Producer)
	msgpack.Text(c, &claim.Hash)
	msgpack.Set(c, &claim.Resources, msgpack.Text) // a claim to nothing is still a claim
	msgpack.Text(c, &claim.Schema)
}

func answerLayout(c *msgpack.Codec, a *Answer) {
	c.Array(4)
	msgpack.Text(c, &a.Approval)
	msgpack.Hash(c, &a.Operation)
	msgpack.List(c, &a.Rules, msgpack.Text)
	msgpack.Time(c, &a.Expires)
}
