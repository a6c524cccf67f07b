package wire

import (
	"encoding/json"
	"time"

	"github.com/racmon/racmon/checker"
	"github.com/racmon/racmon/streams/record"
)

// An Op is what a request asks for.
type Op string

// The operations, and who may ask for them.
const (
	Ping     Op = "ping"     // anyone
	Describe Op = "describe" // the session's controller, or an issuer
	Close    Op = "close"    // the same
	Await    Op = "approval" // the same: the status of a request for approval
	Receipt  Op = "receipt"  // the same
	Check    Op = "check"    // the session's controller
	Record   Op = "record"   // the same
	Attach   Op = "attach"   // the same: the whole arguments of a call that awaits an answer

	Open       Op = "open" // issuers, from here on
	AddRequest Op = "request"
	Revoke     Op = "revoke"
	Approve    Op = "approve"
	Deny       Op = "deny"
	Arguments  Op = "arguments"
	Checkpoint Op = "checkpoint"

	Removal Op = "removal" // operators, who may also ask for a ping and a checkpoint
)

// A Request is the body of a pending message.
type Request struct {
	Op Op `json:"op"`
	// Deadline is in Unix milliseconds. After it the request is dropped.
	Deadline int64 `json:"deadline"`
	// Head is the latest head of the session that the sender has seen.
	Head *record.Head `json:"head,omitzero"`

	// A check has Call. A thin client gives the whole Args in place of the
	// call's typed arguments and digest. An attach has Args, unless they are too large.
	Call        *checker.Call   `json:"call,omitzero"`
	Args        json.RawMessage `json:"args,omitzero"`
	Traceparent string          `json:"traceparent,omitzero"`
	// More are calls, with ids and typed arguments, to be accepted with Call or not at all.
	More []checker.Call `json:"more,omitzero"`

	// An open may have, and a request has, the user's Words or the Request that they come to.
	Words   string           `json:"words,omitzero"`
	Request *checker.Request `json:"request,omitzero"`

	// A record has Observation, or else Step and the whole Output. Tool is
	// needed only with the whole output of a shadowed call.
	Observation *checker.Observation `json:"observation,omitzero"`
	Step        string               `json:"step,omitzero"`
	Tool        string               `json:"tool,omitzero"`
	Output      *checker.Output      `json:"output,omitzero"`

	Opening  *record.Opening `json:"opening,omitzero"`
	Reason   string          `json:"reason,omitzero"`
	Approval string          `json:"approval,omitzero"`
	// ValidFor is how long an approval lasts, in milliseconds.
	ValidFor   int64 `json:"valid_for,omitzero"`
	ForSession bool  `json:"for_session,omitzero"`
	// Note is the checkpoint that a Step's receipt is for, or the removal to sign.
	Note string `json:"note,omitzero"`
}

// The decisions of a verdict. Anything but Allow is a block.
const (
	Allow = "allow"
	Block = "block"
)

// A Reply answers the request that has this ID, Session and Digest.
type Reply struct {
	ID      string `json:"id"`
	Session string `json:"session"`
	// Digest is the SHA-256 of the request's body.
	Digest checker.Digest `json:"digest"`
	Head   *record.Head   `json:"head,omitzero"`
	Error  *Error         `json:"error,omitzero"`

	// The verdict on a check.
	Decision   string              `json:"decision,omitzero"`
	Step       string              `json:"step,omitzero"` // the one that was blocked, if it is among More
	Position   int                 `json:"position,omitzero"`
	Shadow     bool                `json:"shadow,omitzero"`
	Violations []checker.Violation `json:"violations,omitzero"`
	Permitted  []string            `json:"permitted,omitzero"`
	Approval   string              `json:"approval,omitzero"`

	// The answer to a record: the anchor to cite, or why there is none.
	Anchor     *checker.Input `json:"anchor,omitzero"`
	Unanchored string         `json:"unanchored,omitzero"`

	// Status is the state of the session, or for Await that of the request.
	Status     string          `json:"status,omitzero"`
	Opening    *record.Opening `json:"opening,omitzero"`
	Monitor    string          `json:"monitor,omitzero"`
	Checkpoint string          `json:"checkpoint,omitzero"`
	Receipt    string          `json:"receipt,omitzero"`
	Removal    string          `json:"removal,omitzero"`
	// Store answers the ping of an issuer or an operator.
	Store *Store `json:"store,omitzero"`
	// Version answers any ping. PID, the monitor's process, goes with Store.
	Version string `json:"version,omitzero"`
	PID     int    `json:"pid,omitzero"`
	// Args are the whole arguments of a call that awaits an answer.
	Args json.RawMessage `json:"args,omitzero"`
}

// A Store is the room that one replica of the ledger takes, in bytes.
type Store struct {
	Used     int64 `json:"used"`
	Rejected int64 `json:"rejected"`
	// The limits are 0 if there is none, or it is not known.
	Limit         int64 `json:"limit"`
	RejectedLimit int64 `json:"rejected_limit"`
	// Stopped are the controllers that have used up their quota.
	Stopped []string `json:"stopped,omitzero"`
}

// A Code is the class of an [Error].
type Code string

// The codes. Only Busy is worth sending the same request again.
const (
	Malformed   Code = "malformed"
	Refused     Code = "refused"
	Busy        Code = "busy"
	Unavailable Code = "unavailable"
)

// An Error is a request that got no decision.
type Error struct {
	Code    Code   `json:"code"`
	Message string `json:"message"`
}

func (e *Error) Error() string { return string(e.Code) + ": " + e.Message }

// A Notice tells watchers, in JSON, of a record that was just stored. It is
// sent at most once; the ledger is the record.
type Notice struct {
	Time     time.Time   `json:"time"`
	Session  string      `json:"session"`
	Kind     record.Kind `json:"kind"`
	Position int         `json:"position"`
	By       string      `json:"by,omitzero"`
	Reason   string      `json:"reason,omitzero"`
	Approval string      `json:"approval,omitzero"`

	Decision    string              `json:"decision,omitzero"`
	Step        string              `json:"step,omitzero"`
	Tool        string              `json:"tool,omitzero"`
	Delegate    string              `json:"delegate,omitzero"`
	Accesses    []checker.Access    `json:"accesses,omitzero"`
	Violations  []checker.Violation `json:"violations,omitzero"`
	Traceparent string              `json:"traceparent,omitzero"`
}

// NoticeOf returns the notice of a record.
func NoticeOf(r *record.Record) Notice {
	n := Notice{Time: r.Time, Session: r.Session, Kind: r.Kind, Position: r.Position, By: r.By, Reason: r.Reason}
	if s := r.Step; s != nil {
		n.Decision = Block
		if r.Kind == record.Accepted || r.Kind == record.Shadowed {
			n.Decision = Allow
		}
		n.Step, n.Tool, n.Delegate, n.Approval = s.Call.ID, s.Call.Tool, s.Call.Delegate, s.Approval
		n.Accesses, n.Violations, n.Traceparent = s.Accesses, s.Violations, s.Traceparent
	}
	if r.Answer != nil {
		n.Approval = r.Answer.Approval
	}
	return n
}
