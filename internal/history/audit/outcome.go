package audit

import "github.com/racmon/racmon/streams/record"

// An Outcome is what came of a call, in the word that reports and metrics use.
type Outcome string

// The outcomes.
const (
	Allow  Outcome = "allow"
	Block  Outcome = "block"
	Ask    Outcome = "ask"    // blocked, with a request for approval
	Shadow Outcome = "shadow" // would have been blocked, and ran
)

// OutcomeOf returns "" for a kind of record that is not a call.
func OutcomeOf(kind record.Kind) Outcome {
	switch kind {
	case record.Accepted:
		return Allow
	case record.Blocked:
		return Block
	case record.Asked:
		return Ask
	case record.Shadowed:
		return Shadow
	}
	return ""
}

// Ran reports whether the controller was told to run the call.
func (o Outcome) Ran() bool { return o == Allow || o == Shadow }
