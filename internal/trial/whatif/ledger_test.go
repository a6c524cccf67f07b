package whatif_test

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/racmon/racmon/bus"
	"github.com/racmon/racmon/checker"
	"github.com/racmon/racmon/internal/history/audit"
	"github.com/racmon/racmon/internal/policy"
	"github.com/racmon/racmon/internal/transport/connect"
	"github.com/racmon/racmon/internal/trial/scenario"
	"github.com/racmon/racmon/streams"
	"github.com/racmon/racmon/test/embeddednats"
)

const office = `{
  actions: {read: [], derive: [], send: [], pay: []},
  types: {file: path, mail: email, calendar: id, account: id},
  purposes: {report: [], plan: []},
  tools: {
    read_file: {uses: [{action: read, type: file, arg: path}]},
    read_tree: {uses: [{action: read, type: file, arg: path, recursive: true}]},
    read_calendar: {uses: [{action: read, type: calendar, arg: name}], yields: [{type: mail, from: "$.guests[*]"}]},
    summarize: {uses: [{action: derive}], purpose_arg: purpose},
    seal: {uses: [{action: derive}], keep: {permits: [{actions: [pay], resources: ["*"]}]}},
    send: {uses: [{action: send, type: mail, arg: to}]},
    pay: {uses: [{action: pay, type: account, arg: to}]}},
  servers: {crm: {
    tools: {dump: {uses: [{action: read, type: account, name: "*"}], yields: [{type: mail, from: $.owner}]}}}}}`

// A ledger is a real monitor that scenarios are played through.
type ledger struct {
	t       *testing.T
	client  *bus.Client
	streams *streams.Ledger
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func newLedger(t *testing.T) *ledger {
	server := embeddednats.Start(t)
	config := server.Config()
	conn := must(connect.Dial(config.URL, config.Issuer.Credentials, append(config.Options, connect.AsReader(config.Issuer.Name))...))
	t.Cleanup(conn.Close)
	return &ledger{t, server.Client(), must(connect.Ledger(t.Context(), conn))}
}

func (l *ledger) history(id string) *audit.History {
	return must(audit.Load(l.t.Context(), l.streams, id))
}

// play returns the history of each session of a scenario.
func (l *ledger) play(s *scenario.Scenario) (histories []*audit.History) {
	for _, result := range must(scenario.Play(l.t.Context(), scenario.OnBus(l.client), s)) {
		if !slices.ContainsFunc(histories, func(h *audit.History) bool { return h.ID == result.Session }) {
			histories = append(histories, l.history(result.Session))
		}
	}
	return histories
}

// record plays steps under the office manifest.
func (l *ledger) record(grant string, steps ...string) *audit.History {
	file := filepath.Join(l.t.TempDir(), "scenario.yaml")
	text := "{name: test, manifest: " + office + ", grant: " + grant + ", steps: [" + strings.Join(steps, ", ") + "]}"
	if err := os.WriteFile(file, []byte(text), 0o600); err != nil {
		l.t.Fatal(err)
	}
	return l.play(&must(scenario.Load(file))[0])[0]
}

func compile(manifest, grant string) *checker.Policy {
	return must(policy.Compile(must(policy.Parse("manifest", []byte(manifest))), must(policy.Parse("grant", []byte(grant)))))
}

func workedCases() []scenario.Scenario {
	return slices.Concat(must(scenario.Load("../../../test/scenarios/paper.yaml")), must(scenario.Load("../../../test/scenarios/beyond.yaml")))
}

func expect(t *testing.T, got []string, want ...string) {
	t.Helper()
	if !slices.Equal(got, want) {
		t.Errorf("got:\n  %s\nwant:\n  %s", strings.Join(got, "\n  "), strings.Join(want, "\n  "))
	}
}
