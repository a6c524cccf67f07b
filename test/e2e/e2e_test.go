// Package e2e tests racmon from outside: real processes, real servers, and
// only the rights that a user would have.
package e2e

import (
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"testing"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/racmon/racmon/bus"
	"github.com/racmon/racmon/bus/policyfile"
	"github.com/racmon/racmon/checker"
	"github.com/racmon/racmon/internal/transport/accounts"
	"github.com/racmon/racmon/internal/transport/connect"
	"github.com/racmon/racmon/internal/transport/datadir"
	"github.com/racmon/racmon/projection"
	"github.com/racmon/racmon/streams"
	"github.com/racmon/racmon/streams/record"
	"github.com/racmon/racmon/test/internal/rig"
)

const manifestFile = "../scenarios/office.manifest.yaml"

// narrowing lets a session write until it has read under /work/hr.
const narrowing = `
subject: alice
permits:
  - {actions: [read, write], resources: ["file:/work/**"]}
  - {actions: [send], derived: ["mail:*"]}
  - {actions: [read], resources: ["calendar:alice"]}
after:
  - when: {resources: ["file:/work/hr/**"]}
    keep: {permits: [{actions: [read], resources: ["*"]}]}
`

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func policy(t *testing.T, grant string) *checker.Policy {
	t.Helper()
	p, err := policyfile.Load(manifestFile, rig.File(t, "grant.yaml", grant))
	must(t, err)
	return p
}

func open(t *testing.T, client *bus.Client, grant string) *bus.Session {
	t.Helper()
	session, err := client.Open(t.Context(), policy(t, grant))
	must(t, err)
	return session
}

func read(path string) bus.Call {
	return bus.Call{Tool: "read_file", Args: json.RawMessage(fmt.Sprintf(`{"path": %q}`, path))}
}

var write = bus.Call{Tool: "write_file", Args: json.RawMessage(`{"path": "/work/out"}`)}

func withID(id string, call bus.Call) bus.Call {
	call.ID = id
	return call
}

func allowed(t *testing.T, s *bus.Session, call bus.Call) *bus.Step {
	t.Helper()
	step, err := s.Check(t.Context(), call)
	must(t, err)
	return step
}

func blocked(t *testing.T, s *bus.Session, call bus.Call, rule checker.Rule) *bus.BlockedError {
	t.Helper()
	step, err := s.Check(t.Context(), call)
	block, ok := errors.AsType[*bus.BlockedError](err)
	if step != nil || !ok || !slices.Contains(block.Rules(), rule) {
		t.Fatalf("%s %s: got %v, want a block by %s", call.Tool, call.Args, err, rule)
	}
	return block
}

// dial connects to a data directory's embedded server as one of its users.
func dial(t *testing.T, data string, role accounts.Role, name string, options ...nats.Option) *nats.Conn {
	t.Helper()
	dir := datadir.Dir(data)
	conn, err := connect.Dial(connect.LocalURL, dir.Credential(role, name), append(options, connect.Local(dir))...)
	must(t, err)
	t.Cleanup(conn.Close)
	return conn
}

// asMonitor opens the ledger with the right to write it.
func asMonitor(t *testing.T, data string) *streams.Ledger {
	t.Helper()
	return ledgerOn(t, dial(t, data, accounts.Monitor, "racmon"))
}

func ledgerOn(t *testing.T, conn *nats.Conn) *streams.Ledger {
	t.Helper()
	js, err := jetstream.New(conn)
	must(t, err)
	ledger, err := streams.Open(t.Context(), js)
	must(t, err)
	return ledger
}

// chain reads a session from the ledger.
func chain(t *testing.T, ledger *streams.Ledger, session string) (view *projection.Session, records []*record.Record, tail uint64) {
	t.Helper()
	view = projection.New(session, nil)
	for entry, err := range ledger.Session(t.Context(), session, 0) {
		must(t, err)
		d, err := view.Apply(entry.Stored)
		must(t, err)
		records, tail = append(records, d.Record), entry.Sequence
	}
	return view, records, tail
}

func steps(records []*record.Record) (n int) {
	for _, r := range records {
		if r.Kind == record.Accepted {
			n++
		}
	}
	return n
}
