package e2e

import (
	"bufio"
	"bytes"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"strings"
	"testing"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/racmon/racmon/bus"
	"github.com/racmon/racmon/checker"
	"github.com/racmon/racmon/internal/transport/accounts"
	"github.com/racmon/racmon/internal/transport/connect"
	"github.com/racmon/racmon/internal/transport/datadir"
	"github.com/racmon/racmon/internal/transport/exchange"
	"github.com/racmon/racmon/internal/transport/wire"
	"github.com/racmon/racmon/streams"
	"github.com/racmon/racmon/test/internal/rig"
	"github.com/racmon/racmon/test/internal/topology"
)

func TestALedgerThatHasLostAStreamCanBeRecovered(t *testing.T) {
	t.Parallel()
	original := t.TempDir()
	monitor := rig.Monitor(t, original, "--streams", "2")
	client, in := rig.Client(t, original), map[int]string{}
	for _, id := range []string{"a", "b"} {
		work(t, openFor(t, client, id, "alice"), 1)
		in[streams.Layout{Partitions: 16, Streams: 2}.Stream(id)] = id
	}
	backup, note := saved(t, original, "export", "--rejected"), saved(t, original, "checkpoint")
	for _, id := range in {
		allowed(t, client.Session(id), read("/work/hr/pay")) // which the backup lacks
	}
	stop(t, monitor)

	for lost, name := range []string{"RAC_ACCEPTED", "RAC_ACCEPTED_1"} {
		without := func(t *testing.T) string {
			data := copyOf(t, original)
			must(t, os.RemoveAll(streamDir(data, name)))
			exits(t, data, 1, racmon(), name+" has vanished", "--accept-loss")
			return data
		}
		t.Run(name+" is given up", func(t *testing.T) {
			t.Parallel()
			data := without(t)
			monitor := rig.Monitor(t, data, "--accept-loss")
			client := rig.Client(t, data)
			blocked(t, client.Session(in[lost]), read("/work/a"), checker.SessionOK)
			blocked(t, client.Session(in[1-lost]), write, checker.ActionOK)
			rig.Racctl(t, data, "checkpoint")
			stop(t, monitor)
			rig.Monitor(t, data)
			exits(t, data, 0, racctl("verify"), "1 session")
			exits(t, data, 1, racctl("verify", "--checkpoint", note), "a session is missing")
		})
		t.Run(name+" is restored", func(t *testing.T) {
			t.Parallel()
			data := without(t)
			exits(t, data, 0, racmon("restore", backup), "revoked=1")
			rig.Monitor(t, data)
			client := rig.Client(t, data)
			blocked(t, client.Session(in[lost]), read("/work/a"), checker.SessionOK)
			allowed(t, client.Session(in[1-lost]), read("/work/a"))
			blocked(t, client.Session(in[1-lost]), write, checker.ActionOK)
			exits(t, data, 0, racctl("verify", "--checkpoint", note), "2 sessions")
			if export := rig.Racctl(t, data, "export", "--rejected"); strings.Count(export, `"kind":"blocked"`) != 4 {
				t.Errorf("the rejected calls are doubled or gone:\n%s", export)
			}
		})
	}
}

func TestALedgerThatWasRolledBackDoesNotStart(t *testing.T) {
	t.Parallel()
	original := t.TempDir()
	monitor := rig.Monitor(t, original)
	openFor(t, rig.Client(t, original), "s", "alice")
	rig.Racctl(t, original, "checkpoint")
	older := copyOf(t, original)
	rig.Racctl(t, original, "revoke", "s")
	rig.Racctl(t, original, "checkpoint")
	stop(t, monitor)

	accepted := func(t *testing.T, data string) {
		replaceDir(t, streamDir(data, "RAC_ACCEPTED"), streamDir(older, "RAC_ACCEPTED"))
	}
	for name, harm := range map[string]func(t *testing.T, data string){
		"with a new key, and nothing remembered": func(t *testing.T, data string) {
			accepted(t, data)
			must(t, errors.Join(os.Remove(data+"/credentials/signing.key"), os.RemoveAll(data+"/ledgers")))
		},
		"with a rotated key": func(t *testing.T, data string) {
			accepted(t, data)
			rig.Racctl(t, data, "rotate-key")
		},
		"with its checkpoints": func(t *testing.T, data string) { replaceDir(t, store(data), store(older)) },
		"and has grown again": func(t *testing.T, data string) {
			grown := copyOf(t, older)
			monitor := rig.Monitor(t, grown)
			work(t, rig.Client(t, grown).Session("s"), 1)
			stop(t, monitor)
			replaceDir(t, store(data), store(grown))
		},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			data := copyOf(t, original)
			harm(t, data)
			exits(t, data, 1, racmon(), "has lost record 2", "--accept-loss")
		})
	}
}

func TestKeysRotate(t *testing.T) {
	t.Parallel()
	data := t.TempDir()
	monitor := rig.Monitor(t, data)
	session := work(t, openFor(t, rig.Client(t, data), "s", "alice"), 1)
	var notes, keys []string
	for range 3 {
		notes, keys = append(notes, saved(t, data, "checkpoint")), append(keys, saved(t, data, "checkpoint", "--public-key"))
		rig.Racctl(t, data, "rotate-key")
		stop(t, monitor)
		monitor = rig.Monitor(t, data)
		work(t, session, 1)
	}
	exits(t, data, 0, racctl("verify", "--checkpoint", notes[2], "--key", keys[0]), "the checkpoint holds")
	exits(t, data, 0, racctl("verify", "--checkpoint", notes[0], "--key", keys[2]), "the checkpoint holds")
	exits(t, data, 0, racctl("verify", "--since", notes[0], "--checkpoint", notes[2]), "the checkpoint holds")

	// Whoever drops the old keys trusts them no longer.
	text, err := os.ReadFile(keys[2])
	must(t, err)
	newest := rig.File(t, "newest", strings.Fields(string(text))[0])
	exits(t, data, 0, racctl("verify", "--checkpoint", notes[2], "--key", newest))
	exits(t, data, 1, racctl("verify", "--checkpoint", notes[1], "--key", newest), "signature")

	// A key that was simply replaced has no handover.
	stop(t, monitor)
	must(t, os.Remove(data+"/credentials/signing.key"))
	rig.Monitor(t, data)
	exits(t, data, 1, racctl("verify", "--checkpoint", saved(t, data, "checkpoint"), "--key", keys[2]), "signature")
	exits(t, data, 0, racctl("verify"), "the checkpoint holds")
}

// outside runs one server on the printed configuration, with more at its end.
func outside(t *testing.T, data, more string) (s *server.Server, plan topology.Servers) {
	t.Helper()
	plan, err := topology.Plan(datadir.Dir(data), 1)
	must(t, err)
	config, err := os.ReadFile(plan.Files[0])
	must(t, err)
	must(t, os.WriteFile(plan.Files[0], bytes.Replace(config, []byte("jetstream {\n"), []byte("jetstream {\n"+more+"\n"), 1), 0o600))
	return topology.Serve(t, plan.Files[0]), plan
}

func shutDown(s *server.Server) {
	s.Shutdown()
	s.WaitForShutdown()
}

func TestAVanishedLedgerIsKnownByAnyURL(t *testing.T) {
	t.Parallel()
	data := t.TempDir()
	s, plan := outside(t, data, "")
	stop(t, rig.Monitor(t, data, "--server", plan.URL()))
	shutDown(s)
	must(t, os.RemoveAll(data+"/nats-1"))
	topology.Serve(t, plan.Files[0])

	other := plan.URL() + "," + plan.Addresses[0]
	exits(t, data, 1, racmon("--server", other), "has vanished")
	must(t, os.Rename(data+"/ledgers/outside", fmt.Sprintf("%s/ledgers/%.8x", data, sha256.Sum256([]byte(plan.URL()))))) // as the first release had it
	exits(t, data, 1, racmon("--server", other), "has vanished")
	stop(t, rig.Monitor(t, data, "--server", other, "--accept-loss"))
	rig.Monitor(t, data, "--server", plan.URL())
}

func TestARunningMonitorNoticesAnOlderStore(t *testing.T) {
	t.Parallel()
	data := t.TempDir()
	s, plan := outside(t, data, "")
	rig.Monitor(t, data, "--server", plan.URL(), "--idle", "1ms")
	client := rig.Connect(t, topology.Config(datadir.Dir(data), plan.URL()))
	openFor(t, client, "s", "alice")
	older := copyOf(t, data+"/nats-1")
	must(t, client.Revoke(t.Context(), "s", ""))
	rig.Racctl(t, data, "checkpoint", "--server", plan.URL())
	shutDown(s)
	replaceDir(t, data+"/nats-1", older)
	topology.Serve(t, plan.Files[0])
	if _, err := client.Session("s").Check(t.Context(), read("/work/a")); !errors.Is(err, bus.ErrUnavailable) || !strings.Contains(err.Error(), "has lost record 2") {
		t.Errorf("a call got %v", err)
	}
}

func TestAServerThatIsTooOldIsRefused(t *testing.T) {
	t.Parallel()
	data := t.TempDir()
	_, plan := outside(t, data, "")
	// The real server, behind a relay that changes the version in its greeting.
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	must(t, err)
	defer listener.Close()
	go func() {
		for near, err := listener.Accept(); err == nil; near, err = listener.Accept() {
			if far, err := net.Dial("tcp", plan.Addresses[0]); err == nil {
				go func() { _, _ = io.Copy(far, near); _ = far.Close() }()
				go func() {
					for lines := bufio.NewReader(far); err == nil; {
						var line string
						line, err = lines.ReadString('\n')
						_, _ = io.WriteString(near, strings.Replace(line, `"version":"`+server.VERSION, `"version":"2.10.27`, 1))
					}
				}()
			}
		}
	}()
	exits(t, data, 1, racmon("--server", listener.Addr().String()), "nats-server 2.10.27 is too old", "2.11")
	exits(t, data, 1, racctl("verify", "--server", listener.Addr().String()), "too old")
}

func TestAnOperatorPutsSettingsBack(t *testing.T) {
	t.Parallel()
	data := t.TempDir()
	rig.Monitor(t, data)
	session := openFor(t, rig.Client(t, data), "s", "alice")
	js, err := jetstream.New(dial(t, data, accounts.Operator, "admin"))
	must(t, err)
	stopsCalls := func(cause string, change func(*jetstream.StreamConfig)) {
		t.Helper()
		stream, err := js.Stream(t.Context(), "RAC_ACCEPTED")
		must(t, err)
		config := stream.CachedInfo().Config
		change(&config)
		_, err = js.UpdateStream(t.Context(), config)
		must(t, err)
		_, err = session.Check(t.Context(), read("/work/a"))
		if said, ok := errors.AsType[*wire.Error](err); !ok || said.Code != wire.Unavailable || !strings.Contains(said.Message, cause) {
			t.Fatalf("a call got %v, want %s at once", err, cause)
		}
		rig.Eventually(t, func() error {
			if r := rig.Run(t, data, "racctl", "status"); r.Code != 3 || !strings.Contains(r.Stderr, cause) {
				return fmt.Errorf("status: %+v", r)
			}
			return nil
		})
	}

	stopsCalls("max_msg_size", func(c *jetstream.StreamConfig) { c.MaxMsgSize = 100 })
	exits(t, data, 1, racctl("store"), "max_msg_size")
	exits(t, data, 0, racctl("store", "--repair", "--max-rejected", "2MiB"), "of 2 MiB")
	rig.Racctl(t, data, "status", "--wait", "1m")
	allowed(t, session, read("/work/a"))

	stopsCalls("sealed", func(c *jetstream.StreamConfig) { c.Sealed = true })
	exits(t, data, 1, racctl("store", "--repair"), "cannot be undone")
	exits(t, data, 0, racctl("verify", "--file", saved(t, data, "export")), "2 records")
}

func TestOnlyASystemUserAdministersTheServers(t *testing.T) {
	t.Parallel()
	data := t.TempDir()
	rig.Racctl(t, data, "credentials", "add", "system", "root")
	rig.Monitor(t, data)
	_, err := dial(t, data, accounts.System, "root").Request("$SYS.REQ.SERVER.PING.JSZ", nil, rig.Patience)
	must(t, err)
	deniedPublish(t, dial(t, data, accounts.Operator, "admin"), "$SYS.REQ.SERVER.PING.JSZ", "rac.accepted.0.s", "rac.pending.issuer.admin.s", "rac.pending.operator.other.s")
	deniedPublish(t, dial(t, data, accounts.Monitor, "racmon"), "rac.pending.operator.admin.s")

	// An operator that has a controller's name does not have its sessions.
	openFor(t, rig.Client(t, data), "s", "alice")
	rig.Racctl(t, data, "credentials", "add", "operator", "local")
	x, err := exchange.New(dial(t, data, accounts.Operator, "local"), wire.Sender{Role: wire.Operator, Name: "local"}, rig.Patience)
	must(t, err)
	for _, op := range []wire.Op{wire.Close, wire.Describe, wire.Revoke, wire.Receipt} {
		if _, err := x.Do(t.Context(), "s", "id", &wire.Request{Op: op}); !errors.Is(err, bus.ErrRefused) {
			t.Errorf("%s: %v", op, err)
		}
	}
	exits(t, data, 2, racctl("erase", "--subject", "alice", "--creds", data+"/credentials/issuer.admin.nk"), "role operator")
}

func TestOperatorModeWithSmallLimits(t *testing.T) {
	t.Parallel()
	data := t.TempDir()
	addresses, err := topology.FreeAddresses(1)
	must(t, err)
	printing := []string{"server-config", "--listen", addresses[0], "--store-dir", t.TempDir(), "--jwt-disk", "8MiB", "--jwt-memory", "3MiB", "--jwt-max-bytes-required"}
	config := saved(t, data, printing...)
	s := topology.Serve(t, config)
	via := func(args ...string) []string { return append(args, "--server", addresses[0]) }
	rig.Monitor(t, data, via()...)
	rig.Racctl(t, data, via("run", "../scenarios/paper.yaml")...)

	auditor := rig.File(t, "auditor.audit.creds", func() string {
		text, err := os.ReadFile(rig.Racctl(t, data, "credentials", "add", "auditor", "audit"))
		must(t, err)
		return string(text)
	}())
	exits(t, t.TempDir(), 0, racctl(via("verify", "--creds", auditor)...), "7 sessions")
	rig.Racctl(t, data, via("close", "--idle", "0s")...)
	exits(t, data, 0, racctl(via("archive", t.TempDir()+"/archive")...), "archived 7 sessions")
	exits(t, t.TempDir(), 0, racctl(via("verify", "--creds", auditor)...), "archived by admin")

	identity := func(role accounts.Role, name string) bus.Identity {
		return bus.Identity{Name: name, Credentials: datadir.Dir(data).Signed(role, name)}
	}
	client := rig.Connect(t, bus.Config{URL: addresses[0], Controller: identity(accounts.Controller, "local"), Issuer: identity(accounts.Issuer, "admin")})
	fill(t, openFor(t, client, "s", "alice"))
	must(t, client.Revoke(t.Context(), "s", "it has filled the store"))
	conn, err := connect.Dial(addresses[0], identity(accounts.Controller, "local").Credentials)
	must(t, err)
	defer conn.Close()
	deniedPublish(t, conn, "rac.accepted.0.s", "rac.api.STREAM.INFO.RAC_ACCEPTED")

	rig.Racctl(t, data, "credentials", "remove", "auditor", "audit")
	shutDown(s)
	topology.Serve(t, saved(t, data, printing...))
	exits(t, t.TempDir(), 2, racctl(via("verify", "--creds", auditor)...), "does not accept these credentials")
}
