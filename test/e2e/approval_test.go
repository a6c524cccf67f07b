package e2e

import (
	"encoding/json"
	"errors"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/racmon/racmon/bus"
	"github.com/racmon/racmon/checker"
	"github.com/racmon/racmon/test/embeddednats"
	"github.com/racmon/racmon/test/internal/rig"
)

const asking = narrowing + "ask: [OriginOK, ResourceOK]\ndelegation: {to: [helper]}\n"

func mail(body string) bus.Call {
	args, _ := json.Marshal(map[string]string{"to": "pat@partner.example", "body": body})
	return bus.Call{Tool: "send_email", Args: args}
}

func TestAnApprovalAdmitsOneExactCall(t *testing.T) {
	t.Parallel()
	server := embeddednats.Start(t)
	client, ctx := server.Client(), t.Context()
	session := open(t, client, asking)
	_, err := session.Delegate(ctx, "helper", nil, bus.Call{})
	must(t, err)
	call := mail("hello")

	id := blocked(t, session, call, checker.OriginOK).Approval
	if again := blocked(t, session, call, checker.OriginOK).Approval; id == "" || again != id {
		t.Fatalf("the same call raised %q and %q", id, again)
	}
	if list := rig.Racctl(t, server.Dir(), "approvals", "--json"); strings.Contains(list, "\n") || !strings.HasPrefix(list, `{"id":"`+id+`"`) {
		t.Errorf("the queue is %s", list)
	}
	rig.Racctl(t, server.Dir(), "approve", id)
	if list := rig.Racctl(t, server.Dir(), "approvals", "--json"); list != "" {
		t.Errorf("the queue is %s", list)
	}
	server.Restart()

	byHelper := call
	byHelper.Actor = "helper"
	blocked(t, session, byHelper, checker.OriginOK)
	blocked(t, session, mail("the payroll"), checker.OriginOK)

	var runs atomic.Int32
	var racing sync.WaitGroup
	for range 8 {
		racing.Go(func() {
			if step, err := session.Check(ctx, call); err == nil {
				runs.Add(1)
				_, _ = step.Record(ctx, checker.Output{}) // verify counts it below
			}
		})
	}
	racing.Wait()
	// Its anchor does not make the address a derived resource, and the old request is spent.
	if next := blocked(t, session, call, checker.OriginOK).Approval; runs.Load() != 1 || next == id || next == "" {
		t.Errorf("the call ran %d times, and then raised %q", runs.Load(), next)
	}
	if err := client.Approve(ctx, id, 0); !errors.Is(err, bus.ErrRefused) {
		t.Errorf("approving it again: %v", err)
	}
	if got := rig.Racctl(t, server.Dir(), "verify") + rig.Racctl(t, server.Dir(), "log", session.ID()); !strings.Contains(got, "5 records") || !strings.Contains(got, id+", by admin") {
		t.Error(got)
	}
}

func TestWhatAnApprovalDoesNotAdmit(t *testing.T) {
	t.Parallel()
	client, ctx := embeddednats.Start(t).Client(), t.Context()
	call := mail("hello")

	t.Run("a rule that is not in ask", func(t *testing.T) {
		session := open(t, client, asking)
		must(t, client.Approve(ctx, blocked(t, session, call, checker.OriginOK).Approval, 0))
		allowed(t, session, read("/work/hr/pay"))
		if id := blocked(t, session, call, checker.ActionOK).Approval; id != "" {
			t.Error("it raised a request")
		}
	})
	t.Run("a rule that the approver did not see", func(t *testing.T) {
		session := open(t, client, narrowing+"ask: [OriginOK, ActionOK]")
		id := blocked(t, session, call, checker.OriginOK).Approval
		must(t, client.Approve(ctx, id, 0))
		allowed(t, session, read("/work/hr/pay"))
		if next := blocked(t, session, call, checker.ActionOK).Approval; next == "" || next == id {
			t.Errorf("it raised %q", next)
		}
	})
	t.Run("a call that was denied", func(t *testing.T) {
		session := open(t, client, asking)
		id := blocked(t, session, call, checker.OriginOK).Approval
		must(t, client.Deny(ctx, id))
		if block := blocked(t, session, call, checker.OriginOK); block.Approval != "" || !strings.Contains(block.Error(), "admin denied") {
			t.Error(block)
		}
		if err := client.Approve(ctx, id, 0); !errors.Is(err, bus.ErrRefused) {
			t.Errorf("approving it afterwards: %v", err)
		}
	})
	t.Run("a second delegation, which would shed the first one's keep", func(t *testing.T) {
		session := open(t, client, narrowing+"ask: [DelegationOK]\ndelegation: {to: [helper]}")
		_, err := session.Delegate(ctx, "helper", nil, bus.Call{})
		must(t, err)
		_, err = session.Delegate(ctx, "helper", nil, bus.Call{})
		if block, ok := errors.AsType[*bus.BlockedError](err); !ok || block.Approval != "" {
			t.Error(err)
		}
	})
}

func TestAClientCanWaitForTheAnswer(t *testing.T) {
	t.Parallel()
	server := embeddednats.Start(t)
	session := open(t, server.Client(), asking)
	for _, answer := range []string{"approve", "deny"} {
		call := mail(answer)
		call.AwaitApproval = rig.Patience
		verdict := make(chan error)
		go func() { _, err := session.Check(t.Context(), call); verdict <- err }()
		var request struct{ ID string }
		rig.Eventually(t, func() error {
			return json.Unmarshal([]byte(rig.Racctl(t, server.Dir(), "approvals", "--json")), &request)
		})
		rig.Racctl(t, server.Dir(), answer, request.ID)
		if err := <-verdict; (err == nil) != (answer == "approve") {
			t.Errorf("after %s: %v", answer, err)
		}
	}
}
