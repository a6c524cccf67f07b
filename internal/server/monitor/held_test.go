package monitor

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/racmon/racmon/checker"
	"github.com/racmon/racmon/internal/transport/wire"
	"github.com/racmon/racmon/streams/record"
)

func TestHeldCallsAreBoundedForEachControllerAndInAll(t *testing.T) {
	for _, c := range []struct{ size, each, controllers int }{{2, 256, 16}, {wire.MaxHeldBytes, 64, 4}} {
		var h heldCalls
		args := checker.JSON(strings.Repeat("x", c.size))
		holds := func(controller, i int) bool {
			_, held := h.find("s", fmt.Sprint(controller, i))
			return held
		}
		for controller := range c.controllers + 1 {
			for i := range c.each + 1 {
				h.put(heldCall{approval: fmt.Sprint(controller, i), session: "s", controller: fmt.Sprint(controller), args: args})
			}
		}
		if len(h.calls) != c.each*c.controllers || holds(0, 0) || !holds(0, 1) || !holds(0, c.each) || holds(c.controllers, c.each) {
			t.Errorf("of %d bytes each, it holds %d calls, from %s on", c.size, len(h.calls), h.calls[0].approval)
		}
	}
}

func TestHeldCallsGoWithTheirRequests(t *testing.T) {
	var h heldCalls
	now := time.Now()
	for i, session := range []string{"a", "a", "b", "c"} {
		h.put(heldCall{approval: fmt.Sprint(i), session: session, operation: checker.Digest{byte(i)}, since: now})
	}
	left := func(want string) {
		t.Helper()
		var got string
		for _, c := range h.calls {
			got += c.approval
		}
		if got != want {
			t.Errorf("it holds %q, want %q", got, want)
		}
	}
	h.follow(&record.Record{Session: "a", Kind: record.Accepted})
	h.follow(&record.Record{Session: "b", Kind: record.Approved, Answer: &record.Answer{}})
	h.expire(now.Add(heldLife))
	left("0123")
	h.follow(&record.Record{Session: "a", Kind: record.Denied, Answer: &record.Answer{}})
	left("123")
	h.follow(&record.Record{Session: "b", Kind: record.Revoked})
	left("13")
	h.expire(now.Add(heldLife + 1))
	left("")
}
