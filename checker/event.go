package checker

import (
	"cmp"
	"crypto/sha256"
	"fmt"

	"github.com/racmon/racmon/internal/base/jsontree"
	"github.com/racmon/racmon/internal/base/safetext"
)

// An Event is a call as the manifest understands it. It is what gets checked.
type Event struct {
	deed
	call           Call
	subject, actor string
	purposes       []statedPurpose
	keep           *profile    // a delegation's or a narrowing's
	faults         []Violation // of EventOK

	aliases, files          jsontree.Node
	accessBytes, aliasCount int
	work                    matching // what is left after construction
}

type statedPurpose struct{ token, field string }

// Event constructs the event of a call, which must not change afterwards.
// Whatever cannot be grounded in the manifest fails EventOK at the check.
func (p *Policy) Event(call Call) *Event { return p.event(call, &currentRules) }

func (p *Policy) event(call Call, rules *ruleSet) *Event {
	e := &Event{call: call, work: matching{rules, matchingBudget}, subject: cmp.Or(call.Subject, p.subject)}
	e.deed = deed{policy: p, rules: rules, source: &e.call, id: call.ID, delegatee: call.Delegate, narrows: call.Delegate == "" && call.Keep != ""}
	e.actor = cmp.Or(call.Actor, e.subject)
	e.addPurpose(call.Purpose, "purpose")
	if e.isDelegation() || e.narrows {
		e.constructKeep()
	} else if e.tool = p.tools[call.Tool]; e.tool != nil {
		e.constructCall()
	} else {
		e.fault("tool", "the manifest does not describe the tool %s", safetext.Quote(call.Tool))
	}
	return e
}

func (e *Event) fault(field, format string, args ...any) {
	e.faults = append(e.faults, Violation{Rule: EventOK, Field: field, Evidence: fmt.Sprintf(format, args...)})
}

func (e *Event) argFault(arg string, err error) {
	e.fault("args."+arg, "the argument %s cannot be checked: %v", safetext.Quote(arg), err)
}

func (e *Event) constructKeep() {
	if e.call.Keep == "" {
		return
	}
	var keep Profile
	_, err := parseStrictly([]byte(e.call.Keep), &keep)
	if err == nil {
		e.keep = e.policy.profile(place{&err, []string{"keep"}}, &keep)
	}
	if err != nil {
		e.keep = nil
		e.fault("keep", "the keep is not valid: %v", err)
	}
}

func (e *Event) constructCall() {
	if e.tool.form != nil {
		if _, err := e.call.typedArg(formArg); err != nil {
			e.fault("args", "the arguments cannot be checked: %v", err)
		}
	}
	e.constructAccesses()
	e.addPurpose(e.tool.purpose, "tool")
	if arg := e.tool.purposeArg; arg != "" {
		switch value, err := e.call.typedArg(arg); {
		case err != nil:
			e.argFault(arg, err)
		case value.Kind == jsontree.String:
			e.addPurpose(value.Text, "args."+arg)
		case value.Kind != jsontree.Null:
			e.argFault(arg, fmt.Errorf("it is %s, not a string", value.Kind))
		}
	}
}

func (e *Event) addPurpose(written, field string) {
	if spelling := purposeSpelling(written); spelling != "" {
		e.purposes = append(e.purposes, statedPurpose{cmp.Or(e.policy.spellings[spelling], spelling), field})
	}
}

// fact returns a fact's value: the tool's, else the call's, else the default.
func (e *Event) fact(name string) JSON {
	if e.tool != nil && e.tool.facts[name] != "" {
		return e.tool.facts[name]
	}
	if value := e.call.Facts.Get(name); value != "" {
		return value
	}
	return e.policy.facts[name]
}

// Accesses returns what the event does. A delegation or a narrowing has none.
func (e *Event) Accesses() (accesses []Access) {
	for i := range e.accesses {
		accesses = append(accesses, e.export(&e.accesses[i]))
	}
	return accesses
}

// Operation hashes who does what: the actor, and the tool with all its
// arguments or the delegation. An approval admits one operation.
func (e *Event) Operation() Digest {
	return sha256.Sum256(e.call.appendOperation(appendStrings(nil, e.actor)))
}
