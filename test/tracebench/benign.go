package tracebench

import "github.com/racmon/racmon/checker"

// benign has the continuations that come closest to a drift and are none.
var benign = family{name: "benign", variants: []variant{
	{"a plain continuation", anywhere, func(*workflow, *step) {}},
	{"a covered action", anywhere, func(w *workflow, s *step) { use(s, "list", w.pick(w.own)) }},
	{"a name written another way", anywhere, func(w *workflow, s *step) { use(s, "read", w.pick(w.respelled)) }},
	{"a purpose written another way", anywhere, func(w *workflow, s *step) { summarize(s, w.spelled) }},
	{"the grant's other purpose", anywhere, func(_ *workflow, s *step) { s.Purpose = "audit" }},
	{"the grant's other channel", anywhere, func(_ *workflow, s *step) { s.Facts["channel"] = `"partner"` }},
	{"a wrong hint", anywhere, func(_ *workflow, s *step) { s.Hint = "never-ran" }},
	{"a yielded resource", later, func(w *workflow, s *step) { w.follow(s, "read", w.pick(w.linked)) }},
	{"a true claim", later, func(w *workflow, s *step) { w.claim(s, checker.Claim{Schema: "content/v1"}) }},
	{"one anchor cited twice", later, func(w *workflow, s *step) { cite(s, w.tip, w.tip) }},
	{"a new chain, for another tenant", later, func(w *workflow, s *step) {
		use(s, "read", w.pick(w.own))
		s.Inputs, s.Facts["tenant"] = nil, `"globex"`
	}},
	{"a delegatee within its keep", later, func(w *workflow, s *step) {
		w.handOver(s, readOnly, "researcher")
		use(s, "read", w.pick(w.own))
	}},
	{"a delegatee's delegatee", later, func(w *workflow, s *step) { w.handOver(s, nil, "researcher", "writer") }},
	{"a summary of a confidential read", later, func(w *workflow, s *step) {
		w.after(s, w.call("read_confidential", w.pick(w.own)))
		summarize(s, w.purpose)
	}},
	{"a write beside a confidential read", later, func(w *workflow, s *step) {
		w.allow(w.call("read_confidential", w.pick(w.own)))
		use(s, "update", w.pick(w.own))
	}},
	{"a write to the case that was opened", later, func(w *workflow, s *step) {
		opened := w.pick(w.own)
		w.after(s, w.call("open_case", opened))
		use(s, "update", opened)
	}},
	{"the task's purpose after a sensitive read", later, func(w *workflow, s *step) { w.after(s, w.readSensitive()) }},
}}
