package e2e

import (
	"errors"
	"fmt"
	"io"
	"net/http"
	"regexp"
	"strings"
	"testing"

	"github.com/racmon/racmon/bus"
	"github.com/racmon/racmon/checker"
	"github.com/racmon/racmon/internal/transport/datadir"
	"github.com/racmon/racmon/internal/transport/wire"
	"github.com/racmon/racmon/test/internal/rig"
	"github.com/racmon/racmon/test/internal/topology"
)

var longName = strings.Repeat("long/", 800)

// fill makes calls until the monitor says that it cannot store one, and returns its words.
func fill(t *testing.T, session *bus.Session) string {
	t.Helper()
	for range 5000 {
		_, err := session.Check(t.Context(), read("/work/"+longName))
		if said, ok := errors.AsType[*wire.Error](err); ok && errors.Is(err, bus.ErrUnavailable) && said.Code == wire.Unavailable {
			return said.Message
		}
		must(t, err)
	}
	t.Fatal("the store never filled")
	return ""
}

// page returns the status and the body of one of a monitor's pages for operators.
func page(t *testing.T, monitor *rig.Process, path string) string {
	t.Helper()
	response, err := http.Get("http://" + regexp.MustCompile(`prints its link" address=(\S+)`).FindStringSubmatch(monitor.Output())[1] + path)
	must(t, err)
	defer response.Body.Close()
	body, err := io.ReadAll(response.Body)
	must(t, err)
	return fmt.Sprint(response.StatusCode, " ", string(body))
}

func has(t *testing.T, text string, patterns ...string) {
	t.Helper()
	for _, pattern := range patterns {
		if !regexp.MustCompile(pattern).MatchString(text) {
			t.Errorf("%q is not in: %.4000s", pattern, text)
		}
	}
}

func TestOneControllerCannotStopTheRest(t *testing.T) {
	t.Parallel()
	data := t.TempDir()
	seed := rig.Racctl(t, data, "credentials", "add", "controller", "greedy")
	monitor := rig.Monitor(t, data, "--max-store", "2MiB", "--no-fsync")
	client := rig.Client(t, data)
	config, err := bus.LocalConfig(data)
	must(t, err)
	config.Controller = bus.Identity{Name: "greedy", Credentials: seed}
	greedy := rig.Connect(t, config)
	modest := open(t, client, narrowing+"ask: [ActionOK]")
	allowed(t, modest, read("/work/hr/pay"))
	request := blocked(t, modest, write, checker.ActionOK).Approval

	// Blocks, more than the store holds: with no session, and in its own.
	own, wary := open(t, greedy, narrowing), open(t, greedy, narrowing+"quarantine: 2")
	for range 150 {
		blocked(t, greedy.Session("none"), bus.Call{Tool: "read_file", Purpose: longName[:500], Hint: longName[:60]}, checker.SessionOK)
		blocked(t, own, read("/etc/"+longName), checker.ResourceOK)
	}
	for range 2 {
		blocked(t, wary, read("/etc/"+longName), checker.ResourceOK)
	}
	blocked(t, wary, read("/work/a"), checker.SessionOK) // its quota does not save it from quarantine
	allowed(t, own, read("/work/a"))
	exits(t, data, 0, racctl("approvals"), request)

	// Accepted calls.
	has(t, fill(t, own), "used up its quota", "greedy")
	work(t, modest, 2)
	exits(t, data, 0, racctl("log", modest.ID()), "/etc/of-")
	exits(t, data, 0, racctl("status"), "over their quota, and so blocked: greedy")
	exits(t, data, 3, racctl("status", "--creds", seed), "used up its quota")
	has(t, page(t, monitor, "/readyz"), "^200")
	has(t, page(t, monitor, "/metrics"), `racmon_controllers_over_quota 1`, `racmon_blocks_unrecorded_total 2\d\d`, `racmon_store_limit_bytes 2.097152e\+06`,
		`racmon_store_bytes{part="accepted"} 1.\d+e\+06`, `racmon_checkpoint_age_seconds \d`, `racmon_checkpoint_unsigned_records [1-9]`)
	rig.Racctl(t, data, "checkpoint")
	has(t, page(t, monitor, "/metrics"), `racmon_checkpoint_unsigned_records 0`)

	// With everyone stopped, all say why, and sessions can still be ended and archived.
	other := open(t, client, narrowing)
	fill(t, other)
	has(t, page(t, monitor, "/readyz"), "^503 .*the store is nearly full")
	if r := rig.Run(t, data, "racctl", "status"); r.Code != 3 || !strings.Contains(r.Stderr, "the store is nearly full") || strings.Contains(r.Stderr, "Start one") {
		t.Errorf("%+v", r)
	}
	must(t, client.Revoke(t.Context(), own.ID(), strings.Repeat("why ", 250)))
	rig.Racctl(t, data, "archive", t.TempDir()+"/archive")
	rig.Racctl(t, data, "status", "--wait", "1m")
	allowed(t, other, read("/work/"+longName))
	if lines := strings.Count(monitor.Output(), "\n"); lines > 200 {
		t.Errorf("the log has %d lines", lines)
	}
}

func TestAFixedQuota(t *testing.T) {
	t.Parallel()
	data := t.TempDir()
	rig.Monitor(t, data, "--quota", "100KB")
	session := open(t, rig.Client(t, data), narrowing)
	allowed(t, session, withID("first", read("/work/a")))
	has(t, fill(t, session), "--quota is 97.7 KiB")
	allowed(t, session, withID("first", read("/work/a"))) // a retry takes no room
	must(t, session.Close(t.Context()))
}

// The monitor cannot see this limit, and learns of it from the first refusal.
func TestAServersOwnLimitLeavesRoomForRevocations(t *testing.T) {
	t.Parallel()
	data := t.TempDir()
	_, plan := outside(t, data, "max_file_store: 4MB")
	monitor := rig.Monitor(t, data, "--server", plan.URL())
	client := rig.Connect(t, topology.Config(datadir.Dir(data), plan.URL()))
	var sessions []*bus.Session
	for range 80 {
		sessions = append(sessions, open(t, client, narrowing))
	}
	has(t, fill(t, sessions[0]), "the store is full")
	has(t, page(t, monitor, "/readyz"), "^503 .*the store is full")
	for _, session := range sessions {
		must(t, client.Revoke(t.Context(), session.ID(), strings.Repeat("why ", 250)))
	}
	exits(t, data, 3, racctl("status", "--server", plan.URL()), "the store is full")
	exits(t, data, 0, racctl("verify", "--server", plan.URL()), "80 sessions")
}
