package main

import (
	"fmt"
	"strings"
	"time"

	"github.com/cedar-policy/cedar-go"
	"github.com/open-policy-agent/opa/v1/ast"
	"github.com/open-policy-agent/opa/v1/rego"

	"github.com/racmon/racmon/checker"
	"github.com/racmon/racmon/internal/policy"
)

// The grant below, once a step has read under /work/hr, allows what the two
// stateless policies do. The timed call matches the after rule and the pin, so
// the check tightens by both.
const (
	manifestText = `
actions: {read: [], write: []}
types: {file: path}
purposes: {report: [], review: []}
tools:
  read: {uses: [{action: read, type: file, arg: path}]}
  write: {uses: [{action: write, type: file, arg: path}]}`

	grantText = `
subject: alice
purposes: [report, review]
permits: [{actions: [read, write], resources: ["file:/work/**"], except: ["file:**/.env"]}]
after:
  - when: {actions: [read], resources: ["file:/work/hr/**"]}
    keep: {permits: [{actions: [read], resources: ["*"]}]}
conditions: {tenant: [acme, globex]}
pin: [tenant]
lineage: single`

	cedarText = `
permit (principal == User::"alice", action == Action::"read", resource)
when {
  resource.path like "/work/*" && !(resource.path like "*/.env") &&
  ["report", "review"].contains(context.purpose) && context.tenant == "acme"
};`

	regoText = `package authz
default allow := false
allow if {
  input.subject == "alice"
  input.action == "read"
  startswith(input.path, "/work/")
  not endswith(input.path, "/.env")
  input.purpose in {"report", "review"}
  input.tenant == "acme"
}`
)

type question struct{ subject, action, path, purpose, tenant string }

// An engine prepares a question, and returns what decides it.
type engine func(question) func() bool

var timed = question{"alice", "read", "/work/hr/reviews.md", "report", "acme"}

func compile(grant string) *checker.Policy {
	return must(policy.Compile(must(policy.Parse("manifest", []byte(manifestText))), must(policy.Parse("grant", []byte(grant)))))
}

func (q question) call(id string, inputs ...checker.Input) checker.Call {
	return checker.Call{
		ID: id, Tool: q.action, Args: checker.Fields{{Name: "path", Value: checker.Text(q.path)}}, Inputs: inputs,
		Subject: q.subject, Purpose: q.purpose, Facts: checker.Fields{{Name: "tenant", Value: checker.Text(q.tenant)}},
	}
}

// racmonEngine decides on a basis that one earlier step has left.
func racmonEngine(grant string, earlier question) engine {
	p := compile(grant)
	event := func(id string, q question, inputs ...checker.Input) *checker.Event {
		return p.Event(q.call(id, inputs...))
	}
	lineage, now := checker.NewLineage(p, "s"), time.Now()
	check(lineage.Accept(lineage.Check(event("first", earlier), now)))
	check(lineage.Attach(must(lineage.Verify(checker.Observation{Step: "first", Hash: checker.Digest{1}}))))
	return func(q question) func() bool {
		e := event("second", q, checker.Input{Step: "first", Hash: checker.Digest{1}})
		return func() bool { return lineage.Check(e, now).Allowed() }
	}
}

func cedarEngine() engine {
	policies := must(cedar.NewPolicySetFromBytes("policy", []byte(cedarText)))
	return func(q question) func() bool {
		file := cedar.NewEntityUID("File", cedar.String(q.path))
		entities := cedar.EntityMap{file: {UID: file, Attributes: cedar.NewRecord(cedar.RecordMap{"path": cedar.String(q.path)})}}
		request := cedar.Request{
			Principal: cedar.NewEntityUID("User", cedar.String(q.subject)), Action: cedar.NewEntityUID("Action", cedar.String(q.action)), Resource: file,
			Context: cedar.NewRecord(cedar.RecordMap{"purpose": cedar.String(q.purpose), "tenant": cedar.String(q.tenant)}),
		}
		return func() bool {
			decision, _ := cedar.Authorize(policies, entities, request)
			return decision == cedar.Allow
		}
	}
}

func (b *bench) opaEngine() engine {
	query := must(rego.New(rego.Query("data.authz.allow"), rego.Module("policy.rego", regoText)).PrepareForEval(b.ctx))
	return func(q question) func() bool {
		input := rego.EvalParsedInput(must(ast.InterfaceToValue(map[string]string{
			"subject": q.subject, "action": q.action, "path": q.path, "purpose": q.purpose, "tenant": q.tenant,
		})))
		return func() bool { return must(query.Eval(b.ctx, input)).Allowed() }
	}
}

func (b *bench) checkAgainstPeers() {
	engines := []engine{racmonEngine(grantText, timed), cedarEngine(), b.opaEngine()}
	for i, prepare := range engines { // the policies are equivalent in each of their clauses
		for _, q := range []question{
			{"bob", "read", timed.path, "report", "acme"}, {"alice", "write", timed.path, "report", "acme"},
			{"alice", "read", "/etc/hosts", "report", "acme"}, {"alice", "read", "/work/.env", "report", "acme"},
			{"alice", "read", timed.path, "gossip", "acme"}, {"alice", "read", timed.path, "report", "globex"},
		} {
			if prepare(q)() {
				panic(fmt.Sprint("engine ", i, " allows ", q))
			}
		}
	}
	// On a basis that only the pin has narrowed, the timed call builds a new one.
	// A profile remembers its latest intersection, unless it has $used.
	notes := question{"alice", "read", "/work/notes.md", "report", "acme"}
	engines = append(engines, racmonEngine(grantText, notes), racmonEngine(strings.Replace(grantText, `["*"]`, `["*", $used]`, 1), notes))

	var contenders []func() float64
	for i, prepare := range engines {
		decide := prepare(timed)
		contenders = append(contenders, micros([]int{300_000, 100_000, 10_000, 100_000, 100_000}[i], func() {
			if !decide() {
				panic("the timed call was refused")
			}
		}))
	}
	// An event is matched with except when it is built. The peers do that as they
	// decide, so what it adds to the building is added to each of our checks.
	for _, grant := range []string{grantText, strings.Replace(grantText, `, except: ["file:**/.env"]`, "", 1)} {
		p, call := compile(grant), timed.call("second")
		contenders = append(contenders, micros(100_000, func() { p.Event(call) }))
	}
	took := inTurns(contenders...)
	for round := range *rounds {
		for _, ours := range []int{0, 3, 4} {
			took[ours][round] += max(took[5][round]-took[6][round], 0)
		}
	}
	for i, name := range []string{"check_us", "cedar_us", "opa_us", "narrowing_check_us", "fresh_narrowing_check_us", "event_us"} {
		b.report(name, median(took[i]))
	}
	b.report("check_vs_cedar", ratio(took[0], took[1]))
	b.report("check_vs_opa", ratio(took[0], took[2]))
	b.report("narrowing_check_vs_cedar", ratio(took[3], took[1]))
	b.report("fresh_narrowing_check_vs_cedar", ratio(took[4], took[1]))
}
