package wire

import (
	"github.com/racmon/racmon/checker"
	"github.com/racmon/racmon/internal/pack"
	"github.com/racmon/racmon/streams/record"
)

// These are the messages in msgpack. The keys are those of the json tags, and
// a test keeps the two alike. Reflection would take a tenth of a verdict's time.

func requestLayout(c *pack.Codec, r *Request) { pack.Map(c, r, requestFields) }

func requestFields(c *pack.Codec, r *Request) {
	pack.Field(c, "op", &r.Op, pack.Text)
	pack.Field(c, "deadline", &r.Deadline, pack.Int)
	pack.MapField(c, "head", &r.Head, headFields)
	pack.MapField(c, "call", &r.Call, callFields)
	if c.Key("args", len(r.Args) > 0) {
		pack.Bytes(c, &r.Args)
	}
	pack.Field(c, "traceparent", &r.Traceparent, pack.Text)
	pack.MapField(c, "observation", &r.Observation, observationFields)
	pack.Field(c, "step", &r.Step, pack.Text)
	pack.Field(c, "tool", &r.Tool, pack.Text)
	pack.MapField(c, "output", &r.Output, outputFields)
	pack.MapField(c, "opening", &r.Opening, openingFields)
	pack.Field(c, "reason", &r.Reason, pack.Text)
	pack.Field(c, "approval", &r.Approval, pack.Text)
	pack.Field(c, "valid_for", &r.ValidFor, pack.Int)
}

func replyLayout(c *pack.Codec, r *Reply) {
	c.SkipUnknown()
	pack.Map(c, r, replyFields)
}

func replyFields(c *pack.Codec, r *Reply) {
	pack.Field(c, "id", &r.ID, pack.Text)
	pack.Field(c, "session", &r.Session, pack.Text)
	pack.Field(c, "digest", &r.Digest, pack.Hash)
	pack.MapField(c, "head", &r.Head, headFields)
	pack.MapField(c, "error", &r.Error, errorFields)
	pack.Field(c, "decision", &r.Decision, pack.Text)
	pack.Field(c, "position", &r.Position, pack.Int)
	pack.Field(c, "shadow", &r.Shadow, pack.Bool)
	pack.ListField(c, "violations", &r.Violations, violationLayout)
	pack.ListField(c, "permitted", &r.Permitted, pack.Text)
	pack.Field(c, "approval", &r.Approval, pack.Text)
	pack.MapField(c, "anchor", &r.Anchor, inputFields)
	pack.Field(c, "unanchored", &r.Unanchored, pack.Text)
	pack.Field(c, "status", &r.Status, pack.Text)
	pack.MapField(c, "opening", &r.Opening, openingFields)
	pack.Field(c, "monitor", &r.Monitor, pack.Text)
	pack.Field(c, "checkpoint", &r.Checkpoint, pack.Text)
}

func headFields(c *pack.Codec, h *record.Head) {
	pack.Field(c, "position", &h.Position, pack.Int)
	pack.Field(c, "hash", &h.Hash, pack.Hash)
}

func callFields(c *pack.Codec, call *checker.Call) {
	pack.Field(c, "id", &call.ID, pack.Text)
	pack.Field(c, "tool", &call.Tool, pack.Text)
	pack.ListField(c, "args", &call.Args, fieldLayout)
	pack.Field(c, "args_digest", &call.ArgsDigest, pack.Hash)
	pack.Field(c, "delegate", &call.Delegate, pack.Text)
	pack.Field(c, "keep", &call.Keep, pack.Text)
	pack.Field(c, "subject", &call.Subject, pack.Text)
	pack.Field(c, "actor", &call.Actor, pack.Text)
	pack.Field(c, "purpose", &call.Purpose, pack.Text)
	pack.ListField(c, "facts", &call.Facts, fieldLayout)
	pack.ListField(c, "inputs", &call.Inputs, inputLayout)
	pack.Field(c, "hint", &call.Hint, pack.Text)
	pack.Field(c, "local_deny", &call.LocalDeny, pack.Bool)
}

func fieldLayout(c *pack.Codec, f *checker.Field) {
	pack.Map(c, f, func(c *pack.Codec, f *checker.Field) {
		pack.Field(c, "name", &f.Name, pack.Text)
		pack.Field(c, "value", &f.Value, pack.Text)
	})
}

func inputLayout(c *pack.Codec, in *checker.Input) { pack.Map(c, in, inputFields) }

func inputFields(c *pack.Codec, in *checker.Input) {
	pack.Field(c, "session", &in.Session, pack.Text)
	pack.Field(c, "step", &in.Step, pack.Text)
	pack.Field(c, "hash", &in.Hash, pack.Hash)
}

func observationFields(c *pack.Codec, o *checker.Observation) {
	pack.Field(c, "step", &o.Step, pack.Text)
	pack.Field(c, "failed", &o.Failed, pack.Bool)
	pack.Field(c, "hash", &o.Hash, pack.Hash)
	pack.ListField(c, "yields", &o.Yields, pack.Text)
	pack.MapField(c, "claim", &o.Claim, claimFields)
}

func outputFields(c *pack.Codec, o *checker.Output) {
	pack.Field(c, "text", &o.Text, pack.Text)
	if c.Key("structured", len(o.Structured) > 0) {
		pack.Bytes(c, &o.Structured)
	}
	pack.Field(c, "failed", &o.Failed, pack.Bool)
	pack.MapField(c, "claim", &o.Claim, claimFields)
}

func claimFields(c *pack.Codec, claim *checker.Claim) {
	pack.Field(c, "producer", &claim.Producer, pack.Text)
	pack.Field(c, "hash", &claim.Hash, pack.Text)
	if c.Key("resources", claim.Resources != nil) {
		pack.Set(c, &claim.Resources, pack.Text)
	}
	pack.Field(c, "schema", &claim.Schema, pack.Text)
}

func openingFields(c *pack.Codec, o *record.Opening) {
	pack.Field(c, "controller", &o.Controller, pack.Text)
	pack.Field(c, "manifest", &o.Manifest, pack.Text)
	pack.Field(c, "grant", &o.Grant, pack.Text)
}

func errorFields(c *pack.Codec, e *Error) {
	pack.Field(c, "code", &e.Code, pack.Text)
	pack.Field(c, "message", &e.Message, pack.Text)
}

func violationLayout(c *pack.Codec, v *checker.Violation) {
	pack.Map(c, v, func(c *pack.Codec, v *checker.Violation) {
		pack.Field(c, "rule", &v.Rule, pack.Text)
		pack.Field(c, "field", &v.Field, pack.Text)
		pack.Field(c, "evidence", &v.Evidence, pack.Text)
		pack.Field(c, "removed_by", &v.RemovedBy, pack.Text)
	})
}
