// Package checker decides whether a pending tool call is consistent with the
// authority that its session has inherited. It is pure: it does no I/O, and
// has neither a clock nor a source of randomness.
//
// A [Manifest] says what tools do and a [Grant] says what one task may do;
// [Compile] makes a [Policy] of the two. For each [Call] the policy constructs
// an [Event], and the session's [Lineage] checks it against the inherited
// [Basis]. Accepting the [Verdict] adds a step, whose output becomes an
// [Anchor] that later calls may cite. A basis only ever narrows.
//
// docs/policy.md describes the formats and docs/rules.md the decision.
package checker
