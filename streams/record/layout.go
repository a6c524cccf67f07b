package record

import (
	"github.com/racmon/racmon/checker"
	"github.com/racmon/racmon/internal/pack"
)

// This file is format version 1. Each function lists the fields of one array,
// in order, and serves for both encoding and decoding. Stored ledgers depend
// on every line: a change here needs a new version beside this one.

func recordLayout(c *pack.Codec, r *Record) {
	c.Array(8)
	pack.Int(c, &r.Version)
	if r.Version != Version {
		c.Fail("the record has format version %d, and this release reads version %d; upgrade racmon", r.Version, Version)
	}
	pack.Text(c, &r.Session)
	pack.Int(c, &r.Position)
	pack.Text(c, &r.Kind)
	pack.Time(c, &r.Time)
	pack.Text(c, &r.By)
	pack.Hash(c, &r.Prev)
	switch r.Kind {
	case Opened:
		pack.Pointer(c, &r.Opening, openingLayout)
	case Accepted, Blocked, Asked, Shadowed:
		pack.Pointer(c, &r.Step, stepLayout)
	case Output, ShadowOutput:
		pack.Pointer(c, &r.Result, resultLayout)
	case Approved, Denied:
		pack.Pointer(c, &r.Answer, answerLayout)
	case Closed, Revoked:
		pack.Text(c, &r.Reason)
	default:
		c.Fail("the record's kind, %.64q, is unknown", r.Kind)
	}
}

func openingLayout(c *pack.Codec, o *Opening) {
	c.Array(3)
	pack.Text(c, &o.Controller)
	pack.Text(c, &o.Manifest)
	pack.Text(c, &o.Grant)
}

func stepLayout(c *pack.Codec, s *Step) {
	c.Array(7)
	callLayout(c, &s.Call)
	pack.Text(c, &s.Traceparent)
	pack.List(c, &s.Accesses, accessLayout)
	pack.List(c, &s.Predecessors, pack.Text)
	pack.Hash(c, &s.Basis)
	pack.Text(c, &s.Approval)
	pack.List(c, &s.Violations, violationLayout)
}

func callLayout(c *pack.Codec, call *checker.Call) {
	c.Array(13)
	pack.Text(c, &call.ID)
	pack.Text(c, &call.Tool)
	pack.List(c, &call.Args, fieldLayout)
	pack.Hash(c, &call.ArgsDigest)
	pack.Text(c, &call.Delegate)
	pack.Text(c, &call.Keep)
	pack.Text(c, &call.Subject)
	pack.Text(c, &call.Actor)
	pack.Text(c, &call.Purpose)
	pack.List(c, &call.Facts, fieldLayout)
	pack.List(c, &call.Inputs, inputLayout)
	pack.Text(c, &call.Hint)
	pack.Bool(c, &call.LocalDeny)
}

func fieldLayout(c *pack.Codec, f *checker.Field) {
	c.Array(2)
	pack.Text(c, &f.Name)
	pack.Text(c, &f.Value)
}

func inputLayout(c *pack.Codec, in *checker.Input) {
	c.Array(3)
	pack.Text(c, &in.Session)
	pack.Text(c, &in.Step)
	pack.Hash(c, &in.Hash)
}

func accessLayout(c *pack.Codec, a *checker.Access) {
	c.Array(3)
	pack.Text(c, &a.Action)
	pack.Text(c, &a.Resource)
	pack.Bool(c, &a.Recursive)
}

func violationLayout(c *pack.Codec, v *checker.Violation) {
	c.Array(4)
	pack.Text(c, &v.Rule)
	pack.Text(c, &v.Field)
	pack.Text(c, &v.Evidence)
	pack.Text(c, &v.RemovedBy)
}

func resultLayout(c *pack.Codec, r *Result) {
	c.Array(7)
	pack.Text(c, &r.Observation.Step)
	pack.Bool(c, &r.Observation.Failed)
	pack.Hash(c, &r.Observation.Hash)
	pack.List(c, &r.Observation.Yields, pack.Text)
	if !c.Absent(r.Observation.Claim == nil) {
		pack.Pointer(c, &r.Observation.Claim, claimLayout)
	}
	pack.Bool(c, &r.Anchored)
	pack.Hash(c, &r.Basis)
}

func claimLayout(c *pack.Codec, claim *checker.Claim) {
	c.Array(4)
	pack.Text(c, &claim.Producer)
	pack.Text(c, &claim.Hash)
	pack.Set(c, &claim.Resources, pack.Text) // a claim to nothing is still a claim
	pack.Text(c, &claim.Schema)
}

func answerLayout(c *pack.Codec, a *Answer) {
	c.Array(4)
	pack.Text(c, &a.Approval)
	pack.Hash(c, &a.Operation)
	pack.List(c, &a.Rules, pack.Text)
	pack.Time(c, &a.Expires)
}
