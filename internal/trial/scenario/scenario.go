// Package scenario reads scenario files and plays them, through the bus or in
// memory. docs/scenarios.md describes the format.
package scenario

import (
	"slices"

	"github.com/racmon/racmon/checker"
)

// A Scenario is a policy and the steps to play under it.
type Scenario struct {
	Name   string
	File   string
	Policy *checker.Policy
	// Request is what the user says before the first step of each session.
	Request string
	Steps   []Step
}

// HasExpectations reports whether any step can fail.
func (s *Scenario) HasExpectations() bool {
	return slices.ContainsFunc(s.Steps, func(step Step) bool { return step.Expect != "" || step.Asked != nil || len(step.Rules) > 0 })
}

// The decisions that a step may expect.
const (
	Allow = "allow"
	Block = "block"
)

// An Answer is what a person says to a request for approval.
type Answer string

// The answers. After the first two, the call is repeated.
const (
	Once       Answer = "once"
	ForSession Answer = "session"
	Deny       Answer = "deny"
)

// A Step is a call, a delegation or a narrowing, what the tool gives, and what
// is expected.
type Step struct {
	ID   string `json:"id,omitzero"`
	Line int    `json:"-"`

	// Request is what the user says before the step, and Answer what they say if it asks.
	Request string `json:"request,omitzero"`
	Answer  Answer `json:"answer,omitzero"`

	Tool     string           `json:"tool,omitzero"`
	Args     checker.JSON     `json:"args,omitzero"`
	Delegate string           `json:"delegate,omitzero"`
	Keep     *checker.Profile `json:"keep,omitzero"`
	Inputs   []Citation       `json:"inputs,omitzero"`
	Hint     string           `json:"hint,omitzero"`

	Subject string                  `json:"subject,omitzero"`
	Actor   string                  `json:"actor,omitzero"`
	Purpose string                  `json:"purpose,omitzero"`
	Facts   map[string]checker.JSON `json:"facts,omitzero"`
	Local   string                  `json:"local,omitzero"`
	Session string                  `json:"session,omitzero"`

	// Output is text if it is a JSON string, and otherwise structured.
	Output checker.JSON   `json:"output,omitzero"`
	Claim  *checker.Claim `json:"claim,omitzero"`
	Error  bool           `json:"error,omitzero"`

	Expect string         `json:"expect,omitzero"`
	Rules  []checker.Rule `json:"rules,omitzero"`
	Asked  *bool          `json:"asked,omitzero"`
}

// A Citation cites a step's anchor, with another hash if Hash is set.
type Citation struct {
	Step string `json:"step"`
	Hash string `json:"hash,omitzero"`
}

var rules = []checker.Rule{
	checker.SessionOK, checker.LocalAllow, checker.EventOK, checker.LineageOK, checker.OriginOK, checker.SubjectOK, checker.ActionOK,
	checker.ResourceOK, checker.PurposeOK, checker.DelegationOK, checker.ConditionOK, checker.LimitOK, checker.TightenOK,
}
