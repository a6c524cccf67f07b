package e2e

import (
	"errors"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/racmon/racmon/bus"
	"github.com/racmon/racmon/checker"
	"github.com/racmon/racmon/internal/transport/accounts"
	"github.com/racmon/racmon/internal/transport/connect"
	"github.com/racmon/racmon/internal/transport/datadir"
	"github.com/racmon/racmon/internal/transport/exchange"
	"github.com/racmon/racmon/internal/transport/wire"
	"github.com/racmon/racmon/streams/record"
	"github.com/racmon/racmon/test/embeddednats"
	"github.com/racmon/racmon/test/internal/rig"
)

// denied requires the server to report a permissions violation for what do does.
func denied(t *testing.T, conn *nats.Conn, what string, do func() error) {
	t.Helper()
	violations := make(chan error, 1)
	conn.SetErrorHandler(func(_ *nats.Conn, _ *nats.Subscription, err error) { violations <- err })
	must(t, do())
	select {
	case err := <-violations:
		if !errors.Is(err, nats.ErrPermissionViolation) {
			t.Errorf("%s: %v", what, err)
		}
	case <-time.After(rig.Patience):
		t.Errorf("%s was not denied", what)
	}
}

func deniedPublish(t *testing.T, conn *nats.Conn, subjects ...string) {
	t.Helper()
	for _, subject := range subjects {
		denied(t, conn, "publishing to "+subject, func() error { return conn.Publish(subject, []byte("{}")) })
	}
}

func TestAControllerHasOnlyItsOwnRights(t *testing.T) {
	t.Parallel()
	server := embeddednats.Start(t)
	victim := open(t, server.Client(), narrowing+"ask: [ResourceOK, OriginOK]\nquarantine: 2")
	approval := blocked(t, victim, read("/etc/hosts"), checker.ResourceOK).Approval
	config := server.Controller("mallory")
	mallory := rig.Connect(t, config)
	conn := dial(t, server.Dir(), accounts.Controller, "mallory")
	ledgerSubject := "rac.accepted.0." + victim.ID()

	t.Run("it cannot open, revoke or approve", func(t *testing.T) {
		x, err := exchange.New(dial(t, server.Dir(), accounts.Controller, "local"), wire.Sender{Role: wire.Controller, Name: "local"}, rig.Patience)
		must(t, err)
		opening := &record.Opening{Controller: "local"}
		opening.Manifest, opening.Grant = policy(t, narrowing).Documents()
		for session, request := range map[string]wire.Request{
			"mine": {Op: wire.Open, Opening: opening}, "other": {Op: wire.Revoke}, victim.ID(): {Op: wire.Approve, Approval: approval},
		} {
			if _, err := x.Do(t.Context(), session, "id", &request); !errors.Is(err, bus.ErrRefused) || !strings.Contains(err.Error(), "role issuer") {
				t.Errorf("%s: %v", request.Op, err)
			}
		}
		posing := config
		posing.Issuer = bus.Identity{Name: "admin", Credentials: config.Controller.Credentials}
		if _, err := rig.Connect(t, posing).Open(t.Context(), policy(t, narrowing)); !errors.Is(err, bus.ErrRefused) {
			t.Errorf("posing as an issuer: %v", err)
		}
	})

	t.Run("it cannot use another's session", func(t *testing.T) {
		session := mallory.Session(victim.ID())
		for range 3 { // nor have it quarantined
			blocked(t, session, read("/work/a"), checker.SessionOK)
		}
		_, err := session.Policy(t.Context())
		if closeErr := session.Close(t.Context()); !errors.Is(err, bus.ErrRefused) || !errors.Is(closeErr, bus.ErrRefused) {
			t.Errorf("reading its policy: %v; closing it: %v", err, closeErr)
		}
		posing := config
		posing.Controller.Name = "local"
		if _, err := rig.Connect(t, posing).Session(victim.ID()).Check(t.Context(), read("/work/a")); !errors.Is(err, bus.ErrRefused) {
			t.Errorf("posing as its controller: %v", err)
		}
	})

	t.Run("it cannot write or read the ledger", func(t *testing.T) {
		deniedPublish(t, conn, ledgerSubject, "rac.pending.issuer.admin.x", "rac.reply.controller.local.a.b",
			"$JS.API.DIRECT.GET.RAC_ACCEPTED", "$JS.API.CONSUMER.CREATE.RAC_ACCEPTED", "rac.api.DIRECT.GET.RAC_ACCEPTED")
		for _, subject := range []string{">", "rac.accepted.>", "rac.notice.>", "rac.reply.controller.local.>", "rac.pending.>", "_INBOX.>"} {
			denied(t, conn, "subscribing to "+subject, func() error { _, err := conn.SubscribeSync(subject); return err })
		}
	})

	t.Run("not through a reply subject either", func(t *testing.T) {
		// The server does answer at a reply subject, so the route is real…
		own, err := conn.SubscribeSync("rac.reply.controller.mallory.probe")
		must(t, err)
		for _, reply := range []string{ledgerSubject, "rac.accepted.0.new", "rac.pending.controller.local." + victim.ID(), own.Subject} {
			must(t, conn.PublishRequest("rac.pending.controller.mallory.s", reply, []byte("x")))
		}
		_, err = own.NextMsg(rig.Patience)
		must(t, err)
	})

	// …but nothing above has reached the ledger, or harmed the session.
	allowed(t, victim, read("/work/a"))
	if got := rig.Racctl(t, server.Dir(), "verify"); !strings.Contains(got, "1 session, 2 records") {
		t.Error(got)
	}
}

func TestReadersCannotWrite(t *testing.T) {
	t.Parallel()
	server := embeddednats.Start(t)
	session := open(t, server.Client(), narrowing)
	rig.Racctl(t, server.Dir(), "credentials", "add", "auditor", "audit")
	for role, name := range map[accounts.Role]string{accounts.Auditor: "audit", accounts.Issuer: "admin"} {
		conn := dial(t, server.Dir(), role, name, connect.AsReader(name))
		deniedPublish(t, conn, "rac.accepted.0.new", "rac.pending.controller.local.x", "$JS.API.STREAM.DELETE.RAC_ACCEPTED", "rac.api.STREAM.MSG.GET.RAC_PENDING")
		// A read whose reply subject is the ledger's would copy a record into it.
		const get = "rac.api.DIRECT.GET.RAC_ACCEPTED"
		must(t, conn.PublishRequest(get, "rac.accepted.0."+session.ID(), []byte(`{"seq": 1}`)))
		_, err := conn.Request(get, []byte(`{"seq": 1}`), rig.Patience)
		must(t, err)
		if _, err := conn.Request("rac.api.STREAM.DELETE.RAC_ACCEPTED", nil, rig.Patience); !errors.Is(err, nats.ErrNoResponders) {
			t.Errorf("the %s's request to delete the stream: %v", role, err)
		}
	}
	deniedPublish(t, dial(t, server.Dir(), accounts.Auditor, "audit"), "rac.pending.issuer.audit.x")
	deniedPublish(t, dial(t, server.Dir(), accounts.Monitor, "racmon"), "$JS.API.STREAM.DELETE.RAC_ACCEPTED", "$JS.API.STREAM.UPDATE.RAC_ACCEPTED")
	allowed(t, session, read("/work/a"))
	if got := rig.Racctl(t, server.Dir(), "verify"); !strings.Contains(got, "1 session, 2 records") {
		t.Error(got)
	}
}

func TestOnlyKnownUsersConnect(t *testing.T) {
	t.Parallel()
	server := embeddednats.Start(t)
	dir := datadir.Dir(server.Dir())
	if _, err := connect.Dial(connect.LocalURL, "", connect.Local(dir)); !errors.Is(err, bus.ErrRefused) {
		t.Errorf("with no credentials: %v", err)
	}
	seed, err := os.ReadFile(server.Controller("leaver").Controller.Credentials)
	must(t, err)
	kept := rig.File(t, "kept.nk", string(seed))
	conn, err := connect.Dial(connect.LocalURL, kept, connect.Local(dir))
	must(t, err)
	defer conn.Close()

	rig.Racctl(t, server.Dir(), "credentials", "remove", "controller", "leaver")
	rig.Eventually(t, func() error {
		if conn.IsConnected() {
			return errors.New("a removed user is still connected")
		}
		return nil
	})
	allowed(t, open(t, server.Client(), narrowing), read("/work/a"))
}
