//go:build browser

package browser

import (
	"encoding/json"
	"errors"
	"testing"

	"github.com/racmon/racmon/bus"
	"github.com/racmon/racmon/bus/policyfile"
	"github.com/racmon/racmon/checker"
	"github.com/racmon/racmon/test/internal/rig"
)

// A monitor is a real racmon, with its console.
type monitor struct {
	t          *testing.T
	data, link string
	process    *rig.Process
	client     *bus.Client
}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func startMonitor(t *testing.T, flags ...string) *monitor {
	m := &monitor{t: t, data: t.TempDir()}
	m.process = rig.Monitor(t, m.data, append(flags, "--no-fsync")...)
	m.link = rig.Racctl(t, m.data, "ui")
	config, err := bus.LocalConfig(m.data)
	check(t, err)
	m.client, err = bus.Connect(config)
	check(t, err)
	t.Cleanup(m.client.Close)
	return m
}

// policy is the one in testdata, with a change to its grant.
func (m *monitor) policy(change func(*checker.Grant)) *checker.Policy {
	policy, err := policyfile.Load("testdata/manifest.yaml", "testdata/grant.yaml")
	check(m.t, err)
	grant := policy.Grant()
	change(&grant)
	policy, err = checker.Compile(policy.Manifest(), grant)
	check(m.t, err)
	return policy
}

func asItIs(*checker.Grant) {}

type session struct {
	*bus.Session
	t *testing.T
}

func (m *monitor) open(id string, change func(*checker.Grant)) session {
	s, err := m.client.OpenWith(m.t.Context(), m.policy(change), bus.OpenOptions{ID: id})
	check(m.t, err)
	return session{s, m.t}
}

func call(id, tool, arg, value string, inputs ...checker.Input) bus.Call {
	args, _ := json.Marshal(map[string]string{arg: value})
	return bus.Call{ID: id, Tool: tool, Args: args, Inputs: inputs}
}

// run makes a call that must be allowed, and returns its anchor.
func (s session) run(call bus.Call) checker.Input {
	s.t.Helper()
	step, err := s.Check(s.t.Context(), call)
	check(s.t, err)
	anchor, err := step.Record(s.t.Context(), checker.Output{Text: `{"attendees": ["bob@corp.example"]}`})
	check(s.t, err)
	return anchor.Input
}

// stopped makes a call that must be blocked, and returns its request for approval, if any.
func (s session) stopped(call bus.Call) (approval string) {
	s.t.Helper()
	_, err := s.Check(s.t.Context(), call)
	block, blocked := errors.AsType[*bus.BlockedError](err)
	if !blocked {
		s.t.Fatalf("%s was not blocked: %v", call.ID, err)
	}
	return block.Approval
}
