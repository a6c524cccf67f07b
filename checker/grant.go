package checker

import "time"

// A Grant says what one task may do. A session starts from it.
type Grant struct {
	Subject  string   `json:"subject"`
	Purposes []string `json:"purposes,omitzero"`
	Permits  []Permit `json:"permits,omitzero"`
	After    []After  `json:"after,omitzero"`
	// Drop takes accesses out of every permit.
	Drop []Drop `json:"drop,omitzero"`
	// Never takes resources out of every permit, and no approval admits them.
	Never []string `json:"never,omitzero"`
	// Visible has the items of Never that may be read as part of a tree.
	Visible []string `json:"visible,omitzero"`
	// Trust has the authors whose records a [Yield] with an Author reads.
	Trust []string `json:"trust,omitzero"`
	// Labels are added to the manifest's.
	Labels []Labelling `json:"labels,omitzero"`
	// Conditions gives the values that each constrained fact may have.
	Conditions map[string][]JSON `json:"conditions,omitzero"`
	// Pin names conditions whose accepted value becomes the only one.
	Pin        []string    `json:"pin,omitzero"`
	NotBefore  time.Time   `json:"not_before,omitzero"`
	NotAfter   time.Time   `json:"not_after,omitzero"`
	Limits     Limits      `json:"limits,omitzero"`
	Delegation *Delegation `json:"delegation,omitzero"`
	Lineage    Mode        `json:"lineage,omitzero"`
	// Entry lists the actions that may start a new chain under Single and Join.
	Entry []string `json:"entry,omitzero"`

	// Shadow lets calls run that would have been blocked, and records that.
	Shadow bool `json:"shadow,omitzero"`
	// Ask lists the rules that a person may waive for one call.
	Ask []Rule `json:"ask,omitzero"`
	// Quarantine, if positive, revokes the session after that many blocks.
	Quarantine int `json:"quarantine,omitzero"`
}

// A Mode says which accepted steps a call inherits from.
type Mode string

// The lineage modes. The zero Mode is Context.
const (
	Context Mode = "context" // every accepted step of the session
	Single  Mode = "single"  // the one producer of the cited anchors
	Join    Mode = "join"    // all producers of the cited anchors
)

// A Permit pairs actions with the resources that they may be taken on.
type Permit struct {
	Actions []string `json:"actions"`
	// Resources may be used at once.
	Resources []string `json:"resources,omitzero"`
	// Derived may be used only while a verified input anchor carries them,
	// from one of the tools in From if that is given. That may also have
	// [FromRequest] and [FromVouched].
	Derived []string `json:"derived,omitzero"`
	From    []string `json:"from,omitzero"`
	// Except takes resources out of both. It may hold free globs.
	Except []string `json:"except,omitzero"`
}

// An After rule brings a profile once a matching access has been accepted.
type After struct {
	When When     `json:"when,omitzero"`
	Keep *Profile `json:"keep"`
}

// When matches accesses. A nil list matches all.
type When struct {
	Actions   []string `json:"actions,omitzero"`
	Resources []string `json:"resources,omitzero"`
	Labels    []Label  `json:"labels,omitzero"`
	// All, which stands alone, holds once each of its items has matched an
	// access in the lineage, in any order.
	All []When `json:"all,omitzero"`
}

// A Profile is what remains of a basis. What is nil or zero stays as it was;
// an empty list keeps nothing.
type Profile struct {
	// Permits give actions and resources only. The resource "$used" stands
	// for those that the step accessed, and "$root" for all within their roots.
	Permits    []Permit          `json:"permits,omitzero"`
	Drop       []Drop            `json:"drop,omitzero"`
	Purposes   []string          `json:"purposes,omitzero"`
	Conditions map[string][]JSON `json:"conditions,omitzero"`
	NotBefore  time.Time         `json:"not_before,omitzero"`
	NotAfter   time.Time         `json:"not_after,omitzero"`
}

// A Drop says what goes: the accesses that match, as for a [When].
type Drop struct {
	Actions   []string `json:"actions,omitzero"`
	Resources []string `json:"resources,omitzero"`
	Labels    []Label  `json:"labels,omitzero"`
	// Unless has the resources that stay. So do those that an anchor from one of
	// UnlessFrom carries, which is like a permit's From.
	Unless     []string `json:"unless,omitzero"`
	UnlessFrom []string `json:"unless_from,omitzero"`
	// Why ends the sentence "... is no longer permitted, since".
	Why string `json:"why,omitzero"`
}

// Limits bound how often and with what arguments a session may act.
type Limits struct {
	// Calls caps the accepted steps that have an access of exactly that action.
	Calls map[string]int `json:"calls,omitzero"`
	// Retries says, for an action in Calls, how many steps stop counting once
	// their failure is recorded. A call that failed may still have had its
	// effect, so the most that can happen is the two numbers together.
	Retries map[string]int `json:"retries,omitzero"`
	Args    []ArgLimit     `json:"args,omitzero"`
}

// An ArgLimit bounds one argument of one tool.
type ArgLimit struct {
	Tool  string `json:"tool"`
	Arg   string `json:"arg"`
	Min   JSON   `json:"min,omitzero"`
	Max   JSON   `json:"max,omitzero"`
	OneOf []JSON `json:"one_of,omitzero"`
	// Optional lets the argument be absent, null or empty.
	Optional bool `json:"optional,omitzero"`
}

// Delegation says who may be handed the task's authority.
type Delegation struct {
	To []string `json:"to,omitzero"`
	// Anyone lets every other actor be a delegatee too.
	Anyone bool `json:"anyone,omitzero"`
	// MaxDepth is the longest chain of delegations. If nil it is 1.
	MaxDepth *int `json:"max_depth,omitzero"`
}
