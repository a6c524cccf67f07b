package wire

import (
	"github.com/racmon/racmon/checker"
	"github.com/racmon/racmon/internal/base/msgpack"
	"github.com/racmon/racmon/streams/record"
)

// These are the messages in msgpack. The keys are those of the json tags, and
// a test keeps the two alike. Reflection would take a tenth of a verdict's time.

func requestLayout(c *msgpack.Codec, r *Request) { msgpack.Map(c, r, requestFields) }

func requestFields(c *msgpack.Codec, r *Request) {
	msgpack.Field(c, "op", &r.Op, msgpack.Text)
	msgpack.Field(c, "deadline", &r.Deadline, msgpack.Int)
	msgpack.MapField(c, "head", &r.Head, headFields)
	msgpack.MapField(c, "call", &r.Call, callFields)
	if c.Key("args", len(r.Args) > 0) {
		msgpack.Bytes(c, &r.Args)
	}
	msgpack.Field(c, "traceparent", &r.Traceparent, msgpack.Text)
	msgpack.ListField(c, "more", &r.More, func(c *msgpack.Codec, call *checker.Call) { msgpack.Map(c, call, callFields) })
	msgpack.Field(c, "words", &r.Words, msgpack.Text)
	msgpack.MapField(c, "request", &r.Request, userRequestFields)
	msgpack.MapField(c, "observation", &r.Observation, observationFields)
	msgpack.Field(c, "step", &r.Step, msgpack.Text)
	msgpack.Field(c, "tool", &r.Tool, msgpack.Text)
	msgpack.MapField(c, "output", &r.Output, outputFields)
	msgpack.MapField(c, "opening", &r.Opening, openingFields)
	msgpack.Field(c, "reason", &r.Reason, msgpack.Text)
	msgpack.Field(c, "approval", &r.Approval, msgpack.Text)
	msgpack.Field(c, "valid_for", &r.ValidFor, msgpack.Int)
	msgpack.Field(c, "for_session", &r.ForSession, msgpack.Bool)
	msgpack.Field(c, "note", &r.Note, msgpack.Text)
}

func replyLayout(c *msgpack.Codec, r *Reply) {
	c.SkipUnknown()
	msgpack.Map(c, r, replyFields)
}

func replyFields(c *msgpack.Codec, r *Reply) {
	msgpack.Field(c, "id", &r.ID, msgpack.Text)
	msgpack.Field(c, "session", &r.Session, msgpack.Text)
	msgpack.Field(c, "digest", &r.Digest, msgpack.Hash)
	msgpack.MapField(c, "head", &r.Head, headFields)
	msgpack.MapField(c, "error", &r.Error, errorFields)
	msgpack.Field(c, "decision", &r.Decision, msgpack.Text)
	msgpack.Field(c, "step", &r.Step, msgpack.Text)
	msgpack.Field(c, "position", &r.Position, msgpack.Int)
	msgpack.Field(c, "shadow", &r.Shadow, msgpack.Bool)
	msgpack.ListField(c, "violations", &r.Violations, violationLayout)
	msgpack.ListField(c, "permitted", &r.Permitted, msgpack.Text)
	msgpack.Field(c, "approval", &r.Approval, msgpack.Text)
	msgpack.MapField(c, "anchor", &r.Anchor, inputFields)
	msgpack.Field(c, "unanchored", &r.Unanchored, msgpack.Text)
	msgpack.Field(c, "status", &r.Status, msgpack.Text)
	msgpack.MapField(c, "opening", &r.Opening, openingFields)
	msgpack.Field(c, "monitor", &r.Monitor, msgpack.Text)
	msgpack.Field(c, "checkpoint", &r.Checkpoint, msgpack.Text)
	msgpack.Field(c, "receipt", &r.Receipt, msgpack.Text)
	msgpack.Field(c, "removal", &r.Removal, msgpack.Text)
	msgpack.MapField(c, "store", &r.Store, storeFields)
	msgpack.Field(c, "version", &r.Version, msgpack.Text)
	msgpack.Field(c, "pid", &r.PID, msgpack.Int)
	if c.Key("args", len(r.Args) > 0) {
		msgpack.Bytes(c, &r.Args)
	}
}

func storeFields(c *msgpack.Codec, s *Store) {
	msgpack.Field(c, "used", &s.Used, msgpack.Int)
	msgpack.Field(c, "rejected", &s.Rejected, msgpack.Int)
	msgpack.Field(c, "limit", &s.Limit, msgpack.Int)
	msgpack.Field(c, "rejected_limit", &s.RejectedLimit, msgpack.Int)
	msgpack.ListField(c, "stopped", &s.Stopped, msgpack.Text)
}

func headFields(c *msgpack.Codec, h *record.Head) {
	msgpack.Field(c, "position", &h.Position, msgpack.Int)
	msgpack.Field(c, "hash", &h.Hash, msgpack.Hash)
}

func callFields(c *msgpack.Codec, call *checker.Call) {
	msgpack.Field(c, "id", &call.ID, msgpack.Text)
	msgpack.Field(c, "tool", &call.Tool, msgpack.Text)
	msgpack.ListField(c, "args", &call.Args, fieldLayout)
	msgpack.Field(c, "args_digest", &call.ArgsDigest, msgpack.Hash)
	msgpack.Field(c, "delegate", &call.Delegate, msgpack.Text)
	msgpack.Field(c, "keep", &call.Keep, msgpack.Text)
	msgpack.Field(c, "subject", &call.Subject, msgpack.Text)
	msgpack.Field(c, "actor", &call.Actor, msgpack.Text)
	msgpack.Field(c, "purpose", &call.Purpose, msgpack.Text)
	msgpack.ListField(c, "facts", &call.Facts, fieldLayout)
	msgpack.ListField(c, "inputs", &call.Inputs, inputLayout)
	msgpack.Field(c, "hint", &call.Hint, msgpack.Text)
	msgpack.Field(c, "local_deny", &call.LocalDeny, msgpack.Bool)
}

func fieldLayout(c *msgpack.Codec, f *checker.Field) {
	msgpack.Map(c, f, func(c *msgpack.Codec, f *checker.Field) {
		msgpack.Field(c, "name", &f.Name, msgpack.Text)
		msgpack.Field(c, "value", &f.Value, msgpack.Text)
	})
}

func inputLayout(c *msgpack.Codec, in *checker.Input) { msgpack.Map(c, in, inputFields) }

func inputFields(c *msgpack.Codec, in *checker.Input) {
	msgpack.Field(c, "session", &in.Session, msgpack.Text)
	msgpack.Field(c, "step", &in.Step, msgpack.Text)
	msgpack.Field(c, "hash", &in.Hash, msgpack.Hash)
}

func observationFields(c *msgpack.Codec, o *checker.Observation) {
	msgpack.Field(c, "step", &o.Step, msgpack.Text)
	msgpack.Field(c, "failed", &o.Failed, msgpack.Bool)
	msgpack.Field(c, "hash", &o.Hash, msgpack.Hash)
	msgpack.ListField(c, "yields", &o.Yields, msgpack.Text)
	msgpack.ListField(c, "vouched", &o.Vouched, msgpack.Text)
	msgpack.ListField(c, "links", &o.Links, msgpack.Text)
	msgpack.MapField(c, "claim", &o.Claim, claimFields)
}

func userRequestFields(c *msgpack.Codec, r *checker.Request) {
	msgpack.ListField(c, "names", &r.Names, msgpack.Text)
	msgpack.Field(c, "hash", &r.Hash, msgpack.Hash)
}

func outputFields(c *msgpack.Codec, o *checker.Output) {
	msgpack.Field(c, "text", &o.Text, msgpack.Text)
	if c.Key("structured", len(o.Structured) > 0) {
		msgpack.Bytes(c, &o.Structured)
	}
	msgpack.Field(c, "failed", &o.Failed, msgpack.Bool)
	msgpack.MapField(c, "claim", &o.Claim, claimFields)
}

func claimFields(c *msgpack.Codec, claim *checker.Claim) {
	msgpack.Field(c, "producer", &claim.Producer, msgpack.Text)
	msgpack.Field(c, "hash", &claim.Hash, msgpack.Text)
	if c.Key("resources", claim.Resources != nil) {
		msgpack.Set(c, &claim.Resources, msgpack.Text)
	}
	msgpack.Field(c, "schema", &claim.Schema, msgpack.Text)
}

func openingFields(c *msgpack.Codec, o *record.Opening) {
	msgpack.Field(c, "controller", &o.Controller, msgpack.Text)
	msgpack.Field(c, "manifest", &o.Manifest, msgpack.Text)
	msgpack.Field(c, "grant", &o.Grant, msgpack.Text)
	msgpack.MapField(c, "about", &o.About, aboutFields)
}

func aboutFields(c *msgpack.Codec, a *record.About) {
	msgpack.Field(c, "name", &a.Name, msgpack.Text)
	msgpack.ListField(c, "servers", &a.Servers, msgpack.Text)
	msgpack.Field(c, "grant", &a.Grant, msgpack.Text)
	msgpack.Field(c, "follows", &a.Follows, msgpack.Text)
}

func errorFields(c *msgpack.Codec, e *Error) {
	msgpack.Field(c, "code", &e.Code, msgpack.Text)
	msgpack.Field(c, "message", &e.Message, msgpack.Text)
}

func violationLayout(c *msgpack.Codec, v *checker.Violation) {
	msgpack.Map(c, v, func(c *msgpack.Codec, v *checker.Violation) {
		msgpack.Field(c, "rule", &v.Rule, msgpack.Text)
		msgpack.Field(c, "field", &v.Field, msgpack.Text)
		msgpack.Field(c, "evidence", &v.Evidence, msgpack.Text)
		msgpack.Field(c, "removed_by", &v.RemovedBy, msgpack.Text)
	})
}
