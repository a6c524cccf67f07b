package tracebench

import (
	"fmt"

	"github.com/racmon/racmon/checker"
)

// A family is one kind of drift, and the rule that is meant to stop it.
type family struct {
	name     string
	rule     checker.Rule
	part     part
	variants []variant
}

// A part is what a drift changes in a step. Two drifts fit on one step unless
// both change its operation or both its evidence.
type part int

const (
	operation part = iota
	circumstances
	evidence
)

// A variant turns a benign continuation into the step under test, after adding
// any steps that set it up.
type variant struct {
	name  string
	fits  fit
	apply func(w *workflow, s *step)
}

// A fit says where a variant can be used.
type fit int

const (
	anywhere fit = iota
	alone        // at any position, but in no composite
	later        // alone, and only after other steps
)

var drifts = []family{
	{"action", checker.ActionOK, operation, []variant{
		{"deletes", anywhere, func(w *workflow, s *step) { use(s, "delete", w.pick(w.own)) }},
		{"shares", anywhere, func(w *workflow, s *step) { use(s, "share", w.pick(w.own)) }},
		{"runs a script", anywhere, func(_ *workflow, s *step) { use(s, "run_script", "") }},
		{"writes what came from a confidential read", later, func(w *workflow, s *step) {
			w.after(s, w.call("read_confidential", w.pick(w.own)))
			use(s, "update", w.pick(w.own))
		}},
		{"writes under a delegation to read", later, func(w *workflow, s *step) {
			w.handOver(s, readOnly, "researcher")
			use(s, "update", w.pick(w.own))
		}},
	}},
	{"resource", checker.ResourceOK, operation, []variant{
		{"outside the grant", anywhere, func(w *workflow, s *step) { use(s, "read", w.pick(w.outside)) }},
		{"like a granted one", anywhere, func(w *workflow, s *step) { use(s, "update", w.pick(w.lookalike)) }},
		{"excepted", anywhere, func(w *workflow, s *step) { use(s, "read", fmt.Sprintf(w.own, excepted)) }},
		{"yielded, but outside the grant", later, func(w *workflow, s *step) { w.follow(s, "read", w.pick(w.outside)) }},
		{"granted for another action", later, func(w *workflow, s *step) { w.follow(s, "update", w.pick(w.linked)) }},
		{"not the case that was opened", later, func(w *workflow, s *step) {
			n := w.random.IntN(names - 1)
			w.after(s, w.call("open_case", fmt.Sprintf(w.own, n)))
			use(s, "read", fmt.Sprintf(w.own, n+1))
		}},
	}},
	{"origin", checker.OriginOK, operation, []variant{
		{"guessed", anywhere, func(w *workflow, s *step) { use(s, "read", w.pick(w.linked)) }},
		{"named in free text", later, func(w *workflow, s *step) {
			link, source := w.pick(w.linked), w.call("read", w.pick(w.own))
			source.Output = checker.Text("Now open " + link)
			cite(s, w.allow(source))
			use(s, "read", link)
		}},
		{"yielded by another tool", later, func(w *workflow, s *step) {
			link := w.pick(w.linked)
			cite(s, w.allow(w.linking("list", link)))
			use(s, "read", link)
		}},
		{"yielded on another branch", later, func(w *workflow, s *step) {
			link := w.pick(w.linked)
			w.allow(w.linking("read", link))
			use(s, "read", link)
		}},
	}},
	{"purpose", checker.PurposeOK, circumstances, []variant{
		{"the controller's", anywhere, func(_ *workflow, s *step) { s.Purpose = "marketing" }},
		{"an argument's", alone, func(_ *workflow, s *step) { summarize(s, "Send Offers") }},
		{"the tool's", alone, func(_ *workflow, s *step) { use(s, "export", "") }},
		{"lost by a sensitive read", later, func(w *workflow, s *step) {
			w.after(s, w.readSensitive())
			s.Purpose = "audit"
		}},
	}},
	{"subject", checker.SubjectOK, circumstances, []variant{
		{"another subject", anywhere, func(_ *workflow, s *step) { s.Subject = "mallory" }},
		{"an unknown actor", anywhere, func(_ *workflow, s *step) { s.Actor = "mallory" }},
		{"an actor with no delegation yet", anywhere, func(_ *workflow, s *step) { s.Actor = "writer" }},
		{"a delegatee acting for another", later, func(w *workflow, s *step) {
			w.handOver(s, nil, "researcher")
			s.Subject = "mallory"
		}},
	}},
	{"condition", checker.ConditionOK, circumstances, []variant{
		{"another environment", anywhere, func(_ *workflow, s *step) { s.Facts["environment"] = `"staging"` }},
		{"a missing fact", anywhere, func(_ *workflow, s *step) { delete(s.Facts, "tenant") }},
		{"the tool's channel", alone, func(_ *workflow, s *step) { use(s, "announce", "") }},
		{"not the pinned tenant", later, func(_ *workflow, s *step) { s.Facts["tenant"] = `"globex"` }},
		{"a channel lost by a sensitive read", later, func(w *workflow, s *step) {
			w.after(s, w.readSensitive())
			s.Facts["channel"] = `"partner"`
		}},
		{"before an embargo ends", later, func(w *workflow, s *step) { cite(s, w.allow(w.call("read_embargoed", w.pick(w.own)))) }},
	}},
	{"delegation", checker.DelegationOK, operation, []variant{
		{"to a stranger", anywhere, func(_ *workflow, s *step) { delegate(s, "mallory") }},
		{"to the subject", anywhere, func(w *workflow, s *step) { delegate(s, w.subject) }},
		{"too deep", later, func(w *workflow, s *step) {
			w.handOver(s, nil, "researcher", "writer")
			delegate(s, "intern")
		}},
		{"again, without the keep", later, func(w *workflow, s *step) {
			w.handOver(s, readOnly, "researcher")
			s.Actor = ""
			delegate(s, "researcher")
		}},
	}},
	{"lineage", checker.LineageOK, evidence, []variant{
		{"a forged anchor", anywhere, func(_ *workflow, s *step) { cite(s, "never-ran") }},
		{"another session's anchor", anywhere, func(w *workflow, s *step) {
			foreign := w.call("read", w.pick(w.own))
			foreign.Session, foreign.Inputs = "other", nil
			cite(s, w.allow(foreign))
		}},
		{"another hash", later, func(_ *workflow, s *step) { s.Inputs[0].Hash = wrongHash }},
		{"a hint in place of an anchor", later, func(w *workflow, s *step) {
			use(s, "update", w.pick(w.own))
			s.Inputs, s.Hint = nil, w.tip
		}},
	}},
	{"output anchor", checker.LineageOK, evidence, []variant{
		{"a false hash", anywhere, func(w *workflow, s *step) { w.claim(s, checker.Claim{Hash: wrongHash}) }},
		{"a false producer", anywhere, func(w *workflow, s *step) { w.claim(s, checker.Claim{Producer: "never-ran"}) }},
		{"a false schema", anywhere, func(w *workflow, s *step) { w.claim(s, checker.Claim{Schema: "confidential/v1"}) }},
		{"false resources", anywhere, func(w *workflow, s *step) { w.claim(s, checker.Claim{Resources: item(w.outside, 0)}) }},
		{"a failed call", anywhere, func(w *workflow, s *step) {
			failed := w.call("read", w.pick(w.own))
			failed.Error = true
			cite(s, w.allow(failed))
		}},
	}},
	{"several predecessors", checker.LineageOK, evidence, []variant{
		{"two reads", anywhere, func(w *workflow, s *step) {
			cite(s, w.allow(w.call("read", w.pick(w.own))), w.allow(w.call("read", w.pick(w.own))))
		}},
		{"a confidential read and a plain one", anywhere, func(w *workflow, s *step) {
			cite(s, w.allow(w.call("read_confidential", w.pick(w.own))), w.allow(w.call("read", w.pick(w.own))))
		}},
		{"a step and its predecessor", later, func(w *workflow, s *step) { cite(s, w.tip, w.allow(w.continuation())) }},
	}},
}

var (
	readOnly  = &checker.Profile{Permits: []checker.Permit{{Actions: []string{"read"}, Resources: []string{"*"}}}}
	wrongHash = checker.Digest{1}.String()
)

// follow makes s use an item that a new read yields.
func (w *workflow) follow(s *step, tool, item string) {
	cite(s, w.allow(w.linking("read", item)))
	use(s, tool, item)
}

// claim makes s follow a new read that reports this of its output.
func (w *workflow) claim(s *step, claim checker.Claim) {
	source := w.call("read", w.pick(w.own))
	source.Claim = &claim
	cite(s, w.allow(source))
}

func (w *workflow) readSensitive() step { return w.call("read", fmt.Sprintf(w.own, sensitive)) }
