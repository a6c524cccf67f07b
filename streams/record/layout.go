package record

import "github.com/racmon/racmon/checker"

// This file is format version 1. Each function lists the fields of one array,
// in order, and serves for both encoding and decoding. Stored ledgers depend
// on every line: a change here needs a new version beside this one.

func (c *codec) record(r *Record) {
	c.array(8)
	c.int(&r.Version)
	if r.Version != Version {
		c.fail("the record has format version %d, and this release reads version %d; upgrade racmon", r.Version, Version)
	}
	text(c, &r.Session)
	c.int(&r.Position)
	text(c, &r.Kind)
	c.time(&r.Time)
	text(c, &r.By)
	c.digest(&r.Prev)
	switch r.Kind {
	case Opened:
		required(c, &r.Opening, (*codec).opening)
	case Accepted, Blocked, Asked, Shadowed:
		required(c, &r.Step, (*codec).step)
	case Output, ShadowOutput:
		required(c, &r.Result, (*codec).result)
	case Approved, Denied:
		required(c, &r.Answer, (*codec).answer)
	case Closed, Revoked:
		text(c, &r.Reason)
	default:
		c.fail("the record's kind, %.64q, is unknown", r.Kind)
	}
}

func (c *codec) opening(o *Opening) {
	c.array(3)
	text(c, &o.Controller)
	text(c, &o.Manifest)
	text(c, &o.Grant)
}

func (c *codec) step(s *Step) {
	c.array(7)
	c.call(&s.Call)
	text(c, &s.Traceparent)
	list(c, &s.Accesses, (*codec).access)
	list(c, &s.Predecessors, text)
	c.digest(&s.Basis)
	text(c, &s.Approval)
	list(c, &s.Violations, (*codec).violation)
}

func (c *codec) call(call *checker.Call) {
	c.array(13)
	text(c, &call.ID)
	text(c, &call.Tool)
	list(c, &call.Args, (*codec).field)
	c.digest(&call.ArgsDigest)
	text(c, &call.Delegate)
	text(c, &call.Keep)
	text(c, &call.Subject)
	text(c, &call.Actor)
	text(c, &call.Purpose)
	list(c, &call.Facts, (*codec).field)
	list(c, &call.Inputs, (*codec).input)
	text(c, &call.Hint)
	c.bool(&call.LocalDeny)
}

func (c *codec) field(f *checker.Field) {
	c.array(2)
	text(c, &f.Name)
	text(c, &f.Value)
}

func (c *codec) input(in *checker.Input) {
	c.array(3)
	text(c, &in.Session)
	text(c, &in.Step)
	c.digest(&in.Hash)
}

func (c *codec) access(a *checker.Access) {
	c.array(3)
	text(c, &a.Action)
	text(c, &a.Resource)
	c.bool(&a.Recursive)
}

func (c *codec) violation(v *checker.Violation) {
	c.array(4)
	text(c, &v.Rule)
	text(c, &v.Field)
	text(c, &v.Evidence)
	text(c, &v.RemovedBy)
}

func (c *codec) result(r *Result) {
	c.array(7)
	text(c, &r.Observation.Step)
	c.bool(&r.Observation.Failed)
	c.digest(&r.Observation.Hash)
	list(c, &r.Observation.Yields, text)
	if !c.absent(r.Observation.Claim == nil) {
		required(c, &r.Observation.Claim, (*codec).claim)
	}
	c.bool(&r.Anchored)
	c.digest(&r.Basis)
}

func (c *codec) claim(claim *checker.Claim) {
	c.array(4)
	text(c, &claim.Producer)
	text(c, &claim.Hash)
	if !c.absent(claim.Resources == nil) {
		if list(c, &claim.Resources, text); claim.Resources == nil {
			claim.Resources = []string{} // a claim to nothing is still a claim
		}
	}
	text(c, &claim.Schema)
}

func (c *codec) answer(a *Answer) {
	c.array(4)
	text(c, &a.Approval)
	c.digest(&a.Operation)
	list(c, &a.Rules, text)
	c.time(&a.Expires)
}
