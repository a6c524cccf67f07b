package property

import (
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/racmon/racmon/checker"
	"github.com/racmon/racmon/projection"
	"github.com/racmon/racmon/streams/record"
)

const movesPerSession = 30

// Whether profiles have windows of time. A real monitor has its own clock.
const timed, timeless = true, false

// A world is one random session, as the real projection has it.
type world struct {
	t        *testing.T
	g        generator
	manifest checker.Manifest
	grant    checker.Grant
	policy   *checker.Policy
	view     *projection.Session
	stored   [][]byte

	accepted, delegatees []string
	hashes               map[string]checker.Digest
	unrecorded           []move
}

// eachWorld runs a test on fixed seeds. A failure names its seed, and
// -run 'TestName/seed=N$' repeats it.
func eachWorld(t *testing.T, seeds uint64, windows bool, test func(*world)) {
	for seed := range seeds {
		if !t.Run(fmt.Sprint("seed=", seed), func(t *testing.T) { test(newWorld(t, generator{rand.New(rand.NewPCG(seed, 0)), windows})) }) {
			return
		}
	}
}

func newWorld(t *testing.T, g generator) *world {
	w := &world{t: t, g: g, hashes: map[string]checker.Digest{}}
	w.manifest, w.grant = w.g.manifest(), w.g.grant()
	w.open()
	return w
}

func (w *world) open() {
	w.view, w.stored = projection.New("s", nil), nil
	var err error
	w.policy, err = checker.Compile(w.manifest, w.grant)
	w.must(err)
	opening := &record.Opening{Controller: "local"}
	opening.Manifest, opening.Grant = w.policy.Documents()
	w.commit(w.decide(w.view, record.Record{Kind: record.Opened, Time: epoch, Opening: opening}))
}

func (w *world) must(err error) {
	w.t.Helper()
	if err != nil {
		w.t.Fatal(err)
	}
}

func (w *world) fail(format string, args ...any) {
	w.t.Helper()
	manifest, grant := w.policy.Documents()
	w.t.Fatalf("%s\nmanifest: %s\ngrant: %s", fmt.Sprintf(format, args...), manifest, grant)
}

func (w *world) decide(view *projection.Session, proposal record.Record) *projection.Decision {
	proposal.By = "local"
	d, err := view.Decide(proposal)
	w.must(err)
	return d
}

func (w *world) commit(d *projection.Decision) {
	w.must(w.view.Commit(d))
	if d.Record != nil && d.Record.Kind.Chained() {
		w.stored = append(w.stored, d.Stored)
	}
}

func (w *world) move(n int) move { return w.g.move(n, w.accepted, w.delegatees) }

func (w *world) inputs(m move) (inputs []checker.Input) {
	for _, id := range m.inputs {
		in := checker.Input{Step: id, Hash: w.hashes[id]}
		if m.forged {
			in.Hash[0]++
		}
		inputs = append(inputs, in)
	}
	return inputs
}

func (w *world) check(view *projection.Session, m move) *projection.Decision {
	call := checker.Call{
		ID: m.id, Tool: m.tool, Delegate: m.delegate, Subject: m.subject, Actor: m.actor, Purpose: m.purpose,
		Facts: checker.FieldsOf(m.facts()), Inputs: w.inputs(m), LocalDeny: m.localDeny,
	}
	var err error
	if m.keep != nil {
		keep, _ := json.Marshal(m.keep)
		call.Keep, err = checker.ParseJSON(keep)
	} else if m.delegate == "" {
		call.Args, call.ArgsDigest, err = w.policy.TypedArgs(m.tool, m.args(), nil)
	}
	w.must(err)
	return w.decide(view, record.Record{Kind: record.Accepted, Time: m.now, Step: &record.Step{Call: call}})
}

// play decides and commits a move, and returns the moves whose outputs it recorded.
func (w *world) play(m move) (d *projection.Decision, recorded []move) {
	if m.says != "" {
		request, err := w.policy.Request("Write to " + m.says + ".")
		w.must(err)
		w.commit(w.decide(w.view, record.Record{Kind: record.Requested, Time: m.now, Request: &request}))
	}
	d = w.check(w.view, m)
	if w.commit(d); !d.Allowed {
		return d, nil
	}
	w.accepted, recorded, w.unrecorded = append(w.accepted, m.id), w.unrecorded, nil
	switch {
	case m.delegate != "":
		w.delegatees = append(w.delegatees, m.delegate)
	case m.narrows():
	case m.late:
		w.unrecorded = []move{m}
	default:
		recorded = append(recorded, m)
	}
	for _, done := range recorded {
		observed, err := w.policy.Observe(done.id, done.tool, done.output())
		w.must(err)
		w.hashes[done.id] = observed.Hash
		w.commit(w.decide(w.view, record.Record{Kind: record.Output, Time: m.now, Result: &record.Result{Observation: observed}}))
	}
	return d, recorded
}

func failedRules(violations []checker.Violation) []checker.Rule {
	return slices.Sorted(slices.Values(checker.FailedRules(violations)))
}

// probes returns further random calls, to see what a projection would make of them.
func (w *world) probes(n, count int) (probes []move) {
	for i := range count {
		m := w.move(n)
		m.id = fmt.Sprint("probe", i)
		probes = append(probes, m)
	}
	return probes
}

// fingerprint is all that a projection would write about the probes. Those
// records hold its head, each verdict with its evidence, and each basis's id.
func (w *world) fingerprint(view *projection.Session, probes []move) (hashes []checker.Digest) {
	for _, m := range probes {
		hashes = append(hashes, w.check(view, m).Record.Hash)
	}
	return hashes
}
