package e2e

import (
	"encoding/json"
	"errors"
	"strings"
	"testing"

	"github.com/racmon/racmon/bus"
	"github.com/racmon/racmon/checker"
	"github.com/racmon/racmon/internal/transport/accounts"
	"github.com/racmon/racmon/internal/transport/datadir"
	"github.com/racmon/racmon/internal/transport/exchange"
	"github.com/racmon/racmon/internal/transport/wire"
	"github.com/racmon/racmon/test/embeddednats"
	"github.com/racmon/racmon/test/internal/rig"
)

func shown(call bus.Call) bus.Call {
	call.ShowApprover = true
	return call
}

func digestOf(t *testing.T, call bus.Call) checker.Digest {
	_, digest, err := policy(t, asking).TypedArgs(call.Tool, call.Args, nil)
	must(t, err)
	return digest
}

func refusedWith(t *testing.T, err error, text string) {
	t.Helper()
	if !errors.Is(err, bus.ErrRefused) || !strings.Contains(err.Error(), text) {
		t.Errorf("got %v, want a refusal with %q", err, text)
	}
}

func TestAnApproverSeesTheWholeCall(t *testing.T) {
	t.Parallel()
	server := embeddednats.Start(t)
	client, data, ctx := server.Client(), server.Dir(), t.Context()
	session, call := open(t, client, asking), shown(mail("the payroll\n\u202e"))
	id := blocked(t, session, call, checker.OriginOK).Approval
	exits(t, data, 0, racctl("approvals"), "\n  It asks because ", "match its digest", `    body = "the payroll\n\u202e"`+"\n", `    to = "pat@partner.example"`)
	var listed struct {
		Why      string
		Whole    map[string]string `json:"whole_args"`
		NotShown string            `json:"not_shown"`
	}
	must(t, json.Unmarshal([]byte(rig.Racctl(t, data, "approvals", "--json")), &listed))
	if !strings.HasPrefix(listed.Why, "It asks because ") || listed.Whole["body"] != "the payroll\n\u202e" || listed.NotShown != "" {
		t.Errorf("got %+v", listed)
	}
	_, err := client.Arguments(ctx, id, digestOf(t, mail("hello")))
	refusedWith(t, err, "do not match")
	exits(t, data, 0, racctl("approvals", "--creds", datadir.Dir(data).Credential(accounts.Operator, "admin")), "NOT SHOWN WHOLE", "role issuer", `to = "pat@partner.example"`)

	server.Restart()
	exits(t, data, 0, racctl("approvals"), "NOT SHOWN WHOLE", "it has restarted")
	_, err = session.CheckAll(ctx, []bus.Call{shown(read("/work/a")), call})
	if block, ok := errors.AsType[*bus.BlockedError](err); !ok || block.Approval != id {
		t.Fatal(err)
	}
	exits(t, data, 0, racctl("approvals"), "the payroll")

	must(t, client.Approve(ctx, id, 0))
	_, err = client.Arguments(ctx, id, digestOf(t, call))
	refusedWith(t, err, "no longer open")
	allowed(t, session, call)
	server.Stop()
	if files, _ := onDisk(t, data, "the payroll"); files != nil {
		t.Errorf("the arguments are in %s", files)
	}
}

func TestOnlyTheCallsOwnArgumentsAreHeldAndOnlyForIssuers(t *testing.T) {
	t.Parallel()
	server := embeddednats.Start(t)
	client, ctx := server.Client(), t.Context()
	session := open(t, client, asking)
	controller, err := exchange.New(dial(t, server.Dir(), accounts.Controller, "local"), wire.Sender{Role: wire.Controller, Name: "local"}, rig.Patience)
	must(t, err)
	send := func(request wire.Request) (*wire.Reply, error) {
		return controller.Do(ctx, session.ID(), string(request.Op), &request)
	}
	held := func(id string, call bus.Call) error {
		whole, err := client.Arguments(ctx, id, digestOf(t, call))
		if want, _ := checker.ParseJSON(call.Args); err == nil && whole != want {
			t.Errorf("got %.200s", whole)
		}
		return err
	}

	private := mail("not handed over")
	id := blocked(t, session, private, checker.OriginOK).Approval
	_, err = send(wire.Request{Op: wire.Attach, Approval: id, Args: mail("something harmless").Args})
	refusedWith(t, err, "do not match")
	refusedWith(t, held(id, private), "has not handed them over")

	thin := mail("from a thin client")
	verdict, err := send(wire.Request{Op: wire.Check, Call: &checker.Call{Tool: thin.Tool}, Args: thin.Args})
	must(t, err)
	must(t, held(verdict.Approval, thin))
	_, err = send(wire.Request{Op: wire.Arguments, Approval: verdict.Approval})
	refusedWith(t, err, "role issuer")
	_, err = controller.Do(ctx, open(t, client, asking).ID(), "other", &wire.Request{Op: wire.Attach, Approval: id, Args: private.Args})
	refusedWith(t, err, "does not hold them")

	room := wire.MaxHeldBytes - len(mail("").Args)
	largest, larger := shown(mail(strings.Repeat("x", room))), shown(mail(strings.Repeat("x", room+1)))
	must(t, held(blocked(t, session, largest, checker.OriginOK).Approval, largest))
	refusedWith(t, held(blocked(t, session, larger, checker.OriginOK).Approval, larger), "more than 256 KiB")

	must(t, session.Close(ctx))
	refusedWith(t, held(verdict.Approval, thin), "no longer open")
}
