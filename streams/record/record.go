// Package record defines the ledger's records, their one encoding and their
// hash chain. It is pure.
//
// A stored record is the msgpack array [body, hash], where hash is the SHA-256
// of body's bytes. The body is an array too, which starts with the format
// version and holds the hash of the session's previous record. docs/formats.md
// gives every field.
package record

import (
	"time"

	"github.com/racmon/racmon/checker"
)

// Version is the first format version. A release reads all from that to its own.
const Version = 1

// Current returns the format version that this release writes.
func Current() int { return 2 }

// A Kind says what a record is about.
type Kind string

// The kinds in a session's chain, which are all of its authority.
const (
	Opened    Kind = "opened"
	Requested Kind = "requested" // the user's own words
	Accepted  Kind = "accepted"
	Output    Kind = "output"
	Approved  Kind = "approved"
	Denied    Kind = "denied"
	Closed    Kind = "closed"
	Revoked   Kind = "revoked"
)

// The kinds in the rejected stream, which are evidence only.
const (
	Blocked      Kind = "blocked"
	Asked        Kind = "asked"         // blocked, with a request for approval
	Shadowed     Kind = "shadowed"      // would have been blocked, and ran
	ShadowOutput Kind = "shadow_output" // the output of a shadowed call
)

// Chained reports whether records of this kind are links of a session's chain.
func (k Kind) Chained() bool { return k != Blocked && k != Asked && k != Shadowed && k != ShadowOutput }

// A Head is the latest link of a chain. The zero Head is that of no records.
type Head struct {
	Position int            `json:"position"`
	Hash     checker.Digest `json:"hash"`
}

// A Record is one entry of the ledger. Its Kind says which of the optional
// parts it has.
type Record struct {
	Version int    `json:"version"`
	Session string `json:"session"`
	// Position counts from 1. A record that is not chained has the Position and
	// Prev that it would have had, which place it among those that are.
	Position int  `json:"position"`
	Kind     Kind `json:"kind"`
	// Time is the monitor's, to the microsecond. It never goes back in a chain.
	Time time.Time `json:"time"`
	// By is the controller or the issuer that asked. It is empty where the
	// monitor revoked a session by itself.
	By string `json:"by,omitzero"`

	Opening *Opening         `json:"opening,omitzero"` // Opened
	Request *checker.Request `json:"request,omitzero"` // Requested
	Step    *Step            `json:"step,omitzero"`    // Accepted, Blocked, Asked, Shadowed
	Result  *Result          `json:"result,omitzero"`  // Output, ShadowOutput
	Answer  *Answer          `json:"answer,omitzero"`  // Approved, Denied
	Reason  string           `json:"reason,omitzero"`  // Closed, Revoked

	Prev checker.Digest `json:"prev,omitzero"`
	Hash checker.Digest `json:"hash"`
}

// Head returns the head of a chain that ends with r.
func (r *Record) Head() Head { return Head{r.Position, r.Hash} }

// An Opening gives a session its policy, for good.
type Opening struct {
	Controller string       `json:"controller"`
	Manifest   checker.JSON `json:"manifest"`
	Grant      checker.JSON `json:"grant"`
	About      *About       `json:"about,omitzero"`
}

// About is what an issuer says of a session, so that people can tell it from
// others. It decides nothing, and each field may be empty.
type About struct {
	// Name is shared by the sessions that follow one another.
	Name    string   `json:"name,omitzero"`
	Servers []string `json:"servers,omitzero"`
	// Grant is where the grant came from: a file's path, or a preset.
	Grant string `json:"grant,omitzero"`
	// Follows is the id of the session that was reset to begin this one.
	Follows string `json:"follows,omitzero"`
}

// A Step is a call and what the checker made of it.
type Step struct {
	Call         checker.Call     `json:"call"`
	Traceparent  string           `json:"traceparent,omitzero"`
	Accesses     []checker.Access `json:"accesses,omitzero"`
	Predecessors []string         `json:"predecessors,omitzero"`
	// Basis is the id of the basis that an accepted step passes on, or that a
	// rejected call was checked against.
	Basis checker.Digest `json:"basis,omitzero"`
	// Approval is the request that the call raised, or that admitted it.
	Approval string `json:"approval,omitzero"`
	// Violations are kept for rejected calls only.
	Violations []checker.Violation `json:"violations,omitzero"`
	// Grounds are kept for a call that asks. They are its [checker.Verdict.Grounds].
	Grounds []checker.Digest `json:"grounds,omitzero"`
}

// A Result is the observed output of a step.
type Result struct {
	Observation checker.Observation `json:"observation"`
	// Anchored says that the output was verified, and may be cited.
	Anchored bool           `json:"anchored"`
	Basis    checker.Digest `json:"basis,omitzero"`
}

// An Answer is a person's decision on a request for approval.
type Answer struct {
	Approval string `json:"approval"`
	// Operation is the call's [checker.Event.Operation].
	Operation checker.Digest `json:"operation"`
	Rules     []checker.Rule `json:"rules"`
	// Grounds are what the person saw, and all that an approval waives. A request
	// that was raised under format version 1 has none.
	Grounds []checker.Digest `json:"grounds,omitzero"`
	// ForSession says that an approval admits every call that has only these
	// grounds, until something more is taken away. It does not expire.
	ForSession bool `json:"for_session,omitzero"`
	// Expires is when an approval lapses unused.
	Expires time.Time `json:"expires,omitzero"`
}
